"""``etp``: energy-time profiles, after Ching, Lai and Chan."""
