"""What all of the maths shares: the panel, its calendar and events, distributions, and array helpers."""
