"""From readings to samples and steady points, with the mistakes of the set-up named."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from heliotest.description.test import Test
from heliotest.evaluation import exclusions
from heliotest.evaluation.audit import AuditTrail
from heliotest.evaluation.fluid_state import density, fluid_of
from heliotest.evaluation.frames import to_measurements, to_table, with_units, without_units
from heliotest.evaluation.merge import Readings
from heliotest.evaluation.overview import overview
from heliotest.evaluation.prepare import (
    calibrate,
    check_headers,
    in_focus,
    mount_of,
    with_irradiances,
    with_row_shading,
    with_sun_angles,
)
from heliotest.evaluation.sensors import check_sensors
from heliotest.logs.types import Clock
from heliotest_models.geometry import Mount
from heliotest_models.quality import Rig, find_mistakes, settle_header_units
from heliotest_models.results.base import Requirement
from heliotest_models.results.document import Exclusion
from heliotest_models.selection.steady_points import SteadyPoints, find_steady_points, mark_points

_ATMOSPHERE = ("humidity", "pressure")  # only the fluid's state needs these

_NEW_ZONE = re.compile(r'If [^.]*set log\.timezone = "[^"]*"\.')


@dataclass(frozen=True)
class Selection:
    samples: pl.DataFrame  # the rows that may count; `exclusion_code` indexes `reasons`
    points: pl.DataFrame
    standstill: pl.DataFrame  # rows without flow, where the absorber's temperature is logged
    overview: pl.DataFrame  # the series, thinned for drawing
    logs: pl.DataFrame  # as in Readings
    clock: Clock
    reasons: list[str]  # why a sample is in no steady point; the first, "", is for those that are
    density: float | None  # kg/m³, typical
    limits: list[Requirement]
    exclusions: list[Exclusion]
    audit: AuditTrail  # of the readings too


def select_points(test: Test, readings: Readings) -> Selection:
    audit, description, clock = readings.audit.copy(), test.description, readings.clock
    mount = mount_of(test, clock)
    rows, logs = without_units(readings.rows), readings.logs
    del readings  # so that the rows are freed as they are filtered
    rows = rows.drop("time") if clock == "none" else rows
    check_sensors(test, rows, mount, audit)
    rows = calibrate(test, rows)
    rows = with_irradiances(test, rows, mount, audit)
    drawn = overview(rows, description.collector.area)
    rows, excluded = exclusions.without_excluded(test, rows, clock, audit)
    rows = exclusions.complete_rows(rows, audit)
    samples, standstill = exclusions.in_operation(test, rows, audit)
    samples, standstill = (with_sun_angles(test, part, mount) for part in (samples, standstill))
    samples = with_row_shading(test, in_focus(test, samples, audit), audit)
    typical_density = _typical_density(test, samples)
    samples, standstill = (part.drop(_ATMOSPHERE, strict=False) for part in (samples, standstill))
    measured = to_measurements(samples)
    rig = _rig(test, mount, audit)
    audit.findings += find_mistakes(rig, to_measurements(rows), measured)
    audit.findings = settle_header_units(rig, measured, audit.findings)
    check_headers(test, audit)
    _drop_time_zone_mend_if_lagging(audit)
    del rows

    medium = description.collector.medium
    if description.log.kind == "points":
        found = mark_points(measured, test.limits, medium)
    else:
        searched = "steady-state" in description.analysis.methods or description.collector.design
        considered = measured if searched else measured.take(slice(0))
        found = find_steady_points(considered, test.limits, medium, description.collector.area)
    exclusion_codes = (
        found.exclusion_codes
        if len(found.exclusion_codes)
        else np.zeros(samples.height, dtype=np.intp)
    )
    return Selection(
        samples=with_units(samples).with_columns(
            exclusion_code=pl.Series(exclusion_codes, dtype=pl.Int16)
        ),
        points=_points_table(found, samples),
        standstill=with_units(standstill.drop("file")),
        overview=with_units(drawn),
        logs=logs,
        clock=clock,
        reasons=found.reasons,
        density=typical_density,
        limits=found.requirements,
        exclusions=excluded,
        audit=audit,
    )


def _rig(test: Test, mount: Mount | None, audit: AuditTrail) -> Rig:
    description = test.description
    given = description.channels.given()
    return Rig(
        area=description.collector.area,
        kind=test.kind,
        fluid=fluid_of(test),
        mount=mount,
        indoor=description.site.source == "simulator",
        is_series=description.log.kind == "series",
        units={name: description.channels.unit_name(name) for name in given},
        constants=frozenset(name for name, source in given.items() if source.value is not None),
        timezone=description.log.timezone,
        expect_transients=test.settings.expect_transients,
        flow_meter=description.fluid.flow_meter,
        stamp_known=bool({"stamp", "clock_offset"} & description.log.model_fields_set)
        or bool(description.loggers)
        or any(f.code in ("means-stamped-at-end", "logger-lag") for f in audit.findings),
        sources={
            n: source.model_dump(mode="json", exclude_unset=True) for n, source in given.items()
        },
        needs_slope=description.analysis.methods != ["time-constant"],
        shading_steps="time-constant" in description.analysis.methods,
    )


def _drop_time_zone_mend_if_lagging(audit: AuditTrail) -> None:
    """Where one logger is out of step, a new zone for all of them would not mend the sun's path."""
    if any(finding.code == "logger-lag" for finding in audit.findings):
        advice = "The loggers' clocks disagree, so mend that first."
        audit.findings = [
            f.model_copy(
                update={
                    "mend": None,
                    "alternatives": None,
                    "message": _NEW_ZONE.sub(advice, f.message),
                }
            )
            if f.code == "sun-path"
            else f
            for f in audit.findings
        ]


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
