"""The seeded Monte Carlo that gives every uncertainty.

A trial draws one bias per sensor and one outcome of the noise, and moves the parameters by their
sensitivities to these. Each parameter is an array over the trials, so whatever is computed from
the parameters carries its uncertainty along.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from heliotest_models.arrays import Array, Floats
from heliotest_models.measurements import MODELS, Bias, Biases, Measurements
from heliotest_models.results.base import Covariance, Curve, Estimate

TRIALS = 2000
_SEED = 9806
_NEGLIGIBLE = 1e-3  # of u: a smaller sensitivity is mostly rounding
_DRAWN = slice(1, TRIALS + 1)
EQUATION = "equation"  # in a budget, the sum of the sources that are named "equation: ..."
# Errors that arise after the fit, in what is derived from its parameters.
_LATER = (
    "extrapolation",
    "assumed Kd",
    *(f"{EQUATION}: {name}" for name in ("sky", "diffuse", "IAM", "weaker sun")),
)


def miscalibrated(
    data: Measurements, sensor: str, biases: Biases, sigmas: float = 1
) -> Measurements:
    """What would have been logged, had the sensor read higher by so many times its bias."""
    bias = biases[sensor]
    sensor, times = bias.channel or sensor, sigmas * bias.holds(data.time)
    if sensor == "area":  # only ṁ cp / A enters any result
        return replace(data, flow=data.flow / (1 + sigmas * bias.size))
    if sensor == "rise":
        return replace(data, outlet=data.outlet + times * _error(bias, data.rise))
    if sensor in MODELS:
        return data.with_model_error(sensor, sigmas * bias.size)
    reading = getattr(data, sensor, None)
    if reading is None:
        return data
    error = times * _error(bias, reading)
    changes = {sensor: reading + error}
    if sensor == "inlet" and "rise" in biases:
        changes["outlet"] = data.outlet + error
    return replace(data, **changes)


def _error(bias: Bias, reading: Array) -> Floats:
    return bias.size * reading if bias.relative else bias.size


class MonteCarloSamples:
    """Parameters over the trials.

    Row 0 is the estimate. The drawn trials follow, and then probes that move one source at a time
    by one standard deviation, for the budget and for the standard's figure.
    """

    def __init__(
        self,
        values: Mapping[str, float],
        shifts: Mapping[str, Array],
        noise: Array,
        standard: Array | None = None,
    ) -> None:
        """`shifts` are the moves for one bias of each source; the others are covariances."""
        probes = {source: shift[None, :] for source, shift in shifts.items()}
        probes["noise"] = _square_root(noise)
        probes |= {source: np.zeros((1, len(values))) for source in _LATER}
        moves = np.vstack(list(probes.values()))
        if standard is not None:
            probes["standard"] = _square_root(standard)
        ends = TRIALS + 1 + np.cumsum([len(probe) for probe in probes.values()])
        self._probes = {
            source: slice(end - len(probe), end)
            for (source, probe), end in zip(probes.items(), ends, strict=True)
        }
        draws = _draws(len(moves))
        rows = np.vstack([np.zeros(len(values)), draws @ moves, *probes.values()])
        self._shifted = list(shifts)
        self._draws = draws
        self.parameters: dict[str, Array] = {
            name: value + rows[:, column] for column, (name, value) in enumerate(values.items())
        }

    def __getitem__(self, name: str) -> Array:
        return self.parameters[name]

    def deviate(self, source: str) -> Array:
        """0 ± 1 over the trials, independent of the parameters. `source` is one of _LATER."""
        deviates = np.zeros(len(next(iter(self.parameters.values()))))
        deviates[_DRAWN] = self._draws[:, _LATER.index(source) - len(_LATER)]
        deviates[self._probes[source]] = 1
        return deviates

    def capacity_rate_ratio(self, biases: Biases, data: Measurements) -> Array:
        """Each trial's ṁ cp / A over the estimate's, for conversions that need it again."""
        ratio = np.ones(len(next(iter(self.parameters.values()))))
        for column, sensor in enumerate(self._shifted):
            if sensor in biases and (biases[sensor].channel or sensor) in ("flow", "area"):
                change = miscalibrated(data, sensor, biases).flow.mean() / data.flow.mean() - 1
                ratio[_DRAWN] += change * self._draws[:, column]
                ratio[self._probes[sensor]] += change
        return ratio

    def estimate(self, outcomes: Array, unit: str, reason: str | None = None) -> Estimate:
        """Sum up a quantity that was computed from the parameters."""
        if not np.isfinite(outcomes).all():
            return Estimate.undetermined("Within its uncertainty it has no finite value.")
        parts: dict[str, float] = {}
        for source, rows in self._probes.items():
            name = EQUATION if source.startswith(EQUATION) else source
            parts[name] = math.hypot(parts.get(name, 0.0), *(outcomes[rows] - outcomes[0]))
        standard = parts.pop("standard", None)
        u = float(np.std(outcomes[_DRAWN] - outcomes[0]))
        ranked = sorted(parts.items(), key=lambda part: -part[1])
        return Estimate(
            value=float(outcomes[0]),
            u=u,
            unit=unit,
            reason=reason,
            u_standard=standard,
            budget={source: part for source, part in ranked if part > 1e-4 * u},
        )

    def curve(self, x: Array, outcomes: Array) -> Curve:
        """`outcomes` has a row for each x."""
        u = outcomes[:, _DRAWN].std(axis=1)
        return Curve(x=x.tolist(), y=outcomes[:, 0].tolist(), u=u.tolist())

    def covariance(self, outcomes: Mapping[str, Array]) -> Covariance | None:
        if not outcomes:
            return None
        matrix = np.cov([values[_DRAWN] for values in outcomes.values()], bias=True)
        matrix, table = np.atleast_2d(matrix), np.array(list(outcomes.values()))
        least, sensitivities = _NEGLIGIBLE * np.sqrt(np.diag(matrix)), {}
        for source, rows in self._probes.items():
            moves = table[:, rows.start] - table[:, 0]
            if source not in ("noise", "standard") and (counts := np.abs(moves) > least).any():
                sensitivities[source] = np.where(counts, moves, 0.0).tolist()
        return Covariance(names=list(outcomes), matrix=matrix.tolist(), sensitivities=sensitivities)


@cache
def _draws(sources: int) -> Array:
    """Normal draws, rescaled to exactly zero mean and unit covariance.

    That removes the sampling error from every result that is linear in the sources.
    """
    draws = np.random.default_rng(_SEED).standard_normal((sources, TRIALS)).T
    draws = draws - draws.mean(axis=0)
    return np.linalg.solve(np.linalg.cholesky(draws.T @ draws / TRIALS), draws.T).T


def _square_root(covariance: Array) -> Array:
    """Rows whose outer products add up to the covariance."""
    scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    variances, axes = np.linalg.eigh(covariance / scale / scale[:, None])
    # The symmetric root does not depend on the signs that LAPACK gives the axes.
    return np.asarray((axes * np.sqrt(np.maximum(variances, 0))) @ axes.T * scale)
