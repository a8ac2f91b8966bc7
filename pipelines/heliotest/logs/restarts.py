"""Headers in the middle of a file, where a logger started again."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from heliotest.logs.cells import Kind, fold, kind_of
from heliotest.logs.layout import Layout, Row
from heliotest.logs.lines import Flags, Lines

LONGEST_PREAMBLE = 200  # lines


@dataclass(frozen=True)
class Restart:
    """A repeated header with the preamble around it, as indexes into a block's lines."""

    start: int
    names_at: int
    stop: int
    names: list[str]
    rows: list[list[str]]  # the fields of all its lines
    glued: bool  # the names follow a cut-off row on the same line


def find_restarts(
    lines: Lines, cells: pl.DataFrame, suspect: Flags, layout: Layout
) -> list[Restart]:
    """Among the suspect lines, those that name the columns again, in whatever order."""
    words = {fold(name) for name in layout.header.names if kind_of(name) is Kind.TEXT}
    if not words or not suspect.any():
        return []
    # Rows of NAN are suspect too, and may be most of a file: sift them out without a loop.
    places = np.flatnonzero(suspect)
    folded = pl.all().str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s", "")
    spellings = [*words, *("".join(name.lower().split()) for name in layout.header.names)]
    named = cells[places].select(pl.any_horizontal(folded.is_in(spellings)).fill_null(False))
    candidates = places[named.to_series().to_numpy() | (lines.counts[places] != layout.width)]
    restarts: list[Restart] = []
    for index in candidates.tolist():
        floor = restarts[-1].stop if restarts else 0
        if index >= floor and (restart := _restart_at(lines, index, floor, layout, words)):
            restarts.append(restart)
    return restarts


def _restart_at(
    lines: Lines, index: int, floor: int, layout: Layout, words: set[str]
) -> Restart | None:
    names = lines.fields(index)
    found = [at for at, name in enumerate(names) if name[:1] > "9" or "<" in name or "(" in name]
    found = [at for at in found if fold(names[at]) in words]
    if len(found) < min(max(2, len(words) / 4), len(words)):
        return None
    glued = _is_row(names[: found[0]], layout) and found[0] > 0
    if glued:
        ending = fold(names[found[0] - 1])
        first = max((word for word in words if ending.endswith(word)), key=len, default=None)
        names = [first] * bool(first) + names[found[0] :] if first else names[found[0] :]
    start, stop = index, index + 1
    lowest = index if glued else max(floor, index - LONGEST_PREAMBLE)
    while start > lowest and not _is_row(lines.fields(start - 1), layout):
        start -= 1
    while stop < len(lines) and (lines.blank[stop] or Row(stop, lines.fields(stop)).is_words):
        stop += 1
    rows = [lines.fields(at) for at in range(start, stop) if not lines.blank[at]]
    return Restart(start, index, stop, names, rows, glued)


def _is_row(fields: list[str], layout: Layout) -> bool:
    """Whether a line starts as rows of data do, even if it is cut off or garbled."""
    if not any(fields):
        return False
    row = Row(0, fields)
    if layout.kinds[0] is Kind.TEXT or not fields[0]:
        return row.values > row.texts
    settings = row.texts > row.values + 1 and Kind.STAMP not in row.kinds
    return "\0" in fields[0] or (
        not settings
        and (
            row.kinds[0] is not Kind.TEXT
            or fields[0][0].isdigit()
            or (row.values >= layout.width - 1 > 2
            and Kind.STAMP in row.kinds[1:2])
        )
    )
