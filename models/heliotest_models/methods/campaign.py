"""Is the test finished? The campaign as a whole, held against the limits."""

from dataclasses import dataclass, field

import numpy as np

from heliotest_models.arrays import Array
from heliotest_models.iam import OBLIQUE, angles_of
from heliotest_models.measurements import Measurements
from heliotest_models.methods.intervals import Intervals
from heliotest_models.methods.setup import FitSetup
from heliotest_models.results.base import Estimate, Requirement
from heliotest_models.selection.criteria import IN_PLANE
from heliotest_models.selection.gaps import day_numbers
from heliotest_models.selection.levels import temperature_levels, wind_levels
from heliotest_models.selection.standard_points import StandardPoints, distance_from_ambient

_CLEAR = (0.3, 600.0)  # the largest diffuse share and the least irradiance of a clear sky
_CLOUDY = 0.5  # the least diffuse share
_CLOUDY_DNI = 500.0  # W/m², the most, where the beam alone is logged
_SKY_TIME_MIN = 1800.0  # s, of each sky
_OTHER_FLOW = 2.0  # times the least; the parameters at such flows are not those of one test
_TRACKED = 1.0  # degrees; a mount whose incidence varies by less follows the sun
_NORMAL = 5.0  # degrees, to which a tracker or a simulator is aimed
# Without one of these there is no standard evaluation: too few points, or an input of its equation.
_ESSENTIAL = {"levels", "flows", "one flow", "winds", "longwave", "diffuse", "plane"}


@dataclass
class Coverage:
    """What a method's rows cover, and what they lack."""

    method: str
    requirements: list[Requirement] = field(default_factory=list)
    full_levels: list[float] = field(default_factory=list)  # °C
    thin_levels: list[float] = field(default_factory=list)  # °C, begun but short of points
    lacking: set[str] = field(default_factory=set)  # the keys of what is still to be measured

    @property
    def suffices(self) -> bool:
        """Whether the standard's own evaluation has its temperature levels and points."""
        return not self.lacking & _ESSENTIAL

    def hold(
        self, key: str | None, name: str, required: str, measured: str, met: bool | None
    ) -> None:
        """`met` is None where the channel for it is absent. Without a `key`, falling short is a
        deviation from the standard, but does not leave the test unfinished.
        """
        self.requirements.append(
            Requirement(
                name=f"{self.method.capitalize()}: {name}",
                required=required,
                measured=measured,
                status="not checked" if met is None else "met" if met else "not met",
            )
        )
        if key and met is not None and not met:
            self.lacking.add(key)


def steady_coverage(
    points: Measurements, used: StandardPoints, by_flow: list[int], setup: FitSetup
) -> Coverage:
    """`by_flow` counts an air heater's conforming points at each of its flows."""
    coverage, wanted = Coverage("steady-state"), setup.limits.campaign
    conforming = points.take(used.efficiency)
    if setup.kind.draws_ambient_air(points):
        _flows(coverage, by_flow, "points that meet the limits", setup)
    else:
        _levels(coverage, conforming, "points that meet the limits", setup)
    _inputs(coverage, conforming, setup)
    _in_plane(coverage, points)
    if wanted.wind_levels is not None:
        _winds(coverage, conforming, wanted.wind_levels)
    _one_flow(coverage, conforming, wanted.flow_share, setup)
    if wanted.noon_imbalance is not None and not setup.kind.tracks:
        _noon_balance(coverage, conforming, wanted.noon_imbalance, wanted.points_per_level)
    _oblique(coverage, points.take(used.efficiency | used.iam), OBLIQUE)
    _iam_points(coverage, points.take(used.iam), setup)
    return coverage


def hold_measuring_period(
    coverage: Coverage,
    points: Measurements,
    setup: FitSetup,
    capacity: Estimate | None,
    time_constant: Estimate | None,
) -> None:
    """The period against the collector's response, where another method has measured that."""
    steady, transit = setup.limits.steady, None
    if capacity and capacity.value and len(points):
        transit = capacity.value * setup.area / float(np.mean(points.flow * points.heat_capacity))
    for what, least, seconds in (
        ("transit time", steady.measuring_transits, transit),
        ("time constant", steady.measuring_time_constants, time_constant and time_constant.value),
    ):
        if least is None:
            continue
        measured, met = f"the {what} is not known", None
        if seconds:
            measured = f"{steady.measuring / 60:g} min, with a {what} of {seconds:.0f} s"
            met = steady.measuring >= least * seconds
        required = f"at least {least:g} {what}{'s' * (least != 1)}"
        coverage.hold(None, "measuring period", required, measured, met)


