"""Physics, fits and monthly methods, as pure functions on arrays."""
