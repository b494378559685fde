"""A small time-delay neural network over parts of words, trained on the fold alone."""
