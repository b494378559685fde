"""``best``: a small time-delay neural network trained on the fold alone, joined with templates."""
