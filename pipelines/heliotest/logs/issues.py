"""The lines and cells of a log that could not be read, and the findings that tell of them."""

from collections import Counter

import numpy as np
import polars as pl
from numpy.typing import NDArray

from heliotest.logs.damage import REASONS, Fault, Faults
from heliotest.logs.header import printable
from heliotest_models.results.base import Finding, Severity

_SHOWN_LINES = 5
_WARNING_SHARE = 0.02  # of a file's rows; less than this is the wear of any long log


class ParseIssues:
    def __init__(self, label: str) -> None:
        self.label = label
        self._counts: Counter[Fault] = Counter()
        self._lines: dict[Fault, list[int]] = {}
        self._unreadable: Counter[str] = Counter()
        self._examples: dict[str, tuple[int, str]] = {}
        self._findings: list[Finding] = []

    @property
    def rejected(self) -> dict[str, int]:
        return {REASONS[fault]: count for fault, count in self._counts.items()}

    def reject(self, lines: NDArray[np.uint32], fault: Fault) -> None:
        if len(lines):
            self._counts[fault] += len(lines)
            shown = self._lines.setdefault(fault, [])
            shown += lines[: _SHOWN_LINES - len(shown)].tolist()

    def reject_faulty(self, lines: NDArray[np.uint32], faults: Faults) -> None:
        for fault in map(Fault, np.unique(faults[faults > Fault.NOT_DATA])):
            self.reject(lines[faults == fault], fault)

    def unreadable_cells(self, name: str, lines: pl.Series, cells: pl.Series) -> None:
        """Cells that are neither numbers nor a known mark for a missing one."""
        if len(cells):
            self._unreadable[name] += len(cells)
            self._examples.setdefault(name, (lines[0], cells[0]))

    def add_finding(
        self, code: str, severity: Severity, message: str, mend: dict[str, str] | None = None
    ) -> None:
        if sum(finding.code == code for finding in self._findings) < _SHOWN_LINES:
            self._findings.append(Finding(code=code, severity=severity, message=message, mend=mend))

    def findings(self, rows: int) -> list[Finding]:
        findings = list(self._findings)
        if self._counts:
            lost = self._counts.total() - self._counts[Fault.CUT_OFF] - self._counts[Fault.SUMMARY]
            causes = "; ".join(map(self._describe, self._counts))
            findings.append(
                Finding(
                    code="log-lines-left-out",
                    severity=_severity(lost, rows),
                    message=f"{self.label}: left out: {causes}.",
                )
            )
        for name, count in self._unreadable.items():
            line, cell = self._examples[name]
            more = f", like {count - 1:,} more of its cells" if count > 1 else ""
            findings.append(
                Finding(
                    code="log-cells-unreadable",
                    severity=_severity(count, rows),
                    message=f'{self.label}, line {line}: "{printable(cell, 40)}" is no clear '
                    f"number, so {name} is missing there{more}. If it is the logger's mark for "
                    "a missing value, add it to log.missing.",
                )
            )
        return findings

    def _describe(self, fault: Fault) -> str:
        count, lines = self._counts[fault], self._lines[fault]
        more = f" and {count - len(lines):,} more" if count > len(lines) else ""
        return f"{REASONS[fault]} (line{'s' * (count > 1)} {', '.join(map(str, lines))}{more})"


def _severity(count: int, rows: int) -> Severity:
    return "warning" if count > _WARNING_SHARE * rows else "note"
