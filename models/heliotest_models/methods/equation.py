"""The collector equation of ISO 9806:2017, of which the steady-state lines are special cases.

Q/A = η0 (K Gb + Kd Gd) − a1 ΔT − a2 ΔT² − a3 u' ΔT + a4 L − a5 dTm/dt − a6 u' G − a7 u' L − a8 ΔT⁴

with u' = u − 3 m/s and L = E_L − σ Ta⁴. Without `kd`, K applies to the whole irradiance.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from heliotest_models.arrays import Array, Floats
from heliotest_models.conversions import BLUE_SKY_DIFFUSE_SHARE
from heliotest_models.iam import (
    Biaxial,
    Form,
    Parameters,
    Unity,
    angles_of,
    end_loss,
    sec_aoi_minus_one,
)
from heliotest_models.measurements import Measurements
from heliotest_models.methods import equation_error, sky
from heliotest_models.methods.setup import FitSetup
from heliotest_models.regression.covariance import collinearity_residual
from heliotest_models.regression.least_squares import Problem, Residuals

REFERENCE_WIND = 3.0  # m/s
FULL_SUN = 1000.0  # W/m²
UNMEASURED_B0 = ((0.1, 0.05), (-0.2, 0.3))  # and its u, along and across tubes


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What the equation is evaluated at."""

    irradiance: Floats  # W/m²
    diffuse: Floats = 0.0  # W/m²
    excess: Floats = 0.0  # K, of the fluid over ambient
    extra_wind: Floats = 0.0  # m/s, u'
    net_longwave: Floats = 0.0  # W/m², L
    dtm_dt: Floats = 0.0  # K/s, dTm/dt


# ISO 9806's reporting skies: normal incidence, 3 m/s of wind, and the collector at rest.
SKIES: Mapping[str, Conditions] = {
    "blue": Conditions(
        irradiance=FULL_SUN, diffuse=BLUE_SKY_DIFFUSE_SHARE * FULL_SUN, net_longwave=-100.0
    ),
    "hazy": Conditions(irradiance=700.0, diffuse=260.0, net_longwave=-50.0),
    "grey": Conditions(irradiance=400.0, diffuse=400.0, net_longwave=0.0),
}


@dataclass(frozen=True)
class Loss:
    typical: float
    regressor: Callable[[Conditions], Floats]  # times the coefficient, it is taken from the gain


LOSSES: Mapping[str, Loss] = {
    "a1": Loss(4.0, lambda c: c.excess),
    "a2": Loss(0.01, lambda c: c.excess**2),
    "a3": Loss(0.5, lambda c: c.extra_wind * c.excess),
    "a4": Loss(0.3, lambda c: -c.net_longwave),
    "a5": Loss(8000.0, lambda c: c.dtm_dt),
    "a6": Loss(0.01, lambda c: c.extra_wind * c.irradiance),
    "a7": Loss(0.01, lambda c: c.extra_wind * c.net_longwave),
    "a8": Loss(1e-8, lambda c: (c.excess**2) ** 2),
}


OPTICAL = ("fr_ta", "eta0_hem", "eta0_b")  # the efficiency at ambient and normal incidence
_TERMS = {"fr_ul": LOSSES["a1"], **LOSSES}  # the inlet form's slope has a name of its own


def useful_power(p: Parameters, at: Conditions, iam: Floats = 1.0) -> Floats:
    """Q/A [W/m²]. A term that `p` lacks is zero."""
    p = with_longwave_terms(p)
    if "kd" in p:
        power = optical_of(p) * (iam * (at.irradiance - at.diffuse) + p["kd"] * at.diffuse)
    else:
        power = optical_of(p) * iam * at.irradiance
    return power - heat_loss(p, at)


def heat_loss(p: Parameters, at: Conditions) -> Floats:
    """All terms but the optical gain [W/m²]."""
    lost: Floats = 0.0
    for name, loss in _TERMS.items():
        if name in p and not (isinstance(p[name], float) and p[name] == 0):
            lost = lost + p[name] * loss.regressor(at)
    return lost


