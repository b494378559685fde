"""Phones and their classes, transcriptions, syllables and durations, for any language."""
