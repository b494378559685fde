"""``whisper``: Whisper's decoder scores each word of the vocabulary from its spelling."""
