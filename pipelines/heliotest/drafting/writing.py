"""A draft as the text of a commented test.toml."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from heliotest.description.installation import CollectorTable
from heliotest.description.log_form import MAIN_LOG
from heliotest.description.toml_files import TODO
from heliotest.drafting.draft import Draft, Guess
from heliotest.drafting.patterns import patterns
from heliotest.logs.header import printable
from heliotest_models.report_details import REQUIRED_KEYS, USUAL_KEYS, ReportDetails
from heliotest_models.schema import Table

_SHOWN_COLUMNS = 60


def toml_text(draft: Draft, folder: Path) -> str:
    """For a test.toml in that folder."""
    fluids = '"water", "air", "propylene-glycol" or "ethylene-glycol"'
    tables = {
        "collector": _collector(draft),
        "site": _site(draft),
        "fluid": [
            _key("name", "air" if draft.titles.air else TODO, fluids),
            _offer("mass_fraction", 0.4, "of a glycol"),
            _offer("density", [[20, 1040], [80, 1003]], "instead of name: [°C, kg/m³] pairs,"),
            _offer("heat_capacity", [[20, 3730], [80, 3900]], "and [°C, J/(kg K)] pairs"),
            _offer("flow_meter", "inlet", 'or "outlet": where the flow is measured'),
        ],
        **{
            name if name == MAIN_LOG else f"loggers.{name}": _log(draft, name, folder)
            for name in draft.loggers
        },
        "channels": _channels(draft),
        "analysis": _analysis(draft),
        "report": [
            _comment("What only the laboratory can state. A report to be signed needs these."),
            *_to_state("report", ReportDetails, "number", "accreditation"),
        ],
    }
    head = (
        f'# Drafted by `heliotest init`. Replace each "{TODO}" and check the guesses.\n'
        "# A key behind a # is optional.\n"
    )
    return head + "".join(
        f"\n[{name}]\n" + "\n".join(lines) + "\n" for name, lines in tables.items()
    )


def _collector(draft: Draft) -> list[str]:
    stated = [_key(k, v, "as the title states it") for k, v in draft.titles.area_keys.items()]
    tubes = draft.sets("incidence_transversal") and draft.sets("incidence_longitudinal")
    return [
        *(stated or [_key("gross_area", TODO, "m², without quotes; results are per m² of it")]),
        _offer("kind", "flat-plate", 'or "evacuated-tube", "unglazed", "concentrating"'),
        *[_key("biaxial", True, "the logs have both angles of incidence")] * tubes,
        _offer("glazed", True, "false for an uncovered collector"),
        _offer("medium", "liquid", 'or "air", which fluid.name = "air" implies'),
        _offer("design", "design.toml", "to compare with first principles"),
        _offer("area_bias", "0.3%", "the standard uncertainty of the area"),
        *_to_state("collector", CollectorTable),
    ]


def _to_state(table: str, schema: type[Table], *further: str) -> Iterator[str]:
    """The table's keys that heliotest issue asks for, with their titles in the forms."""
    asked = (key.split(".") for key in (*REQUIRED_KEYS, *USUAL_KEYS))
    for key in (*(key for parent, key in asked if parent == table), *further):
        field = schema.model_fields[key]
        unit = cast(dict[str, str], field.json_schema_extra)["unit"]
        title = "" if str(field.title).lower() == key.replace("_", " ") else f"{field.title}."
        remarks = (f"{unit}, without quotes." if unit else "", field.description or title)
        yield _offer(key, TODO if unit else "", " ".join(remarks).strip())


def _needs_sun(draft: Draft) -> bool:
    """Whether the angle of incidence, or I_T, must come from the time and the site."""
    logged = draft.sets("incidence") or draft.sets("incidence_transversal")
    dated = draft.loggers[MAIN_LOG].logs[0].dated
    return draft.sets("horizontal") or (dated and not draft.points and not logged)


