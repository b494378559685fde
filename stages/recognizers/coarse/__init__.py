"""``coarse``: preselection by coarse phonetic classes, after Lagger and Waibel."""
