"""What the parameters mean for a buyer: acceptance and yearly heat."""

from typing import Literal

from heliotest_models.results.base import Estimate, Record


class Verdict(Record):
    """One acceptance criterion."""

    criterion: str
    measured: Estimate
    outcome: Literal["pass", "fail", "inconclusive"]
    reason: str


class Acceptance(Record):
    decision_rule: str
    verdicts: list[Verdict]


class YearlyYield(Record):
    """Heat in kWh/m² a year at fixed mean temperatures."""

    weather: str
    tilt: float
    azimuth: float
    irradiation: float  # kWh/m² a year in the collector's plane
    heat: dict[str, Estimate]  # by mean temperature: "25", "50", "75"
    tracking: str = "fixed"
    notes: list[str] = []  # what was assumed or extrapolated
