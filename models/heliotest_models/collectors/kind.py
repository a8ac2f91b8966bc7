"""What the fits, the checks and the advice need to know about a kind of collector."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heliotest_models.geometry import acceptance_angle
from heliotest_models.iam import USUAL_B0
from heliotest_models.measurements import Measurements

Medium = Literal["liquid", "air"]

_FIXED_CONCENTRATION_MAX = 5.0  # 1/sin 11.5°: more accepts under half of the sun's yearly swing
_USUAL_CONCENTRATION = 25.0  # of a trough whose own is not given
_INTAKE_WARMING = 5.0  # K, by which a fan and a sunlit duct may warm the ambient air


@dataclass(frozen=True, kw_only=True)
class CollectorKind:
    """The defaults are those of a glazed flat plate that heats a liquid.

    The ranges are wide on purpose: they tell a mistake in the set-up from a poor collector, and
    are engineering judgement rather than a standard's limits.
    """

    name: str  # as collector.kind in test.toml
    title: str  # for people
    medium: Medium = "liquid"
    glazed: bool = True  # as collector.glazed in test.toml

    # Which terms apply, and which form of the incidence angle modifier (IAM).
    biaxial_iam: bool = False  # K = K_L(θ_L) K_T(θ_T)
    one_flow_per_fit: bool = False  # F' itself depends on the flow
    may_draw_ambient_air: bool = False
    # ε/α and its u, where the equation has terms for wind and long-wave irradiance.
    emittance_ratio: tuple[float, float] | None = None
    # Where it has none: the a4 that they might amount to, which counts as the equation's error.
    neglected_sky: float = 0.12
    loss_error: float = 0.015  # relative u of the loss, which the day's weather moves too
    loss_within_gain: float = 0.0  # (1 − F′)/F′, where the absorber is much hotter than the fluid
    kd_error: float = 0.027  # relative u: clouds also warm the sky; aureole and ground are uneven
    flow_elasticity: float = 0.0  # d ln η/d ln ṁ, where the ±10% of one flow level matter
    usual_b0: tuple[float, float] = (USUAL_B0, 0.05)  # and its u, where none was measured
    end_loss: float | None = None  # the size of f/L, where K falls with tan θ as a trough's does

    # How diffuse light counts where Kd is not measured: by the IAM's mean over the sky, or else
    # by this Kd and its u. The efficiency of such a collector rests on the beam.
    typical_kd: tuple[float, float] | None = None
    diffuse_contrast: float = 0.13  # a usual Kd's distance from 1
    concentration: float | None = None  # where it is declared
    with_concentration: "Callable[[float], CollectorKind] | None" = None
    declared: bool = True  # False where the kind is only the default, and so may be wrong
    tracks: bool = False

    # What is plausible.
    typical_loss: tuple[float, float] = (4.0, 2.0)  # a1 and its u, W/(m² K), where none is measured
    least_loss: float = 2.0  # W/(m² K) at 50 K; less needs a vacuum or a concentrator
    greatest_loss: float = 10.0  # W/(m² K), of the poorest collector that anyone would test
    poorest_efficiency: float = 0.28  # at ambient temperature, likewise
    absurd_efficiency: float = 0.1  # below it, the set-up is wrong
    highest_efficiency: float = 0.9
    cover_limit: float = 0.93  # the efficiency of the best glass and the best coating together
    kd_range: tuple[float, float] = (0.6, 1.3)  # believed from clear skies alone
    flat_cover: bool = True  # or a flat absorber: it cannot take more from the sky than head-on
    kd_below_one: bool = True  # flat glass passes less of the sky's light than of a normal beam
    unlikely_flow_unit: str = "cfm"
    near_ambient: float = 5.0  # K, within which `typical_loss` may correct a point to ambient

    store: Literal["tank", "pebble bed"] = "tank"  # of a system; each has its own f-chart

    # What a test of it usually has.
    usual_fluid: str = "water"
    usual_flow: float = 0.02  # kg/(s m²), ISO 9806's
    usual_heat_capacity: float = 4180.0  # J/(kg K)
    hottest_inlet: float = 80.0  # °C, to advise
    hottest_above_ambient: float | None = None  # K, in the place of `hottest_inlet`
    simulated_flow: float = 0.02  # kg/(s m²), of a simulated test
    thermometer_noise: float = 0.015  # K, of one simulated reading

    @property
    def wind_and_sky_sensitive(self) -> bool:
        """ISO 9806's WISC."""
        return self.emittance_ratio is not None

    def draws_ambient_air(self, data: Measurements) -> bool:
        """Whether the inlet is the ambient air, in all rows but a few."""
        if not self.may_draw_ambient_air or not len(data):
            return False
        return bool(np.percentile(np.abs(data.inlet - data.ambient), 95) < _INTAKE_WARMING)

    @property
    def concentrates(self) -> bool:
        return self.typical_kd is not None

    @property
    def has_acceptance_angle(self) -> bool:
        """Whether the sun may leave the angles that it concentrates, as with a fixed CPC."""
        return self.concentrates and not self.tracks

    @property
    def acceptance(self) -> float:
        """The half-angle [°] across the axis beyond which it takes no beam."""
        return acceptance_angle(self.concentration or _USUAL_CONCENTRATION)

    @property
    def needs_a_tracker(self) -> bool:
        """Not a Fresnel field, whose mirrors track beneath a fixed aperture with a biaxial IAM."""
        high = (self.concentration or 0.0) > _FIXED_CONCENTRATION_MAX and not self.biaxial_iam
        return self.concentrates and (self.tracks or high)
