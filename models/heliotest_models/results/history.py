"""A collector over time."""

from heliotest_models.results.base import Estimate, Record


class Period(Record):
    """The fit of one week or month."""

    start: str  # ISO date
    end: str
    points: int
    estimates: dict[str, Estimate]  # u leaves out the calibration, which all periods share


class Change(Record):
    """A change that noise does not explain."""

    parameter: str
    date: str  # ISO date
    until: str | None = None  # where a gradual change ends
    size: Estimate
    message: str


class History(Record):
    by: str  # "week" or "month"
    method: str | None = None  # the part of the results whose parameters these are
    periods: list[Period]
    changes: list[Change] = []
