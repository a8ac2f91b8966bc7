"""Leave out a period, points or a whole log, with a reason; and take that back."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, time, tzinfo
from typing import Any

import altair as alt
import polars as pl
from starlette.responses import Response

from heliotest.description.schema import Exclude
from heliotest.evaluation.exclusions import period_of
from heliotest.workbench.bench import Fit
from heliotest.workbench.editing import EditedMeanwhile, Key
from heliotest.workbench.fields import parse_number, parse_time
from heliotest.workbench.forms import GENERAL
from heliotest.workbench.pages import Route, Visit
from heliotest.workbench.steps.result import before_and_after
from heliotest_dashboards import theme
from heliotest_dashboards.blocks import Figure, Panels
from heliotest_dashboards.blocks import Key as Legend
from heliotest_dashboards.charts.marks import chart_of
from heliotest_dashboards.figures import chart
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.sections.headline import cautions
from heliotest_dashboards.sections.points import points_table
from heliotest_models.errors import InputError

_DRAWN = ("efficiency-over-time", "irradiance", "temperatures", "flow")
_FIELDS = ("start", "end", "points", "file", "reason")
_LONGEST_REASON = 500
_HEIGHT = 175  # px


class Mistake(ValueError):
    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


def exclude_page(visit: Visit) -> Response:
    test, mistakes = visit.test, {}
    if visit.posted:
        try:
            _exclude(visit)
            return visit.go(test.url("exclude"))
        except Mistake as mistake:
            mistakes[mistake.field] = str(mistake)
        except InputError as error:
            mistakes[GENERAL] = str(error)
    job = test.fit()
    fit = visit.wait(job)
    typed = {name: visit.text(name) for name in _FIELDS}
    if GENERAL in mistakes and typed["points"]:
        typed["points"], mistakes["points"] = _renumbered(visit, fit)
    page, results = PageData(fit.view, on_paper=False), fit.view.results
    is_table = fit.folder.description.log.kind == "points"
    timed = not is_table and "place" in page.series.columns
    table = points_table(page)
    return visit.page(
        "exclude.html",
        {
            "change": [before_and_after(test, results)],
            "charts": [
                _readings(fit, page) if timed else None,
                chart(page, "efficiency"),
                chart(page, "residuals"),
                table and replace(table, folded=table.folded and not is_table),
            ],
        },
        banners=cautions(results, incomplete=False),
        fit=job.id,
        timed=timed,
        has_points=bool(fit.view.points.height) or not timed,
        elapsed=fit.clock == "elapsed",
        zone="s" if fit.clock == "elapsed" else page.clock.name,
        seams=json.dumps(page.series_timeline.seams),
        files=fit.store.read("logs")["file"].to_list(),
        exclusions=results.data.exclusions,
        typed=typed,
        status=409 if GENERAL in mistakes else 200,
        mistakes=mistakes,
    )


def _renumbered(visit: Visit, fit: Fit) -> tuple[str, str]:
    """The typed points by their numbers in a newer fit, and what to say of them."""
    text, seen = visit.text("points"), visit.test.earlier_fit(visit.text("fit"))
    if seen and seen.view.points.height and fit.view.points.height:
        old = seen.view.points.select("point", "file", "line")
        with suppress(Mistake):
            old = old.filter(pl.col("point").is_in(_numbers(text, old["point"].to_list())))
            same = fit.view.points.join(old, "file", suffix="_seen").filter(
                2 * (pl.col("line") - pl.col("line_seen")).abs() <= pl.col("rows")
            )
            now = ", ".join(map(str, same["point"].unique().sort()))
            return now, f"Your points {text} are {now or 'no longer there'} in the new fit."
    return text, "The points may have other numbers now. Check them in the charts."


def _readings(fit: Fit, page: PageData) -> Panels | None:
    """With the excluded periods shaded."""
    figures = [figure for name in _DRAWN if isinstance(figure := chart(page, name), Figure)]
    if not figures:
        return None
    keys = [key for key in figures[0].keys if key.mark == "band"]
    own = [
        replace(f, keys=[k for k in f.keys if k not in keys], height=_HEIGHT, name="")
        for f in figures
    ]
    caption = "Drag over a period to select it, and again to narrow it. Escape shows everything."
    times, zone = fit.view.series["time"], _zone(fit)
    spans = [
        period_of(each, zone)
        for each in fit.folder.description.exclude
        if each.file is None and (each.start is not None or each.end is not None)
    ]
    if not spans:
        return Panels("The readings", own, caption, keys, columns=1)
    periods = pl.DataFrame(
        [(start or times[0], end or times[-1]) for start, end in spans],
        ["start", "end"],
        orient="row",
    ).select(pl.all().clip(times[0], times[-1]))
    place = page.series_timeline.place
    shade = chart_of(periods.select(place=place("start"), end=place("end")).to_dicts())
    shade = shade.mark_rect(color=theme.VERMILION, stroke=theme.VERMILION, opacity=0.25, clip=True)
    for figure in own:
        _underlay(figure, shade)
    keys.append(Legend("Excluded", theme.VERMILION, "band"))
    return Panels("The readings", own, caption, keys, columns=1)


def _underlay(figure: Figure, shade: alt.Chart) -> None:
    layers = figure.chart.layer
    figure.chart.layer = [shade.encode(x=layers[-1].encoding.x, x2=alt.X2(field="end")), *layers]


def _zone(fit: Fit) -> tzinfo:
    return fit.folder.description.log.zone


def _exclude(visit: Visit) -> None:
    test, reason = visit.test, " ".join(visit.text("reason").split())
    with visit.bench.writing:
        file, fit = test.description(), test.seen_fit(visit.text("fit"))
        tables = [*_period(visit, fit), *_points(visit, fit), *_file(visit, fit)]
        if not tables:
            where = "points" if fit.view.points.height else "reason"
            raise Mistake(where, "First select what to leave out in a chart, or type it here.")
        if not 0 < len(reason) <= _LONGEST_REASON:
            raise Mistake("reason", f"Say why, in at most {_LONGEST_REASON} characters.")
        first = len(file.content.get("exclude", []))
        changes: dict[Key, Any] = {
            ("exclude", at): table | {"reason": reason} for at, table in enumerate(tables, first)
        }
        test.change(f"Excluded: {reason}", file.edit(changes))


def _period(visit: Visit, fit: Fit) -> Iterator[dict[str, Any]]:
    if not (visit.text("start") or visit.text("end")):
        return
    ends: dict[str, Any] = {}
    for name, time_of_day in (("start", time.min), ("end", time(23, 59, 59))):
        try:
            if not (text := visit.text(name)) or fit.clock == "none":
                raise ValueError("Give both ends of the period.")
            moment = parse_number(text) if fit.clock == "elapsed" else parse_time(text)
        except ValueError as error:
            raise Mistake(name, str(error)) from None
        if type(moment) is date:
            moment = datetime.combine(moment, time_of_day)
        if isinstance(moment, datetime):
            moment = _as_logged(moment.replace(tzinfo=moment.tzinfo or _zone(fit)), fit)
        ends[name] = moment
    start, end = period_of(Exclude(reason="-", **ends), _zone(fit))
    if start and end and end < start:
        raise Mistake("end", "The period ends before it starts.")
    yield ends


def _as_logged(instant: datetime, fit: Fit) -> datetime | float:
    """Without an offset where it can be, so that it keeps its rows if the zone is corrected."""
    if fit.clock == "elapsed":
        return instant.timestamp()
    local = instant.astimezone(_zone(fit))
    unzoned_utc = fit.clock == "utc" and fit.folder.description.log.timezone is None
    return instant.astimezone(UTC) if local.fold or unzoned_utc else local.replace(tzinfo=None)


def _points(visit: Visit, fit: Fit) -> Iterator[dict[str, Any]]:
    """A table's points by their lines, and a series' by their periods."""
    if not (text := visit.text("points")):
        return
    points = fit.view.points
    numbers = _numbers(text, points["point"].to_list() if points.height else [])
    picked = points.filter(pl.col("point").is_in(numbers))
    if fit.folder.description.log.kind == "points":
        yield from picked.select("file", "line").to_dicts()
        return
    # Points with no row between them become one period.
    step = (pl.col("end") - pl.col("start")) / (pl.col("rows") - 1).clip(1)
    apart = (pl.col("start") - pl.col("end").shift() > 1.5 * step).fill_null(True)
    runs = picked.sort("start").group_by(apart.cum_sum().alias("run"), maintain_order=True)
    for run in runs.agg(pl.col("start").min(), pl.col("end").max()).to_dicts():
        yield {name: _as_logged(run[name], fit) for name in ("start", "end")}


def _numbers(text: str, known: Sequence[int]) -> list[int]:
    numbers = []
    for part in re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", text).strip(",; ")):
        if not (span := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)):
            raise Mistake("points", "Write the points' numbers, like 3, 7-9.")
        first, last = sorted((int(span[1]), int(span[2] or span[1])))
        if unknown := {first, last} - set(known):
            raise Mistake("points", f"There is no point {min(unknown)}.")
        numbers += [number for number in known if first <= number <= last]
    return numbers


def _file(visit: Visit, fit: Fit) -> Iterator[dict[str, Any]]:
    if name := visit.text("file"):
        if name not in fit.store.read("logs")["file"]:
            raise Mistake("file", "Choose one from the list.")
        yield {"file": name}


def take_back(visit: Visit) -> Response:
    test = visit.test
    with visit.bench.writing:
        file, fit = test.description(), test.seen_fit(visit.text("fit"))
        listed = {str(at): each for at, each in enumerate(fit.folder.description.exclude)}
        if (at := visit.text("exclusion")) not in listed:
            raise EditedMeanwhile(test.path)
        test.change(f"Took back: {listed[at].reason}", file.edit({("exclude", int(at)): None}))
    return visit.go(test.url("exclude"))


ROUTES: list[Route] = [
    ("GET", "tests/{test}/exclude", exclude_page),
    ("POST", "tests/{test}/exclude", exclude_page),
    ("POST", "tests/{test}/exclude/take-back", take_back),
]
