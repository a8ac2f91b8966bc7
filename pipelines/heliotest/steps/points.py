"""`readings` → the tables `samples`, `points` and `overview`, with the set-up's mistakes named."""

from typing import Any

import numpy as np
import polars as pl

from heliotest.columns import drain_to_measurements, to_table, with_units, without_units
from heliotest.description.loading import Test
from heliotest.fluid_state import density, fluid_of
from heliotest.ingest.account import Account
from heliotest.logs.types import Clock
from heliotest.samples import exclusions
from heliotest.samples.derived import calibrate, mount_of, with_angles
from heliotest.samples.overview import overview
from heliotest.steps import Summary, keys, progress
from heliotest.steps.readings import update_readings
from heliotest.store import Store
from heliotest_models.checks import Rig, find_mistakes
from heliotest_models.selection.steady_points import SteadyPoints, find_steady_points, mark_points
from heliotest_models.sun import Mount

_ATMOSPHERE = ("humidity", "pressure")  # only the fluid's state needs these


def update_points(test: Test, store: Store) -> Summary:
    with store.locked():
        documents = store.documents()
        if documents.get("readings", {}).get("rules") != keys.reading_rules(test):
            update_readings(test, store)
            documents = store.documents()
        key = keys.points_key(test, documents["readings"]["key"])
        document = documents.get("points", {})
        if document.get("key") != key:
            progress.info("%s: checking and selecting", test.name)
            tables, document = _select(test, store, documents["readings"]["clock"])
            store.write(tables, {"points": document | {"key": key}})
    return {"rows": document["points"], "samples": document["samples"]}


def _select(
    test: Test, store: Store, clock: Clock
) -> tuple[dict[str, pl.DataFrame], dict[str, Any]]:
    account, description = Account(), test.description
    mount = mount_of(test, clock)
    rows = without_units(store.read("readings"))
    rows = calibrate(test, rows.drop("time") if clock == "none" else rows)
    drawn = overview(rows) if description.log.kind == "series" else overview(rows.clear())
    rows, excluded = exclusions.without_excluded(test, rows, clock, account)
    rows = with_angles(test, rows, mount, account)
    rows = exclusions.drain_complete_rows(rows, account)
    samples, standstill = exclusions.in_operation(test, rows, account)
    typical_density = _typical_density(test, samples)
    samples, standstill = (part.drop(_ATMOSPHERE, strict=False) for part in (samples, standstill))
    measured = drain_to_measurements(samples.clone())
    account.findings += find_mistakes(_rig(test, mount), drain_to_measurements(rows), measured)
    del rows

    medium = description.collector.medium
    if description.log.kind == "points":
        found = mark_points(measured, test.limits, medium)
    else:
        searched = "steady-state" in description.analysis.methods or description.collector.design
        considered = measured if searched else measured.take(slice(0))
        found = find_steady_points(considered, test.limits, medium, description.collector.area)
    fates = found.fates if len(found.fates) else np.zeros(samples.height, dtype=np.intp)
    document = {
        "points": len(found.points),
        "samples": samples.height,
        "reasons": found.reasons,
        "density": typical_density,
        "limits": [requirement.model_dump() for requirement in found.requirements],
        "exclusions": [exclusion.model_dump() for exclusion in excluded],
        "account": account.to_document(),
    }
    return {
        "samples": with_units(samples).with_columns(fate=pl.Series(fates, dtype=pl.Int16)),
        "points": _points_table(found, samples),
        "standstill": with_units(standstill.drop("file")),
        "overview": with_units(drawn),
    }, document


def _rig(test: Test, mount: Mount | None) -> Rig:
    description = test.description
    given = description.channels.given()
    return Rig(
        area=description.collector.area,
        glazed=description.collector.glazed,
        medium=description.collector.medium,
        fluid=fluid_of(test),
        mount=mount,
        indoor=description.site.source == "simulator",
        is_series=description.log.kind == "series",
        units={name: description.channels.unit_name(name) for name in given},
        constants=frozenset(name for name, source in given.items() if source.value is not None),
        timezone=description.log.timezone,
        field=test.limits.field,
        flow_meter=description.fluid.flow_meter,
        needs_slope=description.analysis.methods != ["time-constant"],
    )


def _typical_density(test: Test, samples: pl.DataFrame) -> float | None:
    some = samples.gather_every(1 + samples.height // 1000)
    return float(np.mean(density(test, some))) if some.height else None


def _points_table(found: SteadyPoints, samples: pl.DataFrame) -> pl.DataFrame:
    """One row per point; `file` and `line` are those of its first row."""
    first = samples[found.first]
    table = to_table(found.points, {"rows": found.end - found.first}).with_columns(
        file=first["file"].cast(pl.String),
        line=first["line"],
        meets_limits=pl.Series([not failed for failed in found.failed], dtype=pl.Boolean),
        failed_limits=pl.Series(found.failed, dtype=pl.String),
    )
    if "time" in samples.columns:
        table = table.with_columns(start=first["time"], end=samples["time"][found.end - 1])
    return table.with_row_index("point", offset=1)