def quasi_dynamic_coverage(intervals: Intervals, by_flow: list[int], setup: FitSetup) -> Coverage:
    coverage, means, wanted = Coverage("quasi-dynamic"), intervals.means, setup.limits.campaign
    if setup.kind.draws_ambient_air(means):
        _flows(coverage, by_flow, "intervals", setup)
    else:
        _levels(coverage, means, "intervals", setup)
    _one_flow(coverage, means, None, setup)
    _inputs(coverage, means, setup)
    _in_plane(coverage, means)
    if wanted.days is not None and means.time is not None:
        days = len(np.unique(day_numbers(means.time)))
        coverage.hold("days", "days", f"at least {wanted.days}", str(days), days >= wanted.days)
    if wanted.incidence_below is not None:
        required, met, measured = f"under {wanted.incidence_below:g}°", None, "not known"
        if means.incidence is not None:
            least = means.incidence.min(initial=90)
            met, measured = bool(least < wanted.incidence_below), f"{least:.0f}°"
        coverage.hold("normal", "smallest incidence", required, measured, met)
    _oblique(coverage, means, wanted.incidence_above or OBLIQUE)
    share = None if means.diffuse is None else means.diffuse / np.maximum(means.irradiance, 1)
    for sky in ("clear", "cloudy"):
        if share is None:
            coverage.hold(sky, f"{sky} sky", "at least 30 min", "diffuse not logged", None)
            continue
        clear = (share <= _CLEAR[0]) & (means.irradiance >= _CLEAR[1])
        cloudy = share >= _CLOUDY
        if not share.any():
            cloudy = means.irradiance < _CLOUDY_DNI * np.cos(np.radians(angles_of(means)))
        seconds = intervals.length * int(np.sum(clear if sky == "clear" else cloudy))
        measured = f"{seconds / 3600:.1f} h"
        coverage.hold(sky, f"{sky} sky", "at least 30 min", measured, seconds >= _SKY_TIME_MIN)
    return coverage


def _levels(coverage: Coverage, rows: Measurements, what: str, setup: FitSetup) -> None:
    wanted = setup.limits.campaign
    levels = temperature_levels(rows.inlet)
    for level in levels:
        full = len(level) >= wanted.points_per_level
        levels_alike = coverage.full_levels if full else coverage.thin_levels
        levels_alike.append(float(rows.inlet[level].mean()))
    listed = [f"{len(level)} at {rows.inlet[level].mean():.0f} °C" for level in levels]
    if len(listed) > 8:
        span = f"{rows.inlet.min():.0f} to {rows.inlet.max():.0f} °C"
        listed = [f"{len(coverage.full_levels)} such levels from {span}"]
    coverage.hold(
        "levels",
        "inlet temperatures",
        f"{wanted.temperature_levels}, each with {wanted.points_per_level} {what}",
        ", ".join(listed) or "none",
        len(coverage.full_levels) >= wanted.temperature_levels,
    )
    if wanted.near_ambient is not None:
        distance = distance_from_ambient(rows)
        coverage.hold(
            "ambient",
            "one level at ambient temperature",
            f"within {wanted.near_ambient:g} K",
            f"{distance.min():.1f} K at the nearest" if len(rows) else "none",
            bool(distance.min(initial=np.inf) <= wanted.near_ambient),
        )


def _flows(coverage: Coverage, counts: list[int], what: str, setup: FitSetup) -> None:
    """A heater that draws ambient air has no inlet temperature to vary."""
    wanted = setup.limits.campaign
    full = sum(count >= wanted.points_per_level for count in counts)
    required = f"{wanted.flow_levels}, each with {wanted.points_per_level} {what}"
    measured = f"{full} of the {len(counts)} tested"
    coverage.hold("flows", "flows", required, measured, full >= wanted.flow_levels)


def _one_flow(coverage: Coverage, rows: Measurements, share: float | None, setup: FitSetup) -> None:
    """Without a `share` in the limits, it is listed only where the flow changed twofold."""
    if not len(rows):
        return
    low, high = np.percentile(rows.flow, [5, 95])
    twofold = bool(high >= _OTHER_FLOW * low) and not setup.settings.pool_flows
    if share is None and not twofold:
        return
    spread = float(np.abs(rows.flow / rows.flow.mean() - 1).max())
    span = " to ".join(dict.fromkeys(f"{flow:.3g}" for flow in (rows.flow.min(), rows.flow.max())))
    coverage.hold(
        "one flow" if twofold else None,
        "one flow in the fit" if setup.kind.one_flow_per_fit else "one flow throughout",
        f"within ±{100 * share:g}%" if share else "changing less than twofold",
        f"{span} kg/s",
        share is not None and spread <= share,
    )


