"""Find the steady points of a series, and hold points against the limits."""
