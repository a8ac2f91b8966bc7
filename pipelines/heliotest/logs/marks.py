"""Numbers that a logger writes in place of a reading."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import polars as pl

from heliotest_models.arrays import Array
from heliotest_models.quantities import Channel

OVERLOAD = 1e30  # instruments write 9.9E37
_NEVER_READINGS = (
    -999,
    -999.9,
    -999.99,
    -6999,
    -7999,
    -9999,
    -9999.9,
    -9999.99,
    -99999,
    -32767,
    -32768,
)
# These can be readings too: 888.8 W/m², 999.9 hPa, 9999 L/h.
_SOMETIMES_READINGS = (
    *(-88.8, -99, -99.9, -99.99, -127, -888.8),
    *(888.8, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 32767, 65535, 99999),
)
_DISPLAY_TEST = 888.8  # all segments lit: what controllers show for a broken sensor


def blank_marks(values: pl.Series, channel: Channel | None, own: Sequence[float]) -> pl.Series:
    """The column with null for each mark. `own` are marks that the user listed."""
    if not values.count():
        return values
    low, high = cast(float, values.nan_min()), cast(float, values.nan_max())
    if not -OVERLOAD < low <= high < OVERLOAD:
        return blank_marks(values.set(~(values.abs() < OVERLOAD), None), channel, own)
    certain, doubtful = (
        [mark for mark in marks if low <= mark <= high and (values == mark).any()]
        for marks in ((*_NEVER_READINGS, *own), _SOMETIMES_READINGS)
    )
    if not certain and not doubtful:
        return values
    numbers = values.to_numpy()
    marked = np.isin(numbers, certain)
    others = np.where(marked | np.isin(numbers, doubtful), np.nan, numbers)
    for mark in doubtful:
        marked[_false_readings(numbers, others, mark, channel)] = True
    return values.set(pl.Series(marked), None)


def _false_readings(
    numbers: Array, others: Array, mark: float, channel: Channel | None
) -> list[int]:
    """Where a value that could be a reading behaves like a mark."""
    places = np.flatnonzero(numbers == mark)
    ordinary = _is_ordinary(mark, channel)
    if not ordinary and not (np.abs(others / mark - 1) < 1 / 3).any():
        return list(places.tolist())
    false: list[int] = []
    # A reading is reached by degrees. A mark is jumped to, held, and jumped from.
    for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1):
        beside = others[[at for at in (run[0] - 1, run[-1] + 1) if 0 <= at < len(others)]]
        if ordinary and (len(run) < 3 or (not beside.size and mark != _DISPLAY_TEST)):
            continue
        if not (np.abs(beside / mark - 1) < (0.05 if len(run) >= 3 else 0.5)).any():
            false += run.tolist() if len(run) >= 3 or channel else []
    return false


def _is_ordinary(mark: float, channel: Channel | None) -> bool:
    """Weather can jump to any value in its range, in any of its units."""
    if channel is None or not channel.weather or mark < 0:
        return False
    return any(channel.can_read(mark, unit) for unit in channel.units.values())
