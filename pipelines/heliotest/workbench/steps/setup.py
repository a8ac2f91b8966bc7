"""Describe the collector, the site, the fluid, the sensors and the laboratory."""

import functools
import tomllib
from dataclasses import replace
from zoneinfo import available_timezones

from starlette.responses import Response

from heliotest.description.loading import SHIPPED_LIMITS, shipped_limits
from heliotest.description.log_form import MAIN_LOG, Log
from heliotest.description.schema import Description
from heliotest.workbench.catalogue import SETUP_TABLES, ZONE, sensor_fields
from heliotest.workbench.editing import TomlFile, value_at
from heliotest.workbench.fields import Field, capitalised, fields_of
from heliotest.workbench.forms import Form, Group
from heliotest.workbench.pages import Route, Visit
from heliotest.workbench.reuse import LABORATORY
from heliotest_models.mounting import Mounting
from heliotest_models.quantities import CHANNELS

_BY_THE_KIND = ("collector.glazed", "collector.biaxial")
_MATCHED_PAIR = "For a matched pair of sensors. It takes the place of the outlet's uncertainty."


def setup_form(file: TomlFile) -> Form:
    own = {name: [*map(_adapted, fields_of(schema, name))] for name, schema in SETUP_TABLES.items()}
    zone = next(each for each in fields_of(Log, MAIN_LOG) if each.name == ZONE)
    site = sorted(own["site"], key=lambda each: each.key[-1] in Mounting.model_fields)
    laboratory = [each for each in own["report"] if each.key[-1] in LABORATORY]
    groups = [
        Group("Collector", own["collector"], anchor="collector"),
        Group(
            "Site",
            [replace(zone, choices=_zones()), *site],
            "The place and the clock give the sun's angle of incidence, unless that was logged.",
            anchor="site",
        ),
        Group("Fluid", own["fluid"], anchor="fluid"),
        Group(
            "Evaluation",
            [*own["analysis"], *fields_of(Description), *own["acceptance"]],
            anchor="analysis",
        ),
        Group(
            "Sensors",
            [],
            "Give each calibration's standard uncertainty (k = 1). Where it is left out, a typical "
            "one is assumed and the report says so.",
            rows=[row for name in CHANNELS if (row := _sensor(file, name))],
            anchor="channels",
        ),
        Group("Laboratory", laboratory, anchor="report"),
        Group("Customer and report", [each for each in own["report"] if each not in laboratory]),
    ]
    is_air = value_at(file.content, ("fluid", "name")) == "air"
    implied = is_air and value_at(file.content, ("collector", "medium")) is None
    shown = {"collector.medium": "air"} if implied else {}
    return Form(file, Description, groups, tuple(SETUP_TABLES), shown)


def _adapted(field: Field) -> Field:
    if field.name in _BY_THE_KIND:
        return replace(field, default="", choices={"": "–", **field.choices})
    if field.name == "analysis.limits":
        return replace(field, kind="choice", choices=_limits())
    return replace(field, rare=True) if field.key[0] == "acceptance" else field


def _sensor(file: TomlFile, name: str) -> Group | None:
    channels, title = file.content.get("channels", {}), capitalised(CHANNELS[name].label)
    source = channels.get(name, {})
    fields = sensor_fields(name, str(source.get("unit", "")))
    if name == "rise" and "outlet" in channels and not source.keys() & {"column", "value"}:
        return Group(title, fields[:1], _MATCHED_PAIR)
    return Group(title, fields) if source and "-" not in CHANNELS[name].units else None


@functools.cache
def _limits() -> dict[str, str]:
    files = {name: SHIPPED_LIMITS / f"{name}.toml" for name in shipped_limits()}
    return {
        n: tomllib.loads(file.read_text(encoding="utf-8"))["title"] for n, file in files.items()
    }


@functools.cache
def _zones() -> dict[str, str]:
    # The signs of Etc/GMT+1 and the like are the wrong way round.
    named = (zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc"))
    return dict.fromkeys(["UTC", *sorted(named)], "")


def setup_page(visit: Visit) -> Response:
    test = visit.test
    form = setup_form(test.description())
    if visit.posted and form.accepts(changes := form.read(visit)):
        test.change("Changed the set-up", form.file.edit(changes))
        return visit.go(test.url("result"))
    return visit.page("setup.html", form=form)


ROUTES: list[Route] = [
    ("GET", "tests/{test}/setup", setup_page),
    ("POST", "tests/{test}/setup", setup_page),
]
