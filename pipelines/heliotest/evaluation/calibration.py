"""Logged values into stored units, and the calibration that is applied on the way back out."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime

import polars as pl

from heliotest.description.schema import Description, Sources
from heliotest.description.sources import REQUIRED, Calibration, DatedCalibration, channel_of
from heliotest.description.test import Test
from heliotest.evaluation.audit import AuditTrail
from heliotest.logs.header import printable
from heliotest.logs.types import DATED, Clock, ParsedLog
from heliotest_models.errors import InputError
from heliotest_models.quality import unit_hint
from heliotest_models.quantities import CHANNELS, find_unit
from heliotest_models.units import Unit

_MOSTLY = 0.2  # of a channel's values implausible: more than glitches, so suspect the unit
_ROUNDING = 1e-6  # relative; a ceiling is written with seven digits


def apply_calibrations(description: Description, rows: pl.DataFrame) -> pl.DataFrame:
    for name, source in description.channels.given().items():
        column = "volume_flow" if name == "flow" and "volume_flow" in rows.columns else name
        if source.calibration:
            rows = rows.with_columns(_calibrated(name, pl.col(column), description).alias(column))
    return rows


def _calibrated(name: str, value: pl.Expr, description: Description) -> pl.Expr:
    """A stored value, corrected by the calibration that holds at its time."""
    source, unit = description.channels.given()[name], description.channels.unit(name)
    if isinstance(source.calibration, Calibration):
        return _polynomial(value, source.calibration, unit)
    true = value
    for start, calibration in dated_calibrations(description, name):
        holds = pl.col("time") >= start
        true = pl.when(holds).then(_polynomial(value, calibration, unit)).otherwise(true)
    return true


def _polynomial(value: pl.Expr, calibration: Calibration, unit: Unit) -> pl.Expr:
    """The calibration is in the logged unit."""
    logged = unit.logged(value)
    *lower, highest = calibration.coefficients
    true = logged * highest + lower.pop()
    for coefficient in reversed(lower):
        true = true * logged + coefficient
    return unit.stored(true)


def dated_calibrations(
    description: Description, name: str
) -> list[tuple[datetime, DatedCalibration]]:
    """Each with its start in UTC, the earliest first. A start without a zone has log.timezone."""
    zone = description.log.zone
    starts = [
        (each.start.replace(tzinfo=each.start.tzinfo or zone).astimezone(UTC), each)
        for each in getattr(description.channels, name).dated
    ]
    return sorted(starts, key=lambda pair: pair[0])


def check_calibration_dates(test: Test, clock: Clock) -> None:
    for name, source in test.description.channels.given().items():
        if source.dated and clock not in DATED:
            raise InputError(
                f"{test.source}: channels.{name}.calibration has a start, and the logs have no "
                "calendar date with a time of day.\nGive channels.time, with its start if it is "
                "elapsed time; or one calibration = { gain = …, offset = … } for all rows."
            )


def to_stored_units(
    rows: pl.DataFrame, description: Description, audit: AuditTrail
) -> pl.DataFrame:
    """Convert every logged channel. A value that no working sensor gives becomes missing."""
    channels = description.channels
    for key in channels.columns():
        if key not in rows.columns:
            continue
        name = channel_of(key)
        if (ceiling := channels.given()[name].saturation) is not None:
            rows = _without_saturated(rows, key, ceiling, audit)
        unit = channels.unit(name)
        converted = (unit.scale, unit.offset) != (1, 0)
        stored = rows.with_columns(unit.stored(pl.col(key))) if converted else rows
        true = _calibrated(name, pl.col(key), description)
        implausible = stored.select(~true.is_between(*CHANNELS[name].plausible)).to_series()
        if implausible.any():
            refused = rows.select("file", "line", key).filter(implausible)
            audit.missing[name] += refused.height
            _explain(name, rows[key].drop_nulls(), refused, channels, audit)
            stored = stored.with_columns(stored[key].set(implausible, None))
        rows = stored
    return rows


def _without_saturated(
    rows: pl.DataFrame, key: str, ceiling: float, audit: AuditTrail
) -> pl.DataFrame:
    name, clipped = channel_of(key), rows[key] >= ceiling - _ROUNDING * abs(ceiling)
    if count := int(clipped.sum()):
        audit.missing[name] += count
        audit.add_finding(
            "saturated-values",
            "note",
            f"{count:,} values of the {CHANNELS[name].label} reach channels.{name}.saturation, "
            "and count as missing.",
        )
    return rows.with_columns(pl.when(~clipped).then(key).alias(key))


def _explain(
    name: str, logged: pl.Series, refused: pl.DataFrame, channels: Sources, audit: AuditTrail
) -> None:
    channel = CHANNELS[name]
    often = refused.height > _MOSTLY * len(logged)
    if often and channels.given()[name].calibration is None:
        sample = logged.gather_every(1 + len(logged) // 20_000).to_numpy()
        if hint := unit_hint(name, channels.unit_name(name), sample):
            audit.findings.append(hint)
            return
    file, line, value = refused.row(0)
    low, high = channel.plausible
    audit.add_finding(
        "implausible-values",
        "warning" if often or name in ("outlet", "rise", *REQUIRED) else "note",
        f"{refused.height:,} of {len(logged):,} values of the {channel.label} lie outside {low:g} "
        f"to {high:g} {channel.unit} and count as missing; the first is {value:g} in {file}, line "
        f"{line}. Look for a sensor that spikes or drops out, and check the column and unit of "
        f"channels.{name}.",
    )


def in_declared_units(
    logs: Mapping[str, ParsedLog], channels: Sources, audit: AuditTrail
) -> dict[str, ParsedLog]:
    """Warn where a header states another unit than test.toml does.

    If other headers of the channel do state the declared one, the logger was set anew or a sensor
    has another range, and the column is converted.
    """
    logs = dict(logs)
    for name, source in channels.given().items():
        units, declared, keys = CHANNELS[name].units, channels.unit(name), channels.keys_of(name)
        texts = {(file, key): logs[file].stated_units.get(key, "") for file in logs for key in keys}
        spelt = {text: find_unit(text, units) for text in set(texts.values())}
        stated = {place: unit for place, text in texts.items() if (unit := spelt[text])}
        others = {place: unit for place, unit in stated.items() if units[unit] != declared}
        if not others or source.calibration is not None:
            continue
        (file, key), unit = next(iter(others.items()))
        label = CHANNELS[name].label
        if keys[1:]:
            label += f' "{printable(logs[file].headings[key])}"'
        outcome = (
            f"but it was read in {channels.unit_name(name)}. If the file is right, set "
            f'channels.{name}.unit = "{unit}"'
        )
        unanimous = set(stated.values()) == {unit}
        mend = {f"channels.{name}.unit": unit} if unanimous else None
        kinds = {
            (each.volumetric, each.cumulative)
            for each in (declared, *map(units.__getitem__, others.values()))
        }
        if len(kinds) == 1 and len(others) < len(stated):
            outcome = "unlike other headers, and was converted. Check that this one is right"
            for (other, key), own in others.items():
                value = declared.logged(units[own].stored(pl.col(key)))
                logs[other] = replace(logs[other], rows=logs[other].rows.with_columns(value))
        audit.add_finding(
            "unit-differs-from-header",
            "warning",
            f"{file} states the {label} in {unit}, {outcome}.",
            mend,
        )
    return logs
