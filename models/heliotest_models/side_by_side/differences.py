"""Each later item less the first."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from heliotest_models.quantities import unit_of
from heliotest_models.results.base import COVERAGE, Estimate
from heliotest_models.side_by_side import verdict
from heliotest_models.side_by_side.budgeted import Budgeted, Correlation, difference, percent_more
from heliotest_models.side_by_side.items import ASSUMED_B0, Item, unlike_lines
from heliotest_models.side_by_side.outputs import (
    FURTHER_PARAMETERS,
    USUAL_PARAMETERS,
    ComparedItem,
    Difference,
    Shared,
)
from heliotest_models.side_by_side.sharing import SAME_RANGE, shared_errors, unnamed_instruments

_POWER, _HEAT = "W/m²", "kWh/m²"
_OTHER_WIND = 0.5  # m/s

ByNumber = Mapping[int, Budgeted]


def listed_parameters(items: Sequence[Item]) -> list[str]:
    found = {name for item in items for name, each in item.parameters.items() if each.value}
    return [*USUAL_PARAMETERS, *(name for name in FURTHER_PARAMETERS if name in found)]


def compared_item(item: Item, names: Sequence[str]) -> ComparedItem:
    def estimates(values: ByNumber, unit: str) -> dict[str, Estimate]:
        return {str(at): each.estimate(unit) for at, each in values.items()}

    parameters: dict[str, Any] = {
        name: item.parameters[name].estimate(unit_of(name))
        if name in item.parameters
        else Estimate.undetermined(item.reasons.get(name, f"The {item.type} does not give it."))
        for name in names
    }
    return ComparedItem(
        name=item.name,
        type=item.type,
        origin=item.origin,
        kind=item.collector.kind.title,
        simulated=item.collector.simulated,
        area=item.area,
        test_flow=item.flow,
        largest_tested=item.collector.largest_tested,
        power=estimates(item.power, _POWER),
        iam={axis: estimates(table, "-") for axis, table in item.iam.items()},
        heat=estimates(item.heat, _HEAT),
        notes=list(item.notes),
        unnamed=unnamed_instruments(item.results.conditions)
        if item.type == "test" and item.results
        else [],
        **parameters,
    )


def difference_of(first: Item, second: Item, names: Sequence[str]) -> Difference:
    pairs, shared = shared_errors(first, second)
    faulty = _why_faulty(first) or _why_faulty(second)
    unlike = {} if faulty else unlike_lines(first, second)

    def each(ours: ByNumber, theirs: ByNumber, unit: str) -> dict[int, Estimate]:
        common = [] if faulty else [at for at in ours if at in theirs]
        if unit == "%":
            return {at: percent_more(ours[at], theirs[at], pairs) for at in common}
        return {at: difference(ours[at], theirs[at], pairs, unit) for at in common}

    def parameter(name: str) -> Estimate:
        lacking = [item.name for item in (first, second) if name not in item.parameters]
        if faulty or lacking:
            return Estimate.undetermined(faulty or f"It is not known of {' and '.join(lacking)}.")
        theirs = second.parameters[name]
        if name in unlike:
            theirs = replace(theirs, parts={**theirs.parts, "range": unlike[name]})
        return difference(first.parameters[name], theirs, pairs, unit_of(name))

    parameters: dict[str, Any] = {name: parameter(name) for name in names}
    power, percent = (each(first.power, second.power, unit) for unit in (_POWER, "%"))
    spans = verdict.spans_of(first, second, power)
    if spans:
        sentence = verdict.by_power(first, second, spans, power)
    else:
        sentence = faulty or verdict.by_intercept(first, second, parameters["fr_ta"])
    yearly = each(first.heat, second.heat, "%")
    axes = max(first.iam, second.iam, key=len) if first.iam and second.iam else {}
    return Difference(
        name=second.name,
        minus=first.name,
        power=_by_text(power),
        power_percent=_by_text(percent),
        iam={a: _by_text(each(_along(first, a), _along(second, a), "-")) for a in axes},
        heat=_by_text(each(first.heat, second.heat, _HEAT)),
        heat_percent=_by_text(yearly),
        verdict=f"{sentence} {verdict.by_year(second, yearly)}".strip(),
        spans=spans,
        delivers_declared=verdict.delivers_declared(first, second, spans),
        shared=shared,
        notes=[*_notes(first, second, shared), *([] if faulty else _one_iam(first, second, pairs))],
        **parameters,
    )


def _by_text(estimates: Mapping[int, Estimate]) -> dict[str, Estimate]:
    return {str(at): estimate for at, estimate in estimates.items()}


def _along(item: Item, axis: str) -> ByNumber:
    """A flat plate's one curve holds on both axes."""
    return item.iam.get(axis) or item.iam.get("incidence", {})


