"""The whole thermal test: every method that was asked for, and what follows from the fits."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from heliotest_models.arrays import Array, Indices, Mask
from heliotest_models.fitting.setup import FitSetup
from heliotest_models.fitting.steady import fit_steady_state
from heliotest_models.measurements import Measurements
from heliotest_models.results.base import Finding


@dataclass
class ThermalTest:
    parts: dict[str, Any] = field(default_factory=dict)  # keyword arguments for Results
    findings: list[Finding] = field(default_factory=list)
    point_columns: dict[str, Array] = field(default_factory=dict)
    intervals: Measurements | None = None
    interval_columns: dict[str, Array] = field(default_factory=dict)
    # A code for each sample, which indexes the reasons; 0 is used by a method on the series.
    sample_fate: tuple[Indices, list[str]] | None = None


def evaluate(
    methods: Sequence[str],
    samples: Measurements | None,
    points: Measurements,
    meets_limits: Mask,
    setup: FitSetup,
) -> ThermalTest:
    """Poor data gives nulls with reasons, never an exception. A table of points has no samples."""
    test = ThermalTest()
    if "steady-state" in methods:
        steady = fit_steady_state(points, setup)
        test.parts["steady_state"] = steady.result
        test.findings += steady.findings
        test.point_columns = steady.columns
    return test
