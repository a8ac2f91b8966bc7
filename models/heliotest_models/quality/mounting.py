"""What the description leaves out: a tracker's stops and standstills, rows, a level pyranometer.

The thresholds are engineering judgement. tests/benchmarks/mounting.py counts their misses and
false alarms.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heliotest_models.arrays import Array
from heliotest_models.geometry import Mount, SunAngles, day_of_year, sun_angles
from heliotest_models.iam import angles_of
from heliotest_models.methods import sky
from heliotest_models.quality.blocks import Blocks
from heliotest_models.quality.clear_sky import CLEAR, clear_moments, clearly_worse, rotation_at
from heliotest_models.quality.peak import RoughFit
from heliotest_models.quality.rig import Rig
from heliotest_models.quality.wording import listed, local_time, when_blocks
from heliotest_models.results.base import Finding

_STANDSTILLS = range(-75, 80, 5)  # degrees of rotation
_MOST_DAYS = 62  # a plant may defocus on a few days only
_FEWEST_MOMENTS = 16  # four clear hours
_STRONG_BEAM = 400.0  # W/m²
_CALIBRATION = (0.9, 1.0)  # what the sensors' ratio may be with the tracker on the sun
_BEAM_SHORTFALL = 0.93  # beyond a pyranometer's directional error; 22° off the normal
_MOST_SHORT = 0.05  # of the rows; the edges of clouds, which slower sensors see late, are fewer
_STEEP = 50.0  # degrees, up to which a trough's K stays above a half
_OUT_OF_FOCUS = 0.4  # of the usual optical efficiency
_TRACKER_MENDS = (
    "Log the tracker's position as channels.rotation, give its stop as site.max_rotation, or "
    "leave out those periods with [[exclude]]."
)

_COVERAGE_RATIOS = np.arange(0.2, 0.9, 0.01)  # of rows, from sparse to dense
_CLEAR_BEAM = 0.85  # the beam's share of a clear sky, as in ISO 9806's blue sky
_LEAST_SHADE = 0.06  # of the light; the b0 form's own error stays under 0.02 up to 60°
_LEAST_B0_CHANGE = 0.04  # about twice a good test's uncertainty
_BETTER_FIT = 0.7  # ratio of the RMS residuals: half the variance

_BEST_CERTIFIED = 0.85  # η0; the best glazed collectors reach it on their aperture
_LEAST_TILT_FACTOR = 1.08  # below it, a level and a tilted pyranometer read much alike
_CLEAR_DAY = (0.88, 1.15)  # measured over Haurwitz's clear sky, from haze to mountain air


def check_tracking(rig: Rig, readings: Blocks, samples: Blocks) -> Iterator[Finding]:
    """Clear days on which a single-axis tracker stood still.

    A stop bends the day's course just as haze does, so only `check_beam` can show one.
    """
    mount = _computed_mount(rig, readings)
    if mount is None or mount.tracking != "single-axis" or readings.rows.rotation is not None:
        return
    if (moments := clear_moments(readings, mount, _MOST_DAYS)) is None:
        return
    standing = (np.full(len(moments.time), float(turn)) for turn in _STANDSTILLS)
    misfit = moments.misfit([moments.angles(mount, rotation=rotation) for rotation in standing])
    best = misfit.min(axis=0)
    showing = (best < CLEAR) & clearly_worse(moments.least_misfit(moments.angles(mount)), best)
    showing &= moments.counts >= _FEWEST_MOMENTS
    # Haze can bend one day's course.
    if np.count_nonzero(showing) < min(2, len(showing)):
        return
    dates = [f"{local_time(rig, time):%Y-%m-%d}" for time in moments.time[moments.starts][showing]]
    turn = _STANDSTILLS[int(np.argmin(misfit[:, showing].mean(axis=1)))]
    yield _not_tracking(
        f"On {listed(dates, most=4)} the irradiance fits a tracker that stood still at "
        f"about {turn}°"
    )


def check_focus(rig: Rig, readings: Blocks, samples: Blocks) -> Iterator[Finding]:
    """Times at which a tracking concentrator has a strong beam and gains almost nothing from it."""
    if not (rig.kind.concentrates and rig.kind.tracks) or rig.shading_steps:
        return
    means = samples.means
    beam = means.irradiance - sky.diffuse(means)
    strong = samples.held & (beam > _STRONG_BEAM) & (angles_of(means) < _STEEP)
    if np.count_nonzero(strong) < _FEWEST_MOMENTS:
        return
    loss = rig.kind.typical_loss[0] * (means.mean_temperature - means.ambient)
    optical = (means.power / rig.area + loss) / np.maximum(beam, 1)
    missed = strong & (optical < _OUT_OF_FOCUS * np.percentile(optical[strong], 90))
    if missed.any():
        yield Finding(
            code="tracking",
            severity="warning",
            message=f"The concentrator gains almost nothing from a strong beam "
            f"{when_blocks(rig, samples, missed)}, so it was out of focus, and the parameters are "
            f"too low. {_TRACKER_MENDS}",
        )


def check_beam(sun: SunAngles, dni: Array, beam: Array) -> Iterator[Finding]:
    """Hold a tracker's beam in the plane, or any bound above it, against DNI × cos θ."""
    expected = dni * sun.cos_incidence
    strong = (expected > _STRONG_BEAM) & (sun.shaded == 0) & np.isfinite(beam)
    if sun.surface.tracking == "fixed" or np.count_nonzero(strong) < _FEWEST_MOMENTS:
        return
    ratio = beam[strong] / expected[strong]
    calibration = np.clip(np.percentile(ratio, 75), *_CALIBRATION)
    if (share := np.mean(ratio < _BEAM_SHORTFALL * calibration)) > _MOST_SHORT:
        yield _not_tracking(
            f"For {share:.0%} of the sunny time, the plane gets over {1 - _BEAM_SHORTFALL:.0%} "
            "less beam than channels.dni gives with the declared tracking"
        )


