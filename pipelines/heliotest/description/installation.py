"""[collector], [site] and [fluid]: what was tested, and where."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    StrictBool,
    field_validator,
    model_validator,
)

from heliotest.description import sources
from heliotest_models.collectors import KINDS, CollectorKind, kind_of
from heliotest_models.mounting import Mounting
from heliotest_models.report_details import file_alone
from heliotest_models.schema import NonNegative, Number, Positive, Table, explained

if TYPE_CHECKING:
    KindName = str
else:
    KindName = Literal[tuple(KINDS)]

PropertyTable = Annotated[list[tuple[Number, Positive]], Field(min_length=1)]


class CollectorTable(Table):
    kind: KindName | None = explained(
        None, "Kind", "It decides which terms the equation has. By default a flat plate."
    )
    medium: Literal["liquid", "air"] = explained(
        "liquid", "Medium", "What flows through the collector."
    )
    glazed: StrictBool = explained(True, "Glazed", "By default it follows the kind.", rare=True)
    concentration: Annotated[Number, Field(ge=1)] | None = explained(
        None, "Concentration ratio", "It is the aperture's area over the absorber's.", rare=True
    )
    emittance_ratio: Annotated[Number, Field(ge=0, le=2)] | None = explained(
        None, "Emittance over absorptance", "It is ε/α of an unglazed absorber.", rare=True
    )
    gross_area: Positive | None = explained(
        None, "Gross area", "Outer length times outer width.", unit="m²"
    )
    aperture_area: Positive | None = explained(
        None, "Aperture area", "The opening through which light enters.", unit="m²"
    )
    absorber_area: Positive | None = explained(None, "Absorber area", unit="m²")
    reference_area: Literal["gross", "aperture", "absorber"] = explained(
        "gross", "Reference area", "Every result is per m² of this area."
    )
    gross_length: Positive | None = explained(
        None, "Gross length", "Measured up the slope.", unit="m", rare=True
    )
    area_bias: NonNegative | str | None = explained(
        None,
        "Uncertainty of the area",
        "A standard uncertainty, such as 0.3%.",
        unit="m² or %",
        rare=True,
    )
    biaxial: StrictBool = explained(
        False,
        "Biaxial IAM",
        "It differs along and across the collector. By default it follows the kind.",
        rare=True,
    )
    design: str | None = explained(
        None,
        "Design file",
        "It turns on the comparison with first principles.",
        rare=True,
        path=True,
    )
    manufacturer: str | None = explained(None, "Manufacturer")
    model: str | None = explained(None, "Model")
    serial: str | None = explained(None, "Serial number")

    _bias = field_validator("area_bias")(sources.check_bias)

    @property
    def properties(self) -> CollectorKind:
        """What holds for its kind."""
        keys = {"medium", "glazed", "biaxial", "concentration", "emittance_ratio"}
        return kind_of(self.kind, **self.model_dump(include=keys))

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

    @model_validator(mode="before")
    @classmethod
    def _implied_by_the_kind(cls, table: Any) -> Any:
        with suppress(KeyError, TypeError):
            table = {"kind": "concentrating"} | table if "concentration" in table else table
            kind = KINDS[table["kind"]]
            return {"glazed": kind.glazed, "biaxial": kind.biaxial_iam} | table
        return table

    @model_validator(mode="after")
    def _kind_agrees(self) -> Self:
        kind = kind_of(self.kind, glazed=self.glazed, biaxial=self.biaxial)
        if kind.glazed != self.glazed and not kind.concentrates:
            glazed = str(self.glazed).lower()
            raise ValueError(f'kind is "{self.kind}", but glazed is {glazed}. Remove one of them.')
        if self.concentration is not None and not kind.concentrates:
            raise ValueError('concentration is for kind = "concentrating". Correct one of them.')
        if self.emittance_ratio is not None and not kind.wind_and_sky_sensitive:
            raise ValueError('emittance_ratio is for kind = "unglazed". Correct one of them.')
        return self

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


class WeatherYear(Table):
    """A place for the annual output."""

    file: str
    name: str | None = Field(None, max_length=200)
    tilt: Annotated[Number, Field(ge=0, le=90)] | None = None
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None


class Site(Mounting):
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = explained(
        None, "Latitude", "South is negative.", unit="°"
    )
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = explained(
        None, "Longitude", "West is negative.", unit="°"
    )
    altitude: Annotated[Number, Field(ge=-500, le=9000)] = explained(
        0.0, "Altitude", "Above sea level.", unit="m"
    )
    tilt: Annotated[Number, Field(ge=0, le=180)] | None = explained(
        None, "Tilt", "From the horizontal. Of a single-axis tracker, that of its axis.", unit="°"
    )
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = explained(
        None, "Azimuth", "It runs clockwise from north, so 180 faces south.", unit="°"
    )
    source: Literal["sun", "simulator"] = explained(
        "sun", "Light", "Under a simulator, the place and the orientation are not needed."
    )
    # A weather year, for the yield as mounted here; or a list, for the annual output in each.
    weather: str | list[Annotated[WeatherYear, BeforeValidator(file_alone)]] | None = explained(
        None,
        "Weather year",
        "A typical year, such as an EPW file, for the annual output.",
        rare=True,
        path=True,
    )

    @property
    def weather_files(self) -> list[str]:
        if isinstance(self.weather, str):
            return [self.weather]
        return [year.file for year in self.weather or []]


class FluidTable(Table):
    name: Literal["water", "air", "propylene-glycol", "ethylene-glycol"] | None = explained(
        None, "Fluid", "Leave it out only to give the fluid's own tables."
    )
    mass_fraction: Annotated[Number, Field(ge=0, le=0.6)] | None = explained(
        None, "Glycol's mass fraction", "40% is 0.4."
    )
    density: PropertyTable | None = explained(
        None, "Density table", "A constant is one pair: [[20, 998]].", unit="°C, kg/m³", rare=True
    )
    heat_capacity: PropertyTable | None = explained(
        None,
        "Heat capacity table",
        "A constant is one pair: [[20, 4180]].",
        unit="°C, J/(kg K)",
        rare=True,
    )
    flow_meter: Literal["inlet", "outlet"] = explained(
        "inlet", "Flow meter's place", "A volume flow is converted with the density there."
    )

    @model_validator(mode="after")
    def _one_fluid(self) -> Self:
        glycol = self.name is not None and self.name.endswith("glycol")
        if self.name and (self.density or self.heat_capacity):
            raise ValueError("give either name, or density and heat_capacity, not both.")
        if self.density and not self.heat_capacity:
            raise ValueError("fluid.heat_capacity is missing. Add its [°C, J/(kg K)] pairs.")
        if glycol and self.mass_fraction is None:
            raise ValueError("fluid.mass_fraction is missing. Add the glycol's share, such as 0.4.")
        if not glycol and self.mass_fraction is not None:
            raise ValueError("mass_fraction is for the glycols. Remove it, or name a glycol.")
        for key, low, high, unit in (
            ("density", 0.1, 15_000, "kg/m³"),
            ("heat_capacity", 100, 20_000, "J/(kg K), not kJ"),
        ):
            pairs = getattr(self, key) or []
            if any(not low <= value <= high for _, value in pairs):
                raise ValueError(f"no fluid has this {key}. Give [°C, value] pairs in {unit}.")
            if len({temperature for temperature, _ in pairs}) < len(pairs):
                raise ValueError(f"{key} lists a temperature twice. Remove one of the pairs.")
        return self
