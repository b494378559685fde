"""``fuzzy``: fuzzy articulatory segments, after Więźlak."""
