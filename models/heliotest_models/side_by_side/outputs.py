"""What `heliotest compare --json` prints."""

from typing import Literal

from heliotest_models.results.base import Estimate, Record

ItemType = Literal["test", "datasheet", "design"]
Outcome = Literal["higher", "lower", "undecided"]

USUAL_PARAMETERS = ("fr_ta", "fr_ul", "b0", "eta0_hem", "eta0_b", "kd", "a1", "a2")
FURTHER_PARAMETERS = ("a3", "a4", "a6", "a7", "a8")  # listed where an item has them
PARAMETERS = (*USUAL_PARAMETERS, *FURTHER_PARAMETERS)


class Performance(Record):
    """Per m² of the comparison's area basis."""

    name: str
    fr_ta: Estimate
    fr_ul: Estimate
    b0: Estimate
    eta0_hem: Estimate
    eta0_b: Estimate
    kd: Estimate
    a1: Estimate
    a2: Estimate
    a3: Estimate | None = None
    a4: Estimate | None = None
    a6: Estimate | None = None
    a7: Estimate | None = None
    a8: Estimate | None = None
    power: dict[str, Estimate]  # W/m² under the blue sky, by T_mean − T_amb
    iam: dict[
        str, dict[str, Estimate]
    ]  # "incidence", or "longitudinal" and "transversal"; by angle
    heat: dict[str, Estimate]  # kWh/m² a year, by mean temperature


class ComparedItem(Performance):
    type: ItemType
    origin: str  # in words: the fit, or the datasheet's standard
    kind: str
    simulated: bool
    area: float  # m²
    test_flow: float | None = None  # kg/(s m²)
    largest_tested: float | None = None  # T_mean − T_amb, K
    unnamed: list[str] = []  # the channels of a test's efficiency that name no instrument
    notes: list[str] = []


class Span(Record):
    """Of T_mean − T_amb [K], over which an item's power is higher than the first's, or lower."""

    start: float
    end: float
    outcome: Outcome


class Shared(Record):
    """A source of error that two items have in common."""

    source: str  # as the budgets name it
    text: str
    correlation: float


class Difference(Performance):
    """An item less the first."""

    minus: str
    power_percent: dict[str, Estimate]
    heat_percent: dict[str, Estimate]
    verdict: str
    spans: list[Span]
    delivers_declared: bool | None = None  # of a test and a datasheet
    shared: list[Shared]
    notes: list[str] = []


class Year(Record):
    weather: str
    tilt: float
    azimuth: float


class SideBySide(Record):
    items: list[ComparedItem]
    differences: list[Difference]
    area_basis: str
    flow: float | None = None  # kg/(s m²), at which fr_ta and fr_ul hold
    heat_capacity: float | None = None  # J/(kg K)
    year: Year
    warnings: list[str] = []
    version: str
