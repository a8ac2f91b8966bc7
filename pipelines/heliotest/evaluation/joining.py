"""Join further loggers to the rig's on time, and hold their clocks and channels against it."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import polars as pl

from heliotest.description.log_form import MAIN_LOG, original_name, table_of
from heliotest.description.schema import Description
from heliotest.description.sources import STAND_INS, channel_of
from heliotest.evaluation.audit import AuditTrail
from heliotest.evaluation.frames import seconds
from heliotest.evaluation.sensors import FALLBACK_BIAS
from heliotest.evaluation.timeline import PLACE, resample
from heliotest_models.arrays import DAY
from heliotest_models.quality.lag import Lag, Series, logger_lag
from heliotest_models.quality.wording import duration, listed
from heliotest_models.quantities import CHANNELS
from heliotest_models.results.base import Severity
from heliotest_models.results.document import JOINED
from heliotest_models.units import FLAG

_DISAGREE = 3 * 2**0.5  # typical biases: three standard deviations of two sensors' difference
_STARTED_TOGETHER = 1800.0  # s between switching on one logger and the other


@dataclass(frozen=True)
class Stream:
    """The files of one logger, stacked. [log] may cover several that were not declared."""

    logger: str
    files: list[str]
    rows: pl.DataFrame  # sorted by time, in stored units

    @property
    def channels(self) -> list[str]:
        return [name for name in self.rows.columns if name not in PLACE]


def join_streams(
    description: Description, streams: Sequence[Stream], files: Sequence[str], audit: AuditTrail
) -> pl.DataFrame:
    """The first stream's rows, with the others' channels at its times. `files` are all logs."""
    rig, *others = streams
    readings = rig.rows
    for stream in others:
        audit.left_out[JOINED] += stream.rows.height
        time, unmet = seconds(readings["time"]), []
        for name in stream.channels:
            channel = CHANNELS[channel_of(name)]
            values = resample(time, stream.rows, name, nearest=channel.units is FLAG)
            if name in readings.columns:
                keys = _declaration(description, stream, rig, files)
                _compare(readings[name], values, rig, stream, keys, audit)
                values = readings[name].fill_null(values)
            unmet += [channel.label] * (values.null_count() == len(values))
            readings = readings.with_columns(values)
        if unmet:
            audit.add_finding(
                "loggers-do-not-overlap",
                "warning",
                f"The {listed(unmet)} in {stream.files[0]} cover{'s' * (len(unmet) == 1)} none of "
                "the rig's times. Check the dates and time zones of both loggers.",
            )
    light = next((n for n in ("irradiance", *STAND_INS["irradiance"]) if n in readings.columns), "")
    for stream in others if description.log.kind == "series" else ():
        lit = light in stream.channels and light not in rig.channels
        lag = _lag_of_light(readings, _series(stream.rows, light)) if lit else None
        if verdict := _judge_clock(lag, rig, stream):
            _report_clock(description, stream, rig, files, verdict, audit)
    return readings


def _declaration(
    description: Description, stream: Stream, rig: Stream, files: Sequence[str]
) -> tuple[str, dict[str, Any]]:
    """The stream's table; and, if it shares that with the rig, the keys that give it its own."""
    if stream.logger != rig.logger:
        return table_of(stream.logger), {}
    names = ("weather", *(f"weather{number}" for number in range(2, len(description.loggers) + 3)))
    name = next(name for name in names if name not in description.loggers)
    own = sorted({original_name(file) for file in stream.files})
    patterns = [glob.escape(file) for file in own]
    start = os.path.commonprefix(own)  # noqa: RUF071  (of the files' names too)
    shared = glob.escape(start.rstrip("0123456789-_")) + "*"
    strangers = set(files) - set(stream.files)
    if len(own) > 1 and not any(fnmatchcase(file, shared) for file in strangers):
        patterns = [shared]  # which also holds for the files to come
    form = description.all_loggers[stream.logger].model_dump(
        exclude_unset=True,
        exclude={"kind", "timezone"} if stream.logger == MAIN_LOG else {"kind"},
        mode="json",
    )
    keys = {f"loggers.{name}.{key}": value for key, value in (form | {"files": patterns}).items()}
    return f"loggers.{name}", keys | {
        f"channels.{channel_of(c)}.logger": name for c in stream.channels
    }


def _how_to_declare(table: str, keys: dict[str, Any]) -> str:
    channels = listed([key.split(".")[1] for key in keys if key.startswith("channels.")])
    files = ", ".join(f'"{pattern}"' for pattern in keys[f"{table}.files"][:3])
    name = table.removeprefix("loggers.")
    return f'add [{table}] with files = [{files}], and give {channels} logger = "{name}"'


