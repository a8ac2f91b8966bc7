"""results.json as a whole."""

import json

from pydantic import ConfigDict, Field

from heliotest_models.collectors import CollectorKind, kind_of
from heliotest_models.results.base import Estimate, Finding, Instrument, Record, Requirement
from heliotest_models.results.comparison import Diagnosis, ModelComparison
from heliotest_models.results.history import Day, History
from heliotest_models.results.rating import Acceptance, DailyOutput, YearlyYield
from heliotest_models.results.standard import (
    EDITION,
    Deviation,
    EvaluationName,
    FitMethod,
    Headline,
    Reported,
    RequirementCount,
    Standard,
)
from heliotest_models.results.thermal import (
    Campaign,
    Dynamic,
    FlowLevel,
    Modifier,
    PowerTable,
    PressureDrop,
    QuasiDynamic,
    SteadyState,
    StepResponse,
    TemperatureForm,
    headline,
)

FORMAT = 1


class Area(Record):
    basis: str
    value: float


class Collector(Record):
    """The tested item, as the lab describes it."""

    kind: str | None = None  # where the lab declared it
    medium: str
    glazed: bool
    biaxial: bool = False
    concentration: float | None = None
    areas: dict[str, float]  # m², by basis
    gross_length: float | None = None  # m
    manufacturer: str | None = None
    model: str | None = None
    serial: str | None = None

    @property
    def properties(self) -> CollectorKind:
        """What holds for its kind."""
        keys = {"medium", "glazed", "biaxial", "concentration"}
        return kind_of(self.kind, **self.model_dump(include=keys))


class Sensor(Record):
    channel: str
    source: str  # the column, or the constant
    bias: str | None = None  # as text with its unit: "0.05 K", "1.5%"
    assumed: bool = False
    calibration: str | None = None
    description: str | None = None


class Conditions(Record):
    """How the test was run. Means are over the rows that were used."""

    fluid: str
    limits: str  # the title of the limits
    limits_note: str  # where they come from
    limits_file: str | None = None  # the laboratory's own; absent for the shipped ones
    source: str  # "sun" or "simulator"
    site: dict[str, float | str]
    timezone: str | None = None
    zone_unknown: bool | None = None  # true where the stamps are local time, taken as UTC
    start: str | None = None  # ISO, UTC; absent without a calendar time
    end: str | None = None
    flow: float | None = None  # kg/s, of the rows behind the headline parameters
    heat_capacity: float | None = None  # J/(kg K)
    density: float | None = None  # kg/m³
    wind: float | None = None  # m/s
    sensors: list[Sensor] = []
    instruments: dict[str, Instrument] | None = None  # by the budgets' name for each one's bias


class Exclusion(Record):
    """Rows that the lab left out."""

    what: str
    reason: str
    rows: int


# Among the reasons in `left_out`, those of rows whose values went into other rows.
JOINED = "row of a second logger, joined on time"
IN_TURN = "row written in turn, joined on time"


class RowCounts(Record):
    """rows_read = rows_used + the sum of left_out; rows_stored is what `readings` holds."""

    rows_read: int
    rows_stored: int
    rows_used: int
    left_out: dict[str, int]
    missing_values: dict[str, int] = {}  # cells, by channel
    exclusions: list[Exclusion] = []


class Provenance(Record):
    version: str
    files: dict[str, str]  # SHA-256 of every input, by its path relative to test.toml


class Declaration(Record):
    """Marks parameters that were typed from a datasheet. No results.json has it."""

    standard: str | None = None
    largest_tested: float | None = None  # T_mean − T_amb, K
    on_inlet: bool = False  # fr_ta and fr_ul are as printed
    notes: list[str] = []  # what was assumed
    warnings: list[str] = []  # what may have been typed wrongly, or left out


class Results(Record):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    format: int = FORMAT
    name: str
    simulated: bool = False
    declaration: Declaration | None = None
    area: Area
    collector: Collector
    conditions: Conditions
    data: RowCounts
    edition: str = EDITION
    headline_choice: Headline | None = Field(default=None, alias="headline")
    standard: Standard | None = None  # absent under limits that come from no standard
    steady_state: SteadyState | None = None  # this and the next are the extended evaluation
    quasi_dynamic: QuasiDynamic | None = None
    dynamic: Dynamic | None = None
    time_constant: Estimate | None = None
    effective_capacity: Estimate | None = None  # J/(m² K), from the same step
    step_responses: list[StepResponse] | None = None
    stagnation_temperature: Estimate | None = None
    modifier: Modifier | None = None
    power_table: PowerTable | None = None
    flow_levels: list[FlowLevel] | None = None
    temperature_forms: dict[str, TemperatureForm] | None = None  # "outlet" and "mean"
    pressure_drop: PressureDrop | None = None
    limits: list[Requirement] = []  # the conditions that each point must meet
    campaign: Campaign | None = None
    deviations: list[Deviation] = []
    model: ModelComparison | None = None
    diagnosis: Diagnosis | None = None
    days: list[Day] | None = None
    history: History | None = None
    acceptance: Acceptance | None = None
    yearly_yield: YearlyYield | None = None
    annual_output: list[YearlyYield] | None = None  # in place of it, for a list of weather files
    daily_output: DailyOutput | None = None
    findings: list[Finding] = []
    provenance: Provenance

    def to_json(self) -> str:
        """In ASCII, which a script reads alike whatever its system's code page."""
        return json.dumps(self.model_dump(mode="json"), indent=1) + "\n"

    def reported(self, method: FitMethod | None = None) -> Reported | None:
        """The headline; or that method's standard evaluation if complete, else its extended one."""
        if method is None and self.headline_choice is not None:
            method = self.headline_choice.method
        elif method is None:
            leading = headline(self.steady_state, self.quasi_dynamic)
            method = "steady-state" if leading is self.steady_state else "quasi-dynamic"
        part = method.replace("-", "_")
        fit = getattr(self.standard, part, None)
        evaluation: EvaluationName = "standard"
        if fit is None or not fit.complete:
            fit, evaluation = getattr(self, part), "extended"
        if fit is None:
            return None
        # Results without a headline have one power table and one IAM, for both their fits.
        rated = self if self.headline_choice is None else fit
        return Reported(
            method, evaluation, fit, rated.power_table, rated.modifier, rated.stagnation_temperature
        )

    @property
    def headline(self) -> SteadyState | QuasiDynamic | None:
        """The fit of `reported()`."""
        return reported.fit if (reported := self.reported()) else None

    @property
    def errors(self) -> list[Finding]:
        """The findings with which the results cannot be trusted."""
        return [finding for finding in self.findings if finding.severity == "error"]

    @property
    def requirements(self) -> list[Requirement]:
        """All that are listed: the campaign's, then each point's."""
        return [*(self.campaign.requirements if self.campaign else []), *self.limits]

    @property
    def requirement_count(self) -> RequirementCount:
        """The one count that every page gives."""
        statuses = [requirement.status for requirement in self.requirements]
        return RequirementCount(
            statuses.count("met"), statuses.count("not met"), statuses.count("not checked")
        )
