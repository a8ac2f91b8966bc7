"""Utilizability φ̄ = Σ (I_T − I_c)⁺/Σ I_T: the share of a month's radiation above a critical level.

A method takes a month and returns φ̄ as a function of I_c [W/m²]. Either step may raise OutOfRange.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyval

from heliotest_models.arrays import Array, Floats, Mask
from heliotest_models.monthly.climate import Hours
from heliotest_models.monthly.exposure import Exposure, OutOfRange
from heliotest_models.monthly.mean_day import CLEARNESS_RANGE, NOON, MeanDay, mean_day, spread
from heliotest_models.monthly.statistics import (
    daily_clearness,
    daily_diffuse_fraction,
    monthly_diffuse_fraction,
)
from heliotest_models.monthly.surface import Plane, transpose, view
from heliotest_models.monthly.year import DAYS_IN_MONTH

OfCritical = Callable[[float], float]

ERBS_RANGE = (0.3, 0.8)  # of the monthly diffuse fraction
CPR_RANGE = (0.3, 0.75)
CPR_LEAST = 0.4  # φ
CPR_LARGEST_X = 1.2  # beyond it, the quadratic turns up again
OFF_EQUATOR = 15.0  # degrees of azimuth that still count as facing the equator
SHORTEST_SUNSET = np.pi / 4  # on shorter days Klein's correlation can be off by over 0.1
QUANTILES = 400  # of the days' clearness, so that φ̄ does not jump as a day drops out


def hourly(exposure: Exposure, month: int) -> OfCritical:
    """The definition, summed over the weather file's hours."""
    return _direct_sum(*_measured(exposure), month)


def ratios(exposure: Exposure, month: int) -> OfCritical:
    """The definition, summed over the month's clearness distribution spread by rt and rd."""
    _clearness(exposure, month, CLEARNESS_RANGE)
    return _direct_sum(exposure.synthetic_hours, exposure.synthetic_plane, month)


def klein(exposure: Exposure, month: int) -> OfCritical:
    """φ̄ = exp[(a + b Rn/R̄)(X̄c + c X̄c²)], X̄c = I_c/(rt,n Rn H̄), for equator-facing flat plates."""
    surface, latitude = exposure.surface, exposure.climate.latitude
    _isotropic(exposure)
    if surface.tracking != "fixed" or surface.concentration > 1:
        raise OutOfRange("Klein's correlation is for fixed flat plates; emd serves the others")
    off_south = abs(surface.azimuth - 180)
    faces_equator = (latitude > -1 and off_south <= OFF_EQUATOR) or (
        latitude < 1 and off_south >= 180 - OFF_EQUATOR
    )
    if surface.tilt > 0 and not faces_equator:
        raise OutOfRange(
            f"Klein's correlation is for collectors that face the equator, within "
            f"{OFF_EQUATOR:g}°; emd serves any azimuth"
        )
    clearness = _clearness(exposure, month, ERBS_RANGE)
    day = mean_day(latitude, month)
    shares = view(surface, day.sun)
    if not SHORTEST_SUNSET <= day.sunset < np.pi:
        length = f"the day lasts {24 * day.sunset / np.pi:.1f} h"
        raise OutOfRange(f"{length}, and Klein's correlation needs 6 h and a sunset")
    if shares.beam[NOON] <= 0:
        raise OutOfRange("the noon sun is behind the collector, and the correlation rests on noon")

    def tilt_factor(beam_factor: float, diffuse: float) -> float:
        return float((1 - diffuse) * beam_factor + diffuse * shares.sky[0] + shares.ground[0])

    noon_diffuse = day.rd[NOON] / day.rt[NOON] * daily_diffuse_fraction(clearness, day.sunset)
    r_noon = tilt_factor(shares.beam[NOON] / day.sun[2, NOON], noon_diffuse)
    r_month = tilt_factor(
        shares.beam.sum() / day.sun[2].sum(), monthly_diffuse_fraction(clearness, day.sunset)
    )
    at_noon = float(day.rt[NOON] * r_noon * exposure.climate.irradiation[month])
    return lambda critical: klein_correlation(clearness, r_noon / r_month, critical / at_noon)


