"""What is computed from the readings: calibrated values, the fluid's state and the sun's angles."""

import re
from collections.abc import Iterable

import numpy as np
import polars as pl

from heliotest.description.test import Test
from heliotest.evaluation.audit import AuditTrail
from heliotest.evaluation.calibration import apply_calibrations
from heliotest.evaluation.exclusions import leave_out
from heliotest.evaluation.fluid_state import with_fluid_flow, with_heat_capacity
from heliotest.evaluation.frames import seconds
from heliotest.logs.types import Clock
from heliotest_models.arrays import DAY
from heliotest_models.errors import InputError
from heliotest_models.geometry import Mount, SunAngles, day_of_year, sun_angles
from heliotest_models.quality.mounting import check_beam, level_pyranometer
from heliotest_models.quality.wording import listed
from heliotest_models.results.base import Finding
from heliotest_models.zones import UNDATED_BEFORE

BEAM_FROM_DNI = pl.col("dni") * pl.col("incidence").radians().cos().clip(0)
_ORIENTATION = {"fixed": ("tilt", "azimuth"), "single-axis": ("azimuth",), "two-axis": ()}
_SAYS_LEVEL = re.compile(r"(?i)hori[sz]|orizzont|(?<![a-z])(?:[gd]hi|g?hor)(?![a-z])")
_NEARLY_LEVEL = 3.0  # degrees of tilt, which change the beam of a 60° high sun by 3%
_SMALL_SHADOW = 0.25  # of a row, whose error is then under 5% of the beam
_ROTATION_ERROR = 2.0  # degrees, by which a logged rotation may differ from the computed sun's
_DEFOCUSING = 600.0  # s, in which the sun moves that far from a tracker that has stopped
_MOSTLY = 0.6  # of the operating time; a stop at 45° takes less of a summer's day
_USUAL_STOP = 60.0  # degrees; most trackers of flat plates stop at 45° to 60°
_NEGLIGIBLE_KD = 0.2  # a clear sky's diffuse light then adds under 3%
_GRAZING = 89.9  # degrees; a sun behind the collector counts as this
_NEAR_NOON = 4  # hours, in which the sun moves from 30° to one side to 30° to the other
_SUNNY = 300.0  # W/m², the least that the limits admit for the IAM


def calibrate(test: Test, readings: pl.DataFrame) -> pl.DataFrame:
    """Apply the calibrations, and work out again what follows from the calibrated channels."""
    calibrated = any(source.calibration for source in test.description.channels.given().values())
    readings = apply_calibrations(test.description, readings)
    if "rise" in readings.columns:  # measured directly, so better than the difference
        readings = readings.with_columns(outlet=pl.col("inlet") + pl.col("rise"))
    if calibrated or "rise" in readings.columns:
        readings = with_fluid_flow(test, readings)
    return with_heat_capacity(test, readings).drop("rise", "volume_flow", strict=False)


def mount_of(test: Test, clock: Clock) -> Mount | None:
    """Where the collector stands, if the description and the clock are enough to find the sun."""
    site = test.description.site
    if site.source == "simulator" or clock in ("elapsed", "none"):
        return None
    if site.latitude is None or site.longitude is None:
        return None
    needed = [f"site.{key}" for key in _ORIENTATION[site.tracking] if getattr(site, key) is None]
    needed += ["log.timezone"] if clock == "local" else []
    if not needed:
        tilt, azimuth = site.tilt or 0.0, site.azimuth or 0.0
        place = site.latitude, site.longitude, site.altitude
        return Mount(*place, tilt, azimuth, site.tracking, site.max_rotation, site.gcr)
    if "incidence" in test.description.channels.given():
        return None
    raise InputError(
        f"{test.source}: the angle of incidence is computed from time and site, and needs "
        f"{' and '.join(needed)}.\nAdd what is missing, or log the angle as channels.incidence."
    )


def sun_of(rows: pl.DataFrame, mount: Mount) -> SunAngles:
    """At each row's time, with the tracker's rotation where that is logged."""
    rotation = rows["rotation"].to_numpy() if "rotation" in rows.columns else None
    return sun_angles(seconds(rows["time"]), mount, rotation)


