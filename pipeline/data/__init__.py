"""From a corpus to clips, folds and a vocabulary."""
