"""``wav2vec2``: a CTC model scores each word of the vocabulary from its letters."""