def with_irradiances(
    test: Test, rows: pl.DataFrame, mount: Mount | None, audit: AuditTrail
) -> pl.DataFrame:
    """Add each irradiance for which another channel stands in.

    The sun's angles come with them only where they are needed for every row.
    """
    rows = _with_set_angles(rows)
    if "incidence" in rows.columns:  # some rigs give the morning a negative sign
        rows = rows.with_columns(pl.col("incidence").abs())
    if "irradiance" in rows.columns:
        rows = rows.drop("horizontal", strict=False)
    if mount is None:
        _check_without_sun(test, rows)
        if "incidence" not in rows.columns:
            _note_no_incidence(test, rows, audit)
    elif mount.tracking == "single-axis" or {"dni", "horizontal"}.intersection(rows.columns):
        sun = sun_of(rows, mount)
        if "incidence" not in rows.columns:
            audit.findings += _beam_against_dni(rows, sun)
        if "horizontal" in rows.columns:
            rows = _transposed(rows, sun, audit)
        _note_unbounded_rotation(rows, sun, audit)
        rows = _with_angles(test, rows, sun)
    return _with_diffuse(test, rows).drop("beam", "dni", strict=False)


def with_sun_angles(test: Test, rows: pl.DataFrame, mount: Mount | None) -> pl.DataFrame:
    """Add them unless they are there. Most rows of a log, such as the night's, never need them."""
    if mount is None or "hour_angle" in rows.columns:
        return rows
    return _with_angles(test, rows, sun_of(rows, mount))


def _with_angles(test: Test, rows: pl.DataFrame, sun: SunAngles) -> pl.DataFrame:
    angles = {"hour_angle": sun.hour_angle}
    if "incidence" not in rows.columns:
        angles["incidence"] = sun.incidence
    if test.kind.biaxial_iam and "transversal" not in rows.columns:
        angles |= {"longitudinal": sun.longitudinal, "transversal": sun.transversal}
    if sun.surface.gcr:
        angles["shaded"] = sun.shaded
    if test.kind.concentrates and not test.kind.biaxial_iam and sun.surface.tracking != "fixed":
        angles["tracking_error"] = abs(sun.transversal) * (sun.zenith < 90)  # it rests at night
    return rows.with_columns(pl.Series(n, values, nan_to_null=True) for n, values in angles.items())


def _with_set_angles(rows: pl.DataFrame) -> pl.DataFrame:
    """The logged projections of the angle of incidence, completed by tan²θ = tan²θ_L + tan²θ_T."""
    projections = ("longitudinal", "transversal")
    rows = rows.rename({f"incidence_{name}": name for name in projections}, strict=False)
    logged = [name for name in projections if name in rows.columns]
    if not logged:
        return rows

    def squared(name: str) -> pl.Expr:
        return pl.col(name).abs().clip(0, _GRAZING).radians().tan() ** 2

    def angle(square: pl.Expr) -> pl.Expr:
        return square.clip(0).sqrt().arctan().degrees()

    for name in set(projections) - set(logged):
        rest = (
            squared("incidence") - squared(logged[0])
            if "incidence" in rows.columns
            else pl.lit(0.0)
        )
        rows = rows.with_columns(angle(rest).alias(name))
    if "incidence" in rows.columns:
        return rows
    return rows.with_columns(incidence=angle(squared("longitudinal") + squared("transversal")))


def in_focus(test: Test, samples: pl.DataFrame, audit: AuditTrail) -> pl.DataFrame:
    """Leave out the samples in which a concentrator's tracker is off the sun, as at its stop."""
    if "tracking_error" not in samples.columns:
        return samples
    # Real optics begin to miss the receiver at about half of the ideal acceptance angle.
    limit = max(test.kind.acceptance / 2, _ROTATION_ERROR)
    off = samples["tracking_error"].to_numpy() > limit
    if off.any() and test.description.log.kind == "series":
        time = seconds(samples["time"])
        first, end = (np.searchsorted(time[off], time + side * _DEFOCUSING) for side in (-1, 1))
        off = end > first
    if off.any():
        mostly = off.mean() > _MOSTLY
        audit.add_finding(
            "out-of-focus",
            "warning" if mostly else "note",
            f"The tracker is at times more than {limit:.0f}° off the sun, so the concentrator is "
            f"out of focus. For that, {off.mean():.0%} of the operating time is left out."
            + (" Check the tracker's keys under [site], and the clock." if mostly else ""),
        )
    rows = leave_out(samples, {"out of focus": pl.lit(pl.Series(off))}, audit)
    return rows.drop("tracking_error")


