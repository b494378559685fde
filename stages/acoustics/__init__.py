"""Acoustic models of syllables: their units, states, Gaussians, training and adaptation."""
