"""An overwritten log counts beside its successor, under a name of its own and with some lines."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from heliotest.logs.types import ParsedLog

LineRanges = Sequence[tuple[int, int]]  # ranges in rising order, each with its first and last line


def earlier_name(file: str, sha256: str) -> str:
    """`original_name` undoes it."""
    return f"{file} (earlier {sha256[:8]})"


def with_lines(
    logs: Mapping[str, ParsedLog], lines: Mapping[str, LineRanges]
) -> dict[str, ParsedLog]:
    """Each log that `lines` names is cut down to those."""
    return {file: _cut(log, lines[file]) if file in lines else log for file, log in logs.items()}


def _cut(log: ParsedLog, lines: LineRanges) -> ParsedLog:
    rows = log.rows.filter(is_within(log.rows["line"], lines))
    missing = {name: rows[name].null_count() for name in log.missing if name in rows.columns}
    return replace(log, rows=rows, rejected={}, missing=missing)


def is_within(line: pl.Series, lines: LineRanges) -> pl.Series:
    edges = [edge for first, last in lines for edge in (first, last + 1)]
    return pl.Series(np.searchsorted(edges, line.to_numpy(), side="right") % 2 == 1)


def as_ranges(line: pl.Series, among: pl.Series) -> list[tuple[int, int]]:
    """The fewest ranges that hold these lines, and no other of those `among` which they are."""
    every = np.unique(among.to_numpy())
    steps = np.diff(np.isin(every, line.to_numpy()).astype(np.int8), prepend=0, append=0)
    firsts, lasts = every[steps[:-1] == 1], every[steps[1:] == -1]
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))
