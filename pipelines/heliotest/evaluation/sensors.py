"""Checks of the sensors: redundant ones that disagree, saturation, and unused calibrations."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import polars as pl

from heliotest.description.log_form import Column
from heliotest.description.schema import Description
from heliotest.description.sources import channel_of
from heliotest.description.test import Test
from heliotest.evaluation.audit import AuditTrail
from heliotest.evaluation.calibration import apply_calibrations, dated_calibrations
from heliotest.evaluation.fluid_state import with_fluid_flow, with_heat_capacity
from heliotest.evaluation.frames import seconds
from heliotest.evaluation.prepare import BEAM_FROM_DNI, sun_of
from heliotest.logs.types import Clock
from heliotest_models.geometry import Mount
from heliotest_models.quality.sensors import find_ceiling, find_step
from heliotest_models.quality.wording import moment
from heliotest_models.quantities import CHANNELS
from heliotest_models.units import RADIATION

_LEAST_STEP = 2**0.5  # typical biases: what two sensors in good order differ by anyway
FALLBACK_BIAS = 0.02  # relative bias of a channel that has no typical one
_APART = 3.0  # standard deviations of two sound sensors' difference
_UNMIXED = 0.25  # of the rise: the profile across a duct or pipe, which the mean is there to cover
_OFTEN = 0.1  # of the operating time
_UNEVEN = ("absorber", "wind", "humidity")  # they differ from place to place
_WELL_IN_RANGE = 0.5  # of a channel's usual high; below it offsets and cosine errors spoil a ratio
_PUMP_ON = 0.2  # of the highest usual flow
_MOST_ROWS = 50_000  # for hourly medians, a sample is enough
# An inlet rests at its set point, and humidity at 100%.
_MAY_SATURATE = ("outlet", "rise", "ambient", "flow", "power", "wind")


def with_means(
    description: Description, rows: pl.DataFrame, clock: Clock, audit: AuditTrail
) -> pl.DataFrame:
    """Replace a channel's several sensors by their mean, which is missing where one of them is."""
    for name, source in description.channels.given().items():
        keys = [key for key in rows.columns if channel_of(key) == name]
        if len(keys) < 2:
            continue
        sensors = dict(zip(description.channels.keys_of(name), source.columns, strict=True))
        some = rows if clock == "none" else _sample(rows)
        _check_complete(some, name, {key: sensors[key] for key in keys}, audit)
        for a, b in combinations(keys, 2):
            between = f'the columns "{sensors[a]}" and "{sensors[b]}" of channels.{name}'
            pair = name, pl.col(a), pl.col(b), between, audit
            if clock != "none" and _check_step(description, some, *pair):
                break
            if _check_agreement(some, *pair):
                break
        mean = pl.mean_horizontal(keys, ignore_nulls=False)
        rows = rows.with_columns(mean.alias(name)).drop(key for key in keys if key != name)
    return rows


def check_sensors(test: Test, rows: pl.DataFrame, mount: Mount | None, audit: AuditTrail) -> None:
    """`rows` are the readings, uncalibrated, under the names without units."""
    if "time" not in rows.columns or rows["time"].has_nulls() or not rows.height:
        return
    if test.description.log.kind == "series":
        _check_saturation(test, rows, audit)
    _check_calibration_starts(test.description, rows, audit)
    pairs = list(_redundant(test, mount))
    if not pairs:
        return
    some = apply_calibrations(test.description, _sample(rows))
    some = _in_operation(with_heat_capacity(test, with_fluid_flow(test, some)))
    if mount and "incidence" not in some.columns:
        some = some.with_columns(
            incidence=pl.Series(sun_of(some, mount).incidence, nan_to_null=True)
        )
    for name, other, words in pairs:
        between = f"channels.{name} and {words}"
        _check_step(test.description, some, name, pl.col(name), other, between, audit)


def _redundant(test: Test, mount: Mount | None) -> Iterator[tuple[str, pl.Expr, str]]:
    """A channel, what the others say that it should read, and those in words."""
    logged = set(test.description.channels.columns())
    rise = pl.col("rise") if "rise" in logged else pl.col("outlet") - pl.col("inlet")
    if {"rise", "outlet", "inlet"} <= logged:
        yield "rise", pl.col("outlet") - pl.col("inlet"), "outlet minus inlet"
    if "power" in logged and "flow" in test.description.channels.given():
        yield (
            "power",
            pl.col("flow") * pl.col("heat_capacity") * rise,
            "the heat from flow and rise",
        )
    if {"irradiance", "diffuse", "beam"} <= logged:
        yield "irradiance", pl.col("beam") + pl.col("diffuse"), "beam plus diffuse"
    elif {"irradiance", "diffuse", "dni"} <= logged and (mount or "incidence" in logged):
        yield "irradiance", BEAM_FROM_DNI + pl.col("diffuse"), "the sum from DNI and diffuse"


