"""The tables of test.toml."""

from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from heliotest.description import sources
from heliotest.logs.options import LogForm
from heliotest_models.acceptance import Criteria
from heliotest_models.report_details import ReportDetails
from heliotest_models.schema import NonNegative, Number, Positive, Table

if TYPE_CHECKING:
    Sources = sources._Sources
else:
    Sources = sources.Sources

Method = Literal["steady-state", "quasi-dynamic", "dynamic", "time-constant"]
PropertyTable = Annotated[list[tuple[Number, Positive]], Field(min_length=1)]


class CollectorTable(Table):
    medium: Literal["liquid", "air"] = "liquid"
    glazed: StrictBool = True
    gross_area: Positive | None = None
    aperture_area: Positive | None = None
    absorber_area: Positive | None = None
    reference_area: Literal["gross", "aperture", "absorber"] = "gross"
    area_bias: NonNegative | str | None = None
    biaxial: StrictBool = False  # tubes, whose modifier differs along and across them
    design: str | None = None
    manufacturer: str | None = None
    model: str | None = None
    serial: str | None = None

    _bias = field_validator("area_bias")(sources.check_bias)

    @property
    def areas(self) -> dict[str, float]:
        areas = {
            "gross": self.gross_area,
            "aperture": self.aperture_area,
            "absorber": self.absorber_area,
        }
        return {basis: area for basis, area in areas.items() if area is not None}

    @property
    def area(self) -> float:
        """The reference area [m²]."""
        return self.areas[self.reference_area]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.reference_area not in self.areas:
            raise ValueError(
                f"collector.{self.reference_area}_area is missing, and results are per m² of it. "
                "Add it, or choose another reference_area."
            )
        if self.gross_area and self.aperture_area and self.aperture_area > self.gross_area:
            raise ValueError("aperture_area cannot exceed gross_area. Are they swapped?")
        return self


class Site(Table):
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    altitude: Annotated[Number, Field(ge=-500, le=9000)] = 0.0
    tilt: Annotated[Number, Field(ge=0, le=180)] | None = None
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None
    tracking: Literal["fixed", "single-axis", "two-axis"] = "fixed"
    source: Literal["sun", "simulator"] = "sun"
    weather: str | None = None  # a weather year, for the yearly yield


class FluidTable(Table):
    name: Literal["water", "air", "propylene-glycol", "ethylene-glycol"] | None = None
    mass_fraction: Annotated[Number, Field(ge=0, le=0.6)] | None = None
    density: PropertyTable | None = None
    heat_capacity: PropertyTable | None = None
    flow_meter: Literal["inlet", "outlet"] = "inlet"


class Log(LogForm):
    files: Annotated[list[str], Field(min_length=1)] = ["logs/*"]
    kind: Literal["series", "points"] = "series"
    stamp: Literal["instant", "start", "end"] = "instant"  # of the interval that a row averages


class Exclude(Table):
    """A period, or lines of a file, that the lab leaves out."""

    reason: str
    start: datetime | date | None = None
    end: datetime | date | None = None
    file: str | None = None
    line: int | None = None
    lines: list[int] | None = None


class Analysis(Table):
    methods: Annotated[list[Method], Field(min_length=1)] = ["steady-state"]
    limits: str = "iso9806"
    interval: Positive | None = None  # s, of the quasi-dynamic means
    history: Literal["week", "month", "none"] | None = None


class Description(Table):
    name: str | None = None
    simulated: StrictBool = False
    collector: CollectorTable
    site: Site = Site()
    fluid: FluidTable = FluidTable()
    log: Log = Log()
    channels: Sources
    exclude: list[Exclude] = []
    analysis: Analysis = Analysis()
    report: ReportDetails = ReportDetails()
    acceptance: Criteria | None = None
