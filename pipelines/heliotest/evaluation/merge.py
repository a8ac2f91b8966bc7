"""Merge a test's parsed logs into its readings."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from heliotest.description.log_form import Log, table_of
from heliotest.description.schema import Description
from heliotest.description.sources import REQUIRED, channel_of
from heliotest.description.test import Test
from heliotest.evaluation import duplicates, timeline, totals
from heliotest.evaluation.audit import AuditTrail
from heliotest.evaluation.calibration import (
    check_calibration_dates,
    in_declared_units,
    to_stored_units,
)
from heliotest.evaluation.fluid_state import with_fluid_flow
from heliotest.evaluation.frames import with_units
from heliotest.evaluation.joining import Stream, join_streams
from heliotest.evaluation.sensors import with_means
from heliotest.logs.header import printable
from heliotest.logs.types import TIME, Clock, ParsedLog
from heliotest_models.errors import InputError
from heliotest_models.quality.wording import duration, listed
from heliotest_models.quantities import CHANNELS
from heliotest_models.results.base import Finding

_LOG_KEY = re.compile(rf"(?<![\w/])log\.({'|'.join(Log.model_fields)})\b")
_LONG_MEAN = 120.0  # s; half of this turns the sun by a quarter of a degree


@dataclass(frozen=True)
class Readings:
    rows: pl.DataFrame  # one per instant or point, in stored units, uncalibrated
    logs: pl.DataFrame  # one row per file: first, last, rows_read, rows_stored
    clock: Clock
    audit: AuditTrail


def merge_logs(
    test: Test, logs: Mapping[str, ParsedLog], findings: Sequence[Finding] = ()
) -> Readings:
    """`findings` are those about the files themselves."""
    audit = AuditTrail(findings=list(findings))
    rows, clock = _merged(test, dict(logs), audit)
    stored = dict(rows["file"].value_counts().iter_rows())
    table = pl.DataFrame(
        [
            {
                "file": file,
                "first": log.rows["time"].min(),
                "last": log.rows["time"].max(),
                "rows_read": log.rows.height + sum(log.rejected.values()),
                "rows_stored": stored.get(file, 0),
            }
            for file, log in logs.items()
        ],
        schema_overrides={"first": TIME, "last": TIME},
        infer_schema_length=None,
    )
    if "time" not in rows.columns:
        rows = rows.with_columns(time=pl.lit(None, TIME))
    order = [name for name in ("time", *CHANNELS, "volume_flow") if name in rows.columns]
    return Readings(with_units(rows.select(*order, "file", "line")), table, clock, audit)


def _merged(
    test: Test, logs: dict[str, ParsedLog], audit: AuditTrail
) -> tuple[pl.DataFrame, Clock]:
    description, channels = test.description, test.description.channels
    for log in logs.values():
        audit.left_out.update(log.rejected)
        audit.missing.update(log.missing)
    files, groups = pl.Enum(list(logs)), description.by_logger(logs)
    for name, group in groups.items():
        audit.findings += [_of_logger(f, name) for file in group for f in logs[file].findings]
    loggers = {
        name: _with_rows(test, name, {file: logs[file] for file in groups.get(name, [])})
        for name in description.all_loggers
    }
    lead = _lead(description)
    first = channels.given()[lead].logger
    clock = _common_clock(test, first, loggers)
    check_calibration_dates(test, clock)
    streams = []
    for name in sorted(loggers, key=lambda name: name != first):
        own = replace(test, description=description.for_logger(name))
        _check_headings(own, loggers[name])
        parsed = in_declared_units(loggers[name], own.description.channels, audit)
        for group in _group_by_channels(own, parsed, audit):
            rows = _stack(own.description, name, {f: parsed[f] for f in group}, files, clock, audit)
            streams.append(Stream(name, group, rows))
    readings = join_streams(description, streams, list(logs), audit)
    constants = {
        name: pl.lit(channels.unit(name).stored(source.value), pl.Float64)
        for name, source in channels.given().items()
        if source.value is not None
    }
    readings = with_means(description, readings, clock, audit).with_columns(**constants)
    if channels.flow_unit.volumetric:
        readings = readings.rename({"flow": "volume_flow"})
    if "outlet" not in readings.columns:
        readings = readings.with_columns(outlet=pl.col("inlet") + pl.col("rise"))
    for key in [key for key in audit.missing if key != channel_of(key)]:
        audit.missing[channel_of(key)] += audit.missing.pop(key)
    return with_fluid_flow(test, readings), clock


def _of_logger(finding: Finding, logger: str) -> Finding:
    """The readers name the keys of [log]; a further logger has the same in its own table."""

    def own(text: str) -> str:
        return _LOG_KEY.sub(lambda key: f"{table_of(logger)}.{key[1]}", text)

    mend = finding.mend and {own(key): value for key, value in finding.mend.items()}
    return finding.model_copy(update={"message": own(finding.message), "mend": mend})


def _lead(description: Description) -> str:
    """The channel whose times the readings have."""
    named = list(description.channels.columns())
    return next((n for n in ("outlet", "rise", "inlet", "flow", "power") if n in named), named[0])


def _check_headings(test: Test, logs: Mapping[str, ParsedLog]) -> None:
    """A position does not follow its column when the order changes between files."""
    read_as: dict[str, tuple[str, set[str]]] = {}
    for file, log in logs.items():
        for name, heading in log.headings.items():
            own = {channel for channel, text in log.headings.items() if text == heading}
            other, channels = read_as.setdefault(heading, (file, own))
            if heading and own.isdisjoint(channels):
                raise InputError(
                    f'{test.source}: the column "{printable(heading)}" is read as {min(channels)} '
                    f"in {other}, but as {name} in {file}.\nThe columns have changed their order: "
                    "name each in [channels] by its header, not by its position."
                )


def _with_rows(test: Test, logger: str, logs: Mapping[str, ParsedLog]) -> dict[str, ParsedLog]:
    if not logs:
        patterns = test.description.all_loggers[logger].files
        raise InputError(
            f"{test.source}: no file is left for {table_of(logger)}.files = {patterns}.\n"
            "Put its logs there, or correct the pattern. A file that two loggers match belongs to "
            "the one that names it more closely."
        )
    if not any(log.rows.height for log in logs.values()):
        causes = [f.message for log in logs.values() for f in log.findings][:3]
        empty = f"{test.source}: there is no row of data in {listed(list(logs), most=3)}."
        raise InputError("\n".join([empty, *causes]))
    return {file: log for file, log in logs.items() if log.rows.height}


def _common_clock(test: Test, first: str, loggers: Mapping[str, Mapping[str, ParsedLog]]) -> Clock:
    example = {log.clock: file for logs in loggers.values() for file, log in logs.items()}
    dates_only = any(log.dates_only for log in loggers[first].values())
    if "none" in example or (test.description.log.kind == "points" and dates_only):
        if len(loggers) > 1:
            raise InputError(
                f"{test.source}: loggers are joined on time, and the points have no time of day.\n"
                "Give channels.time, or put all the channels into one table."
            )
        return "none"  # a date alone would put the sun at midnight
    if example.keys() == {"utc", "local"}:
        unzoned = next(name for name, logs in loggers.items() if example["local"] in logs)
        raise InputError(
            f"{test.source}: the stamps in {example['utc']} have a time zone, but those in "
            f"{example['local']} do not. Set {table_of(unzoned)}.timezone to their zone."
        )
    if len(example) > 1:
        raise InputError(
            f"{test.source}: some logs have calendar time and some elapsed time "
            f"({listed(list(example.values()))}), so they cannot be put in order.\n"
            "Leave one kind out of log.files."
        )
    return next(iter(example))


def _group_by_channels(
    test: Test, logs: Mapping[str, ParsedLog], audit: AuditTrail
) -> list[list[str]]:
    """The files with the leading channel, then those of loggers that were not declared."""
    named = list(test.description.channels.columns())
    has = {file: [n for n in named if n in log.rows.columns] for file, log in logs.items()}
    lead = _lead(test.description)
    series = test.description.log.kind == "series"
    rig = [file for file in logs if lead in has[file] or not series] or list(logs)
    on_rig = {name for file in rig for name in has[file] if not CHANNELS[channel_of(name)].weather}
    others: dict[tuple[str, ...], list[str]] = {}
    for file in logs:
        if file not in rig:
            if on_rig.intersection(has[file]):  # a rig's log after all, with a column renamed
                raise InputError(logs[file].absent[lead])
            others.setdefault(tuple(has[file]), []).append(file)
    for name in named:
        lacking = [file for file in rig if name not in has[file]]
        if not lacking or any(name in names for names in others):
            continue
        if channel_of(name) in (*REQUIRED, lead) or len(lacking) == len(rig):
            raise InputError(logs[lacking[0]].absent[name])
        audit.add_finding(
            "column-absent",
            "warning",
            f"The {CHANNELS[channel_of(name)].label} has no column in {listed(lacking, most=3)}, "
            "though it has one in the other logs. It counts as missing there.",
        )
    return [rig, *others.values()]


def _stack(
    description: Description,
    logger: str,
    logs: Mapping[str, ParsedLog],
    files: pl.Enum,
    clock: Clock,
    audit: AuditTrail,
) -> pl.DataFrame:
    """Files with the same channels as one table, in stored units."""
    frames = {
        file: timeline.correct_stamps(log.rows, description.log) for file, log in logs.items()
    }
    series = description.log.kind == "series"
    if series and clock == "elapsed":
        frames = timeline.separate_runs(frames, audit)
    source = np.repeat(np.arange(len(frames)), [frame.height for frame in frames.values()])
    rows = pl.concat(frames.values(), how="diagonal").with_columns(
        file=pl.Series(list(frames), dtype=files).gather(source)
    )
    if not series:
        rows = duplicates.each_point_once(rows, clock, audit)
        rows = to_stored_units(rows, description, audit)
        return rows.drop("time") if clock == "none" else rows
    if not rows["time"].is_sorted():
        rows = rows.sort("time", maintain_order=True)
    first, key = next(iter(logs.values())), table_of(logger)
    _check_stamp_of_means(description, key, logs, audit)
    totals.check_rate(rows, description, first.stated_units.get("flow", ""), audit)
    rows = to_stored_units(totals.with_flow_rate(rows, description, audit), description, audit)
    lead = _lead(description)
    if lead not in rows.columns:
        lead = next(name for name in rows.columns if name not in timeline.PLACE)
    rows = timeline.join_rows_in_turn(rows, lead, audit)
    rows = duplicates.each_instant_once(rows, audit)
    duplicates.check_interleaving(rows, channel_of(lead), key, audit)
    return rows


def _check_stamp_of_means(
    description: Description, key: str, logs: Mapping[str, ParsedLog], audit: AuditTrail
) -> None:
    """A logger stamps a mean when it writes it, at the end of its interval."""
    file = next((file for file, log in logs.items() if log.means), None)
    if file is None or {"stamp", "clock_offset"} & description.log.model_fields_set:
        return
    if (interval := timeline.row_interval(logs[file].rows)) >= _LONG_MEAN:
        audit.add_finding(
            "means-stamped-at-end",
            "warning",
            f"By its header, {file} holds means over {duration(interval)}. A logger stamps a mean "
            f"at the end of its interval, so each row is taken {interval / 2:g} s too late, which "
            f'biases a5 and the IAM. Set {key}.stamp = "end", or "instant" if the stamps mark the '
            "middle.",
            {f"{key}.stamp": "end"},
        )