def _not_tracking(evidence: str) -> Finding:
    return Finding(
        code="tracking",
        severity="warning",
        message=f"{evidence}, so the angles of incidence are wrong. {_TRACKER_MENDS}",
    )


def check_row_shading(rig: Rig, readings: Blocks, samples: Blocks) -> Iterator[Finding]:
    """A shadow that grows as the sun sinks passes for a steep IAM, but sets in abruptly."""
    mount, rows = _computed_mount(rig, readings), RoughFit.blocks(samples)
    if mount is None or rows is None or mount.gcr or mount.tracking == "two-axis":
        return
    if not rig.kind.flat_cover:  # tubes and mirrors have abrupt IAMs of their own
        return
    means = samples.means.take(rows)
    assert means.time is not None
    sun = sun_angles(means.time, mount, rotation_at(means.time, samples))
    beam = _CLEAR_BEAM * means.irradiance
    if means.diffuse is not None:
        beam = np.where(np.isnan(means.diffuse), beam, means.irradiance - means.diffuse)
    as_declared, rivals = RoughFit.of(rig, samples, rows), []
    # The sunlit length of a row is proportional to the pitch, until it is the whole row.
    sunlit = 1 - replace(sun, surface=replace(sun.surface, gcr=1.0)).shaded
    for gcr in _COVERAGE_RATIOS:
        lost = beam * np.maximum(1 - sunlit / gcr, 0)
        if np.max(lost / means.irradiance) > _LEAST_SHADE:
            rivals.append((RoughFit.of(rig, samples, rows, means.irradiance - lost), gcr))
    if not rivals:
        return
    fit, gcr = min(rivals, key=lambda rival: rival[0].rmse)
    if fit.rmse < _BETTER_FIT * as_declared.rmse and 0 < fit.b0 < as_declared.b0 - _LEAST_B0_CHANGE:
        yield Finding(
            code="row-shading",
            severity="warning",
            message="Under a low sun the heat falls as if the collector were in the shadow of a "
            f"row in front, at a pitch of about {1 / gcr:.1f} times its length. That would raise "
            f"b0 from about {fit.b0:.2f} to {as_declared.b0:.2f}. "
            "Give site.row_pitch and site.row_length, or leave out "
            "the shaded periods with [[exclude]].",
        )


def check_level_pyranometer(rig: Rig, readings: Blocks, samples: Blocks) -> Iterator[Finding]:
    """Too much heat for the light, and too little light for a clear day in the plane."""
    import pandas as pd
    from pvlib.clearsky import haurwitz

    mount, rows = _computed_mount(rig, readings), RoughFit.blocks(samples)
    if mount is None or rows is None or RoughFit.of(rig, samples, rows).eta0 < _BEST_CERTIFIED:
        return
    if (moments := clear_moments(readings, mount)) is None:
        return
    sun = moments.angles(mount)
    level = haurwitz(pd.Series(sun.zenith))["ghi"].to_numpy()
    if np.any(level <= 0):
        return
    plane = sun.from_horizontal(day_of_year(moments.time), level)
    on_level, on_plane = (np.median(moments.irradiance / clear) for clear in (level, plane))
    if (
        _CLEAR_DAY[0] < on_level < _CLEAR_DAY[1]
        and on_plane < _CLEAR_DAY[0]
        and on_level > _LEAST_TILT_FACTOR * on_plane
    ):
        yield level_pyranometer(
            f"Under a clear sky the irradiance is {on_plane:.0%} of what the collector's plane "
            f"should get, but {on_level:.0%} of the horizontal's, and the efficiency is unusually "
            "high"
        )


def level_pyranometer(evidence: str, channel: str = "irradiance") -> Finding:
    mend = "name it channels.horizontal" if channel == "irradiance" else "remove the channel"
    return Finding(
        code="irradiance-horizontal",
        severity="warning",
        message=f"{evidence}. channels.{channel} must be measured in the collector's plane; a "
        f"horizontal irradiance makes the efficiency and b0 wrong. If the sensor is level, {mend}.",
    )


def _computed_mount(rig: Rig, readings: Blocks) -> Mount | None:
    """The mount, where the angles come from it and a pyranometer in the plane can show it wrong."""
    rows = readings.rows
    measured = rows.horizontal is None and "irradiance" not in rig.constants
    set_by_hand = any(name.startswith("incidence") for name in rig.units)
    return rig.mount if measured and rows.time is not None and not set_by_hand else None
