"""A collector as the monthly methods see it: parameters, their covariance, and its optics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from heliotest_models.arrays import Array, Floats
from heliotest_models.conversions import hemispherical_efficiency
from heliotest_models.monthly.surface import Plane
from heliotest_models.physics.correlations import DIFFUSE

TABLE_SHIFT = "modifier_shift"  # moves a tabulated modifier by so many of its uncertainties


@dataclass(frozen=True)
class ModifierTable:
    """K against an angle [°], from 0 to 90, with its standard uncertainty."""

    angles: Array
    values: Array
    u: Array

    def __call__(self, angle: Floats, shift: float) -> Array:
        return np.asarray(np.interp(angle, self.angles, self.values + shift * self.u))


@dataclass(frozen=True, kw_only=True)
class Collector:
    """`values` has the names of results.json, per m² of `basis`.

    The mean form is eta0_hem or else eta0_b with kd, then a1 and those of a2 to a8 that count; the
    inlet form is fr_ta and fr_ul. The optics are b0, or else `biaxial`.
    """

    source: str
    basis: str
    medium: str
    values: Mapping[str, float]
    covariance: Array  # in the order of `values`; all zero where no uncertainty is known
    flow: float | None  # kg/(s m²) at which the inlet form holds
    heat_capacity: float | None  # J/(kg K)
    biaxial: tuple[ModifierTable, ModifierTable] | None = None  # longitudinal, transversal
    undetermined: Mapping[str, str] = field(default_factory=dict)  # why, by "mean" or "inlet" form
    largest_tested: float | None = None  # T_mean − T_amb, K
    simulated: bool = False
    notes: tuple[str, ...] = ()

    def beam_modifier(self, plane: Plane) -> Array:
        if self.biaxial is None:
            return modifier(plane.incidence, self.values["b0"])
        along, across = self.biaxial
        shift = self.values[TABLE_SHIFT]
        return along(plane.longitudinal, shift) * across(plane.transversal, shift)

    def effective_irradiance(self, plane: Plane) -> Array:
        """Σ K·I over beam, sky and ground [W/m²]: what eta0_b, or else eta0_hem, multiplies.

        Without a measured kd, the sky and the ground count as beams at Brandemuehl and Beckman's
        effective angles.
        """
        beam = self.beam_modifier(plane) * plane.beam
        if "kd" in self.values:
            return beam + self.values["kd"] * (plane.sky + plane.ground)
        if self.biaxial is not None:
            return beam + self._hemispherical_modifier() * (plane.sky + plane.ground)
        sky, ground = DIFFUSE["brandemuehl"].evaluate(np.minimum(plane.tilt, 90))
        b0 = self.values["b0"]
        return beam + modifier(sky, b0) * plane.sky + modifier(ground, b0) * plane.ground

    @property
    def modifier_in_test(self) -> float:
        """The part of `effective_irradiance` that fr_ta already holds."""
        return float(hemispherical_efficiency(1.0, self.values.get("kd", 1.0)))

    def propagate(self, outcome: Callable[[Self], Array]) -> tuple[Array, Array | None]:
        """An outcome and its standard uncertainty, √(J V Jᵀ). None where V is not known."""
        u = np.sqrt(np.diag(self.covariance))
        uncertain = np.flatnonzero(u > 0).tolist()
        if not uncertain:
            return outcome(self), None
        names = list(self.values)

        def moved(index: int, by: float) -> Array:
            name = names[index]
            return outcome(replace(self, values={**self.values, name: self.values[name] + by}))

        # Short steps: a1 and a2 are uncertain mostly together, and each alone would go too far.
        steps = 0.1 * u
        slopes = np.array(
            [(moved(i, steps[i]) - moved(i, -steps[i])) / (2 * steps[i]) for i in uncertain]
        )
        covariance = self.covariance[np.ix_(uncertain, uncertain)]
        variance = np.einsum("i...,ij,j...->...", slopes, covariance, slopes)
        return outcome(self), np.sqrt(np.maximum(variance, 0))

    def _hemispherical_modifier(self) -> float:
        """The biaxial modifier's mean over an isotropic hemisphere."""
        assert self.biaxial is not None
        along, across = np.meshgrid(*[np.arange(1.0, 90, 2)] * 2)
        x, y = np.tan(np.radians(along)), np.tan(np.radians(across))
        weight = (1 + x**2) * (1 + y**2) / (1 + x**2 + y**2) ** 2  # cos θ dΩ in these angles
        shift = self.values[TABLE_SHIFT]
        product = self.biaxial[0](along, shift) * self.biaxial[1](across, shift)
        return float(np.average(product, weights=weight))


def modifier(incidence: Floats, b0: float) -> Array:
    """K = 1 − b0 (1/cos θ − 1) up to 60°, and 2 (1 − b0) cos θ from there to 90°."""
    cosine = np.maximum(np.cos(np.radians(incidence)), 0)
    near = 1 - b0 * (1 / np.maximum(cosine, 0.5) - 1)
    return np.asarray(np.maximum(np.where(cosine >= 0.5, near, 2 * (1 - b0) * cosine), 0))
