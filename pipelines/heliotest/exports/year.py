"""The weather year in which an export is held against the fitted equation."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from heliotest.weather import reference_climate
from heliotest_models.arrays import Array, Floats
from heliotest_models.geometry import Surface
from heliotest_models.methods.equation import LOSSES, REFERENCE_WIND, Conditions, useful_power
from heliotest_models.monthly.exposure import Exposure, Plane
from heliotest_models.monthly.fixed_temperature import WIND_AT_COLLECTOR, net_longwave

TILT = 40.0
SURFACES = {
    "fixed": (Surface(TILT, 180.0), f"facing south at {TILT:g} deg"),
    "single-axis": (Surface(0.0, 180.0, "single-axis"), "tracking about a north-south axis"),
    "two-axis": (Surface(0.0, 180.0, "two-axis"), "tracking the sun"),
}
_NEWTON_STEPS = 4  # the loss is nearly linear, so three already give six digits
_DELTA = 1e-4  # K, over which the slope of the loss is taken


@dataclass(frozen=True)
class Year:
    """Its hours of daylight."""

    title: str
    plane: Plane
    ambient: Array  # °C
    extra_wind: Array  # u′, the wind at the collector less 3 m/s
    net_longwave: Array  # E_L − σ Ta⁴, W/m²
    azimuth: Array  # degrees, of the sun from the collector's own


@cache
def reference_year(tracking: str) -> Year:
    """The TMY3 year that pvlib ships, under an isotropic sky."""
    surface, mounted = SURFACES.get(tracking, SURFACES["fixed"])
    exposure = Exposure(reference_climate(), surface)
    hours, day = exposure.hours, exposure.plane.total > 0
    assert hours.ambient is not None
    assert hours.wind is not None
    parts = {name: getattr(exposure.plane, name)[day] for name in Plane.__dataclass_fields__}
    return Year(
        title=f"the typical year of Greensboro, USA, {mounted}",
        plane=Plane(**parts),
        ambient=hours.ambient[day],
        extra_wind=WIND_AT_COLLECTOR * hours.wind[day] - REFERENCE_WIND,
        net_longwave=net_longwave(exposure, hours.ambient)[day],
        azimuth=np.degrees(np.arctan2(hours.sun[0], hours.sun[1]))[day] - surface.azimuth,
    )


@dataclass(frozen=True, kw_only=True)
class ToolEquation:
    """ISO 9806's equation without its capacity term, per m² of gross area, as a tool solves it.

    Beam, sky and ground each have their own IAM.
    ΔT is taken at the share `position` of the temperature rise over each of `segments` equal
    parts: 0 is the inlet, 0.5 the mean, and 1 a mixed volume.
    """

    eta0: float
    a1: float
    a2: float = 0.0
    a3: float = 0.0
    a4: float = 0.0
    a6: float = 0.0
    a7: float = 0.0
    a8: float = 0.0
    k_beam: Floats  # of each hour, like the next two
    k_sky: Floats
    k_ground: Floats
    capacity_rate: float  # ṁ cp / A, W/(m² K)
    position: float = 0.5
    segments: int = 1

    def effective_irradiance(self, plane: Plane) -> Array:
        return self.k_beam * plane.beam + self.k_sky * plane.sky + self.k_ground * plane.ground

    def power(self, year: Year, inlet: float) -> Array:
        """W/m² in each hour, losses included."""
        terms = {name: getattr(self, name, 0.0) for name in LOSSES} | {"eta0_hem": self.eta0}
        sun, rate = year.plane.total, self.capacity_rate * self.segments
        weather = Conditions(
            irradiance=sun, extra_wind=year.extra_wind, net_longwave=year.net_longwave
        )
        iam = self.effective_irradiance(year.plane) / sun

        def useful(excess: Array) -> Floats:
            return useful_power(terms, replace(weather, excess=excess), iam)

        entering = inlet - year.ambient
        for _ in range(self.segments):
            q = np.zeros_like(sun)
            for _ in range(_NEWTON_STEPS):
                excess = entering + self.position * q / rate
                found = useful(excess)
                slope = (found - useful(excess + _DELTA)) / _DELTA
                q += (found - q) / (1 + self.position * slope / rate)
            entering = entering + q / rate
        return self.capacity_rate * (entering - (inlet - year.ambient))

    def heat(self, year: Year, inlet: float) -> float:
        """Wh/m² in the year, with a pump that runs on a gain."""
        return float(np.maximum(self.power(year, inlet), 0).sum())
