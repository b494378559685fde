"""Template clustering."""
