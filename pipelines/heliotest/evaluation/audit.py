"""Record why each row was left out, and say which limit took them when too few are left."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from heliotest.description.test import Test
from heliotest_models.arrays import Indices, Mask
from heliotest_models.quantities import CHANNELS
from heliotest_models.results.base import Finding, Severity
from heliotest_models.results.document import IN_TURN, JOINED
from heliotest_models.selection.steady_points import TOO_SLOW


@dataclass
class AuditTrail:
    """What was left out so far, and what was noticed on the way."""

    left_out: Counter[str] = field(default_factory=Counter)  # rows, by reason
    missing: Counter[str] = field(default_factory=Counter)  # cells, by channel
    findings: list[Finding] = field(default_factory=list)

    def copy(self) -> Self:
        return type(self)(+self.left_out, +self.missing, list(self.findings))

    def add_finding(
        self, code: str, severity: Severity, message: str, mend: dict[str, Any] | None = None
    ) -> None:
        self.findings.append(Finding(code=code, severity=severity, message=message, mend=mend))

    def to_document(self) -> dict[str, Any]:
        return {
            "left_out": dict(+self.left_out),
            "missing": dict(+self.missing),
            "findings": [finding.model_dump() for finding in self.findings],
        }

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> Self:
        findings = [Finding(**finding) for finding in document["findings"]]
        return cls(Counter(document["left_out"]), Counter(document["missing"]), findings)


# Each sample's code, and the reasons. Code 0 is "used".
ExclusionCodes = tuple[Indices, Sequence[str]]

STOPPED = "pump or fan off"
_FEW_POINTS = 4
_NEARLY_ALL = 0.9  # of the rows removed; a pump is off every night
_NO_FAULT = (JOINED, IN_TURN, "preconditioning", "steady, but between two points")


def _count_by_reason(
    exclusion_codes: ExclusionCodes, among: Mask | slice = slice(None)
) -> Counter[str]:
    codes, reasons = exclusion_codes
    counts: Counter[str] = Counter()
    for code, count in enumerate(np.bincount(codes[among]).tolist()):
        if code and count:
            counts[reasons[code]] += count
    return counts


def used_samples(methods: Sequence[ExclusionCodes], audit: AuditTrail) -> Mask:
    """A sample is used if any method uses it; otherwise the first method gives the reason."""
    used: Mask = np.logical_or.reduce([codes == 0 for codes, _ in methods])
    audit.left_out.update(_count_by_reason(methods[0], ~used))
    return used


def explain_few_points(test: Test, points: int, steady: ExclusionCodes, audit: AuditTrail) -> None:
    """Call this while `audit` holds only what was left out before the search."""
    if points >= _FEW_POINTS or test.description.log.kind == "points":
        return
    removed = +audit.left_out + _count_by_reason(steady)
    causes = {why: rows for why, rows in removed.most_common() if why not in _NO_FAULT}
    counts = "; ".join(f"{why}: {rows:,}" for why, rows in causes.items())
    advice, mend = _mend(test, causes)
    audit.add_finding(
        "too-few-points",
        "warning",
        f"{points or 'No'} steady period{'' if points <= 1 else 's'} passed the limits "
        f"({test.limits.title}). Rows removed: {counts or 'none'}. {advice}",
        mend,
    )


def _mend(test: Test, causes: Mapping[str, int]) -> tuple[str, dict[str, Any] | None]:
    """For the cause that took most rows. Other limits help only if rows were judged by these."""
    first = next(iter(causes), None)
    if first is None:
        return "Log for longer.", None
    if first == TOO_SLOW:
        return 'If each row is an averaged point, set log.kind = "points".', {"log.kind": "points"}
    if causes[first] > _NEARLY_ALL * sum(causes.values()):
        channels = {f"no {channel.label}": name for name, channel in CHANNELS.items()}
        if name := (channels | {STOPPED: "flow"}).get(first):
            return f"Check the column of channels.{name}.", None
    if test.limits.field:
        return "analysis.limits may name an edited copy of the limits.", None
    advice = 'For a working plant or a simple rig, set analysis.limits = "field".'
    return advice, {"analysis.limits": "field"}
