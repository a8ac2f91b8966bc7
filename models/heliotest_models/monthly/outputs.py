"""What `heliotest utilizability` and `heliotest yield` print as JSON. Lists run from January."""

from heliotest_models.results.base import Estimate, Record

Twelve = list[float | None]


class Setting(Record):
    """Where the collector stands, and how."""

    weather: str
    latitude: float
    tilt: float
    azimuth: float
    tracking: str
    concentration: float
    albedo: float
    sky: str
    clearness: Twelve


class Utilizability(Setting):
    method: str
    critical: float  # W/m²; the middle of critical_range where there is one
    utilizability: Twelve
    reasons: list[str | None]  # why a month is null
    irradiation: list[float]  # kWh/m² in the plane
    critical_range: tuple[float, float] | None = None
    lower: Twelve | None = None
    upper: Twelve | None = None
    notes: list[str] = []


class Series(Record):
    months: list[Estimate]
    year: Estimate


class SolarShare(Record):
    """One method's answer."""

    solar_fraction: Series
    solar_heat: Series  # kWh
    variables: dict[str, Twelve]  # the method's own, for a check by hand
    by_area: list[float | None]  # the year's solar fraction at each of Prediction.areas


class Prediction(Setting):
    name: str
    simulated: bool
    collector: str  # where its parameters come from
    area_basis: str
    parameters: dict[str, Estimate]
    horizontal: list[float]  # kWh/m²
    irradiation: list[float]  # kWh/m² in the plane
    ambient: list[float]  # °C
    modifier: Twelve  # the month's mean (τα)/(τα)n
    beam_angle: Twelve  # the incidence at which the beam would have its mean modifier
    heat: dict[str, Series]  # kWh/m², by mean temperature
    area: float | None = None
    load: list[float] | None = None  # kWh
    f_chart: SolarShare | None = None
    phi_f_chart: SolarShare | None = None
    utilizability_method: str | None = None
    areas: list[float] | None = None
    critical: Twelve  # W/m², with the inlet at 50 °C
    utilizability: dict[str, Twelve]  # at those levels, by method
    notes: list[str] = []
