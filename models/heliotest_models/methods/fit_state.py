"""A fit's outcome: the terms that it determines, and a reason for each of the rest."""

from dataclasses import dataclass, field, replace

import numpy as np

from heliotest_models.arrays import Array
from heliotest_models.methods.equation import Equation, with_longwave_terms
from heliotest_models.quantities import unit_of
from heliotest_models.regression.least_squares import Fit, solve
from heliotest_models.results.base import Covariance, Estimate, Finding, Severity
from heliotest_models.results.thermal import DroppedTerm


@dataclass
class FitState:
    """A fit under way. Parameters carry their names in results.json."""

    equation: Equation
    method: str  # for messages
    fit: Fit | None = None
    reasons: dict[str, str] = field(default_factory=dict)  # why a parameter is null
    failure: str | None = None  # why all the others are
    remarks: dict[str, str] = field(default_factory=dict)  # on a parameter that has a value
    zeroed: dict[str, Estimate] = field(default_factory=dict)
    derived: dict[str, Array] = field(default_factory=dict)  # Monte Carlo samples, not fitted
    dropped: list[DroppedTerm] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @property
    def optical(self) -> str:
        return self.equation.optical

    @property
    def slope(self) -> str:
        return self.equation.slope

    @property
    def spare_rows(self) -> int:
        """The degrees of freedom that the equation's terms leave."""
        return len(self.equation.data) - len(self.equation.typical)

    def has(self, name: str) -> bool:
        """Whether the parameter was fitted and may be published."""
        return self.fit is not None and name in self.fit.names and name not in self.reasons

    def samples(self, *names: str) -> dict[str, Array]:
        """The Monte Carlo samples of those of the parameters that are fitted or derived."""
        if self.fit is None:
            return {}
        fitted = {name: self.fit.monte_carlo[name] for name in names if self.has(name)}
        known = self.derived | fitted
        return {name: known[name] for name in names if name in known}

    def covariance(self, *names: str) -> Covariance | None:
        return self.fit.monte_carlo.covariance(self.samples(*names)) if self.fit else None

    def estimate(self, name: str) -> Estimate:
        if self.fit is not None and (known := self.samples(name)):
            return self.fit.monte_carlo.estimate(known[name], unit_of(name), self.remarks.get(name))
        if self.fit is not None and name in self.zeroed:
            return self.zeroed[name]
        return Estimate.undetermined(self.why_not(name))

    def why_not(self, name: str) -> str:
        return self.reasons.get(name) or self.failure or "The fit has no such term."

    def report(self, code: str, severity: Severity, message: str) -> None:
        text = f"{self.method.capitalize()} fit: {message}"
        self.findings.append(Finding(code=code, severity=severity, message=text))

    def fail(self, reason: str) -> None:
        self.fit, self.failure, self.dropped = None, reason, []

    def remove(self, *names: str) -> None:
        terms = tuple(term for term in self.equation.terms if term not in names)
        self.equation = replace(self.equation, terms=terms)

    def refit(self) -> Fit | None:
        rows, size = len(self.equation.data), len(self.equation.typical)
        if self.failure is None and rows <= size:
            self.fail(
                f"Too few points: {rows}, where {size + 1} are the least that give the "
                "parameters and their scatter. Measure more."
            )
        if self.failure is None:
            self.fit = solve(self.equation.problem, self.fit.values if self.fit else None)
        return self.fit

    def derive_assumed_terms(self) -> None:
        """Publish what the kind of collector supplied in place of a fit: η0 rests on it."""
        if self.fit is None or not self.has(self.optical) or self.optical == "fr_ta":
            return
        p, held = self.equation.on_the_beam(self.fit.monte_carlo.parameters), self.equation.held
        if "emittance_ratio" in held:
            tied = with_longwave_terms(p)
            for name, factor in (("a4", "η0"), ("a7", "a6")):
                if name in tied and name not in p:
                    self.derived[name] = np.asarray(tied[name])
                    ratio = "ε/α taken as {:g} ± {:g}".format(*held["emittance_ratio"])
                    self.remarks[name] = f"Not fitted: it is {factor} ε/α, with {ratio}."
        if "kd" in held:
            self.derived["kd"] = np.asarray(p["kd"])
            self.remarks["kd"] = "Not measured: it is 1/C, the share that a concentrator accepts."
            if self.equation.setup.kind.concentration is None:
                self.remarks["kd"] += " C is taken as 10 or more; set collector.concentration."
