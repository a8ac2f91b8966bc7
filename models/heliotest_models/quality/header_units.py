"""Where a header and test.toml state different units, the values may show which is wrong."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from heliotest_models.arrays import Array
from heliotest_models.measurements import Measurements
from heliotest_models.quality.blocks import Blocks
from heliotest_models.quality.peak import PeakEfficiency, cool_and_sunny, is_plausible
from heliotest_models.quality.rig import Rig
from heliotest_models.quantities import CHANNELS
from heliotest_models.results.base import Finding

_CODE = "unit-differs-from-header"
_IMPOSSIBLE = 1.3  # efficiency; more than biased sensors and stored heat can feign
_ENDS = ("inlet", "outlet")


def settle_header_units(
    rig: Rig, samples: Measurements, findings: Sequence[Finding]
) -> list[Finding]:
    """The findings, with a note for each header whose unit is impossible.

    Only where the declared units give a plausible efficiency, and nothing else puts it in doubt.
    """
    disputed = {
        at: (key.split(".")[1], unit)
        for at, finding in enumerate(findings)
        if finding.code == _CODE
        for key, unit in (finding.mend or {}).items()
    }
    settled = list(findings)
    if not disputed or any(f.severity == "error" or "efficiency" in f.code for f in findings):
        return settled
    blocks = Blocks(samples, rig.is_series)
    means = blocks.means.take(cool_and_sunny(rig, blocks))
    if not len(means) or not is_plausible(rig, means):
        return settled
    for at, (name, unit) in disputed.items():
        if symptom := _why_impossible(rig, means, name, dict(disputed.values())):
            message = (
                f"The header states the {CHANNELS[name].label} in {unit}, which would give "
                f"{symptom}. It was read in {rig.units[name]}, which fits the data."
            )
            settled[at] = Finding(code=_CODE, severity="note", message=message)
    return settled


def _why_impossible(
    rig: Rig, means: Measurements, name: str, stated: Mapping[str, str]
) -> str | None:
    # One thermometer alone in the other unit would spoil the rise, whichever unit is right.
    together = [end for end in _ENDS if end in stated] if name in _ENDS else [name]
    values = {each: _in_unit(rig, means, each, stated[each]) for each in together}
    if (own := values[name]) is None:
        return None
    (low, high), typical = CHANNELS[name].plausible, float(np.median(own))
    if typical < low or typical > high:
        return f"about {typical:.0f} {CHANNELS[name].unit}"
    if name in _ENDS and rig.logs_rise:
        return None
    if name == "power":
        values = {"flow": means.flow * own / means.power}
    elif name == "rise":
        values = {"outlet": means.inlet + own}
    peak = PeakEfficiency.of(rig, replace(means, **values))  # type: ignore[arg-type]
    if peak.middle > _IMPOSSIBLE or peak.high < rig.kind.absurd_efficiency:
        return f"an efficiency of {float(f'{peak.middle:.2g}'):g}"
    return None


def _in_unit(rig: Rig, means: Measurements, name: str, unit: str) -> Array | None:
    """A channel's stored values, had they been read in that unit. None where that is not known."""
    declared, other = (CHANNELS[name].units[each] for each in (rig.units[name], unit))
    stored: Array | None = getattr(means, name, None)
    if stored is None or declared.cumulative or other.cumulative:
        return None
    density = float(rig.fluid.density(np.median(means.inlet)))
    return other.stored(declared.logged(stored)) * density ** (
        other.volumetric - declared.volumetric
    )
