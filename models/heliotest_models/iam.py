"""The incidence angle modifier (IAM), K(θ): its published forms, and those that a fit can take.

Angles are in degrees from the normal, of either sign. Every function takes scalars or arrays,
which broadcast. K is 1 at 0°, and 0 from 90° on.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from heliotest_models.arrays import Array, Floats
from heliotest_models.errors import InputError
from heliotest_models.measurements import Measurements

Parameters = Mapping[str, Floats]
BoundIam = Callable[[Parameters], Floats]

B0_VALID_TO = 60.0  # degrees
USUAL_B0 = 0.15  # of a flat plate whose own is not known
OBLIQUE = 35.0  # degrees; an IAM needs a row beyond this
TABLE_ANGLES = np.arange(10.0, 100, 10)  # of a datasheet's table of K
B0_ANGLES = TABLE_ANGLES[TABLE_ANGLES <= B0_VALID_TO]  # over which b0 is the least-squares value
_STEEPEST = 85.0  # degrees; 1/cos θ has no bound, and little sun arrives beyond
_KAPPA_OF_BARE_GLASS = 5.5  # reflection alone; no cover loses less at grazing angles
_SKY_ANGLES = np.arange(1.0, 90, 2)  # the middles of 2° steps
_CLEAR_OF_REFERENCE = 12.0  # degrees between a knot and the rows that fix K = 1
_SET_ANGLE_SPREAD = 4.0  # degrees, within which rows count as one set angle
_NEAR_THE_PLANE = 30.0  # degrees
_KNOTS_APART = 5.0  # degrees


def sec_aoi_minus_one(angle: Floats) -> Array:
    """1/cos θ − 1. An unknown angle counts as normal incidence."""
    known = np.minimum(np.abs(np.nan_to_num(angle)), _STEEPEST)
    return np.asarray(1 / np.cos(np.radians(known)) - 1)


def ashrae(aoi: Floats, b0: Floats) -> Array:
    """K = 1 − b0 (1/cos θ − 1) up to 60°, where that form ends, and `beyond` from there.

    The form is that of ASHRAE 93, as in pvlib.iam.ashrae; b0 [-] is positive for a flat plate.
    """
    within = np.minimum(np.abs(aoi), B0_VALID_TO)
    return beyond(aoi, B0_VALID_TO, 1 - b0 * (1 / np.cos(np.radians(within)) - 1))


def fit_b0(aoi: Array, k: Array) -> float:
    """b0 = Σ S (1 − K)/Σ S², with S = 1/cos θ − 1: the least-squares b0 of a table of K."""
    secant = sec_aoi_minus_one(aoi)
    return float(secant @ (1 - k) / (secant @ secant))


def ambrosetti(aoi: Floats, kappa: Floats) -> Array:
    """K = 1 − tan(θ/2)^κ, the form of ISO 9806:2017, as in SunPeek's IAM_Ambrosetti."""
    angle = np.abs(aoi)
    tangent = np.where(angle >= 90, 1.0, np.tan(np.radians(angle) / 2))
    # A power of two arrays takes several times as long, and the Monte Carlo needs many.
    return np.asarray(1 - np.exp(kappa * np.log(np.maximum(tangent, 1e-300))))


def beyond(aoi: Floats, last: float, k: Floats) -> Array:
    """`k` up to the angle `last`, and from there Ambrosetti's curve through that point.

    A `k` above that of bare glass, as across tubes, falls in proportion to glass's curve.
    """
    shortfall = np.clip(1 - k, 1e-9, 1 - 1e-9)
    kappa = np.log(shortfall) / np.log(np.tan(np.radians(last) / 2))
    kappa = np.minimum(kappa, _KAPPA_OF_BARE_GLASS)
    share = ambrosetti(np.maximum(np.abs(aoi), last), kappa) / ambrosetti(last, kappa)
    return np.asarray(np.maximum(k, 0) * share)


