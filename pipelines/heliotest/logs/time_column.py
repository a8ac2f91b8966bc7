"""A file's time column, before and after it is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, timezone, tzinfo

import polars as pl

from heliotest.description.log_form import DateOrder, LogForm, TimeChannel
from heliotest.logs.damage import Fault
from heliotest.logs.header import printable
from heliotest.logs.issues import ParseIssues
from heliotest.logs.types import Clock
from heliotest_models.errors import InputError
from heliotest_models.zones import find_zone, header_offset, header_says_utc

EPOCH = date(1970, 1, 1)


@dataclass(frozen=True)
class TimeColumn:
    """What the description and the file say about the time, apart from the stamps."""

    channel: TimeChannel
    heading: str  # all that the header says of it
    unit: str  # as the header states it
    example: str
    preambles: Mapping[int, Sequence[Sequence[str]]]  # by the line that each ends on


@dataclass(frozen=True)
class Timed:
    rows: pl.DataFrame  # those with a time, in place of the parts
    clock: Clock
    date_order: DateOrder | None = None
    dates_only: bool = False


def with_time(
    rows: pl.DataFrame, time: pl.Expr, column: TimeColumn, issues: ParseIssues
) -> pl.DataFrame:
    rows = rows.with_columns(time.alias("@time"))
    lost = rows["line"].filter(rows["@time"].is_null()).to_numpy()
    if len(lost) == len(rows):
        raise InputError(
            f'{issues.label}, line {lost[0]}: "{printable(column.example)}" cannot be read as a '
            "time, nor can the rest of its column.\nCheck channels.time.column and "
            "log.date_order. A stamp may look like 2026-06-05 14:30:00 or 05.06.2026 2:30 PM."
        )
    issues.reject(lost, Fault.NO_TIME)
    return rows.drop_nulls("@time") if len(lost) else rows


def zone_of(column: TimeColumn, form: LogForm) -> tzinfo | None:
    if (offset := header_offset(column.heading)) is not None:
        return timezone(offset)
    if form.timezone:
        return find_zone(form.timezone)
    return UTC if header_says_utc(column.heading) else None
