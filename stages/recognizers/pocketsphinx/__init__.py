"""``pocketsphinx``: CMU PocketSphinx and its US English model, as a peer to compare with."""