def _site(draft: Draft) -> list[str]:
    keys = {
        "latitude": (47.0, "degrees, north positive"),
        "longitude": (15.4, "degrees, east positive"),
        "tilt": (30, "degrees from the horizontal"),
        "azimuth": (180, "degrees clockwise from north: 180 faces south"),
    }
    tracking = _offer("tracking", "fixed", 'or "single-axis", "two-axis"')
    if draft.sets("rotation"):
        tracking = _key("tracking", "single-axis", "the logs have its rotation")
        keys["tilt"] = 0, "of the axis, in degrees from the horizontal"
        keys["azimuth"] = 180, "of the axis, in degrees clockwise from north"
    return [
        *(
            _key(key, TODO, what) if _needs_sun(draft) else _offer(key, example, what)
            for key, (example, what) in keys.items()
        ),
        _offer("altitude", 0, "m"),
        tracking,
        _offer("source", "sun", 'or "simulator": indoors, where the keys above can go'),
    ]


def _log(draft: Draft, name: str, folder: Path) -> list[str]:
    logger, main = draft.loggers[name], name == MAIN_LOG
    survey = logger.logs[0].survey
    lines = [_key("files", patterns(logger.paths, folder), "relative to this file; * is any text")]
    if not main:
        lines.append(_channel("time", draft.times[name]))
        lines.append(_offer("clock_offset", 0, "s to add to its stamps, if its clock is off"))
    elif draft.points:
        lines.append(_key("kind", "points", 'each row is an averaged point; else "series"'))
    clocks = {log.survey.parsed.clock for log in draft.samples.logs}
    zones = 'of the logger\'s clock: "Europe/Vienna" with daylight saving, "+01:00" without'
    if survey.says_utc and not (main and "local" in clocks):
        lines.append(_key("timezone", "UTC", "from the header of the time"))
    elif main and "local" in clocks and (_needs_sun(draft) or "utc" in clocks):
        lines.append(_key("timezone", TODO, zones))
    elif clocks & {"local", "elapsed"}:
        lines.append(_offer("timezone", "UTC", zones if main else "if not that of [log]"))
    if draft.samples.open_date and any(log.survey.parsed.date_order for log in logger.logs):
        lines.append(_comment(draft.samples.open_date))
        lines.append(_key("date_order", TODO, '"day-first" or "month-first"'))
    if survey.sheet:
        lines.append(_key("sheet", survey.sheet, "the largest table of the workbook"))
    if draft.is_averaged(name):
        lines.append(_key("stamp", "end", "the header marks averages, which end at their stamp"))
    return lines


def _channels(draft: Draft) -> list[str]:
    lines = [_channel(name, guess) for name, guess in draft.lines.items()]
    lines.append(
        _comment('Give a sensor its standard uncertainty with bias = 0.05 or bias = "1%".')
    )
    others = [other for other in draft.unused if draft.logger_name(other)]
    if others:
        lines.append(_comment("Other columns of numbers:"))
    for other in others[:_SHOWN_COLUMNS]:
        logger = draft.logger_name(other)
        where = "" if logger == MAIN_LOG else f", logger = {_value(logger)}"
        lines.append(_comment(f"  {_value(other.column)}{where}: {other.value_range} {other.unit}"))
    return lines


def _channel(name: str, guess: Guess) -> str:
    return (_offer if guess.offered else _key)(name, guess.source, guess.why)


def _analysis(draft: Draft) -> list[str]:
    if not draft.plant:
        others = "" if draft.points else 'also "quasi-dynamic", "time-constant"'
        return [
            _key("methods", ["steady-state"], others),
            _key("limits", "iso9806", 'or "ashrae93", "is12933", or "field" for a working plant'),
        ]
    split = bool({"diffuse", "beam", "dni"} & set(draft.channels))
    return [
        _key("methods", ["steady-state", *["quasi-dynamic"] * split], ""),
        _key("limits", "field", 'inlet or flow is not held, as in a working plant; else "iso9806"'),
    ]


def _key(key: str, value: object, remark: str) -> str:
    line = f"{key} = {_value(value)}"
    return f"{line:<28}  {_comment(remark)}" if remark else line


def _offer(key: str, value: object, remark: str) -> str:
    return _key(f"# {key}", value, remark)


def _comment(text: str) -> str:
    return f"# {printable(text, 300)}".rstrip()


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    # JSON's escapes are TOML's, but leave some control characters as they are.
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text)