def klein_correlation(clearness: float, noon_to_month: float, critical_ratio: float) -> float:
    """φ̄ from K̄, Rn/R̄ and X̄c."""
    a = polyval(clearness, [2.943, -9.271, 4.031])
    b = polyval(clearness, [-4.345, 8.853, -3.602])
    c = polyval(clearness, [-0.170, -0.306, 2.936])
    slope = a + b * noon_to_month
    if slope >= 0:
        raise OutOfRange("at this tilt the correlation would rise with the critical level")
    return float(np.exp(slope * (critical_ratio + c * critical_ratio**2)))


def cpr(exposure: Exposure, month: int) -> OfCritical:
    """Collares-Pereira and Rabl's φ, over the operating hours that collect most.

    Their φ is a share of those hours' radiation. It is returned as a share of the whole day's.
    """
    _isotropic(exposure)
    clearness = _clearness(exposure, month, CPR_RANGE)
    day = mean_day(exposure.climate.latitude, month)
    shares = view(exposure.surface, day.sun)
    beam_factor = shares.beam / day.sun[2]
    diffuse = monthly_diffuse_fraction(clearness, day.sunset)
    of_total = day.rt * (beam_factor + shares.ground) * day.step
    of_diffuse = day.rd * (beam_factor - shares.sky) * day.step
    # Each candidate for the operating hours is the mean day's so many brightest steps.
    brightest = np.argsort(diffuse * of_diffuse - of_total)
    r_h, r_d = np.cumsum(of_total[brightest]), np.cumsum(of_diffuse[brightest])
    collected = (r_h - r_d * diffuse) * exposure.climate.irradiation[month]
    duration = day.step * np.arange(1, collected.size + 1)
    if r_h[0] <= 0 or r_d[-1] < -r_h[-1]:
        raise OutOfRange("the aperture gets too little of the beam (Rd/Rh is below −1)")

    def at(critical: float) -> float:
        x = critical * duration / collected
        phi = cpr_correlation(clearness, r_d / r_h, np.minimum(x, CPR_LARGEST_X))
        best = float(np.max(phi * collected * (x <= CPR_LARGEST_X)) / collected.max())
        if best <= CPR_LEAST:
            raise OutOfRange(f"the correlation holds only for a utilizability above {CPR_LEAST}")
        return min(best, 1.0)

    return at


def cpr_correlation(clearness: float, r: Floats, x: Floats) -> Array:
    """φ from K̄, r = Rd/Rh and X, the operating hours' heat loss over their absorbed energy."""
    if clearness <= 0.5:
        return np.asarray(np.exp(-x + (0.337 - 1.76 * clearness + 0.55 * r) * x**2))
    return np.asarray(1 - x + (0.50 - 0.67 * clearness + 0.25 * r) * x**2)


def emd(exposure: Exposure, month: int) -> OfCritical:
    """The equivalent mean day: φ̄ = φ_EMD (Nc K* R̄*)/(N K̄ R̄).

    Nc of the N days have a peak above I_c; their mean clearness is K*. A single day's peak follows
    from the daily diffuse fraction, and the means R̄* and R̄ from the monthly one.

    On a surface that the beam hardly reaches, hazy days outshine clear ones and no K_min parts
    them. The equivalent day is then the mean of the Nc days themselves.
    """
    clearness = _clearness(exposure, month, ERBS_RANGE)
    day = mean_day(exposure.climate.latitude, month)
    days = daily_clearness(clearness, QUANTILES)
    single = _on_plane(exposure, month, day, days, daily_diffuse_fraction(days, day.sunset))
    peaks = single.max(axis=1)

    def mean_of(chosen: Mask) -> Array:
        if peaks[-1] < peaks.max():
            return np.asarray(single[chosen].mean(axis=0))
        mean_clearness = float(days[chosen].mean())
        diffuse = monthly_diffuse_fraction(min(mean_clearness, ERBS_RANGE[1]), day.sunset)
        return _on_plane(exposure, month, day, mean_clearness, min(diffuse, 1))

    whole = _lit(float(mean_of(np.full(QUANTILES, True)).sum()))

    def at(critical: float) -> float:
        useful = peaks > critical
        if not useful.any():
            return 0.0
        above = np.maximum(mean_of(useful) - critical, 0).sum()
        return min(float(above * useful.mean() / whole), 1.0)

    return at


