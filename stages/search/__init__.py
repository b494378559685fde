"""Dynamic programming over states: along one word, and over a prefix tree of many."""
