"""Recognisers: each joins front ends, training steps and a matcher."""
