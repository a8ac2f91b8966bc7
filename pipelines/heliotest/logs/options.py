"""The keys of test.toml that say how a log is read."""

from typing import Literal

from heliotest_models.schema import Table

Column = str | int  # a header's text, or a position counted from 1


class LogForm(Table):
    """Overrides in [log]. Whatever is left out is detected."""

    timezone: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    header_row: int | None = None  # counted from 1; 0 for no header


class TimeChannel(Table):
    """channels.time"""

    column: Column | list[Column]
    unit: str | None = None  # of elapsed time
