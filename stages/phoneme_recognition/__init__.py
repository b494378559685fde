"""From spectra to a string of phoneme segments, without any knowledge of words."""
