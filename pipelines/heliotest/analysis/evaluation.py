"""Fit, compare and rate: everything between the stored points and the results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from heliotest.analysis import accounting, context
from heliotest.analysis.estimates import withheld
from heliotest.columns import COLUMNS, drain_to_measurements, to_table, without_units
from heliotest.description.loading import Test
from heliotest.design import load_design
from heliotest.fluid_state import fluid_of
from heliotest.ingest.account import Account
from heliotest.ingest.archive import stored_logs
from heliotest.samples.derived import mount_of
from heliotest.steps.keys import input_hashes
from heliotest.store import Store
from heliotest.version import VERSION
from heliotest_models.acceptance import judge
from heliotest_models.arrays import Floats
from heliotest_models.errors import InputError
from heliotest_models.fitting.setup import FitSetup
from heliotest_models.fitting.thermal_test import ThermalTest, evaluate
from heliotest_models.history import track
from heliotest_models.measurements import Biases, Measurements
from heliotest_models.results.base import Finding
from heliotest_models.results.document import Area, Provenance, Results, RowCounts
from heliotest_models.sun import sun_angles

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
_MEASURED_ONLY = ("efficiency", "reduced_temperature_m2k_w", "power_w_m2")
_SEVERITIES = ("error", "warning", "note")


def analyse(
    test: Test, store: Store, documents: Mapping[str, Any]
) -> tuple[Results, dict[str, pl.DataFrame]]:
    """The results, and the tables `points` and `intervals` with what the fits add to them."""
    description, read, selected = test.description, documents["readings"], documents["points"]
    methods, collector = description.analysis.methods, description.collector
    account = Account.from_document(read["account"]) + Account.from_document(selected["account"])
    table = store.read("points")
    table = table.select(name for name in table.columns if name in (*_SELECTED, *COLUMNS.values()))
    points = drain_to_measurements(without_units(table))
    samples, steady = _samples(store, selected["reasons"])
    biases = context.biases_of(test, selected["density"] or 1.0)
    _note_assumed(biases, account)
    setup = FitSetup(
        area=collector.area,
        biases=biases,
        limits=test.limits,
        glazed=collector.glazed,
        medium=collector.medium,
        biaxial=collector.biaxial,
        interval=description.analysis.interval,
    )
    series = samples if description.log.kind == "series" else None
    standstill = drain_to_measurements(without_units(store.read("standstill")))
    thermal = evaluate(methods, series, points, table["meets_limits"].to_numpy(), setup, standstill)
    if error := next((f for f in account.findings if f.severity == "error"), None):
        _withhold(thermal, error)
    else:
        thermal.parts["history"], changes = track(thermal.fits, description.analysis.history)
        account.findings += [*thermal.findings, *changes]
        _compare(test, thermal, points, setup, _tilt(test, points, read["clock"]), account)
        if "steady-state" in methods:
            accounting.explain_few_points(test, len(points), steady, account)

    used = accounting.settle(_fates(methods, steady, thermal), account)
    logs = {log.file: log.sha256 for log in stored_logs(store)}
    results = Results(
        name=test.name,
        simulated=description.simulated,
        area=Area(basis=collector.reference_area, value=collector.area),
        collector=context.collector_of(test),
        conditions=context.conditions_of(
            test, samples.take(used), thermal.fitted, read["clock"], selected["density"], biases
        ),
        data=RowCounts(
            rows_read=read["rows_read"],
            rows_stored=read["rows_stored"],
            rows_used=int(used.sum()),
            left_out=dict((+account.left_out).most_common()),
            missing_values=dict(+account.missing),
            exclusions=selected["exclusions"],
        ),
        limits=selected["limits"] if "steady-state" in methods else [],
        findings=sorted(account.findings, key=lambda f: _SEVERITIES.index(f.severity)),
        provenance=Provenance(
            version=VERSION, files=input_hashes(test) | dict(sorted(logs.items()))
        ),
        **thermal.parts,
    )
    return _rate(test, results), _tables(table, points, thermal)


def _samples(store: Store, reasons: list[str]) -> tuple[Measurements, accounting.Fates]:
    table = without_units(store.read("samples"))
    return drain_to_measurements(table), (table["fate"].to_numpy().astype(np.intp), reasons)


def _note_assumed(biases: Biases, account: Account) -> None:
    assumed = [f"{name} {context.bias_text(name, b)}" for name, b in biases.items() if b.assumed]
    if assumed:
        area = ", and as collector.area_bias" if "area" in biases and biases["area"].assumed else ""
        account.find(
            "bias-assumed",
            "note",
            f"Typical calibration uncertainties (k = 1) were assumed: {', '.join(assumed)}. "
            f"Declare your own as bias in [channels]{area}.",
        )


def _withhold(thermal: ThermalTest, error: Finding) -> None:
    """After a set-up mistake, whatever the fits give is wrong."""
    thermal.parts = withheld(thermal.parts, f"withheld because of the error finding {error.code}")
    thermal.parts.pop("step_responses", None)
    if campaign := thermal.parts.get("campaign"):
        thermal.parts["campaign"] = campaign.model_copy(update={"complete": False, "advice": []})
    for columns in (thermal.point_columns, thermal.interval_columns):
        for name in columns.keys() - set(_MEASURED_ONLY):
            columns[name] = np.full(len(columns[name]), np.nan)


def _tilt(test: Test, points: Measurements, clock: Any) -> Floats | None:
    site = test.description.site
    mount = mount_of(test, clock) if site.tracking != "fixed" else None
    return sun_angles(points.time, mount).tilt if mount and points.time is not None else site.tilt


def _compare(
    test: Test,
    thermal: ThermalTest,
    points: Measurements,
    setup: FitSetup,
    tilt: Floats | None,
    account: Account,
) -> None:
    path = test.companions().get("collector.design")
    if path is None:
        return
    from heliotest_models.comparison import compare

    design = load_design(path)
    if design.medium != setup.medium:
        raise InputError(
            f'{path}: medium is "{design.medium}", but collector.medium in {test.path} is '
            f'"{setup.medium}". Correct one of them.'
        )
    comparison = compare(design, points, setup, fluid_of(test), tilt, thermal.covered)
    account.findings += comparison.findings
    thermal.parts |= {"model": comparison.model, "diagnosis": comparison.diagnosis}
    efficiency = points.power / (setup.area * points.irradiance)
    thermal.point_columns |= {
        "model_efficiency": comparison.efficiency,
        "model_residual": efficiency - comparison.efficiency,
    }


def _fates(
    methods: list[Any], steady: accounting.Fates, thermal: ThermalTest
) -> list[accounting.Fates]:
    """Of each method, the most permissive first."""
    fates: list[accounting.Fates] = [steady] if "steady-state" in methods else []
    if thermal.sample_fate is not None:
        on_series = {"quasi-dynamic", "dynamic"}.intersection(methods)
        fates.insert(0 if on_series else len(fates), thermal.sample_fate)
    return fates or [(np.ones_like(steady[0]), ["", "not needed by the chosen methods"])]


def _rate(test: Test, results: Results) -> Results:
    """Add the verdicts and the yearly yield, where they were asked for."""
    description, rating = test.description, {}
    if description.acceptance is not None:
        trustworthy = all(finding.severity != "error" for finding in results.findings)
        rating["acceptance"] = judge(description.acceptance, results.headline, trustworthy)
    results = results.model_copy(update=rating)
    if weather := test.companions().get("site.weather"):
        from heliotest.weather import yearly_yield

        heat = yearly_yield(results, weather, description.site.tilt, description.site.azimuth)
        results = results.model_copy(update={"yearly_yield": heat})
    return results


def _tables(
    table: pl.DataFrame, points: Measurements, thermal: ThermalTest
) -> dict[str, pl.DataFrame]:
    added = pl.DataFrame(thermal.point_columns, nan_to_null=True)
    if "outlier" in added.columns:
        added = added.with_columns(pl.col("outlier").cast(pl.Boolean).fill_null(False))
    intervals = points.take(slice(0)) if thermal.intervals is None else thermal.intervals
    return {
        "points": table.hstack(added),
        "intervals": to_table(intervals, thermal.interval_columns),
    }
