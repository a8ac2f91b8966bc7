"""The fields of test.toml and design.toml, as the forms label them, and the page of each."""

import functools
from dataclasses import replace

from heliotest.description.installation import CollectorTable, FluidTable, Site
from heliotest.description.log_form import MAIN_LOG, Log, TimeChannel
from heliotest.description.schema import Analysis, Description
from heliotest.description.sources import Calibration, Source
from heliotest.workbench.fields import OR_PERCENT, Field, capitalised, fields_of
from heliotest_models.acceptance import Criteria
from heliotest_models.physics import design
from heliotest_models.quantities import CHANNELS
from heliotest_models.report_details import ReportDetails
from heliotest_models.schema import Table

SETUP_TABLES: dict[str, type[Table]] = {
    "collector": CollectorTable,
    "site": Site,
    "fluid": FluidTable,
    "analysis": Analysis,
    "acceptance": Criteria,
    "report": ReportDetails,
}
DESIGN_TABLES: dict[str, tuple[str, type[Table]]] = {
    "absorber": ("Absorber", design.Absorber),
    "covers": ("Covers", design.Covers),
    "evacuated_tubes": ("Evacuated tubes", design.EvacuatedTubes),
    "tubes": ("Tubes", design.Tubes),
    "duct": ("Duct", design.Duct),
    "fins": ("Fins", design.Fins),
    "insulation": ("Insulation", design.Insulation),
    "optics": ("Optics", design.Optics),
    "array": ("Array", design.Arrangement),
}
ZONE = f"{MAIN_LOG}.timezone"  # it stands with the site, since only the sun's place needs it
_SINCE = "Leave it out if gain and offset hold for every row. Else earlier rows stay as logged."


def unit_label(unit: str) -> str:
    degrees = unit.replace("deg", "°")
    return degrees.replace("2", "²").replace("3", "³")


def column_fields(name: str) -> list[Field]:
    """A channel's column, unit, constant, second column and aliases. The logs give the columns."""
    key, label = ("channels", name), CHANNELS[name].label
    units = {"": "–"} | {unit: unit_label(unit) for unit in CHANNELS[name].units}
    return [
        Field((*key, "column"), capitalised(label), "choice"),
        Field((*key, "unit"), f"Unit of the {label}", "choice", choices=units),
        Field((*key, "value"), f"Constant {label}", "number"),
        Field((*key, "second"), f"Second column of the {label}", "choice", rare=True),
        Field((*key, "aliases"), f"Other names of the {label}", "lines", rare=True),
    ]


def sensor_fields(name: str, unit: str = "") -> list[Field]:
    """A channel's uncertainty and instrument, then its calibration. `unit` is the logged one."""
    key, unit = ("channels", name), unit_label(unit or CHANNELS[name].unit)
    step = "K" if unit == "°C" else unit
    typical = CHANNELS[name].typical_bias
    either = step != "%" and (typical is None or typical.relative)
    own = {each.key[-1]: each for each in fields_of(Source, *key)}
    fields = [
        replace(own["bias"], title="Uncertainty", unit=step + OR_PERCENT * either, explanation=""),
        replace(own["sensor"], explanation=""),
        *(
            replace(each, unit=step * (each.key[-1] == "offset"), rare=True)
            for each in fields_of(Calibration, *key, "calibration")
        ),
        Field((*key, "calibration", "start"), "Calibration date", "time", _SINCE, rare=True),
        replace(own["saturation"], unit=unit),
    ]
    return [replace(each, title=f"{each.title} of the {CHANNELS[name].label}") for each in fields]


def logger_key(logger: str) -> tuple[str, ...]:
    return (MAIN_LOG,) if logger == MAIN_LOG else ("loggers", logger)


def logger_fields(logger: str) -> list[Field]:
    """How a logger's files are read. The first is its column of time, which the logs offer."""
    main, key = logger == MAIN_LOG, logger_key(logger)
    time = ("channels", "time") if main else (*key, "time")
    column = Field((*time, "column"), "Column of the time", "choice")
    fields = [*fields_of(Log, *key), *fields_of(TimeChannel, *time)]
    if main:
        column = replace(column, explanation="A table of points needs none.")
        return [column, *(each for each in fields if each.name != ZONE)]
    return [replace(each, rare=True) for each in (column, *fields) if each.key[-1] != "kind"]


def find_field(key: str) -> tuple[str, Field] | None:
    """The page on which a dotted key is set, and its field, titled so that it can stand alone."""
    match key.split("."):
        case ["log", "files"] | ["loggers", _, "files"]:
            return "files", Field(("logs",), "The logs in use")
        case ["loggers", logger, *_]:
            for each in logger_fields(logger):
                if each.name in (key, f"{key}.column"):
                    return "columns", replace(each, title=f"{each.title} of the logger “{logger}”")
    return _fields().get(key)


@functools.cache
def _fields() -> dict[str, tuple[str, Field]]:
    setup = [*fields_of(Description), *(f for f in fields_of(Log, MAIN_LOG) if f.name == ZONE)]
    setup += [each for name, schema in SETUP_TABLES.items() for each in fields_of(schema, name)]
    found = {each.name: ("setup", each) for each in setup}
    found |= {each.name: ("columns", each) for each in logger_fields(MAIN_LOG)}
    found["channels.time"] = found["channels.time.column"]
    for name, channel in CHANNELS.items():
        key, (column, *others) = f"channels.{name}", column_fields(name)
        found |= {each.name: ("columns", each) for each in others}
        found |= {each.name: ("setup", each) for each in sensor_fields(name)}
        found[key] = found[f"{key}.logger"] = "columns", column
        found[column.name] = "columns", replace(column, title=f"Column of the {channel.label}")
        title, (_, gain) = f"Calibration of the {channel.label}", found[f"{key}.calibration.gain"]
        found[f"{key}.calibration"] = "setup", replace(gain, title=title)
    for name, (part, schema) in DESIGN_TABLES.items():
        for each in fields_of(schema, name):
            found[each.name] = "design", replace(each, title=f"{part}: {each.title.lower()}")
    return found


def keys_ending_in(name: str) -> list[str]:
    return [key for key in _fields() if key.endswith(f".{name}")]