METHODS: dict[str, Callable[[Exposure, int], OfCritical]] = {
    method.__name__: method for method in (hourly, ratios, klein, cpr, emd)
}


def bounds(
    exposure: Exposure, month: int, lowest: float, highest: float, *, measured: bool
) -> tuple[float, float]:
    """The least and the greatest φ̄ when the days' critical levels run evenly between two values.

    The least pairs the highest level with the brightest day, and the greatest with the dullest.
    The days are the weather file's if `measured`, and else those of `ratios`.
    """
    if measured:
        hours, plane = _measured(exposure)
    else:
        _clearness(exposure, month, CLEARNESS_RANGE)
        hours, plane = exposure.synthetic_hours, exposure.synthetic_plane
    first, days = DAYS_IN_MONTH[:month].sum(), DAYS_IN_MONTH[month]
    daily = hours.daily_sum(plane.total)[first : first + days]
    inside = hours.month == month
    rank = np.argsort(np.argsort(daily, kind="stable"))[hours.day[inside] - first]
    levels = np.linspace(lowest, highest, days)
    least, greatest = sorted(
        float(np.maximum(plane.total[inside] - order[rank], 0) @ hours.duration[inside])
        / _lit(float(daily.sum()))
        for order in (levels, levels[::-1])
    )
    return least, greatest


def _direct_sum(hours: Hours, plane: Plane, month: int) -> OfCritical:
    inside = hours.month == month
    irradiance, duration = plane.total[inside], hours.duration[inside]
    whole = _lit(float(irradiance @ duration))
    return lambda critical: float(np.maximum(irradiance - critical, 0) @ duration) / whole


def _on_plane(
    exposure: Exposure, month: int, day: MeanDay, clearness: Floats, diffuse_fraction: Floats
) -> Array:
    """I_T [W/m²], days by steps, on days of the given clearness."""
    irradiation = clearness * exposure.climate.extraterrestrial[month]
    total, diffuse = spread(day, irradiation, irradiation * diffuse_fraction)
    middle = float(DAYS_IN_MONTH[:month].sum() + 15)
    beam_normal = (total - diffuse) / day.sun[2]
    beam, sky, ground = transpose(exposure.surface, day.sun, middle, total, beam_normal, diffuse)
    return beam + sky + ground


def _measured(exposure: Exposure) -> tuple[Hours, Plane]:
    if exposure.climate.hours is None:
        raise OutOfRange("a table of monthly means has no hours to sum")
    return exposure.hours, exposure.plane


def _lit(irradiation: float) -> float:
    if irradiation <= 0:
        raise OutOfRange("no radiation reaches the collector")
    return irradiation


def _isotropic(exposure: Exposure) -> None:
    if exposure.surface.sky != "isotropic":
        raise OutOfRange("the correlation was made with an isotropic sky")


def _clearness(exposure: Exposure, month: int, valid: tuple[float, float]) -> float:
    clearness = float(exposure.climate.clearness[month])
    if np.isnan(clearness):
        raise OutOfRange("the sun does not rise")
    if not valid[0] <= clearness <= valid[1]:
        raise OutOfRange(
            f"the clearness index is {clearness:.3f}, outside the method's {valid[0]} to {valid[1]}"
        )
    return clearness
