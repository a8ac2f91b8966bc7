"""A test beside its design."""

from heliotest_models.results.base import Curve, Estimate, Record


class ModelComparison(Record):
    """The test's own fit, applied to the first-principles model at the test's own points."""

    fr_ta: Estimate
    fr_ul: Estimate
    b0: Estimate
    agrees: bool
    summary: str
    efficiency_curve: Curve | None = None
    modifier_curve: Curve | None = None


class Cause(Record):
    """One physical cause, refitted alone."""

    parameter: str  # its dotted key in design.toml, or channels.NAME
    value: float
    u: float
    explains: bool
    nominal: float | None = None
    unit: str
    meaning: str
    residuals: list[float]  # measured minus modelled efficiency after the refit, by point


class Diagnosis(Record):
    causes: list[Cause]  # best first
    summary: str
