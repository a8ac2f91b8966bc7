"""The whole thermal test: every method that was asked for, and what follows from the fits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heliotest_models.arrays import Array, Indices, Mask
from heliotest_models.measurements import Measurements
from heliotest_models.methods import rating
from heliotest_models.methods.advice import advise
from heliotest_models.methods.air_flow import by_flow, other_flows, temperature_forms
from heliotest_models.methods.campaign import hold_measuring_period
from heliotest_models.methods.dynamic import fit_dynamic
from heliotest_models.methods.fit_state import FitState
from heliotest_models.methods.pressure_drop import pressure_drop
from heliotest_models.methods.quasi_dynamic import fit_quasi_dynamic
from heliotest_models.methods.setup import FitSetup
from heliotest_models.methods.standard.cross_check import cross_check
from heliotest_models.methods.standard.evaluation import (
    StandardEvaluation,
    of_intervals,
    of_steady_points,
)
from heliotest_models.methods.steady_state import dtm_dt_around, fit_steady_state
from heliotest_models.methods.suitability import check_iam_table, check_suitability
from heliotest_models.methods.time_constant import (
    StepTest,
    analyse_steps,
    effective_capacity,
    step_responses,
    time_constant,
)
from heliotest_models.quantities import symbol_of
from heliotest_models.results.base import Estimate, Finding, Record
from heliotest_models.results.standard import EvaluationName, FitMethod, Headline, Standard
from heliotest_models.results.thermal import Campaign, Dynamic, QuasiDynamic, SteadyState, headline

_NEEDS_SERIES = 'This method needs a series of readings in time, with log.kind = "series".'
_NO_ROWS = "No row is usable. See why the rows were left out."


@dataclass
class ThermalTest:
    parts: dict[str, Any] = field(default_factory=dict)  # keyword arguments for Results
    findings: list[Finding] = field(default_factory=list)
    point_columns: dict[str, Array] = field(default_factory=dict)
    intervals: Measurements | None = None
    interval_columns: dict[str, Array] = field(default_factory=dict)
    # A code for each sample, which indexes the reasons; 0 is used by a method on the series.
    exclusion_codes: tuple[Indices, list[str]] | None = None
    covered: Mask | None = None  # the points taken with the collector shaded for a step
    fits: dict[str, FitState] = field(default_factory=dict)  # by part, for the history
    all_fits: dict[str, FitState] = field(default_factory=dict)  # with the other forms
    fitted: Measurements | None = None  # the rows behind the headline parameters
    standard: dict[str, StandardEvaluation] = field(default_factory=dict)  # by part, for the tables


@dataclass(frozen=True)
class _Method:
    """A method's fits, for the parts of the results that any of them can give."""

    name: FitMethod
    extended: SteadyState | QuasiDynamic
    main: FitState
    on_mean_temperature: FitState
    standard: StandardEvaluation

    @property
    def part(self) -> str:
        return self.name.replace("-", "_")

    @property
    def is_standard(self) -> bool:
        return self.standard.result is not None and self.standard.result.complete

    @property
    def reported(self) -> SteadyState | QuasiDynamic:
        return (self.is_standard and self.standard.result) or self.extended

    def with_stagnation(self, measured: Estimate) -> "_Method":
        update, result = {"stagnation_temperature": measured}, self.standard.result
        standard = replace(self.standard, result=result and result.model_copy(update=update))
        return replace(self, extended=self.extended.model_copy(update=update), standard=standard)


def evaluate(
    methods: Sequence[str],
    samples: Measurements | None,
    points: Measurements,
    meets_limits: Mask,
    setup: FitSetup,
    standstill: Measurements | None = None,
    preferred: FitMethod | None = None,
) -> ThermalTest:
    """Poor data gives nulls with reasons, never an exception. A table of points has no samples.

    `standstill` holds the rows out of operation, for stagnation temperature and pressure drop.
    `preferred` is the method that is to give the headline.
    """
    test, fitted = ThermalTest(), []
    missing = _NEEDS_SERIES if samples is None or samples.time is None else _NO_ROWS
    if samples is not None and (samples.time is None or not len(samples)):
        samples = None
    steps = analyse_steps(samples) if samples is not None and "time-constant" in methods else None
    if samples is not None and steps is not None:
        assert samples.time is not None and points.time is not None
        test.covered = np.interp(points.time, samples.time, steps.covered) > 0.5
    if "steady-state" in methods:
        fitted.append(_steady_state(test, points, meets_limits, samples, setup))
    if {"quasi-dynamic", "dynamic"} & set(methods):
        if samples is None:
            test.parts["quasi_dynamic"] = _nulls(QuasiDynamic, missing, points=0)
            if "dynamic" in methods:
                test.parts["dynamic"] = _nulls(Dynamic, missing, points=0, nodes=0)
        else:
            fitted.append(_quasi_dynamic(test, samples, steps, setup, "dynamic" in methods))
    if samples is not None and steps is not None:
        _time_constant(test, samples, steps, fitted, setup)
    elif "time-constant" in methods:
        test.parts["time_constant"] = Estimate.undetermined(missing)
        test.parts["effective_capacity"] = Estimate.undetermined(missing)
    if standstill is not None and (hot := rating.measured_stagnation(standstill, setup.biases)):
        test.parts["stagnation_temperature"] = hot
        fitted = [method.with_stagnation(hot) for method in fitted]
    if fitted:
        _publish(test, fitted, setup)
        _derive(test, _rank(fitted, preferred), setup)
    _against_flow(test, methods, samples, points, standstill, steps, setup)
    return test


