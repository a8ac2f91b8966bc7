"""During a campaign: is the rig steady now, and which levels and angles are still missing?"""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
from starlette.responses import PlainTextResponse, Response

from heliotest.evaluation.frames import to_measurements, without_units
from heliotest.workbench.bench import Fit
from heliotest.workbench.pages import Route, Visit
from heliotest_dashboards.blocks import (
    Block,
    Card,
    Cards,
    Cell,
    Notice,
    Notices,
    Stack,
    Table,
    Text,
    as_text,
)
from heliotest_dashboards.numbers import counted
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.sections.campaign import campaign_blocks
from heliotest_dashboards.sections.cells import badge
from heliotest_dashboards.sections.headline import cautions
from heliotest_models.selection.levels import temperature_levels
from heliotest_models.selection.steady_points import last_period

_LIVE = timedelta(minutes=15)  # an older last row says nothing of the present
_TAIL = timedelta(hours=12)  # of the samples that are searched
_ANGLE_STEP = 10  # degrees
_MOST_LEVELS = 12  # more are no levels, but a working plant's drifting inlet


def campaign_page(visit: Visit) -> Response:
    fit = visit.wait(visit.test.fit())
    page = PageData(fit.view, on_paper=False)
    return visit.page(
        "campaign.html",
        {
            "now": steadiness(fit, page, datetime.now(UTC)),
            "missing": [
                _levels(fit),
                _angles(fit),
                *map(_folded, campaign_blocks(fit.view.results)),
            ],
        },
        banners=cautions(fit.view.results, incomplete=False),
        stamp=fit.stamp.whole,
    )


def _folded(block: Block | None) -> Block | None:
    """A table whose requirements are all met says nothing of what is missing."""
    if isinstance(block, Table) and all(row[-1] == badge("met") for row in block.rows):
        return replace(block, title=f"{as_text(block.title).content}: all met", folded=True)
    return block


def steadiness(fit: Fit, page: PageData, now: datetime) -> list[Block | None]:
    """The measuring period that ends with the last row, held against the test's limits."""
    test, samples = fit.folder.bare_test, fit.store.read("samples")
    if test.description.log.kind == "points" or "time" not in samples.columns:
        return []
    logs = fit.store.read("logs")
    last = logs.select(pl.col("last").max())
    end, when = last.item(), last.select(page.clock.text("last")).item()
    zoned = fit.clock == "utc" or (fit.clock == "local" and test.description.log.timezone)
    live = bool(zoned) and abs(now - end) < _LIVE
    tail = samples.filter(pl.col("time") > end - _TAIL)
    steady = test.limits.steady
    minutes = (steady.preconditioning + steady.measuring) / 60
    held, verdict = None, "no row counts: the pump is off, a sensor is silent, or it is excluded"
    # Another logger may have written a little later than the rig's.
    if tail.height and end - tail["time"][-1] <= timedelta(seconds=steady.measuring / 3):
        collector = test.description.collector
        measured = to_measurements(without_units(tail))
        held = last_period(measured, test.limits, collector.medium, collector.area)
        verdict = f"the rig has run for less than the {minutes:g} min that a point needs"
    unmet = [each for each in held or () if each.status == "not met"]
    if held:
        verdict = f"the last {minutes:g} min meet the limits for a point"
        if unmet:
            verdict = f"not met: {', '.join(each.name.lower() for each in unmet)}"
        verdict = f"with the inlet at {tail['inlet_c'][-1]:.1f} °C, {verdict}"
    good = bool(held) and not unmet
    text = f"At the last row, {when} ({page.clock.name}), {verdict}."
    notice = Notice("good" if good else "warning", "Steady" if good else "Not steady", text)
    if not live:
        notice = Notice("note", "No live data", text)
    rows: list[list[Cell]] = [
        [each.name, each.required, each.measured.partition(";")[0], badge(each.status)]
        for each in held or ()
    ]
    table = Table("The last period", ["", "Limit", "Measured", ""], rows, folded=not live)
    return [Stack([Notices([notice]), *[table] * bool(rows)], wide=True)]


def _levels(fit: Fit) -> Cards | None:
    """The points that count towards each inlet temperature of a steady-state test."""
    points, campaign = fit.view.points, fit.view.results.campaign
    names = [each.name for each in campaign.requirements] if campaign else []
    if "Steady-state: inlet temperatures" not in names:
        return None
    inlet = np.empty(0)
    if points.height:
        counts = pl.col("meets_limits")
        if "standard_use" in points.columns:
            counts = pl.col("standard_use") == "efficiency"
        inlet = points.filter(counts)["inlet_c"].to_numpy()
    wanted, levels = fit.folder.bare_test.limits.campaign, temperature_levels(inlet)
    cards = []
    for level in levels:
        lack = wanted.points_per_level - len(level)
        note = Text(f"{lack} more needed", "warning") if lack > 0 else Text("complete", "good")
        value = counted(len(level), "point")
        cards.append(Card(f"{inlet[level].mean():.0f} °C", "inlet", value, note=note))
    missing = Text(f"{wanted.points_per_level} needed", "error")
    absent = wanted.temperature_levels - len(levels)
    cards += [Card("Another", "inlet temperature", "0 points", note=missing)] * absent
    return Cards(cards, small=True) if len(cards) <= _MOST_LEVELS else None


def _angles(fit: Fit) -> Table | None:
    view, reported = fit.view, fit.view.results.reported()
    dynamic = reported is not None and reported.method == "quasi-dynamic"
    rows = view.intervals if dynamic else view.points
    if "incidence_deg" not in rows.columns or not (angles := rows["incidence_deg"].abs()).count():
        return None
    sides = {"All day": angles}
    if "hour_angle_deg" in rows.columns and not rows["hour_angle_deg"].has_nulls():
        morning = rows["hour_angle_deg"] < 0
        sides = {"Before noon": angles.filter(morning), "After noon": angles.filter(~morning)}
    limits = fit.folder.bare_test.limits
    widest = (limits.quasi_dynamic if dynamic else limits.modifier).incidence_max
    edges = np.arange(0, widest + _ANGLE_STEP, _ANGLE_STEP)
    table: list[list[Cell]] = []
    for side, own in sides.items():
        counts = np.histogram(own.drop_nulls().drop_nans().to_numpy(), edges)[0]
        table.append([side, *(str(count) if count else Text("0", "warning") for count in counts)])
    header = ["", *(f"{edge:.0f}–{edge + _ANGLE_STEP:.0f}°" for edge in edges[:-1])]
    return Table(
        f"{'Intervals' if dynamic else 'Steady points'} by angle of incidence", header, table
    )


def stamp(visit: Visit) -> Response:
    """An open page asks for it, and loads again once the logs have grown."""
    return PlainTextResponse(visit.test.stamp().whole)


ROUTES: list[Route] = [
    ("GET", "tests/{test}/campaign", campaign_page),
    ("GET", "tests/{test}/campaign/stamp", stamp),
]
