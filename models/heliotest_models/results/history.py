"""A collector over time."""

from heliotest_models.results.base import Estimate, Record


class Period(Record):
    """The fit of one week or month."""

    start: str  # ISO date
    end: str
    points: int
    estimates: dict[str, Estimate]


class Change(Record):
    """A change that noise does not explain."""

    parameter: str
    date: str  # ISO date
    size: Estimate
    message: str


class History(Record):
    by: str  # "week" or "month"
    periods: list[Period]
    changes: list[Change] = []
