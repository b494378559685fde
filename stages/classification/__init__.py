"""Classifiers that give each frame a score for each broad class of sounds."""
