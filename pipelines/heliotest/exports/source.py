"""A test's parameters as the exports take them: per m² of gross area, or refused with the cause."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from heliotest.exports import SUPPLIABLE
from heliotest.store.stale import why_stale
from heliotest_dashboards.plain_text import without_controls
from heliotest_models.conversions import area_factor
from heliotest_models.errors import InputError
from heliotest_models.monthly.tested import Fit, fit_by, fitted_flow, warnings_of
from heliotest_models.results.base import Estimate
from heliotest_models.results.document import Results
from heliotest_models.results.standard import FitMethod, Reported
from heliotest_models.results.thermal import FlowLevel

SAME_HEAT_CAPACITY = 0.015  # water's own varies by 1% from 10 to 100 °C
SAME_FLOW = 0.1  # the spread that the fits allow within one flow
_UNCHANGED_BY_AREA = ("b0", "kd")


@dataclass
class Source:
    """Reading a value may add to `notes`, so an export writes its comments last."""

    results: Results
    path: Path
    target: str
    supplied: Mapping[str, float] = field(default_factory=dict)
    table: str = "results"  # for the exports that hold one table
    method: FitMethod | None = None  # by default, the fit that suits the target
    at_flow: float | None = None  # kg/s; by default, the flow of the main results
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # the export's own warnings

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def refusal(self, cause: str, mend: str) -> InputError:
        return InputError(f"{self.path}: no export to {self.target}: {cause.rstrip('.')}.\n{mend}")

    @property
    def title(self) -> str:
        collector = self.results.collector
        maker = " ".join(filter(None, (collector.manufacturer, collector.model)))
        return one_line(f"{self.results.name}: {maker}" if maker else self.results.name)

    @property
    def warnings(self) -> list[str]:
        """What limits the use of the results as a whole."""
        results = self.results
        warnings = ["SIMULATED: these results were not measured."] if results.simulated else []
        if not results.declaration and (cause := why_stale(self.path.parent)):
            warnings.append(f"STALE: the last run failed, and this is the result before. {cause}")
        warnings += [f"ERROR FINDING: {finding.message}" for finding in results.errors]
        warnings += results.declaration.warnings if results.declaration else []
        if results.campaign and not results.campaign.complete:
            warnings.append("INCOMPLETE: the test does not meet all the listed requirements.")
        return [*warnings, *filter(None, [warnings_of(results)]), *self.cautions]

    def comments(self, mark: str) -> list[str]:
        """The lines that head an export, each behind that tool's comment mark."""
        origin = f"From heliotest {self.results.provenance.version}, per m2 of gross area."
        paragraphs = (self.title, origin, *self.warnings, *self.notes)
        return [
            f"{mark} {line}" for text in paragraphs for line in textwrap.wrap(one_line(text), 96)
        ]

    @property
    def reported(self) -> Reported:
        """The fit that was asked for, or else the headline one."""
        reported = self.results.reported(self.method)
        if reported is None:
            method = self.method or "steady-state"
            mend = f'Add "{method}" to analysis.methods, and run it again.'
            raise self.refusal(f"the test has no {method} fit", mend)
        if (level := self._other_level()) is None:
            return reported
        if not (fitted := (level.fits or {}).get(reported.method)):
            cause = f"the test has no {reported.method} fit at {level.flow:.4g} kg/s"
            raise self.refusal(cause, "Choose another --fit or --flow.")
        absent = dict.fromkeys(("eta0_b", "kd", "a3", "a4", "a6", "a7", "a8"))
        fit = reported.fit.model_copy(update=absent | fitted)
        return replace(reported, fit=fit, evaluation="extended")

    @property
    def fit(self) -> Fit:
        return self.reported.fit

    def given(self, name: str) -> float | None:
        """A value from --set."""
        value = self.supplied.get(name)
        if value is not None:
            self.note(f"{name} = {value:g} was supplied with --set; it is no result of the test.")
        return value

    @property
    def gross_area(self) -> float:
        results = self.results
        area = results.collector.areas.get("gross")
        if area and "gross_area" in self.supplied:
            raise self.refusal(
                f"the test states its gross area, {area:g} m²", "Remove it from --set."
            )
        area = area or self.given("gross_area")
        if area is None:
            raise self.refusal(
                f"it takes parameters per m² of gross area, and the test gives only its "
                f"{results.area.basis} area",
                "Add collector.gross_area to test.toml and run it again, or add "
                "--set gross_area=VALUE in m².",
            )
        if results.area.basis != "gross":
            self.note(f"Converted from the {results.area.basis} area, {results.area.value:g} m2.")
        return area

    def maybe(self, name: str) -> float | None:
        """A parameter of the fit."""
        value = self.given(name)
        if value is None:
            value = self._estimate(name).value
        if value is None or name in _UNCHANGED_BY_AREA:
            return value
        return value * float(area_factor(self.results.area.value, self.gross_area))

    def need(self, name: str) -> float:
        value = self.maybe(name)
        if value is None:
            errors = self.results.errors
            reason = errors[0].message if errors else self._estimate(name).reason
            mend = "Mend the test and run it again" if errors else "Measure it and run again"
            if name in SUPPLIABLE and not errors:
                mend += f", or add --set {name}=VALUE from another source"
            cause = f"it needs {name}, which the test did not determine.\n{reason}"
            raise self.refusal(cause, f"{mend}.")
        if name in ("fr_ta", "fr_ul", "eta0_hem", "eta0_b", "a1") and value <= 0:
            raise self.refusal(f"{name} is {value:.3g}, not positive", "See the test's findings.")
        return value

    def left_out(self, name: str, consequence: str) -> None:
        self.note(
            f"{name} is not known and is left out: {consequence}. "
            f"To supply it, add --set {name}=VALUE ({SUPPLIABLE[name][0]})."
        )

    def flow(self) -> tuple[float, float]:
        """The fit's flow [kg/s] and its fluid's heat capacity [J/(kg K)]."""
        level, heat_capacity = self._other_level(), self.results.conditions.heat_capacity
        flow = level.flow if level else getattr(self.fit, "flow", None) or fitted_flow(self.results)
        if not (flow and heat_capacity):
            raise self.refusal("the results give no test flow", "Run the test again.")
        return flow, heat_capacity

    def pressure_drop(self) -> float | None:
        """Pa at the fit's flow. From a flow nearby, it is taken to grow with the flow's square."""
        if (given := self.given("pressure_drop")) is not None:
            return given
        flow = self.flow()[0]
        measured = [(level.flow, level.pressure_drop) for level in self.results.flow_levels or ()]
        if drop := self.results.pressure_drop:
            measured.insert(0, (drop.flow, drop.at_test_flow))
        for at, estimate in measured:
            if estimate.value is not None and abs(flow / at - 1) < SAME_FLOW:
                return estimate.value * (flow / at) ** 2
        return None

    def flow_as(self, fluid: str, heat_capacity: float) -> float:
        """The flow [kg/s] of a tool's own liquid that has the test's ṁ cp."""
        if self.results.collector.medium != "liquid":
            raise self.refusal(
                "that tool's flat plate heats a liquid, and this collector heats air",
                "Export to trnsys or modelica instead.",
            )
        flow, tested = self.flow()
        if abs(tested / heat_capacity - 1) <= SAME_HEAT_CAPACITY:
            return flow
        self.note(
            f"The test's {flow:.4g} kg/s at {tested:.0f} J/(kg K) is given as the flow of that "
            f"tool's {fluid}, at {heat_capacity:.0f} J/(kg K), that carries the same heat."
        )
        return flow * tested / heat_capacity

    def _other_level(self) -> FlowLevel | None:
        """The level that --flow names, unless it is that of the main results."""
        if (asked := self.at_flow) is None:
            return None
        levels, main = self.results.flow_levels or [], fitted_flow(self.results)
        flows = [level.flow for level in levels] or ([main] if main else [])
        nearest = min(flows, key=lambda flow: abs(asked / flow - 1), default=None)
        if nearest is None or not abs(asked / nearest - 1) < SAME_FLOW:
            tested = ", ".join(f"{flow:.4g}" for flow in flows) or "no known flow in"
            cause = f"it was fitted at {tested} kg/s, and not at {asked:g}"
            raise self.refusal(cause, "Give such a flow, or leave --flow out.")
        return None if nearest == main else levels[flows.index(nearest)]

    def _estimate(self, name: str) -> Estimate:
        estimate: Estimate = getattr(self.fit, name, None) or Estimate.undetermined(
            "It was not measured."
        )
        if estimate.value is None and name == "a5":
            others = (
                self.results.effective_capacity,
                getattr(fit_by(self.results, "quasi-dynamic"), "a5", None),
            )
            return next((other for other in others if other and other.value), estimate)
        return estimate


def one_line(text: str) -> str:
    """Users' text without line ends or control characters, which could end a comment."""
    return " ".join(without_controls(text).split())


def rounded(value: float) -> float:
    """Six digits: far beyond any test's accuracy, and short enough to read."""
    return float(f"{value:.6g}") + 0.0
