"""Leave out the rows that cannot count, each for its first reason."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, time, tzinfo
from pathlib import PurePosixPath

import polars as pl

from heliotest.description.schema import Exclude
from heliotest.description.test import Test
from heliotest.evaluation.audit import STOPPED, AuditTrail
from heliotest.logs.types import Clock
from heliotest_models.errors import InputError
from heliotest_models.methods.standard.deviations import FLAGGED
from heliotest_models.quantities import CHANNELS
from heliotest_models.results.document import Exclusion
from heliotest_models.zones import from_epoch

_NEEDED = ("inlet", "outlet", "ambient", "flow", "irradiance", "incidence")
_DARK = 10.0  # W/m², a pyranometer's zero offset
_STANDSTILL = 0.03  # of the highest usual flow; a meter rarely reads zero with the pump off


def leave_out(
    rows: pl.DataFrame, unwanted: Mapping[str, pl.Expr], audit: AuditTrail
) -> pl.DataFrame:
    """`unwanted` are the rows to leave out, by reason. Each counts under its first."""
    kept = _kept(rows, unwanted, audit)
    return rows if kept.all() else rows.filter(kept)


def _kept(rows: pl.DataFrame, unwanted: Mapping[str, pl.Expr], audit: AuditTrail) -> pl.Series:
    kept = pl.repeat(True, rows.height, eager=True)
    for reason, condition in unwanted.items():
        lost = kept & rows.select(condition.fill_null(False)).to_series()
        audit.left_out[reason] += int(lost.sum())
        kept &= ~lost
    return kept


def without_excluded(
    test: Test, rows: pl.DataFrame, clock: Clock, audit: AuditTrail
) -> tuple[pl.DataFrame, list[Exclusion]]:
    """Apply the lab's [[exclude]] tables."""
    exclusions = []
    for number, exclude in enumerate(test.description.exclude, start=1):
        key, what = f"exclude[{number}]", _describe(exclude)
        matches = _in_period(test, exclude, clock, key) & _in_file(test, exclude, rows, key)
        before = rows.height
        rows = leave_out(rows, {f"excluded by the lab: {exclude.reason}": matches}, audit)
        exclusions.append(Exclusion(what=what, reason=exclude.reason, rows=before - rows.height))
        if rows.height == before:
            audit.add_finding(
                "exclusion-unused",
                "warning",
                f"{key} ({what}) leaves out no row. Check its times, their zone, and its lines.",
            )
    return rows, exclusions


def complete_rows(rows: pl.DataFrame, audit: AuditTrail) -> pl.DataFrame:
    """The rows in which no needed channel is missing."""
    lacking = {f"no {CHANNELS[n].label}": pl.col(n).is_null() for n in _NEEDED if n in rows.columns}
    return leave_out(rows, lacking, audit)


def in_operation(
    test: Test, rows: pl.DataFrame, audit: AuditTrail
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Of the rows that the log's own flags allow: those with flow, and those without.

    The latter tell the stagnation temperature, so they are kept only with an absorber's. With them
    go a table's points in the dark, which tell the pressure drop.
    """
    flagged = {"use": pl.col("use").fill_null(0) == 0, "exclude": pl.col("exclude") != 0}
    allowed = _kept(rows, {FLAGGED[n]: flagged[n] for n in flagged if n in rows.columns}, audit)
    rows = rows.drop(*flagged, strict=False)
    least, dark = 0.0, pl.repeat(False, rows.height, eager=True)
    if test.description.log.kind == "series":
        without_spikes = rows["flow"].filter(allowed).rolling_median(7, min_samples=1)
        least = _STANDSTILL * max(without_spikes.quantile(0.995) or 0.0, 0.0)
    else:
        dark = allowed & (rows["irradiance"] < _DARK)
    still = allowed & ~dark & (rows["flow"] <= least)
    audit.left_out.update({"no irradiance": int(dark.sum()), STOPPED: int(still.sum())})
    telling = (
        rows.filter(chosen) if channel in rows.columns else rows.clear()
        for channel, chosen in (("absorber", still), ("pressure_drop", dark))
    )
    return rows.filter(allowed & ~dark & ~still), pl.concat(telling)


def _in_period(test: Test, exclude: Exclude, clock: Clock, key: str) -> pl.Expr:
    """Both ends count, and a date alone is that whole day."""
    matches = pl.col("line").is_not_null()
    if exclude.start is None and exclude.end is None:
        return matches
    name = test.description.log.timezone
    moments = [moment for moment in (exclude.start, exclude.end) if moment is not None]
    zoned = [isinstance(moment, datetime) and moment.tzinfo is not None for moment in moments]
    if clock == "none" or any(isinstance(m, float) != (clock == "elapsed") for m in moments):
        mend = {"none": "file and line", "elapsed": "seconds, or file and lines"}.get(clock)
        raise InputError(
            f"{test.source}: {key} does not give time as the logs do. "
            f"Use {mend or 'stamps like 2026-05-01T09:30:00'}."
        )
    if name is None and clock != "elapsed" and any(z != (clock == "utc") for z in zoned):
        raise InputError(
            f"{test.source}: of the times in {key} and in the logs, only one kind has an offset "
            "from UTC. Set log.timezone, or write both alike."
        )
    start, end = period_of(exclude, test.description.log.zone)
    if start and end and end < start:
        raise InputError(f"{test.source}: {key} ends before it starts. Swap start and end.")
    if start:
        matches &= pl.col("time") >= start
    return matches & (pl.col("time") <= end) if end else matches


def period_of(exclude: Exclude, zone: tzinfo) -> tuple[datetime | None, datetime | None]:
    """Its ends in UTC; None for an open one."""
    return (
        None if exclude.start is None else _instant(exclude.start, zone, time.min),
        None if exclude.end is None else _instant(exclude.end, zone, time.max),
    )


def _instant(moment: datetime | date | float, zone: tzinfo, time_of_day: time) -> datetime:
    if isinstance(moment, float | int):
        return from_epoch(moment)
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time_of_day)
    return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)


def _in_file(test: Test, exclude: Exclude, rows: pl.DataFrame, key: str) -> pl.Expr:
    lines = [exclude.line, exclude.line] if exclude.line is not None else exclude.lines
    matches = pl.col("line").is_between(min(lines), max(lines)) if lines else pl.lit(True)
    if exclude.file is None and lines is None:
        return matches
    files = sorted(rows["file"].unique().cast(pl.String))
    wanted = (exclude.file or "").replace("\\", "/").removeprefix("./")
    named = [file for file in files if file == wanted] or [
        file for file in files if not wanted or PurePosixPath(file).name == wanted
    ]
    if len(named) > 1:
        raise InputError(f"{test.source}: {key} fits several logs. Set its file, as in {named[0]}.")
    return matches & pl.col("file").cast(pl.String).is_in(named)


def _describe(exclude: Exclude) -> str:
    parts = [exclude.file or ""]
    if exclude.line is not None:
        parts.append(f"line {exclude.line}")
    if exclude.lines:
        parts.append(f"lines {min(exclude.lines)} to {max(exclude.lines)}")
    if exclude.start is not None or exclude.end is not None:
        start = "the start" if exclude.start is None else exclude.start
        parts.append(f"{start} to {'the end' if exclude.end is None else exclude.end}")
    return ", ".join(filter(None, parts))
