"""The running account of a test's rows."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self

from heliotest_models.results.base import Finding, Severity


@dataclass
class Account:
    """What was left out so far, and what was noticed on the way."""

    left_out: Counter[str] = field(default_factory=Counter)  # rows, by reason
    missing: Counter[str] = field(default_factory=Counter)  # cells, by channel
    findings: list[Finding] = field(default_factory=list)

    def __add__(self, later: Self) -> Self:
        return type(self)(
            self.left_out + later.left_out,
            self.missing + later.missing,
            self.findings + later.findings,
        )

    def find(self, code: str, severity: Severity, message: str) -> None:
        self.findings.append(Finding(code=code, severity=severity, message=message))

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
