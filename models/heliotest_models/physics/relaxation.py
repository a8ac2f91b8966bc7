"""Damp a fixed-point iteration, at each operating point by as much as that point needs."""

import numpy as np

from heliotest_models.arrays import Array, Floats

TOLERANCE = 1e-6  # K
MOST_ITERATIONS = 300
_PATIENCE = 25  # iterations, after which ever smaller steps are enforced


class Relaxation:
    """Aitken's factor, in the vector form of Irons and Tuck. The first axis counts the unknowns.

    A full step overshoots near stagnation, where U_L rises with the plate, and where convection
    sets in, as a gap's coefficient then rises faster than the difference that drives it.
    """

    def __init__(self) -> None:
        self._share: Floats = 1.0
        self._last_step: Array | None = None
        self._taken = 0

    def damped(self, step: Array) -> Array:
        if self._last_step is not None:
            change = step - self._last_step
            size = np.maximum((change**2).sum(axis=0), 1e-300)
            wanted = -self._share * (self._last_step * change).sum(axis=0) / size
            largest = min(1.0, _PATIENCE / self._taken)
            self._share = np.clip(wanted, 0.2 * largest, largest)
        self._last_step, self._taken = step, self._taken + 1
        return self._share * step