def with_row_shading(test: Test, samples: pl.DataFrame, audit: AuditTrail) -> pl.DataFrame:
    """Leave out the samples in which one row shades the next.

    Under field limits a small shadow is taken off the beam instead: in winter, every oblique sun
    casts one.
    """
    if "shaded" not in samples.columns:
        return samples
    shade, allowed_for = pl.col("shaded"), ""
    kept = shade == 0
    if test.limits.field and "diffuse" in samples.columns and "horizontal" not in samples.columns:
        kept |= (shade <= _SMALL_SHADOW) & pl.col("diffuse").is_not_null()
    rows = leave_out(samples, {"row shading": ~kept}, audit)
    if small := int((rows["shaded"] > 0).sum()):
        beam = (pl.col("irradiance") - pl.col("diffuse")).clip(0).fill_null(0)
        rows = rows.with_columns(
            unshaded="irradiance", irradiance=pl.col("irradiance") - shade * beam
        )
        allowed_for = (
            f" For a further {small / samples.height:.0%} the shadow covers at most "
            f"{_SMALL_SHADOW:.0%} of a row and is taken off the beam, which assumes an unshaded "
            "pyranometer; the uncertainties include its error."
        )
    if small or rows.height < samples.height:
        audit.add_finding(
            "rows-shaded",
            "note" if rows.height else "warning",
            f"By the rows' pitch and length, {1 - rows.height / samples.height:.0%} of the "
            f"operating time is left out because each row shades the next.{allowed_for}",
        )
    return rows.drop("shaded")


def _beam_against_dni(rows: pl.DataFrame, sun: SunAngles) -> Iterable[Finding]:
    if "dni" not in rows.columns or not {"beam", "irradiance"}.intersection(rows.columns):
        return ()
    beam = rows["beam" if "beam" in rows.columns else "irradiance"]
    if "beam" not in rows.columns and "diffuse" in rows.columns:
        beam = beam - rows["diffuse"]
    return check_beam(sun, rows["dni"].to_numpy(), beam.to_numpy())


def _check_without_sun(test: Test, rows: pl.DataFrame) -> None:
    needing = {
        "channels.horizontal": "horizontal" in rows.columns,
        "channels.rotation": "rotation" in rows.columns and "incidence" not in rows.columns,
        "site.row_pitch": test.description.site.gcr,
    }
    if key := next((key for key, given in needing.items() if given), None):
        raise InputError(
            f"{test.source}: {key} needs the sun's position.\nGive {_missing_for_sun(test, rows)}."
        )


def _transposed(rows: pl.DataFrame, sun: SunAngles, audit: AuditTrail) -> pl.DataFrame:
    dni = rows["dni"].to_numpy() if "dni" in rows.columns else None
    day = day_of_year(seconds(rows["time"]))
    in_plane = sun.from_horizontal(day, rows["horizontal"].to_numpy(), dni)
    split = "the diffuse fraction of Erbs et al." if dni is None else "the DNI"
    audit.add_finding(
        "irradiance-transposed",
        "warning",
        "The irradiance in the collector's plane was not measured. It is computed from "
        f"the horizontal and {split}, with Hay and Davies' sky and an albedo of "
        f"{sun.surface.albedo:g}. The uncertainties include the usual error of that, which snow or "
        "a low winter sun can exceed, and no point counts as conforming. For a test to a standard, "
        "mount a pyranometer in the plane.",
    )
    return rows.with_columns(pl.Series("irradiance", in_plane, nan_to_null=True))


def check_headers(test: Test, audit: AuditTrail) -> None:
    """Warn where the header of a sensor in the plane says that it is level."""
    site, given = test.description.site, test.description.channels.given()
    level = site.tracking == "fixed" and site.tilt is not None and site.tilt < _NEARLY_LEVEL
    shown = any(finding.code == "irradiance-horizontal" for finding in audit.findings)
    if level or shown or site.source == "simulator":
        return
    for name in ("irradiance", "diffuse", "beam"):
        for column in given[name].columns if name in given else ():
            if _SAYS_LEVEL.search(str(column)):
                evidence = f'The header "{column}" says that its sensor is level'
                audit.findings.append(level_pyranometer(evidence, name))
                return