def table(aoi: Floats, values: Mapping[float, float]) -> Array:
    """K from a datasheet's table, {angle: K}: linear between its angles, as ISO 9806 has it.

    Before the first angle it follows the b0 form. After the last it follows that form to 60°,
    and then `beyond`.
    """
    values = {float(angle): k for angle, k in values.items()}  # TOML's and JSON's keys are text
    if not (knots := sorted(angle for angle in values if 0 < angle < 90)):
        raise InputError("The IAM's table needs K at an angle between 0° and 90°, as {50: 0.94}.")
    form = Tabulated("incidence", tuple(knots))
    p = dict(zip(form.typical, (values[angle] for angle in knots), strict=True))
    outside = form.curve(p, aoi)
    between = (np.abs(aoi) > knots[0]) & (np.abs(aoi) < knots[-1])
    return np.where(between, np.interp(np.abs(aoi), knots, list(p.values())), outside)


def biaxial(
    longitudinal: Floats,
    transversal: Floats,
    k_l: Mapping[float, float],
    k_t: Mapping[float, float],
) -> Array:
    """K = K_L(θ_L) K_T(θ_T), from the two tables and the two projected angles."""
    return table(longitudinal, k_l) * table(transversal, k_t)


def diffuse(
    along: Callable[[Array], Floats], across: Callable[[Array], Floats] | None = None
) -> Array:
    """Kd = (1/π) ∫ K cos θ dΩ, the IAM's mean over an isotropic hemisphere.

    `along` is K as a function of a column of angles; with `across`, they are K_L and K_T. The
    result has a value for each column that they return, or is a number.
    """
    angles = _SKY_ANGLES[:, None]
    if across is None:
        weights = np.sin(np.radians(2 * angles))
        total = np.sum(along(angles) * weights, axis=0)
    else:
        x, y = np.tan(np.radians(angles)) ** 2, np.tan(np.radians(angles.T)) ** 2
        weights = (1 + x) * (1 + y) / (1 + x + y) ** 2  # cos θ dΩ in the projected angles
        total = np.sum(along(angles) * (weights @ across(angles)), axis=0)
    mean: Array = np.squeeze(total) / weights.sum()
    return mean


class Form(Protocol):
    """A form of K with parameters to fit."""

    @property
    def typical(self) -> dict[str, float]:
        """The parameters, at usual values."""

    def bind(self, data: Measurements) -> BoundIam:
        """K of each row, as a function of the parameters."""


class Unity:
    """K = 1"""

    @property
    def typical(self) -> dict[str, float]:
        return {}

    def bind(self, data: Measurements) -> BoundIam:
        return lambda _: 1.0


class B0:
    """K = 1 − b0 (1/cos θ − 1), as the test equation has it at every angle."""

    @property
    def typical(self) -> dict[str, float]:
        return {"b0": 0.1}

    def bind(self, data: Measurements) -> BoundIam:
        secant = sec_aoi_minus_one(angles_of(data))
        return lambda p: 1 - p["b0"] * secant


class Ambrosetti:
    @property
    def typical(self) -> dict[str, float]:
        return {"kappa": 3.5}

    def bind(self, data: Measurements) -> BoundIam:
        angles = np.maximum(angles_of(data), 0.01)
        return lambda p: ambrosetti(angles, np.clip(p["kappa"], 0, 100))


