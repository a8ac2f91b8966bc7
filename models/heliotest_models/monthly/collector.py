"""A collector as the monthly methods see it: parameters, their covariance, and its optics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from heliotest_models import iam
from heliotest_models.arrays import Array, Floats
from heliotest_models.collectors import CollectorKind
from heliotest_models.conversions import BLUE_SKY_DIFFUSE_SHARE
from heliotest_models.monthly.exposure import Plane
from heliotest_models.physics.correlations import DIFFUSE

TABLE_SHIFT = "iam_shift"  # moves a tabulated IAM by so many of its uncertainties
IamTable = Mapping[float, tuple[float, float]]  # by angle: K and its standard uncertainty


@dataclass(frozen=True, kw_only=True)
class Collector:
    """`values` has the names of results.json, per m² of `basis`.

    The mean form is eta0_hem or else eta0_b with kd, then a1 and those of a2 to a8 that count; the
    inlet form is fr_ta and fr_ul. The IAM is that of `tables`, or else of b0.
    """

    source: str
    basis: str
    kind: CollectorKind
    values: Mapping[str, float]
    covariance: Array  # in the order of `values`; all zero where no uncertainty is known
    flow: float | None  # kg/(s m²) at which the inlet form holds
    heat_capacity: float | None  # J/(kg K)
    tables: tuple[IamTable, ...] = ()  # K; or K_L and K_T
    diffuse_share: float = BLUE_SKY_DIFFUSE_SHARE  # at which fr_ta holds
    undetermined: Mapping[str, str] = field(default_factory=dict)  # why, by "mean" or "inlet" form
    largest_tested: float | None = None  # T_mean − T_amb, K
    simulated: bool = False
    notes: tuple[str, ...] = ()

    def curve(self, aoi: Floats, axis: int = 0) -> Array:
        """K of the beam, or of a biaxial IAM K_L (axis 0) or K_T."""
        if not self.tables:
            return iam.ashrae(aoi, self.values["b0"])
        shift = self.values[TABLE_SHIFT]
        return iam.table(aoi, {angle: k + shift * u for angle, (k, u) in self.tables[axis].items()})

    def beam_iam(self, plane: Plane) -> Array:
        if len(self.tables) == 2:
            return self.curve(plane.longitudinal) * self.curve(plane.transversal, 1)
        in_focus = not self.kind.needs_a_tracker or plane.transversal <= self.kind.acceptance
        return self.curve(plane.incidence) * in_focus

    def effective_irradiance(self, plane: Plane) -> Array:
        """Σ K·I over beam, sky and ground [W/m²]: what eta0_b, or else eta0_hem, multiplies.

        Without a kd, the sky and the ground count as beams at Brandemuehl and Beckman's effective
        angles, or by a biaxial IAM's mean over the hemisphere.
        """
        if "kd" in self.values:
            sky = ground = np.asarray(self.values["kd"])
        elif len(self.tables) == 2:
            sky = ground = iam.diffuse(self.curve, lambda aoi: self.curve(aoi, 1))
        else:
            sky, ground = map(
                self.curve, DIFFUSE["brandemuehl"].evaluate(np.minimum(plane.tilt, 90))
            )
        diffuse: Array = sky * plane.sky + ground * plane.ground
        return self.beam_iam(plane) * plane.beam + diffuse

    @property
    def iam_in_test(self) -> float:
        """The part of `effective_irradiance` that fr_ta already holds."""
        return 1 - self.diffuse_share * (1 - self.values.get("kd", 1.0))

    def propagate(self, outcome: Callable[[Self], Array]) -> tuple[Array, Array | None]:
        """An outcome and its standard uncertainty, √(J V Jᵀ). None where V is not known."""
        value, slopes = self.linearised(outcome)
        if not self.covariance.any():
            return value, None
        variance = np.einsum("i...,ij,j...->...", slopes, self.covariance, slopes)
        return value, np.sqrt(np.maximum(variance, 0))

    def linearised(self, outcome: Callable[[Self], Array]) -> tuple[Array, Array]:
        """The outcome, and J: a row for each of `values`, zero where that has no uncertainty."""
        names, value = list(self.values), outcome(self)
        unmoved = np.zeros_like(value)

        def moved(index: int, by: float) -> Array:
            name = names[index]
            return outcome(replace(self, values={**self.values, name: self.values[name] + by}))

        # Short steps: a1 and a2 are uncertain mostly together, and each alone would go too far.
        steps = 0.1 * np.sqrt(np.diag(self.covariance))
        return value, np.array(
            [(moved(i, h) - moved(i, -h)) / (2 * h) if h else unmoved for i, h in enumerate(steps)]
        )
