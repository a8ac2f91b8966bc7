"""Name the mistakes of a set-up from what it measured.

A check takes the rig and the blocks of all readings and of the samples, and yields findings.
To add one, write such a function and list it in STAGES.
"""

from collections.abc import Callable, Iterator, Sequence

from heliotest_models.measurements import Measurements
from heliotest_models.quality.blocks import Blocks
from heliotest_models.quality.conditions import (
    check_ambient,
    check_diffuse,
    check_fluid,
    check_inlet_span,
)
from heliotest_models.quality.declared_units import check_units, unit_hint
from heliotest_models.quality.efficiency import check_efficiency
from heliotest_models.quality.header_units import settle_header_units
from heliotest_models.quality.lag import check_stamps
from heliotest_models.quality.mounting import (
    check_focus,
    check_level_pyranometer,
    check_row_shading,
    check_tracking,
)
from heliotest_models.quality.rig import Rig
from heliotest_models.quality.spikes import check_spikes
from heliotest_models.quality.stuck import check_stuck
from heliotest_models.quality.sun_path import check_sun_path
from heliotest_models.results.base import Finding

__all__ = ["Rig", "find_mistakes", "settle_header_units", "unit_hint"]

Check = Callable[[Rig, Blocks, Blocks], Iterator[Finding]]

# An error ends the search after its stage, since the later checks would only report its effects.
STAGES: Sequence[Sequence[Check]] = (
    (check_units,),
    (check_ambient, check_diffuse, check_stuck),
    (check_efficiency, check_sun_path, check_level_pyranometer),
    (check_tracking, check_focus, check_row_shading, check_stamps),
    (check_spikes, check_fluid, check_inlet_span),
)


def find_mistakes(rig: Rig, readings: Measurements, samples: Measurements) -> list[Finding]:
    """`readings` holds every complete row, nights included; `samples` those with the pump on.

    An error means that the results must be wrong; with a warning they may still stand.
    """
    if not len(readings):
        return []
    blocks = Blocks(readings, rig.is_series), Blocks(samples, rig.is_series)
    findings: list[Finding] = []
    for stage in STAGES:
        findings += [finding for check in stage for finding in check(rig, *blocks)]
        if any(finding.severity == "error" for finding in findings):
            break
    return findings
