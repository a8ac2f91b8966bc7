"""Name the mistakes of a set-up from what it measured."""

from heliotest_models.checks.rig import Rig
from heliotest_models.measurements import Measurements
from heliotest_models.results.base import Finding

__all__ = ["Rig", "find_mistakes"]


def find_mistakes(rig: Rig, readings: Measurements, samples: Measurements) -> list[Finding]:
    """`readings` holds every complete row, nights included; `samples` those with the pump on."""
    return []
