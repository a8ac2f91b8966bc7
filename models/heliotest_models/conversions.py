"""Restate a collector's parameters on another temperature, area or flow.

Every function takes scalars or arrays. `capacity_rate` is ṁ cp / A [W/(m² K)], on the area that
the parameters refer to. Linearise a quadratic curve first, then change its basis.
"""

import numpy as np

from heliotest_models.arrays import Floats

BLUE_SKY_DIFFUSE_SHARE = 0.15


def mean_to_inlet(eta0: Floats, a1: Floats, capacity_rate: Floats) -> tuple[Floats, Floats]:
    """F_R(τα) and F_R·U_L from the line on the mean temperature: both × 1/(1 + a1/2c)."""
    factor = 1 / (1 + a1 / (2 * capacity_rate))
    return eta0 * factor, a1 * factor


def inlet_to_mean(fr_ta: Floats, fr_ul: Floats, capacity_rate: Floats) -> tuple[Floats, Floats]:
    """η0 and a1 from the line on the inlet temperature: both × 1/(1 − F_R·U_L/2c)."""
    factor = 1 / (1 - fr_ul / (2 * capacity_rate))
    return fr_ta * factor, fr_ul * factor


def linear_loss(a1: Floats, a2: Floats, up_to: Floats) -> Floats:
    """The secant a1 + a2 D, which gives the same loss at ambient and at D = `up_to` K above it."""
    return a1 + a2 * up_to


def area_factor(old_area: Floats, new_area: Floats) -> Floats:
    """What η0, F_R(τα), F_R·U_L and every a_i are multiplied by. K, Kd and b0 do not change."""
    return old_area / new_area


def flow_factor(fr_ul: Floats, tested_rate: Floats, new_rate: Floats) -> Floats:
    """What F_R(τα) and F_R·U_L are multiplied by at another capacity rate.

    F'U_L = −c ln(1 − F_R·U_L/c) is taken not to depend on the flow (Duffie & Beckman, §6.20),
    which holds for liquids but not for air. Needs 0 < F_R·U_L < `tested_rate`.
    """
    f_prime_ul = -tested_rate * np.log1p(-fr_ul / tested_rate)
    factor: Floats = -new_rate * np.expm1(-f_prime_ul / new_rate) / fr_ul
    return factor


def series_factor(fr_ul: Floats, capacity_rate: Floats, modules: int) -> Floats:
    """What both parameters are multiplied by for equal modules in series.

    `fr_ul` and `capacity_rate` are those of one module at the flow through the row.
    """
    share = fr_ul / capacity_rate
    return (1 - (1 - share) ** modules) / (modules * share)


def hemispherical_efficiency(eta0_b: Floats, kd: Floats) -> Floats:
    """η0,hem = η0,b (0.85 + 0.15 Kd), under the blue reporting sky."""
    return eta0_b * (1 - BLUE_SKY_DIFFUSE_SHARE * (1 - kd))


def beam_efficiency(eta0_hem: Floats, kd: Floats) -> Floats:
    """η0,b: the inverse of `hemispherical_efficiency`."""
    return eta0_hem / (1 - BLUE_SKY_DIFFUSE_SHARE * (1 - kd))


def isotropic_kd(b0: Floats) -> Floats:
    """Kd = 1/(1 + b0): the b0 form, cut off at zero, averaged over an isotropic sky."""
    return 1 / (1 + b0)
