"""Fit, compare and rate: from the selected points to an Evaluation."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from heliotest.description.test import Test
from heliotest.evaluation import context
from heliotest.evaluation.audit import AuditTrail, ExclusionCodes, explain_few_points, used_samples
from heliotest.evaluation.biases import biases_of, check_missing_percent, note_assumed
from heliotest.evaluation.estimates import withheld
from heliotest.evaluation.evaluation import Evaluation
from heliotest.evaluation.fluid_state import fluid_of
from heliotest.evaluation.frames import COLUMNS, to_measurements, to_table, without_units
from heliotest.evaluation.merge import merge_logs
from heliotest.evaluation.prepare import mount_of
from heliotest.evaluation.select import Selection, select_points
from heliotest.logs.earlier_copies import LineRanges, with_lines
from heliotest.logs.file_sets import parse_logs
from heliotest.logs.types import DATED, Clock, LogSource
from heliotest_dashboards.view import TestView
from heliotest_models.acceptance import judge
from heliotest_models.arrays import Floats
from heliotest_models.errors import InputError
from heliotest_models.geometry import sun_angles
from heliotest_models.history import track
from heliotest_models.measurements import Measurements
from heliotest_models.methods.daily_output import daily_output
from heliotest_models.methods.energy_balance import balance_columns, daily_balance
from heliotest_models.methods.setup import FitSetup
from heliotest_models.methods.standard.deviations import with_deviations
from heliotest_models.methods.standard.evaluation import OUTSIDE_LIMITS, StandardEvaluation
from heliotest_models.methods.thermal_test import ThermalTest, evaluate
from heliotest_models.results.base import Finding
from heliotest_models.results.document import Area, Provenance, Results, RowCounts
from heliotest_models.version import VERSION

_SELECTED = (
    "point",
    "time",
    "rows",
    "file",
    "line",
    "meets_limits",
    "failed_limits",
    "start",
    "end",
)
_MEASURED_ONLY = ("efficiency", "reduced_temperature_m2k_w", "power_w_m2", "exergy_efficiency")
_SEVERITIES = ("error", "warning", "note")


def evaluate_logs(
    test: Test,
    logs: Mapping[str, LogSource],
    hashes: Callable[[], Mapping[str, str]],
    findings: Sequence[Finding] = (),
    lines: Mapping[str, LineRanges] | None = None,
) -> Evaluation:
    """Every stage in turn.

    `hashes` gives those of the logs that are files. Of an overwritten log, only its `lines` count.
    """
    with ThreadPoolExecutor(1) as pool:
        parsed = with_lines(parse_logs(logs, test.description), lines or {})
        hashed = pool.submit(hashes)  # unlike parsing, what follows leaves a core free
        readings = merge_logs(test, parsed, findings)
        del parsed
        selection = select_points(test, readings)
    del readings
    known = pl.col("file").replace_strict(hashed.result(), default=None, return_dtype=pl.String)
    logged = selection.logs.with_columns(sha256=known)
    return evaluate_selection(test, replace(selection, logs=logged))


def evaluate_selection(test: Test, selection: Selection) -> Evaluation:
    description, audit = test.description, selection.audit.copy()
    methods, collector = description.analysis.methods, description.collector
    table = selection.points
    table = table.select(name for name in table.columns if name in (*_SELECTED, *COLUMNS.values()))
    points = to_measurements(without_units(table))
    samples = to_measurements(without_units(selection.samples))
    steady = selection.samples["exclusion_code"].to_numpy().astype(np.intp), selection.reasons
    biases = biases_of(test, samples, selection.density or 1.0)
    note_assumed(biases, audit)
    check_missing_percent(test, samples, selection.density or 1.0, audit)
    setup = FitSetup(
        area=collector.area,
        biases=biases,
        limits=test.limits,
        kind=test.kind,
        settings=test.settings,
        interval=description.analysis.interval,
        sky_view=_sky_view(test),
        snapshots=description.log.stamp == "instant",
    )
    series = samples if description.log.kind == "series" else None
    standstill = to_measurements(without_units(selection.standstill))
    meets_limits, preferred = table["meets_limits"].to_numpy(), description.analysis.headline
    thermal = evaluate(methods, series, points, meets_limits, setup, standstill, preferred)
    zone = description.log.zone if selection.clock in DATED else None
    thermal.parts["days"] = daily_balance(
        samples, collector.area, biases, zone, is_series=series is not None
    )
    thermal.point_columns = balance_columns(points, collector.area) | thermal.point_columns
    if error := any(finding.severity == "error" for finding in audit.findings):
        _withhold(thermal)
    else:
        thermal.parts["history"], changes = track(thermal.fits, description.analysis.history)
        audit.findings += [*thermal.findings, *changes]
        _compare(test, thermal, points, setup, _tilt(test, points, selection.clock), audit)
        if "steady-state" in methods:
            explain_few_points(test, len(points), steady, audit)

    used = used_samples(_exclusion_codes(methods, steady, thermal), audit)
    logs = dict(selection.logs.select("file", "sha256").drop_nulls().iter_rows())
    results = Results(
        name=test.name,
        simulated=description.simulated,
        area=Area(basis=collector.reference_area, value=collector.area),
        collector=context.collector_of(test),
        conditions=context.conditions_of(
            test, samples.take(used), thermal.fitted, selection.clock, selection.density, biases
        ),
        data=RowCounts(
            rows_read=int(selection.logs["rows_read"].sum()),
            rows_stored=int(selection.logs["rows_stored"].sum()),
            rows_used=int(used.sum()),
            left_out=dict((+audit.left_out).most_common()),
            missing_values=dict(+audit.missing),
            exclusions=selection.exclusions,
        ),
        limits=selection.limits if "steady-state" in methods else [],
        findings=sorted(audit.findings, key=lambda f: _SEVERITIES.index(f.severity)),
        provenance=Provenance(
            version=VERSION, files=dict(test.hashes) | dict(sorted(logs.items()))
        ),
        **thermal.parts,
    )
    view = TestView(
        _rate(test, with_deviations(results, test.limits)),
        *_result_tables(table, points, thermal),
        series=selection.overview,
        details=description.report,
        logo=test.logo,
        photographs=test.photographs,
        font=test.font,
    )
    fits = {name: state.fit.result for name, state in thermal.all_fits.items() if state.fit}
    return Evaluation(view, {} if error else fits)


def _withhold(thermal: ThermalTest) -> None:
    """After a set-up mistake, whatever the fits give is wrong."""
    thermal.parts = withheld(thermal.parts, "withheld because of an error finding")
    thermal.parts.pop("step_responses", None)
    thermal.standard = {}
    if chosen := thermal.parts.get("headline"):
        thermal.parts["headline"] = chosen.model_copy(update={"evaluation": "extended"})
    if campaign := thermal.parts.get("campaign"):
        thermal.parts["campaign"] = campaign.model_copy(update={"advice": []})
    for columns in (thermal.point_columns, thermal.interval_columns):
        for name in columns.keys() - set(_MEASURED_ONLY):
            columns[name] = np.full(len(columns[name]), np.nan)


def _sky_view(test: Test) -> float:
    site = test.description.site
    if site.source == "simulator":
        return 0.0
    if site.tilt is None or site.tracking != "fixed":
        return FitSetup.sky_view
    return float(1 + np.cos(np.radians(site.tilt))) / 2


def _tilt(test: Test, points: Measurements, clock: Clock) -> Floats | None:
    site = test.description.site
    mount = mount_of(test, clock) if site.tracking != "fixed" else None
    if mount is None or points.time is None:
        return site.tilt
    return sun_angles(points.time, mount, points.rotation).tilt


def _compare(
    test: Test,
    thermal: ThermalTest,
    points: Measurements,
    setup: FitSetup,
    tilt: Floats | None,
    audit: AuditTrail,
) -> None:
    if (design := test.design) is None:
        return
    from heliotest_models.comparison import compare

    if design.medium != setup.kind.medium:
        raise InputError(
            f'{test.description.collector.design}: medium is "{design.medium}", but '
            f'collector.medium in {test.source} is "{setup.kind.medium}". Correct one of them.'
        )
    comparison = compare(design, points, setup, fluid_of(test), tilt, thermal.covered)
    audit.findings += comparison.findings
    thermal.parts |= {"model": comparison.model, "diagnosis": comparison.diagnosis}
    efficiency = points.power / (setup.area * points.irradiance)
    thermal.point_columns |= {
        "model_efficiency": comparison.efficiency,
        "model_residual": efficiency - comparison.efficiency,
    }


def _exclusion_codes(
    methods: Sequence[str], steady: ExclusionCodes, thermal: ThermalTest
) -> list[ExclusionCodes]:
    """Of each method, the most permissive first."""
    exclusion_codes: list[ExclusionCodes] = [steady] if "steady-state" in methods else []
    if thermal.exclusion_codes is not None:
        on_series = {"quasi-dynamic", "dynamic"}.intersection(methods)
        exclusion_codes.insert(0 if on_series else len(exclusion_codes), thermal.exclusion_codes)
    return exclusion_codes or [(np.ones_like(steady[0]), ["", "not needed by the chosen methods"])]


def _rate(test: Test, results: Results) -> Results:
    """Add the daily output, and the verdicts and the yearly heat where they were asked for."""
    description = test.description
    rating: dict[str, Any] = {}
    if description.acceptance is not None:
        trustworthy = all(finding.severity != "error" for finding in results.findings)
        rating["acceptance"] = judge(description.acceptance, results.headline, trustworthy)
    rating["daily_output"] = daily_output(results)
    if test.climates:
        from heliotest.evaluation.system import annual_output, yearly_yield

        site = description.site
        if isinstance(site.weather, list):
            places = zip(site.weather, test.climates, strict=True)
            rating["annual_output"] = [annual_output(results, *place) for place in places]
        else:
            rating["yearly_yield"] = yearly_yield(
                results, test.climates[0], site.tilt, site.azimuth
            )
    return results.model_copy(update=rating)


def _result_tables(
    table: pl.DataFrame, points: Measurements, thermal: ThermalTest
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Of the points and of the intervals, with what the fits made of each row."""
    added = pl.DataFrame(thermal.point_columns, nan_to_null=True)
    if "outlier" in added.columns:
        added = added.with_columns(pl.col("outlier").cast(pl.Boolean).fill_null(False))
    table = table.hstack(added).hstack(_standard_columns(thermal.standard.get("steady_state")))
    if "standard_left_out" in table.columns:
        why, failed = pl.col("standard_left_out"), pl.col("failed_limits")
        named = pl.when(why == OUTSIDE_LIMITS).then(why + ": " + failed).otherwise(why)
        table = table.with_columns(standard_left_out=named)
    means = points.take(slice(0)) if thermal.intervals is None else thermal.intervals
    intervals = to_table(means, thermal.interval_columns)
    return table, intervals.hstack(_standard_columns(thermal.standard.get("quasi_dynamic")))


def _standard_columns(standard: StandardEvaluation | None) -> list[pl.Series]:
    if standard is None:
        return []
    columns = [pl.Series(name, texts, pl.String) for name, texts in standard.labels.items()]
    if standard.means is not None:
        columns += to_table(standard.means, {}).get_columns()
    columns += [pl.Series(name, v, nan_to_null=True) for name, v in standard.columns.items()]
    return [column.alias(f"standard_{column.name}") for column in columns]
