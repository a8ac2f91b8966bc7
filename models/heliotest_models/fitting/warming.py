"""How fast a collector warms during its steady points."""

import numpy as np

from heliotest_models.arrays import Array
from heliotest_models.measurements import Measurements

_WOBBLE = 0.15  # K, that a well-held fluid may move during a period


def warming_around(samples: Measurements, middles: Array, length: float) -> Array:
    """dTm/dt [K/s] over the period around each middle, as far as it is more than wobble.

    Wobble in a regressor would make the capacity too small, and leave part of the stored heat in
    the other parameters. So a well-held collector is taken to follow the sun's smooth drift.
    """
    assert samples.time is not None
    if len(samples) > 1:  # a period has at least two rows, however slow the logger
        length = max(length, 2 * float(np.median(np.diff(samples.time))))
    edges = np.searchsorted(samples.time, middles[:, None] + np.array([-0.5, 0, 0.5]) * length)
    counts = np.diff(edges)

    def growth(values: Array) -> Array:
        """From the mean of a period's first half to that of its second."""
        sums = np.concatenate([[0.0], np.cumsum(values - values[0])])
        return np.asarray(np.diff(np.diff(sums[edges]) / np.maximum(counts, 1))[:, 0])

    seconds = np.where((counts > 0).all(axis=1), growth(samples.time), np.inf)
    sun, rise, measured = (
        growth(values) / seconds
        for values in (samples.irradiance, samples.rise, samples.mean_temperature)
    )
    by_sun = sun * float(sun @ rise) / max(float(sun @ sun), 1e-30) / 2
    return np.where(np.abs(measured - by_sun) * length > _WOBBLE, measured, by_sun)
