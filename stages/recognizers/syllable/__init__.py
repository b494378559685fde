"""``syllable``: syllable HMMs with constrained time alignment, after Konuma et al."""