def optical_of(p: Parameters) -> Floats:
    return next(p[name] for name in OPTICAL if name in p)


def with_longwave_terms(p: Parameters) -> Parameters:
    """a4 = η0 ε/α and a7 = a6 ε/α, where `p` has that `emittance_ratio` and they were not fitted.

    This makes the equation the standard's unglazed one, on the net irradiance G + (ε/α) L.
    """
    if "emittance_ratio" not in p:
        return p
    tied = {"a4": optical_of(p) * p["emittance_ratio"]}
    if "a6" in p:
        tied["a7"] = p["a6"] * p["emittance_ratio"]
    return {**tied, **p}


_TYPICAL = {"kd": 0.9, "end_loss": 0.1} | {name: loss.typical for name, loss in _TERMS.items()}


@dataclass(frozen=True)
class Equation:
    """The equation with a choice of terms, and the rows that it is fitted to.

    The optical efficiency is that for the beam where it is `eta0_b`, and under the blue sky
    otherwise. The inlet form has no terms to publish for wind and long-wave irradiance, so its two
    parameters hold at the rows' means of these.
    """

    data: Measurements
    setup: FitSetup
    optical: str = "eta0_b"  # one of OPTICAL; fr_ta makes it the form on the inlet temperature
    form: Form = field(default_factory=Unity)
    terms: tuple[str, ...] = ()  # "kd", "end_loss", "fr_ul" and the keys of LOSSES
    assumed: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # value, u
    dtm_dt: Floats = 0.0  # K/s
    power_correction: Floats = 0.0  # W: the mean of ṁ cp ΔT, less the product of the means
    even_above: float | None = None  # W/m²; above it, errors of efficiency count alike instead
    most_independent: int | None = None  # see Problem
    any_sky: bool = False  # it is to hold under other skies than the test's, which adds to u

    @cached_property
    def held(self) -> dict[str, tuple[float, float]]:
        """What is not fitted and still counts, with its u: `assumed`, and what the kind needs."""
        kind, data = self.setup.kind, self.data
        errors = equation_error.applicable(data, kind, self.form, self.terms, self.any_sky)
        held = dict.fromkeys(errors, (0.0, 1.0))
        if kind.emittance_ratio is not None:
            held["emittance_ratio"] = kind.emittance_ratio
        elif self.any_sky:
            held["a4"] = (0.0, kind.neglected_sky)
        if kind.typical_kd is not None:
            held["kd"] = kind.typical_kd
        if kind.end_loss is not None and data.incidence is not None:
            held["end_loss"] = (0.0, kind.end_loss)
        if isinstance(self.form, Biaxial):
            tables = self.form.longitudinal, self.form.transversal
            for table, b0 in zip(tables, UNMEASURED_B0, strict=True):
                if not table.knots:
                    held[table.unmeasured] = b0
        held |= self.assumed
        return {name: prior for name, prior in held.items() if name not in self.terms}

    def conditions(self, data: Measurements) -> Conditions:
        inlet_form = self.optical == "fr_ta"
        named = {*self.terms, *self.held}
        extra_wind: Floats = 0.0
        if data.wind is not None:
            extra_wind = np.nan_to_num(data.wind - (self.wind if inlet_form else REFERENCE_WIND))
        sees_sky = data.longwave is not None or {"a4", "emittance_ratio"} & named
        return Conditions(
            irradiance=data.irradiance,
            diffuse=sky.diffuse(data) if "kd" in named else 0.0,
            excess=(data.inlet if inlet_form else data.mean_temperature) - data.ambient,
            extra_wind=extra_wind,
            net_longwave=sky.net_longwave(data, self.setup.sky_view) if sees_sky else 0.0,
            dtm_dt=self.dtm_dt,
        )

    @cached_property
    def wind(self) -> float:
        """The rows' mean [m/s]."""
        known = np.empty(0) if self.data.wind is None else self.data.wind[self.data.wind > -np.inf]
        return float(known.mean()) if len(known) else REFERENCE_WIND

    @cached_property
    def usual_sky(self) -> Conditions:
        """Full sun from a blue sky, with the rows' mean wind and long-wave irradiance.

        Where a4 is held at zero, the blue sky's long-wave moves no value, and u then covers it.
        """
        data = self.data
        longwave = SKIES["blue"].net_longwave
        if "a4" not in self.held:
            longwave = float(np.mean(sky.net_longwave(data, self.setup.sky_view)))
        beam_alone = data.diffuse is not None and not data.diffuse.any()
        return Conditions(
            irradiance=FULL_SUN,
            diffuse=0.0 if beam_alone else SKIES["blue"].diffuse,
            extra_wind=0.0 if self.optical == "fr_ta" else self.wind - REFERENCE_WIND,
            net_longwave=longwave,
        )

    @property
    def slope(self) -> str:
        """The name of the linear heat loss coefficient."""
        return "fr_ul" if self.optical == "fr_ta" else "a1"

    @property
    def excess(self) -> Array:
        data = self.data
        return (data.inlet if self.optical == "fr_ta" else data.mean_temperature) - data.ambient

    @cached_property
    def diffuse_spread(self) -> float:
        """RMS residual of the diffuse irradiance regressed on the other terms [W/m²]."""
        data, diffuse = self.data, sky.diffuse(self.data)
        beam = data.irradiance - diffuse
        others = [beam, beam * sec_aoi_minus_one(angles_of(data)), self.excess, self.excess**2]
        return collinearity_residual(diffuse, others)

    @cached_property
    def capacity_rate(self) -> float:
        """The mean of ṁ cp / A [W/(m² K)]."""
        return float(np.mean(self.data.flow * self.data.heat_capacity)) / self.setup.area

    def measured(self, data: Measurements) -> Array:
        """Q/A [W/m²]."""
        return (data.power + self.power_correction) / self.setup.area

    @property
    def typical(self) -> dict[str, float]:
        terms = {name: _TYPICAL[name] for name in self.terms}
        return {self.optical: 0.7} | self.form.typical | terms

    @property
    def problem(self) -> Problem:
        """Residuals are in W/m², where a thermometer's noise is the same under any sun."""
        weights: Floats = 1.0
        if self.even_above is not None:
            weights = self.even_above / np.maximum(self.data.irradiance, self.even_above)
        biases, most = self.setup.biases, self.most_independent
        own = equation_error.NAMES - self.assumed.keys()
        return Problem(self.data, self.bind, self.typical, biases, self.held, weights, most, own)

    def on_the_beam(self, p: Parameters) -> Parameters:
        """`p` as `useful_power` takes it: with the optical efficiency for the beam, at L = 0."""
        if self.optical == "eta0_b" or not {"kd", "a4", "emittance_ratio"} & p.keys():
            return p
        at = self.usual_sky
        if self.optical == "eta0_hem":
            at = replace(SKIES["blue"], net_longwave=0.0)
        tied = {name: p[name] for name in ("kd", "emittance_ratio") if name in p}
        if "a4" in p:
            tied.pop("emittance_ratio", None)
        gain = FULL_SUN * p[self.optical] - p.get("a4", 0.0) * at.net_longwave
        return {**p, self.optical: gain / useful_power({self.optical: 1.0, **tied}, at)}

    def predictor(self, data: Measurements) -> Callable[[Parameters, Floats | None], Floats]:
        """Q/A [W/m²] of each row from the parameters, at the row's own excess or at another."""
        conditions, iam, setup = self.conditions(data), self.form.bind(data), self.setup
        lost: Floats = 0.0
        if setup.kind.end_loss is not None:
            lost = end_loss(angles_of(data), self.form)

        def predict(p: Parameters, excess: Floats | None) -> Floats:
            at = conditions if excess is None else replace(conditions, excess=excess)
            k = iam(p) - p.get("end_loss", 0.0) * lost
            k = equation_error.with_iam_errors(p, k, data, setup.kind)
            p, at = equation_error.with_errors(p, at, self)
            return useful_power(self.on_the_beam(p), at, k)

        return predict

    def bind(self, data: Measurements) -> Residuals:
        measured, predict = self.measured(data), self.predictor(data)
        return lambda p: measured - predict(p, None)