def _inputs(coverage: Coverage, rows: Measurements, setup: FitSetup) -> None:
    """The channels without which the standard's equation for this kind cannot be evaluated."""
    needed = {"longwave": "long-wave irradiance"} if setup.kind.wind_and_sky_sensitive else {}
    if setup.kind.concentrates:
        needed["diffuse"] = "beam irradiance"
    for name, label in needed.items():
        known = _is_known(getattr(rows, name))
        coverage.hold(name, label, "measured", "logged" if known else "not logged", known)


def _in_plane(coverage: Coverage, rows: Measurements) -> None:
    if rows.horizontal is not None:
        coverage.hold("plane", "pyranometer in the collector's plane", IN_PLANE, "level", False)


def _is_known(values: Array | None) -> bool:
    return values is not None and bool(np.isfinite(values).all())


def _winds(coverage: Coverage, rows: Measurements, least: int) -> None:
    speeds = []
    if rows.wind is not None and _is_known(rows.wind):
        speeds = [f"{rows.wind[level].mean():.1f}" for level in wind_levels(rows.wind)]
    measured = f"{len(speeds)}, at {', '.join(speeds)} m/s" if speeds else "none"
    coverage.hold("winds", "wind speeds", f"at least {least}", measured, len(speeds) >= least)


def _noon_balance(coverage: Coverage, rows: Measurements, allowed: int, per_level: int) -> None:
    """On a fixed mount the heat stored in the morning cancels that given back after noon."""
    if rows.hour_angle is None or rows.incidence is None or not len(rows):
        return
    if np.ptp(np.nan_to_num(rows.incidence)) < _TRACKED:
        return
    sides = [
        (int(np.sum(rows.hour_angle[level] < 0)), int(np.sum(rows.hour_angle[level] >= 0)), level)
        for level in temperature_levels(rows.inlet)
        if len(level) >= per_level
    ]
    if not sides:
        return
    before, after, level = max(sides, key=lambda side: abs(side[0] - side[1]))
    coverage.hold(
        None,
        "points before and after noon",
        f"as many, to within {allowed}, at each inlet temperature",
        f"at worst {before} before and {after} after, at {rows.inlet[level].mean():.0f} °C",
        abs(before - after) <= allowed,
    )


def _iam_points(coverage: Coverage, rows: Measurements, setup: FitSetup) -> None:
    if not len(rows):
        return
    if (within := setup.limits.modifier.near_ambient) is not None:
        distance = distance_from_ambient(rows)
        furthest = max(float(distance[level].mean()) for level in temperature_levels(rows.inlet))
        required, measured = f"within {within:g} K", f"{furthest:.1f} K on average"
        name = "IAM points at ambient temperature"
        coverage.hold(None, name, required, measured, furthest <= within)
    for name in ("transversal", "longitudinal") if setup.kind.biaxial_iam else ():
        angles, measured, met = getattr(rows, name), "not known", None
        if angles is not None:
            largest = float(angles_of(rows, name).max())
            measured, met = f"{largest:.0f}°", largest > OBLIQUE
        coverage.hold(None, f"largest {name} angle", f"over {OBLIQUE:g}°", measured, met)


def always_normal(rows: Measurements) -> bool:
    return rows.incidence is not None and bool(len(rows) and angles_of(rows).max() < _NORMAL)


def _oblique(coverage: Coverage, rows: Measurements, beyond: float) -> None:
    """A mount that never leaves the normal is tracking, and needs no IAM to be complete."""
    required = f"over {beyond:g}°"
    if rows.incidence is None:
        coverage.hold("oblique", "largest incidence", required, "not known", None)
        return
    angles = angles_of(rows)
    if always_normal(rows):
        coverage.hold("oblique", "largest incidence", required, "always normal", None)
        return
    sides: dict[str, Array] = {"": angles}
    if rows.hour_angle is not None:
        sides = {" before noon": angles[rows.hour_angle < 0]}
        sides[" after noon"] = angles[rows.hour_angle >= 0]
    for side, reached in sides.items():
        measured = f"{reached.max():.0f}°" if len(reached) else "none"
        met = bool(reached.max(initial=0) > beyond)
        coverage.hold(f"oblique{side}", f"largest incidence{side}", required, measured, met)
