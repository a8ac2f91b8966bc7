"""Where a series is interrupted."""

import numpy as np

from heliotest_models.arrays import Array

_NEIGHBOURHOOD = 15  # steps
_BRIEF = 30.0  # s; a dropout within one of the standards' 30 s means interrupts nothing


def usual_step(steps: Array) -> Array:
    """The logger's period around each step [s], since a campaign's files may differ in rate."""
    if len(steps) < _NEIGHBOURHOOD:
        return np.full(len(steps), np.median(steps) if len(steps) else 0.0)
    from scipy.ndimage import median_filter  # most runs that import this module have no use for it

    return np.asarray(median_filter(steps, _NEIGHBOURHOOD, mode="mirror"))


def longest_step(steps: Array) -> Array:
    """For each step, the longest that it could be without being a gap [s]."""
    return np.maximum(1.5 * usual_step(steps), _BRIEF)