@dataclass(frozen=True)
class Tabulated:
    """K is 1 at 0°, free at each knot, and linear in 1/cos θ between and just beyond them.

    Without knots it is the b0 form, with the b0 that the parameters hold as `unmeasured`, or 0.
    """

    angle: str  # the field of Measurements
    knots: tuple[float, ...]  # degrees, rising

    @cached_property
    def typical(self) -> dict[str, float]:
        return {f"{self.angle}_{knot:g}".replace(".", "_"): 0.95 for knot in self.knots}

    @property
    def unmeasured(self) -> str:
        return f"{self.angle}_b0"

    def bind(self, data: Measurements) -> BoundIam:
        return self.at(angles_of(data, self.angle))

    def curve(self, p: Parameters, aoi: Floats) -> Array:
        """From 0° to 90°: after the last knot the b0 form through it to 60°, then `beyond`."""
        last = self.knots[-1] if self.knots else B0_VALID_TO
        bend, angles = max(last, B0_VALID_TO), np.abs(aoi)
        k = self.at(np.minimum(angles, last))(p)
        further = sec_aoi_minus_one(np.clip(angles, last, bend)) / sec_aoi_minus_one(last)
        return beyond(aoi, bend, 1 - (1 - k) * further)

    def at(self, angle: Floats) -> BoundIam:
        secant = sec_aoi_minus_one(angle)
        if not self.knots:
            return lambda p: 1 - p.get(self.unmeasured, 0.0) * secant
        nodes = sec_aoi_minus_one(np.array([0.0, *self.knots]))
        left = np.clip(np.searchsorted(nodes, secant) - 1, 0, len(nodes) - 2)
        share = (secant - nodes[left]) / np.diff(nodes)[left]
        weights = {
            name: (left == node) * (1 - share) + (left == node - 1) * share
            for node, name in enumerate(self.typical, start=1)
        }
        return lambda p: 1 + sum((p[name] - 1) * weight for name, weight in weights.items())


@dataclass(frozen=True)
class Biaxial:
    """K = K_L(θ_L) K_T(θ_T)"""

    longitudinal: Tabulated
    transversal: Tabulated

    @property
    def typical(self) -> dict[str, float]:
        return self.longitudinal.typical | self.transversal.typical

    def bind(self, data: Measurements) -> BoundIam:
        along, across = self.longitudinal.bind(data), self.transversal.bind(data)
        return lambda p: along(p) * across(p)


def end_loss(aoi: Array, form: Form) -> Array:
    """tan θ, less the part of it that the form can follow.

    A trough loses a share (f/L) tan θ past its end, which starts at the normal where 1/cos θ does
    not. This shape adds that to a form, and leaves the form's own parameters their meaning.
    """

    def tangent(angles: Array) -> Array:
        return np.asarray(np.tan(np.radians(np.minimum(angles, _STEEPEST))))

    if isinstance(form, Tabulated) and form.knots:
        at_knots = dict(zip(form.typical, 1 + tangent(np.array(form.knots)), strict=True))
        return np.asarray(tangent(aoi) - (form.at(aoi)(at_knots) - 1))
    if isinstance(form, Unity):
        return tangent(aoi)
    return tangent(aoi) - fit_b0(B0_ANGLES, 1 - tangent(B0_ANGLES)) * sec_aoi_minus_one(aoi)


def tabulate(data: Measurements, angle: str = "incidence", first: float = 25) -> Tabulated:
    """A knot for each step of 10° that was measured, from `first` on.

    It lies at the step's own angle where the sun moved through it, and else at the set angle.
    """
    angles = angles_of(data, angle)
    enough = max(1, min(len(angles) // 50, 10))
    least = max(first, angles.min(initial=90) + _CLEAR_OF_REFERENCE)
    knots: list[float] = []
    for step in range(20, 90, 10):
        near = angles[(angles >= step - 5) & (angles < step + 5)]
        if len(near) < enough:
            continue
        knot = float(round(near.mean()) if np.ptp(near) < _SET_ANGLE_SPREAD else step)
        if knot >= max([least, *(other + _KNOTS_APART for other in knots)]):
            knots.append(knot)
    return Tabulated(angle, tuple(knots))


def tabulate_biaxial(data: Measurements) -> Biaxial:
    """K_L's knots come from the rows near its own plane; elsewhere the factors are confounded.

    K_T is tabulated from smaller angles, since it leaves 1 sooner.
    """
    along = data.take(angles_of(data, "transversal") < _NEAR_THE_PLANE)
    return Biaxial(tabulate(along, "longitudinal"), tabulate(data, "transversal", first=15))


def angles_of(data: Measurements, name: str = "incidence") -> Array:
    """Without their signs. An unknown angle counts as normal incidence."""
    angles = getattr(data, name)
    return np.zeros(len(data)) if angles is None else np.abs(np.nan_to_num(angles))
