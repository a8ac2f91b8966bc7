"""The weather and the flow that a design is solved for."""

from dataclasses import dataclass

from heliotest_models.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class OperatingPoint:
    """Numbers, or arrays that broadcast together. NaN gives NaN."""

    beam: Floats  # W/m², these three in the collector's plane
    diffuse: Floats  # from the sky
    ground: Floats = 0.0
    incidence: Floats  # degrees, of the beam
    tilt: Floats  # degrees
    inlet: Floats  # °C
    ambient: Floats  # °C
    wind: Floats  # m/s
    flow: Floats  # kg/s through the whole array; positive
    heat_capacity: Floats | None = None  # J/(kg K); else the fluid's, at its mean temperature
    sky: Floats | None = None  # °C; else by the design's correlation
    loss_coefficient: Floats | None = None  # W/(m² K): holds U_L instead of iterating
