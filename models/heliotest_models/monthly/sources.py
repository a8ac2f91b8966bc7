"""A collector's parameters from a test, from a design, or as typed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from heliotest_models import conversions, iam
from heliotest_models.collectors import kind_of
from heliotest_models.comparison import effects
from heliotest_models.monthly.collector import TABLE_SHIFT, Collector, IamTable
from heliotest_models.monthly.system import CollectorTable
from heliotest_models.monthly.tested import Fit, fitted_flow, iam_tables, warnings_of
from heliotest_models.physics import evacuated_tube as tubes
from heliotest_models.physics.conditions import OperatingPoint
from heliotest_models.physics.design import Design
from heliotest_models.physics.optics import measurable_b0
from heliotest_models.physics.solver import design_fluid, solve
from heliotest_models.regression.covariance import correlation_matrix
from heliotest_models.results.base import COVERAGE, Estimate
from heliotest_models.results.document import Results
from heliotest_models.results.standard import FitMethod, Reported

LINEARISED_AT = 50.0  # K above ambient
_LOSS_TERMS = ("a1", "a2", "a3", "a4", "a6", "a7", "a8")
_MAY_CONCENTRATE = (
    "the collector may concentrate, so its share of the diffuse light is unknown. Declare "
    "collector.kind in the test"
)
_NO_ACCEPTANCE = (
    "the IAM is not known in both directions, and a fixed concentrator's heat depends on its "
    "acceptance angle. Measure the IAM"
)
_B0_NOT_GIVEN = "b0 is not given, so a typical {:g} is assumed."
_ASSUMED_B0 = "b0 is not known, so a typical {:g} with a standard uncertainty of {:g} is assumed."


def collector_from_results(
    results: Results,
    b0: float | None = None,
    method: FitMethod | None = None,
    *,
    concentrates: bool = False,
) -> Collector:
    """From that method's fit, by default the headline one. `b0` replaces the test's IAM.

    `concentrates` says that the surface takes a concentrator's share of the diffuse light.
    """
    reported, flow = (
        results.reported(method) if method else usual_fit(results),
        fitted_flow(results),
    )
    fit = reported.fit if reported else None
    found = _estimates(fit) if fit else {}
    errors = results.errors
    notes = [f"The test has an error finding: {finding.message}" for finding in errors]
    notes += filter(None, [warnings_of(results)])
    declared = results.declaration
    notes += [*declared.warnings, *declared.notes] if declared else []
    if results.simulated:
        notes.insert(0, "The collector's test is simulated, not measured.")

    tracks = results.conditions.site.get("tracking", "fixed") != "fixed"
    kind = replace(results.collector.properties, tracks=tracks)
    tables = iam_tables(reported) if reported and b0 is None else ()
    assumed = not tables and b0 is None and ("b0" not in found or found["b0"].value is None)
    if tables:
        found[TABLE_SHIFT] = Estimate(value=0, u=1)
        if len(tables) == 2:
            found.pop("b0", None)
    elif b0 is not None:
        found["b0"] = Estimate(value=b0)
    elif assumed:
        found["b0"] = Estimate(value=kind.usual_b0[0], u=None if declared else kind.usual_b0[1])
        notes.append((_B0_NOT_GIVEN if declared else _ASSUMED_B0).format(*kind.usual_b0))
    if kind.wind_and_sky_sensitive and not _has_wind(found):
        notes.append("An unglazed collector's loss depends on wind; here it is that of the test.")

    eta0 = "eta0_b" if "eta0_b" in found else "eta0_hem"
    undetermined = {}
    for form, needed in (("mean", (eta0, "a1")), ("inlet", ("fr_ta", "fr_ul"))):
        if errors:
            undetermined[form] = "the test has an error finding"
        elif reason := _why_not(found, needed):
            undetermined[form] = reason
        elif fit and fit.may_concentrate and not concentrates:
            undetermined[form] = _MAY_CONCENTRATE
        elif assumed and kind.concentrates and kind.biaxial_iam:
            undetermined[form] = _NO_ACCEPTANCE

    values = {name: e.value for name, e in found.items() if e.value is not None}
    u = np.array([found[name].u or 0.0 for name in values])
    correlation = correlation_matrix(list(values), fit.covariances if fit else ())
    share, power_table = (
        (fit.diffuse_share, reported.power_table) if fit and reported else (None, None)
    )
    origin = "datasheet" if declared else f"{reported.method if reported else 'steady-state'} test"
    tested = declared or power_table
    return Collector(
        source=f"the {origin} {results.name}",
        basis=results.area.basis,
        kind=kind,
        values=values,
        covariance=correlation * np.outer(u, u),
        flow=flow and flow / results.area.value,
        heat_capacity=results.conditions.heat_capacity,
        tables=tables,
        diffuse_share=Collector.diffuse_share if share is None else share,
        undetermined=undetermined,
        largest_tested=tested.largest_tested if tested else None,
        simulated=results.simulated,
        notes=tuple(notes),
    )


def typed_collector(table: CollectorTable) -> Collector:
    """The form that was not typed is converted from the one that was. ValueError gives the mend."""
    kind = kind_of(medium=table.medium)
    flow, heat_capacity = table.test_flow or kind.usual_flow, kind.usual_heat_capacity
    rate = flow * heat_capacity
    names = ("fr_ta", "fr_ul", "eta0_hem", "eta0_b", "kd", "a1", "a2", "b0")
    values = {name: getattr(table, name) for name in names if getattr(table, name) is not None}
    if "fr_ta" in values:
        line = conversions.inlet_to_mean(values["fr_ta"], min(values["fr_ul"], rate), rate)
        values["eta0_hem"], values["a1"] = line
    else:
        eta0 = table.eta0_hem or float(
            conversions.hemispherical_efficiency(values["eta0_b"], values["kd"])
        )
        values["fr_ta"], values["fr_ul"] = inlet_line(values | {"eta0_hem": eta0}, rate)
    if values["fr_ul"] >= rate:
        raise ValueError(
            f"F_R·U_L cannot reach the test flow's ṁ cp, {rate:.3g} W/(m² K). "
            "Correct it, or set collector.test_flow in kg/s per m²."
        )
    notes = () if "b0" in values else (_B0_NOT_GIVEN.format(iam.USUAL_B0),)
    values.setdefault("b0", iam.USUAL_B0)
    if table.eta0_hem and table.concentration == 1:
        # η0,hem already holds the blue sky's diffuse loss, which must not count twice.
        values["kd"] = kd = float(iam.diffuse(lambda aoi: iam.ashrae(aoi, values["b0"])))
        values["eta0_b"] = conversions.beam_efficiency(table.eta0_hem, kd)
    return Collector(
        source="typed parameters",
        basis="reference",
        kind=kind,
        values=values,
        covariance=np.zeros((len(values), len(values))),
        flow=flow,
        heat_capacity=heat_capacity,
        notes=notes,
    )


def inlet_line(p: Mapping[str, float], rate: float) -> tuple[float, float]:
    """F_R(τα) and F_R·U_L of the secant from ambient to LINEARISED_AT, at 3 m/s and L = 0."""
    loss = conversions.linear_loss(p["a1"], p.get("a2", 0.0), LINEARISED_AT)
    loss += p.get("a8", 0.0) * LINEARISED_AT**3
    fr_ta, fr_ul = conversions.mean_to_inlet(p["eta0_hem"], loss, rate)
    return float(fr_ta), float(fr_ul)


def designed_collector(design: Design, name: str, tilt: float, flow: float | None) -> Collector:
    """What a test of the design would find at `flow` [kg/(s m²)].

    Its tolerances give V, with the model's own uncertainty of b0.
    """
    design = design.as_built()
    conditions, kind = design.conditions, design.kind
    if flow is None:
        flow = conditions.flow / design.area if conditions else kind.usual_flow
    values, heat_capacity = _test_design(design, tilt, flow)
    centre, numbers = np.array(list(values.values())), design.numbers()
    covariance = np.diag([effects.B0**2 * (term == "b0") for term in values])
    for key, u in design.uncertainties().items():
        nudged, _ = _test_design(design.changed(key, numbers[key] - 0.1 * u), tilt, flow)
        shift = 10 * (np.array(list(nudged.values())) - centre)
        covariance += np.outer(shift, shift)
    return Collector(
        source=f"the design {name}",
        basis="absorber",
        kind=kind,
        values=values,
        covariance=covariance,
        flow=flow,
        heat_capacity=heat_capacity,
        tables=_tube_tables(design) if kind.biaxial_iam else (),
        diffuse_share=0.0,
        notes=("The parameters come from first principles, not from a test.",),
    )


def _test_design(design: Design, tilt: float, flow: float) -> tuple[dict[str, float], float]:
    """Both forms from a beam of 800 W/m² at 0 to 60 K above 20 °C, and the IAM from the optics."""
    beam, ambient, inlet = 800.0, 20.0, np.linspace(20, 80, 7)
    conditions = design.conditions
    point = OperatingPoint(
        beam=beam,
        diffuse=0.0,
        incidence=0.0,
        tilt=tilt,
        inlet=inlet,
        ambient=ambient,
        wind=conditions.wind if conditions else 3.0,
        flow=flow * design.area,
        heat_capacity=conditions.heat_capacity if conditions else None,
        loss_coefficient=conditions.loss_coefficient if conditions else None,
    )
    solved = solve(design, point, design_fluid(design))
    power = solved.useful_heat / design.area
    slope, intercept = np.polyfit(inlet - ambient, power, 1)
    curve = np.polyfit((inlet + solved.outlet) / 2 - ambient, power, 2)
    values = {
        "fr_ta": intercept / beam,
        "fr_ul": -slope,
        "eta0_hem": curve[2] / beam,
        "a1": -curve[1],
        "a2": -curve[0],
    }
    if design.kind.biaxial_iam:
        sky, normal = tubes.diffuse_shares(design, tilt)[0], tubes.beam_shares(design, 0.0)
        values |= {"eta0_b": values.pop("eta0_hem"), "kd": sky.plate / normal.plate, TABLE_SHIFT: 0}
    else:
        values["b0"] = measurable_b0(design, 0.0, tilt)
    heat_capacity = float(solved.heat_capacity.mean())
    return {name: float(value) for name, value in values.items()}, heat_capacity


def _tube_tables(design: Design) -> tuple[IamTable, ...]:
    angles = np.arange(5.0, 90, 5)
    across, along = tubes.biaxial_iam(design, angles)
    return tuple({a: (k, 0.0) for a, k in zip(angles, ks, strict=True)} for ks in (along, across))


def usual_fit(results: Results) -> Reported | None:
    """The headline, unless only the other fit has an unglazed collector's wind or a biaxial IAM."""
    kind = results.collector.properties

    def suffices(reported: Reported) -> bool:
        if kind.wind_and_sky_sensitive:
            return _has_wind(_estimates(reported.fit))
        return not kind.biaxial_iam or bool(iam_tables(reported))

    fits = filter(None, map(results.reported, (None, "quasi-dynamic")))
    return next(filter(suffices, fits), None) or results.reported()


def _has_wind(found: Mapping[str, Estimate]) -> bool:
    return any(name in found and found[name].value for name in ("a3", "a6"))


def _estimates(fit: Fit) -> dict[str, Estimate]:
    split = all(e is not None and e.value is not None for e in (fit.eta0_b, fit.kd))
    names = ("fr_ta", "fr_ul", *(("eta0_b", "kd") if split else ("eta0_hem",)), "b0", *_LOSS_TERMS)
    found: dict[str, Estimate] = {n: e for n in names if (e := getattr(fit, n, None)) is not None}
    # A term that the fit held at zero left its uncertainty to the others.
    return {name: e for name, e in found.items() if not (e.value == 0 and name in _LOSS_TERMS[1:])}


def _why_not(found: Mapping[str, Estimate], names: Sequence[str]) -> str | None:
    for name in names:
        if name not in found:
            return "the test has no efficiency fit, or not the one that collector.fit names"
        if found[name].value is None:
            return f"the test did not determine {name}: {found[name].reason}".rstrip(".")
        # A concentrator's a1 may be zero within its uncertainty.
        value, u = found[name].value or 0, found[name].u or 0
        if value + COVERAGE * u < 0 if name == "a1" else value <= 0:
            return f"the test's {name} is not positive"
    return None
