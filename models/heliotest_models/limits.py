"""The schema of a limits file. A limit that a file leaves out does not apply."""

from heliotest_models.schema import Fraction, NonNegative, Number, Positive, Table


class Steadiness(Table):
    """How far a 30 s mean may lie from the mean of its measuring period."""

    inlet: Positive | None = None  # K
    inlet_share: Positive | None = None  # of the inlet in °C, where that allows more
    outlet: Positive | None = None  # K
    rise: Positive | None = None  # K
    ambient: Positive | None = None  # K
    irradiance: Positive | None = None  # W/m²
    flow_share: Positive | None = None  # of the flow
    flow: Positive | None = None  # kg/s, where that allows more


class SteadyLimits(Table):
    preconditioning: NonNegative  # s
    measuring: Positive  # s
    irradiance_min: Positive  # W/m²
    incidence_max: Positive  # degrees
    diffuse_share_max: Fraction | None = None
    wind_min: NonNegative | None = None  # m/s
    wind_max: Positive | None = None  # m/s
    rise_min: Number | None = None  # K
    liquid: Steadiness
    air: Steadiness


class ModifierLimits(Table):
    """What a steady point must meet to be fitted at all; these admit the points for b0."""

    irradiance_min: Positive  # W/m²
    incidence_max: Positive  # degrees


class QuasiDynamicLimits(Table):
    run_min: Positive  # s
    irradiance_min: NonNegative  # W/m²
    incidence_max: Positive  # degrees
    inlet: Positive | None = None  # K, within an averaging interval
    flow_share: Positive | None = None  # of the flow, within an averaging interval


class CampaignLimits(Table):
    temperature_levels: int
    points_per_level: int
    near_ambient: Positive | None = None  # K; one level's inlet or mean must be this close
    days: int | None = None  # of a quasi-dynamic test
    incidence_below: Positive | None = None  # degrees, to be reached in a quasi-dynamic test
    incidence_above: Positive | None = None  # degrees, likewise, before and after noon


class Limits(Table):
    title: str
    note: str  # where the figures come from; shown wherever conformity is stated
    field: bool = False  # a working plant: its inlet temperature is not the tester's to choose
    steady: SteadyLimits
    modifier: ModifierLimits
    quasi_dynamic: QuasiDynamicLimits
    campaign: CampaignLimits
