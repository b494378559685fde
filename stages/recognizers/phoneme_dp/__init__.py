"""``phoneme-dp``: phoneme strings matched by dynamic programming, after Sakai and Nakagawa."""
