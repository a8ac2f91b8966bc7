"""The collector equation's own error: what a real collector does, and the equation does not.

A fit absorbs most of each such effect, so that it biases the parameters and leaves little in the
residuals. Each is therefore a parameter held at 0 ± 1, which moves the equation by one standard
uncertainty of the effect. docs/uncertainty.md gives the reasons for the sizes.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from heliotest_models.arrays import Array, Floats
from heliotest_models.collectors import CollectorKind
from heliotest_models.conversions import BLUE_SKY_DIFFUSE_SHARE
from heliotest_models.iam import (
    USUAL_B0,
    Biaxial,
    Form,
    Parameters,
    Unity,
    angles_of,
    sec_aoi_minus_one,
)
from heliotest_models.measurements import Measurements

if TYPE_CHECKING:
    from heliotest_models.methods.equation import Conditions, Equation

_IAM_SHAPE = 0.015  # of K at 45°: a frame's shade follows tan θ, and reflection no b0 form
_BIAXIAL = 0.1  # the b0 of K_L, at an angle that is the projected one only in a principal plane
_BETWEEN_KNOTS = 0.015  # of K_T at 60°, where a neighbour's shadow begins with a kink
SHARE_ERROR = 0.05  # of a clear day's diffuse share, which is taken as the blue sky's 0.15
_CLEAR_SKY_PER_A4 = 0.047  # a clear day's L is the blue sky's ± 35 W/m², beside a gain of 750
_LOSS_IN_THE_DARK = 0.06  # of the loss: in full sun the absorber runs hotter than the fluid
# W/m². Whatever the equation misses under clouds passes for Kd, and the more so the less the
# diffuse irradiance varies on its own: 2.7% at the 80 W/m² of a day of broken cloud.
_KD_BY_SPREAD, _KD_ERROR_MAX = 2.2, 0.1
_WIND_LAW = 0.08  # of the wind terms: convection rises with u^0.5 to u^0.8, and not in a line
_SKY_LAW = 0.08  # of a fitted a4: it also takes up whatever else differs from day to day
_CAPACITY = 0.05  # of a5: cover and insulation follow the fluid only slowly
_DELAY = 7.0  # s, of pipes and thermometers
_SKY = (0.3, 10.0)  # share of an estimated L, and W/m²: humidity and clouds
_INDOOR_SKY = 25.0  # W/m²: ISO 9806 lets a simulator add up to 50
_DIFFUSE = 0.4  # share of a clear day's diffuse irradiance, where that is not logged

NAMES = frozenset(
    {"a4", "end_loss", "IAM shape", "K as 1", "biaxial", "clear sky"}
    | {"Kd", "heat loss", "weak sun", "flow", "wind law", "sky law", "capacity"}
)


def applicable(
    data: Measurements, kind: CollectorKind, form: Form, terms: Collection[str], any_sky: bool
) -> list[str]:
    """The errors of a fit. `any_sky` is for one that claims to hold beyond the test's own sky."""
    outdoors, oblique = data.time is not None, data.incidence is not None
    applies = {
        "IAM shape": any_sky and oblique,
        "K as 1": oblique and isinstance(form, Unity),
        "biaxial": isinstance(form, Biaxial) and outdoors,
        "clear sky": outdoors and not (any_sky or kind.concentrates),
        "Kd": any_sky and "kd" in terms,
        "heat loss": outdoors,
        "weak sun": any_sky,
        "flow": kind.flow_elasticity > 0,
        "wind law": "a3" in terms and outdoors,
        "sky law": "a4" in terms,
        "capacity": any_sky and "a5" in terms,
        "long-wave irradiance": kind.wind_and_sky_sensitive and data.longwave is None,
        "diffuse irradiance": kind.concentrates and data.diffuse is None,
    }
    return [name for name, holds in applies.items() if holds]