def _note_unbounded_rotation(rows: pl.DataFrame, sun: SunAngles, audit: AuditTrail) -> None:
    told = sun.surface.max_rotation or {"rotation", "incidence"}.intersection(rows.columns)
    if told or sun.surface.tracking != "single-axis" or "irradiance" not in rows.columns:
        return
    furthest = abs(sun.rotation[rows["irradiance"].to_numpy() > _SUNNY]).max(initial=0)
    if furthest > _USUAL_STOP:
        audit.add_finding(
            "tracker-without-stop",
            "note",
            f"The tracker is taken to follow the sun as far as {furthest:.0f}° from its rest. If "
            "it stops sooner, give site.max_rotation, or log its position as channels.rotation.",
        )


def _missing_for_sun(test: Test, rows: pl.DataFrame) -> str:
    """The keys that the sun's position still needs."""
    description, site = test.description, test.description.site
    keys = ("latitude", "longitude", *_ORIENTATION[site.tracking])
    needed = [f"site.{key}" for key in keys if getattr(site, key) is None]
    dated = "time" in rows.columns and not (seconds(rows["time"]) < UNDATED_BEFORE).all()
    if description.log.timezone is None:
        needed.append("log.timezone" + " (unless the stamps state it)" * dated)
    if "time" not in rows.columns:
        needed.insert(0, "channels.time, with the date and time of each row")
    elif not dated:
        needed.insert(0, "channels.time.start (the log has no date, so add start = 2026-06-15)")
    return listed(needed, most=len(needed))


def _note_no_incidence(test: Test, rows: pl.DataFrame, audit: AuditTrail) -> None:
    site = test.description.site
    if site.source == "sun" and site.tracking != "two-axis":
        placed = site.latitude is not None or site.longitude is not None
        matters = test.description.log.kind == "series" and (placed or _follows_the_day(rows))
        audit.add_finding(
            "no-incidence",
            "warning" if matters else "note",
            "The angle of incidence is unknown, so K is taken as 1, and any oblique sun lowers "
            f"the optical efficiency. To compute it, give {_missing_for_sun(test, rows)}. "
            "Or log it as channels.incidence.",
        )


def _follows_the_day(rows: pl.DataFrame) -> bool:
    """Whether the sunny rows span so many hours that a fixed collector has an oblique sun."""
    if not {"time", "irradiance"} <= set(rows.columns):
        return False
    sunny = seconds(rows.filter(pl.col("irradiance") > _SUNNY)["time"])
    return len(np.unique(sunny % DAY // 3600)) > _NEAR_NOON


def _with_diffuse(test: Test, rows: pl.DataFrame) -> pl.DataFrame:
    """Complete the hemispherical and the diffuse irradiance from the beam."""
    logged = set(rows.columns)
    if {"irradiance", "diffuse"} <= logged or not {"beam", "dni"} & logged:
        return rows
    beam = _beam(test, logged)
    if "irradiance" in logged:
        return rows.with_columns(diffuse=pl.col("irradiance") - beam)
    if "diffuse" in logged:
        return rows.with_columns(irradiance=beam + pl.col("diffuse"))
    typical_kd = test.kind.typical_kd
    if typical_kd is None or typical_kd[0] > _NEGLIGIBLE_KD:
        raise InputError(
            f"{test.source}: the beam alone is logged, and only a collector with a concentration "
            f"of {1 / _NEGLIGIBLE_KD:g} or more does without the diffuse light.\nAdd "
            'channels.irradiance or channels.diffuse, or set collector.kind = "concentrating".'
        )
    return rows.with_columns(irradiance=beam, diffuse=pl.lit(0.0))


def _beam(test: Test, logged: set[str]) -> pl.Expr:
    if "beam" in logged:
        return pl.col("beam")
    if "incidence" in logged:
        return BEAM_FROM_DNI
    if test.description.site.tracking == "two-axis":
        return pl.col("dni")
    raise InputError(
        f"{test.source}: channels.dni gives the beam in the collector's plane only with the angle "
        'of incidence.\nAdd channels.incidence or the [site], or set site.tracking = "two-axis".'
    )
