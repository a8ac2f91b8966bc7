"""A test as tables, for CSV and xlsx."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl
import polars.selectors as cs

from heliotest.exports.source import Source
from heliotest.store.database import read_table
from heliotest_dashboards.charts.clock import Clock

STORED = ("points", "intervals")
_FOR_CHARTS = ("curve", "efficiency_curve", "modifier_curve", "residuals")


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[tuple[Any, ...]]


def results_table(source: Source) -> Table:
    """One row for each estimate or fact, by its dotted key in results.json. Lists count from 1."""
    warnings = [("warning", text, None, None, None) for text in source.warnings]
    rows = [*warnings, *_flatten("", source.results.model_dump(mode="json"))]
    return Table(["key", "value", "u", "unit", "reason"], rows)


def stored_table(source: Source, name: str) -> Table:
    """Times are in UTC, or elapsed where the logs have no date.

    Each row names its test and its standing, since rows get copied alone.
    """
    results = source.results
    if results.declaration:
        raise source.refusal(f"a datasheet has no {name}", "Leave --table out.")
    frame = read_table(source.path.parent, name)
    if frame.is_empty():
        return Table(frame.columns, [])
    if Clock.of(results.conditions, frame).elapsed:
        frame = frame.with_columns(
            _elapsed(name) for name in cs.expand_selector(frame, cs.datetime())
        )
    frame = frame.select(
        pl.lit(results.name).alias("test"),
        pl.all(),
        simulated=pl.lit(results.simulated),
        error_finding=pl.lit(bool(results.errors)),
    )
    return Table(frame.columns, frame.fill_nan(None).rows())


def _elapsed(column: str) -> pl.Expr:
    """As hours that run on past 24, which a spreadsheet reads as a duration: "33:05:00"."""
    hours = pl.col(column).dt.epoch("s") // 3600
    return (hours.cast(pl.String) + pl.col(column).dt.strftime(":%M:%S%.f")).alias(column)


def _flatten(key: str, value: Any) -> Iterator[tuple[Any, ...]]:
    if isinstance(value, dict) and "value" in value and value.keys() & {"u", "reason"}:
        yield key, *(value.get(column) for column in ("value", "u", "unit", "reason"))
        rest = {k: v for k, v in value.items() if k not in ("value", "u", "unit", "reason")}
        yield from _flatten(key, rest)
    elif isinstance(value, dict):
        for name, inner in value.items():
            if name not in _FOR_CHARTS:
                yield from _flatten(f"{key}.{name}" if key else name, inner)
    elif isinstance(value, list):
        for number, inner in enumerate(value, start=1):
            yield from _flatten(f"{key}.{number}", inner)
    else:
        yield key, value, None, None, None