def with_iam_errors(p: Parameters, k: Floats, data: Measurements, kind: CollectorKind) -> Floats:
    if sigmas := p.get("IAM shape"):
        k = k + sigmas * _IAM_SHAPE * np.sin(2 * np.radians(angles_of(data)))
    if sigmas := p.get("K as 1"):
        k = k - sigmas * USUAL_B0 * sec_aoi_minus_one(angles_of(data))
    if sigmas := p.get("clear sky"):
        longwave = 0.0 if kind.wind_and_sky_sensitive else _CLEAR_SKY_PER_A4 * kind.neglected_sky
        k = k * (1 + sigmas * np.hypot(SHARE_ERROR * kind.diffuse_contrast, longwave))
    if sigmas := p.get("flow"):  # a fan's mass flow falls as the inlet rises, like a heat loss
        k = k * (1 + sigmas * kind.flow_elasticity * (data.flow / data.flow.mean() - 1))
    if sigmas := p.get("biaxial"):
        k = k * (1 + sigmas * _biaxial_error(data))
    return k


def _biaxial_error(data: Measurements) -> Array:
    along, across = (np.radians(angles_of(data, name)) for name in ("longitudinal", "transversal"))
    to_the_cross_section = np.degrees(np.arctan(np.tan(along) * np.cos(across)))
    overstated = sec_aoi_minus_one(np.degrees(along)) - sec_aoi_minus_one(to_the_cross_section)
    return _BIAXIAL * overstated + _BETWEEN_KNOTS * sec_aoi_minus_one(np.degrees(across))


def weak_sun_error(at: "Conditions") -> Floats:
    """The relative u of the heat loss, which holds for 1000 W/m²."""
    return _LOSS_IN_THE_DARK * (1 - at.irradiance / 1000)


def _with_more_loss(at: "Conditions", share: Floats, kind: CollectorKind) -> "Conditions":
    gain = 1 - share * kind.loss_within_gain
    return replace(
        at,
        excess=at.excess * (1 + share),
        irradiance=at.irradiance * gain,
        diffuse=at.diffuse * gain,
    )


def capacity_with_error(p: Parameters, capacity_rate: float) -> Floats:
    error = np.hypot(_CAPACITY * p["a5"], 2 * capacity_rate * _DELAY)
    return p["a5"] + p.get("capacity", 0.0) * error


def with_errors(
    p: Parameters, at: "Conditions", equation: "Equation"
) -> tuple[Parameters, "Conditions"]:
    kind, indoors = equation.setup.kind, not equation.setup.sky_view
    if sigmas := p.get("long-wave irradiance"):
        share, offset = (0.0, _INDOOR_SKY) if indoors else _SKY
        at = replace(at, net_longwave=at.net_longwave + sigmas * (offset - share * at.net_longwave))
    if sigmas := p.get("diffuse irradiance"):
        at = replace(at, diffuse=at.diffuse * (1 + sigmas * _DIFFUSE))
    if sigmas := p.get("heat loss"):
        at = _with_more_loss(at, sigmas * kind.loss_error, kind)
    if sigmas := p.get("weak sun"):
        at = _with_more_loss(at, sigmas * weak_sun_error(at), kind)
    if sigmas := p.get("wind law"):
        at = replace(at, extra_wind=at.extra_wind * (1 + sigmas * _WIND_LAW))
    if sigmas := p.get("sky law"):
        at = replace(at, net_longwave=at.net_longwave * (1 + sigmas * _SKY_LAW))
    if p.get("capacity"):
        p = {**p, "a5": capacity_with_error(p, equation.capacity_rate)}
    if sigmas := p.get("Kd"):
        few_clouds = min(_KD_BY_SPREAD / max(equation.diffuse_spread, 1.0), _KD_ERROR_MAX)
        error = sigmas * max(kind.kd_error, few_clouds) * np.clip(p["kd"], 0.2, 1.5)
        p = {**p, "kd": p["kd"] + error}
        if "eta0_b" in p:
            p = {**p, "eta0_b": p["eta0_b"] * (1 - BLUE_SKY_DIFFUSE_SHARE * error)}
    return p, at
