"""What is drawn from a result: the terminal summary and the files of a run folder."""