def _why_faulty(item: Item) -> str | None:
    faulty = item.results and item.results.errors
    return f"{item.name} has an error finding, and is not compared." if faulty else None


def _one_iam(first: Item, second: Item, pairs: Sequence[Correlation]) -> Iterator[str]:
    """Two unknown IAMs need not be alike, but the maker may know that they are."""
    one = [*pairs, Correlation(ASSUMED_B0, ASSUMED_B0, 1.0)]
    figures = [
        f"{found.value:+.1f} ± {COVERAGE * (found.u or 0.0):.1f}% at {at} °C"
        for at, ours in first.heat.items()
        if (theirs := second.heat.get(at)) and ASSUMED_B0 in ours.parts.keys() & theirs.parts.keys()
        if (found := percent_more(ours, theirs, one)).value is not None
    ]
    if figures:
        yield (
            f"The IAM of neither {first.name} nor {second.name} is known, which widens the yearly "
            f"heat's ±. If it is the same, as with one cover and coating, {second.name} gives "
            f"{', '.join(figures)}."
        )


def _notes(first: Item, second: Item, shared: Sequence[Shared]) -> Iterator[str]:
    both = f"{first.name} and {second.name}"
    if "datasheet" in (first.type, second.type):
        yield (
            "A datasheet prints no uncertainty, so its figures count as exact. The test behind it "
            "had one, usually 2 to 4% (k = 2): allow for that before ranking the products."
        )
    if "design" in (first.type, second.type):
        yield "A design's uncertainty is that of its tolerances, without the model's own error."
    if not (first.results and second.results and first.reported and second.reported):
        return
    if not any(each.correlation == 1 for each in shared):
        yield (
            f"{both} name no instrument in common, so their calibrations count as independent. "
            "If they ran on one rig, give each channel the same sensor text in both tests."
        )
    elif any(
        item.results and item.results.conditions.instruments is None for item in (first, second)
    ):
        yield (
            f"Of {both}, one or both were evaluated by an earlier release: shared instruments "
            "cancel in the parameters and the power, but not in the yearly heat. Run them again."
        )
    if first.reported.method != second.reported.method:
        yield (
            f"{both} were evaluated by different methods, whose F_R(τα) and F_R·U_L are different "
            "lines through one curve. Where both have the same method, choose it with --fit."
        )
    ours, theirs = first.reported.power_table, second.reported.power_table
    if ours and theirs and abs(ours.largest_tested - theirs.largest_tested) > SAME_RANGE:
        yield (
            f"{both} were tested up to {ours.largest_tested:.0f} and {theirs.largest_tested:.0f} K "
            "above ambient. F_R·U_L grows with that range, which its difference's ± "
            "includes, so go by the power."
        )
    if ours and theirs and ours.wind and theirs.wind and abs(ours.wind - theirs.wind) > _OTHER_WIND:
        yield (
            f"The powers of {both} hold in winds of {ours.wind:g} and {theirs.wind:g} m/s, which "
            "favours the one in the calmer air."
        )