def _nulls(record: type[Record], reason: str, **others: int) -> Record:
    names = [name for name, info in record.model_fields.items() if info.annotation is Estimate]
    return record(**dict.fromkeys(names, Estimate.undetermined(reason)), **others)


def _steady_state(
    test: ThermalTest,
    points: Measurements,
    meets_limits: Mask,
    samples: Measurements | None,
    setup: FitSetup,
) -> _Method:
    covered = np.zeros(len(points), dtype=bool) if test.covered is None else test.covered
    dtm_dt = None
    if samples is not None and samples.time is not None and points.time is not None:
        dtm_dt = dtm_dt_around(samples, points.time, setup.limits.steady.measuring)
    steady = fit_steady_state(points, setup, covered, dtm_dt)
    mean = steady.mean_form
    mean.findings = []  # they only repeat the inlet form's
    rated = rating.rate(mean, "steady_state")
    result = steady.result.model_copy(update=rated | rating.steady_terms(mean))
    test.findings += [*steady.findings, *mean.findings]
    test.all_fits |= {"steady_state": steady.inlet_form, "steady_state_mean": steady.mean_form}
    test.point_columns = steady.columns
    standard = of_steady_points(points, meets_limits, covered, steady.rows, setup)
    return _Method("steady-state", result, steady.inlet_form, mean, standard)


def _quasi_dynamic(
    test: ThermalTest, samples: Measurements, steps: StepTest | None, setup: FitSetup, nodes: bool
) -> _Method:
    """The dynamic fit starts from the regression, so asking for it gives both."""
    steady = test.all_fits.get("steady_state")
    flow = float(steady.equation.data.flow.mean()) if steady and steady.fit else None
    covered, elsewhere = steps.covered if steps else None, other_flows(samples, setup, flow)
    regression = fit_quasi_dynamic(samples, setup, covered, elsewhere)
    intervals, state = regression.intervals, regression.state
    rated = rating.rate(state, "quasi_dynamic")
    result = regression.result.model_copy(update=rated)
    test.findings += state.findings
    test.all_fits["quasi_dynamic"] = state
    test.intervals, test.interval_columns = intervals.means, dict(regression.columns)
    test.exclusion_codes = (intervals.exclusion_codes, intervals.reasons)
    if nodes:
        dynamic = fit_dynamic(regression)
        test.parts["dynamic"] = dynamic.result
        test.findings += dynamic.state.findings
        test.all_fits["dynamic"] = dynamic.state
        test.interval_columns["dynamic_power_w_m2"] = dynamic.power
    return _Method("quasi-dynamic", result, state, state, of_intervals(regression, samples, setup))


def _rank(fitted: list[_Method], preferred: FitMethod | None) -> list[_Method]:
    """The headline's first: the preferred method, else one with a complete standard evaluation."""
    fits: dict[str, Any] = {method.name: method.reported for method in fitted}
    leading = headline(fits.get("steady-state"), fits.get("quasi-dynamic"))
    return sorted(
        fitted, key=lambda m: (m.name != preferred, not m.is_standard, m.reported is not leading)
    )


def _derive(test: ThermalTest, ranked: list[_Method], setup: FitSetup) -> None:
    """The top-level ratings are the headline's, unless only the other method determines them."""
    first, fits = ranked[0], [method.reported for method in ranked]
    evaluation: EvaluationName = "standard" if first.is_standard else "extended"
    test.parts["headline"] = Headline(method=first.name, evaluation=evaluation)
    test.fits = {method.part: method.main for method in ranked}
    state = first.standard.state if first.is_standard else None
    test.fitted = (state or first.main).equation.data
    test.parts["modifier"] = next(filter(None, (fit.modifier for fit in fits)), None)
    if all(finding.code != "modifier-above-one" for finding in test.findings):
        test.findings += check_iam_table(test.parts["modifier"], setup)
    test.parts["power_table"] = max(
        filter(None, (fit.power_table for fit in fits)),
        key=lambda table: sum(sky.curve is not None for sky in table.skies),
        default=None,
    )
    test.parts["stagnation_temperature"] = max(
        filter(None, (fit.stagnation_temperature for fit in fits)),
        key=lambda estimate: estimate.value is not None,
    )
    main = first.main
    has_slope = main.has(main.slope) or setup.kind.draws_ambient_air(main.equation.data)
    in_order = sorted(ranked, key=lambda method: method.name != "steady-state")
    test.parts["campaign"] = Campaign(
        # Either method alone is a whole test, but only the one whose parameters are reported.
        complete=not first.standard.coverage.lacking and main.has(main.optical) and has_slope,
        requirements=[held for m in in_order for held in m.standard.coverage.requirements],
        advice=[advice for m in in_order for advice in advise(m.main, m.standard.coverage)],
    )


