"""A simulated outdoor test of a design: its weather, its rig and its sensors."""
