"""A second table beside the first, as when weather data is pasted into a rig's sheet."""

import re

import numpy as np
import polars as pl

from heliotest.logs.cells import Kind, names_time
from heliotest.logs.header import printable
from heliotest.logs.layout import Layout
from heliotest.logs.picks import Picks
from heliotest.logs.stamps import DAY, TWO_FIELDS, complete, split_stamps
from heliotest_models.errors import InputError

_FEWEST_ROWS = 6
_OTHER_RATE = 1.4  # a scanner's stamps for each channel, or a maximum's, keep the row's rate


def refuse_other_clocks(layout: Layout, picks: Picks, label: str) -> None:
    """Channels that follow a time column of their own, at another rate, are not the row's."""
    stamps = [
        at
        for at, (kind, cell) in enumerate(zip(layout.kinds, layout.sample[0], strict=False))
        # "00:10" may be a stopwatch's ten seconds, so its rate is not known.
        if kind is Kind.STAMP and not re.fullmatch(TWO_FIELDS, cell)
    ]
    behind: dict[int, str] = {}  # the first channel after each further time column
    for name, position in picks.numbers.items():
        own = max((at for at in stamps if at < position), default=picks.time[0])
        if own > max(picks.time) and names_time(layout.header.names[own]):
            behind.setdefault(own, name)
    if not behind or not (step := _step(layout, picks.time)):
        return
    for own, name in behind.items():
        other, title = _step(layout, [own]), layout.header.names[own]
        if other and max(step / other, other / step) > _OTHER_RATE:
            raise InputError(
                f"{label}, line {layout.header.line}: {name} stands behind a second time column, "
                f'"{printable(title)}" (column {own + 1}), which runs at another rate.\n'
                "Save each table as a file of its own: they are then joined on time."
            )


def _step(layout: Layout, positions: list[int]) -> float | None:
    """The usual µs between the first rows; None unless these stamps advance with every row."""
    rows = [row for row in layout.sample if len(row) > max(positions)]
    cells = [pl.Series([row[at] for row in rows], dtype=pl.String) for at in positions]
    clock = complete(split_stamps(cells))["@clock"].drop_nulls().to_numpy()
    steps = np.abs((np.diff(clock) + DAY / 2) % DAY - DAY / 2)
    return float(np.median(steps)) if len(clock) >= _FEWEST_ROWS and steps.all() else None
