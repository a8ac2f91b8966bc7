"""What stands between a report and a signature."""

from collections.abc import Iterator
from dataclasses import dataclass

from heliotest_dashboards.sections.campaign import limits_are_recalled
from heliotest_dashboards.view import TestView
from heliotest_models.quantities import CHANNELS
from heliotest_models.report_details import REQUIRED_KEYS, USUAL_KEYS
from heliotest_models.results.document import Results


@dataclass(frozen=True)
class Gap:
    code: str
    blocking: bool  # --strict refuses it; the others are for the signer to read
    message: str
    keys: tuple[str, ...] = ()  # dotted keys of test.toml that close it


def gaps_of(view: TestView) -> list[Gap]:
    """The blocking ones first."""
    gaps = [*_not_supplied(view), *_of_the_sensors(view.results), *_of_the_test(view)]
    return sorted(gaps, key=lambda gap: not gap.blocking)


def _not_supplied(view: TestView) -> Iterator[Gap]:
    tables = {"report": view.details, "collector": view.results.collector}

    def is_blank(key: str) -> bool:
        table, name = key.split(".")
        value = getattr(tables[table], name)
        return value is None or not str(value).strip()

    undated = () if view.results.conditions.start else ("report.tested",)
    for code, blocking, lead, keys in (
        ("identity-missing", True, "A signed report must state", (*REQUIRED_KEYS, *undated)),
        ("details-missing", False, "Not supplied", USUAL_KEYS),
    ):
        if missing := tuple(filter(is_blank, keys)):
            yield Gap(code, blocking, f"{lead}: {', '.join(missing)}.", missing)


def _of_the_sensors(results: Results) -> Iterator[Gap]:
    sensors = results.conditions.sensors
    assumed = tuple(
        f"channels.{sensor.channel}.bias" if sensor.channel in CHANNELS else "collector.area_bias"
        for sensor in sensors
        if sensor.assumed
    )
    if assumed:
        lead = "The uncertainty rests on typical calibrations. Declare the laboratory's own"
        yield Gap("bias-assumed", True, f"{lead}: {', '.join(assumed)}.", assumed)
    unnamed = tuple(
        f"channels.{sensor.channel}.sensor"
        for sensor in sensors
        if sensor.channel in CHANNELS and sensor.bias and not sensor.description
    )
    if unnamed:
        message = f"No instrument and certificate is named: {', '.join(unnamed)}."
        yield Gap("instruments-missing", False, message, unnamed)


def _of_the_test(view: TestView) -> Iterator[Gap]:
    results = view.results
    reported, shortfalls = results.reported(), []
    if results.standard and reported and reported.evaluation != "standard":
        shortfalls.append("The headline is not the standard's own evaluation.")
    if results.campaign and not results.campaign.complete:
        shortfalls.append("The test is not complete.")
    if shortfalls:
        unmet = dict.fromkeys(r.name for r in results.requirements if r.status == "not met")
        shortfalls += [f"Not met: {'; '.join(unmet)}."] if unmet else []
        if unexplained := not view.details.deviations:
            shortfalls.append("Finish the test, or say in report.deviations why it stands.")
        yield Gap("test-incomplete", unexplained, " ".join(shortfalls), ("report.deviations",))
    for finding in results.findings:
        if finding.severity != "note":
            message = f"{finding.severity.capitalize()} {finding.code}: {finding.message}"
            yield Gap(finding.code, finding.severity == "error", message, tuple(finding.mend or ()))
    if limits_are_recalled(results):
        message = (
            f"The note in {file} says that its limits were recalled, and so does the report. "
            "Check them against the standard, then rewrite the note."
            if (file := results.conditions.limits_file)
            else "The shipped limits were recalled, and the report says so. Copy them with "
            "heliotest limits, check the copy against the standard, and name it in analysis.limits."
        )
        yield Gap("limits-recalled", False, message, ("analysis.limits",))
    if results.simulated:
        yield Gap("simulated", False, "The data is simulated, and every page says so.")