def _compare(
    kept: pl.Series,
    other: pl.Series,
    rig: Stream,
    stream: Stream,
    declaration: tuple[str, dict[str, Any]],
    audit: AuditTrail,
) -> None:
    """Two loggers have a column of one name. Is it one quantity?"""
    channel = CHANNELS[channel_of(kept.name)]
    both = kept.is_not_null() & other.is_not_null()
    if not both.any():
        return
    own, rival = kept.filter(both).to_numpy(), other.filter(both).to_numpy()
    bias = channel.typical_bias
    allowed = bias.size if bias else FALLBACK_BIAS
    if bias is None or bias.relative:
        allowed *= np.quantile(np.abs(own), 0.9)
    # The upper quartile, since sensors indoors and out agree for some hours, as do all at night.
    if (gap := np.quantile(np.abs(own - rival), 0.75)) <= _DISAGREE * allowed:
        return
    table, keys = declaration
    source = rig.files[0] if kept.name in rig.channels else "another log"
    audit.add_finding(
        "loggers-disagree",
        "warning",
        f"Two loggers give the {channel.label}, and for a quarter of the time they differ by more "
        f"than {gap:.3g} {channel.unit.replace('°C', 'K')}. That of {source} was used. If "
        f"{stream.files[0]} has the right sensor, {_how_to_declare(table, keys)}. Otherwise do so "
        f"for all but {channel_of(kept.name)}.",
        keys,
    )


def _lag_of_light(readings: pl.DataFrame, light: Series) -> Lag | None:
    if "outlet" not in readings.columns and {"inlet", "rise"} <= set(readings.columns):
        readings = readings.with_columns(outlet=pl.col("inlet") + pl.col("rise"))
    if not {"inlet", "outlet"} <= set(readings.columns):
        return None
    flow = _series(readings, "flow") if "flow" in readings.columns else None
    return logger_lag(light, _series(readings, "inlet"), _series(readings, "outlet"), flow)


@dataclass(frozen=True)
class _ClockError:
    seconds: float  # to add to the stamps
    severity: Severity
    evidence: str
    other_causes: str = ""


def _judge_clock(lag: Lag | None, rig: Stream, stream: Stream) -> _ClockError | None:
    """By the lag; where the readings cannot tell that, by when the two logs start and end."""
    if lag is None:
        return _shifted_span(rig, stream)
    if not lag.seconds:
        return None
    size = f"{abs(lag.seconds):.0f} s" if abs(lag.seconds) < 600 else duration(lag.seconds)
    sign = "the outlet follows the clouds" if lag.from_clouds else "the heat follows the sun"
    evidence = (
        f"The clock of {stream.files[0]} is about {size} "
        f"{'behind' if lag.seconds > 0 else 'ahead of'} that of {rig.files[0]}, to judge by how "
        f"{sign}; the estimate is good to about {lag.resolution:.0f} s."
    )
    if lag.is_another_day:
        return _ClockError(lag.seconds, "error", f"{evidence} So the weather is another day's.")
    return _ClockError(
        lag.seconds,
        "warning",
        f"{evidence} This biases a5, Kd and the IAM.",
        " A wrong time zone, or means that are stamped at their end, have the same effect.",
    )


def _shifted_span(rig: Stream, stream: Stream) -> _ClockError | None:
    """Loggers that are started and stopped together have the same span, unless a date is wrong."""
    lags = seconds(rig.rows["time"][[0, -1]]) - seconds(stream.rows["time"][[0, -1]])
    days = round(lags[0] / DAY)
    if not days or np.abs(lags - days * DAY).max() > _STARTED_TOGETHER:
        return None
    return _ClockError(
        days * DAY,
        "warning",
        f"{stream.files[0]} starts and ends {abs(days)} day{'s' * (abs(days) > 1)} "
        f"{'before' if days > 0 else 'after'} {rig.files[0]}, so its logger's date may be wrong.",
        " If both dates are right, add the logs of the days that it lacks.",
    )


def _report_clock(
    description: Description,
    stream: Stream,
    rig: Stream,
    files: Sequence[str],
    error: _ClockError,
    audit: AuditTrail,
) -> None:
    table, keys = _declaration(description, stream, rig, files)
    offset = round(description.all_loggers[stream.logger].clock_offset + error.seconds)
    mend = f"set {table}.clock_offset = {offset}"
    if keys:
        mend = f"{_how_to_declare(table, keys)}; then {mend}"
    audit.add_finding(
        "logger-lag",
        error.severity,
        f"{error.evidence} If the rig's clock is right, {mend}.{error.other_causes}",
        keys | {f"{table}.clock_offset": offset},
    )


def _series(rows: pl.DataFrame, name: str) -> Series:
    known = rows.select("time", name).drop_nulls()
    return Series(seconds(known["time"]), known[name].to_numpy())