def _publish(test: ThermalTest, fitted: list[_Method], setup: FitSetup) -> None:
    """Both evaluations of each method, and the one as a check on the other."""
    standard: dict[str, Any] = {}
    for method in fitted:
        test.parts[method.part], test.standard[method.part] = method.extended, method.standard
        if (result := method.standard.result) is not None:
            standard[method.part] = result
            test.findings += cross_check(method.name, result, method.extended)
    if standard:
        limits = setup.limits
        test.parts["standard"] = Standard(
            title=limits.title, temperature=limits.temperature, **standard
        )
    test.findings += check_suitability({method.part: method.main for method in fitted}, setup)
    if len(fitted) == 2:
        test.findings += disagreement(test.parts["steady_state"], test.parts["quasi_dynamic"])
    if fitted[0].name == "steady-state":
        _hold_measuring_period(test, fitted[0], setup)


def _hold_measuring_period(test: ThermalTest, steady: _Method, setup: FitSetup) -> None:
    capacities = [
        test.parts.get("effective_capacity"),
        getattr(test.parts.get("quasi_dynamic"), "a5", None),
    ]
    capacity = next((each for each in capacities if each and each.value), None)
    points, response = steady.main.equation.data, test.parts.get("time_constant")
    hold_measuring_period(steady.standard.coverage, points, setup, capacity, response)


def _against_flow(
    test: ThermalTest,
    methods: Sequence[str],
    samples: Measurements | None,
    points: Measurements,
    standstill: Measurements | None,
    steps: StepTest | None,
    setup: FitSetup,
) -> None:
    lit = points if test.covered is None else points.take(~test.covered)
    if setup.kind.one_flow_per_fit:
        levels = by_flow(lit, samples, steps.covered if steps else None, setup, methods)
        test.parts["flow_levels"] = levels or None
        test.parts["temperature_forms"] = temperature_forms(lit, setup)
    rows = points if samples is None else samples
    if samples is None and standstill is not None and rows.pressure_drop is not None:
        in_the_dark = standstill.take(standstill.flow > 0).arrays()
        shared = rows.arrays().items()
        rows = Measurements(**{n: np.r_[v, in_the_dark[n]] for n, v in shared if n in in_the_dark})
    flow = float(test.fitted.flow.mean()) if test.fitted else None
    test.parts["pressure_drop"] = pressure_drop(rows, flow, setup.biases)


def _time_constant(
    test: ThermalTest,
    samples: Measurements,
    steps: StepTest,
    fitted: list[_Method],
    setup: FitSetup,
) -> None:
    slopes = [method.on_mean_temperature.estimate("a1") for method in fitted]
    known = [(slope.value, slope.u) for slope in slopes if slope.value and slope.u is not None]
    loss = known[0] if known else setup.kind.typical_loss
    test.parts["time_constant"] = time_constant(steps)
    test.parts["effective_capacity"] = effective_capacity(steps, samples, setup, loss)
    test.parts["step_responses"] = step_responses(steps, samples) or None
    elsewhere = (np.ones(len(samples), dtype=np.intp), ["", "outside a shading or uncovering step"])
    codes, reasons = test.exclusion_codes or elsewhere
    test.exclusion_codes = (np.where(steps.used, 0, codes), reasons)


# The two linearise differently and treat the diffuse sky differently, which alone gives this much.
_COMPARED = {"fr_ta": 0.05, "fr_ul": 0.2}


def disagreement(steady: SteadyState, regression: QuasiDynamic) -> list[Finding]:
    """Both share the sensors' biases, so only their noise can explain a difference."""
    differences = []
    for name, share in _COMPARED.items():
        first: Estimate = getattr(steady, name)
        second: Estimate = getattr(regression, name)
        if first.value is None or second.value is None:
            continue
        noise = math.hypot(first.noise, second.noise)
        if abs(first.value - second.value) > max(3 * noise, share * second.value):
            differences.append(f"{symbol_of(name)} {first.value:.3g} against {second.value:.3g}")
    if not differences:
        return []
    message = (
        f"The steady-state fit and the quasi-dynamic one disagree: {', '.join(differences)}. "
        "The steady-state line has no term for the diffuse sky, so where skies differ or the "
        "inlet range is narrow, prefer the quasi-dynamic values."
    )
    return [Finding(code="methods-disagree", severity="warning", message=message)]
