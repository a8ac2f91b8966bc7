"""How a month's radiation divides among its days, and between beam and diffuse."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from heliotest_models.arrays import Array, Floats

WINTER_SUNSET = np.radians(81.4)  # Erbs' correlations have a branch for days shorter than this
DARKEST_DAY = 0.05


def monthly_diffuse_fraction(clearness: float, sunset: float) -> float:
    """H̄d/H̄ by Erbs et al., for 0.3 ≤ K̄ ≤ 0.8. The sunset angle is in radians."""
    if sunset <= WINTER_SUNSET:
        return float(polyval(clearness, [1.391, -3.560, 4.189, -2.137]))
    return float(polyval(clearness, [1.311, -3.022, 3.427, -1.821]))


def daily_diffuse_fraction(clearness: Floats, sunset: float) -> Array:
    """Hd/H of one day by Erbs et al., held to at most 1."""
    if sunset <= WINTER_SUNSET:
        cloudy = polyval(clearness, [1, -0.2727, 2.4495, -11.9514, 9.3879])
        return np.where(clearness < 0.715, np.minimum(cloudy, 1), 0.143)
    cloudy = polyval(clearness, [1, 0.2832, -2.5557, 0.8448])
    return np.where(clearness < 0.722, np.minimum(cloudy, 1), 0.175)


def clearest_day(clearness: float) -> float:
    """The highest daily clearness in a month of mean clearness K̄."""
    return 0.6313 + 0.267 * clearness - 11.9 * (clearness - 0.75) ** 8


def daily_clearness(clearness: float, days: int) -> Array:
    """The clearness of each of a month's days, rising, by the distribution of Bendt et al.

    Its density is proportional to exp(γk) between the darkest and the clearest day. γ is solved
    for, so that the days' mean is K̄ exactly.
    """
    from scipy.optimize import brentq

    span = clearest_day(clearness) - DARKEST_DAY
    share = (np.arange(days) + 0.5) / days

    def quantiles(gamma: float) -> Array:
        if abs(gamma) < 1e-9:
            return np.asarray(DARKEST_DAY + span * share)
        return np.asarray(DARKEST_DAY + np.log1p(share * np.expm1(gamma * span)) / gamma)

    return quantiles(brentq(lambda gamma: quantiles(gamma).mean() - clearness, -200, 200))