def _sample(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.gather_every(1 + rows.height // _MOST_ROWS).sort("time")


def _in_operation(rows: pl.DataFrame) -> pl.DataFrame:
    if "flow" not in rows.columns:
        return rows
    return rows.filter(pl.col("flow") > _PUMP_ON * pl.col("flow").quantile(0.98))


def _difference(name: str, first: pl.Expr, second: pl.Expr) -> tuple[pl.Expr, float, float, str]:
    """Of two measurements; its size for sound sensors; and the factor and unit to show it in."""
    channel, bias = CHANNELS[name], CHANNELS[name].typical_bias
    difference, scale, unit = first - second, 1.0, " " + channel.unit.replace("°C", "K")
    if bias is None or bias.relative:
        high = second > _WELL_IN_RANGE * second.quantile(0.98)
        difference, scale, unit = pl.when(high).then(first / second - 1), 100.0, "%"
    # The difference of inlet and outlet carries the biases of both.
    size = CHANNELS["inlet"].typical_bias if name == "rise" else bias
    return difference, _LEAST_STEP * (size.size if size else FALLBACK_BIAS), scale, unit


def _check_agreement(
    rows: pl.DataFrame, name: str, first: pl.Expr, second: pl.Expr, between: str, audit: AuditTrail
) -> bool:
    """Whether two sensors of a mean were found, and reported, to measure different things."""
    if name in _UNEVEN:
        return False
    # The higher one is the reference, since a dead sensor is never well in its range.
    low, high = pl.min_horizontal(first, second), pl.max_horizontal(first, second)
    difference, usual, scale, unit = _difference(name, low, high)
    rows, allowed = _in_operation(rows).filter((first - second).is_not_null()), _APART * usual
    if name in ("inlet", "outlet", "rise"):
        allowed += _UNMIXED * _high_rise(rows)
    gaps = rows.select(pl.col("^time$"), gap=difference.abs()).drop_nulls("gap")
    if "time" in gaps.columns:  # a cloud's edge reaches one sensor before the other
        gaps = gaps.group_by(pl.col("time").dt.truncate("1h")).median()
    apart = gaps["gap"].filter(gaps["gap"] > allowed).to_numpy()
    if len(apart) <= _OFTEN * gaps.height:
        return False
    audit.add_finding(
        "sensors-disagree",
        "warning",
        f"For {len(apart) / gaps.height:.0%} of the operating time, {between} differ by about "
        f"{scale * np.median(apart):.3g}{unit}, and their mean is used all the same. If one is "
        "faulty, shaded, in another unit or of another quantity, take it out of the list.",
    )
    return True


def _high_rise(rows: pl.DataFrame) -> float:
    """With a constant for the inlet, the ambient stands in for it."""
    if "rise" in rows.columns:
        return rows["rise"].abs().quantile(0.9) or 0.0
    cool = next((name for name in ("inlet", "ambient") if name in rows.columns), None)
    if cool is None or "outlet" not in rows.columns:
        return 0.0
    return (rows["outlet"] - rows[cool]).abs().quantile(0.9) or 0.0


def _check_complete(
    rows: pl.DataFrame, name: str, sensors: Mapping[str, Column], audit: AuditTrail
) -> None:
    rows = _in_operation(rows).filter(pl.any_horizontal(pl.col(*sensors).is_not_null()))
    worst = max(sensors, key=lambda key: rows[key].null_count())
    if (lacking := rows[worst].null_count()) > _OFTEN * rows.height:
        audit.add_finding(
            "mean-incomplete",
            "warning",
            f'The column "{sensors[worst]}" of channels.{name} has no reading for '
            f"{lacking / rows.height:.0%} of the operating time, so the mean is missing there. To "
            "use those rows, take it out of the list.",
        )


def _check_calibration_starts(
    description: Description, rows: pl.DataFrame, audit: AuditTrail
) -> None:
    last = float(seconds(rows["time"]).max())
    for name in description.channels.given():
        dated = dated_calibrations(description, name)
        if late := [each.since for start, each in dated if start.timestamp() > last]:
            audit.add_finding(
                "calibration-unused",
                "warning",
                f"The calibration of channels.{name} from {late[0]} starts after the last reading, "
                f"{moment(last, description.log.timezone)}, and corrects none. Check its start: "
                "that is when it begins to hold, which may be before the certificate's date.",
            )


def _check_step(
    description: Description,
    rows: pl.DataFrame,
    name: str,
    first: pl.Expr,
    second: pl.Expr,
    between: str,
    audit: AuditTrail,
) -> bool:
    """Whether a step between two measurements of the channel was found, and reported."""
    difference, least, scale, unit = _difference(name, first, second)
    rows = _in_operation(rows)
    step = find_step(seconds(rows["time"]), rows.select(difference).to_series().to_numpy(), least)
    if step is not None:
        audit.add_finding(
            "sensor-step",
            "warning",
            f"The difference between {between} steps from {scale * step.before:+.2f}{unit} to "
            f"{scale * step.after:+.2f}{unit} about {moment(step.time, description.log.timezone)}. "
            "A sensor may have been exchanged, moved or rescaled. Give the one that changed a "
            "calibration with that start, or leave one period out with [[exclude]].",
        )
    return step is not None


def _check_saturation(test: Test, rows: pl.DataFrame, audit: AuditTrail) -> None:
    channels, outdoors = test.description.channels, test.description.site.source == "sun"
    flowing = _in_operation(rows.with_row_index().select("index", "flow"))["index"]
    for name, source in channels.given().items():
        sunlight = CHANNELS[name].units is RADIATION and outdoors
        column = "volume_flow" if name == "flow" and channels.flow_unit.volumetric else name
        unit = channels.unit(name)
        if not source.columns or unit.cumulative or not (sunlight or name in _MAY_SATURATE):
            continue
        values = rows[column].gather(flowing).drop_nulls().to_numpy()
        if (ceiling := find_ceiling(values, may_settle=not sunlight)) is None:
            continue
        count = np.count_nonzero(values >= ceiling)
        logged = float(f"{unit.logged(ceiling):.7g}")
        audit.add_finding(
            "sensor-saturated",
            "warning",
            f"The {CHANNELS[name].label} saturates at {logged:g} {channels.unit_name(name)}: it "
            f"rises to that value and is clipped there in {count:,} rows, "
            f"{count / len(values):.0%} of the operating time, which biases the results. Check the "
            "range of the sensor and of the logger's input."
            f" To leave these rows out, set channels.{name}.saturation = "
            f"{logged:.7g}.",
            {f"channels.{name}.saturation": logged},
        )
