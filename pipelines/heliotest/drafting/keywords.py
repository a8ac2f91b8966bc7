"""The keywords of `heliotest.evaluate` as the tables of a description, completed from the data."""

import copy
import difflib
import glob
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from heliotest.description.installation import CollectorTable, FluidTable, Site
from heliotest.description.log_form import MAIN_LOG, SECONDS, Log, LogForm, TimeChannel
from heliotest.description.schema import Analysis, Description, Exclude
from heliotest.description.sources import REQUIRED, STAND_INS
from heliotest.description.toml_files import TODO, validate
from heliotest.drafting.draft import Draft, Guess, draft_description
from heliotest.logs.header import printable
from heliotest.logs.types import LogSource
from heliotest_models.errors import InputError
from heliotest_models.quantities import CHANNELS, find_unit
from heliotest_models.results.base import Finding
from heliotest_models.schema import Table

CALL = "evaluate"  # what messages call a description made of keywords
_TABLES: dict[str, type[Table]] = {
    "analysis": Analysis,
    "log": Log,
    "fluid": FluidTable,
    "site": Site,
    "collector": CollectorTable,
}
_TOP_LEVEL = Description.model_fields
# The key that each keyword sets. Of two tables with one key, the later has the keyword.
_KEYS = {
    **{key: key for key in _TOP_LEVEL},
    **{key: f"{name}.{key}" for name, table in _TABLES.items() for key in table.model_fields},
    **{name: f"channels.{name}" for name in ("time", *CHANNELS)},
    "name": "name",
    "area": "collector.gross_area",
    "fluid": "fluid.name",
    "start": "channels.time.start",
}
_SHOWN_COLUMNS = 30
_USUAL = ("area", "fluid", "flow", "inlet", "outlet", "ambient", "irradiance", "time")
# The textbooks' symbols and the abbreviations for a keyword, without underscores.
_SYMBOLS = {
    "area": "a|ac|ag|collectorarea",
    "flow": "m|mdot|mf|mfr|massflow(rate)?|flowrate",
    "inlet": "t(emp)?f?in?",
    "outlet": "t(emp)?f?o(ut)?",
    "ambient": "t(emp)?a(mb)?",
    "irradiance": "[gi]t?|(solar)?(radiation|intensity)|insolation",
    "heat_capacity": "cp|specificheat",
    "density": "rho",
    "latitude": "lat",
    "longitude": "long?",
    "tilt": "slope|beta",
    "timezone": "tz",
    "start": "date",
}


def with_keywords(content: dict[str, Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a description's tables, in which the keywords win."""
    content = copy.deepcopy(content)
    # Whole tables first, so that `site={...}` does not undo `tilt=30`.
    for keyword in sorted(keywords, key=lambda k: (k not in _TOP_LEVEL, k == "start")):
        value = keywords[keyword]
        if keyword not in _KEYS:
            raise InputError(f"{CALL}: there is no keyword {keyword}. {_instead_of(keyword)}")
        key = _KEYS[keyword]
        if keyword == "exclude" and (added := _exclusions(value)) is not None:
            before = content.get(keyword, [])
            key, value = keyword, before + added if isinstance(before, list) else before
        elif keyword == "time" or keyword in CHANNELS:
            value = _channel(keyword, value)
        elif keyword == "fluid" and isinstance(value, dict):
            key = keyword
        elif keyword in ("heat_capacity", "density") and isinstance(value, int | float):
            value = [[20, value]]  # a table of one pair is a constant
        elif keyword == "kind" and value in ("series", "points"):
            key = "log.kind"
        *tables, name = key.split(".")
        table = content
        for step in tables:
            if not isinstance(table := table.setdefault(step, {}), dict):
                raise InputError(f"{CALL}: {step} should be a dict of keys, to take {keyword}.")
        described = table.get(name)
        # One may say where a channel is, and the other what its sensor is like.
        if tables == ["channels"] and isinstance(described, dict):
            whole = _has_origin(described) and _has_origin(value)
            value = value if whole else described | value
        table[name] = value
    return content


def _exclusions(value: Any) -> list[Any] | None:
    """The tables of [[exclude]]; None if the value is for the channel of that name, a flag."""
    tables = value if isinstance(value, list) else [value]
    known = Exclude.model_fields.keys()
    return tables if all(isinstance(t, dict) and t.keys() & known for t in tables) else None


def _has_origin(source: Mapping[str, Any]) -> bool:
    return "column" in source or "value" in source


def lacks_columns(content: Mapping[str, Any]) -> bool:
    """Whether a description leaves a channel to be guessed. Named loggers are never guessed at."""
    channels, log = content.get("channels", {}), content.get("log", {})
    if not (isinstance(channels, dict) and isinstance(log, dict)) or content.get("loggers"):
        return False
    found = {name for name, s in channels.items() if not isinstance(s, dict) or _has_origin(s)}
    wanted = {*REQUIRED, "outlet", *channels} - {"rise"}
    wanted |= set() if log.get("kind") == "points" else {"time"}
    stand_ins = {**STAND_INS, "outlet": ("rise",)}
    return any(
        name in channels or found.isdisjoint(stand_ins.get(name, ())) for name in wanted - found
    )


def _instead_of(unknown: str) -> str:
    """The keyword that was meant: by its symbol, as a misspelling, or as one word of several."""
    words = unknown.lower().split("_")
    meant = [key for key, symbols in _SYMBOLS.items() if re.fullmatch(symbols, "".join(words))]
    meant += difflib.get_close_matches(unknown.lower(), _KEYS, n=1, cutoff=0.75)
    meant += [word for word in words if word in _USUAL]
    if meant:
        return f"The nearest is {meant[0]}."
    return f"The usual ones are {', '.join(_USUAL)}; help(heliotest.evaluate) tells of the rest."


def _channel(name: str, value: Any) -> Any:
    """A column's name or a constant, alone or with its unit: "T_in", 0.02, ("Flow", "L/h")."""
    if isinstance(value, dict):
        return value
    pair = isinstance(value, list) and len(value) == 2 and isinstance(value[1], str)
    if name == "time":
        has_unit = pair and value[1] in (*SECONDS, "epoch", "serial")
        return {"column": value[0], "unit": value[1]} if has_unit else {"column": value}
    origin, unit = value if pair else (value, None)
    if isinstance(origin, str):
        quantity = re.fullmatch(r"(-?[\d.]*\d) ?(\D.*)", origin)
        if not quantity or not find_unit(quantity[2], CHANNELS[name].units):
            return {"column": origin} | ({"unit": unit} if unit else {})
        origin, unit = float(quantity[1]), quantity[2]
    if isinstance(origin, bool) or not isinstance(origin, int | float):
        raise InputError(
            f"{CALL}: {name} takes a column's name or one number, alone or with its unit, such as "
            f'{name}=("{name.title()}", "{next(iter(CHANNELS[name].units))}").\n'
            "Readings go into the data, as a column."
        )
    return {"value": origin, "unit": unit or next(iter(CHANNELS[name].units))}


def with_header_units(
    logs: Mapping[str, LogSource], content: dict[str, Any], keywords: Mapping[str, Any]
) -> dict[str, Any]:
    """A description's tables, where a column named by a keyword has the unit of its header."""
    named = {name: content["channels"][name] for name in CHANNELS if name in keywords}
    bare = [name for name, source in named.items() if "unit" not in source]
    if bare and logs:
        channels = _draft(logs, content).channels
        for name in bare:
            if (guess := channels.get(name)) and not guess.unit_guessed:
                named[name].update({key: v for key, v in guess.source.items() if key == "unit"})
    return content


def guessed_tables(
    logs: Mapping[str, LogSource], given: dict[str, Any]
) -> tuple[dict[str, Any], Finding]:
    """A description's tables, with what `given` leaves out guessed; and a note that says what.

    Whatever cannot be guessed is asked for in one InputError. The unit of a flow or a power is
    never guessed, since kg/h and L/h look alike.
    """
    draft, content = _draft(logs, given), copy.deepcopy(given)
    named = content.setdefault("channels", {})
    said, wanted = [], []
    for name, guess in draft.lines.items():
        own = named.get(name, {})
        if "value" in own or (guess.offered and not own):
            continue
        source = dict(guess.source)
        if guess.unit_guessed and name in ("flow", "power"):
            source["unit"] = TODO
        if "column" in own:
            source = {key: value for key, value in source.items() if key in ("unit", "logger")}
        named[name] = source | own
        if TODO in named[name].values():
            wanted.append(_request(name, guess, named[name], draft))
        elif named[name] != own:
            said.append(_statement(name, guess, named[name], own))
    said += [
        f"{name} = {source['value']} {source.get('unit', '')}"
        for name, source in given.get("channels", {}).items()
        if "value" in source
    ]
    said += _add_settings(draft, content)
    collector, fluid = content.setdefault("collector", {}), content.get("fluid", {})
    if not any(key.endswith("_area") and key != "reference_area" for key in collector):
        wanted.append("area=2.0: the collector's gross area in m²")
    if not ({"name", "heat_capacity"} & fluid.keys() or collector.get("medium") == "air"):
        wanted.append('fluid="water", "air", or a glycol such as "propylene-glycol"')
    if wanted:
        shown = ", ".join(printable(str(c.column)) for c in draft.columns[:_SHOWN_COLUMNS])
        lines = [f"{CALL} needs more than the data tells. Add keywords like these:", *wanted]
        raise InputError("\n  ".join(lines) + f"\nThe columns of numbers are {shown}.")
    message = f"The data was read as: {'; '.join(said)}. A keyword corrects any of these."
    return content, Finding(code="columns-guessed", severity="note", message=message)


def in_keywords(message: str) -> str:
    """A message about the keys of test.toml, in the words of one who gave keywords."""
    keywords = {key: keyword for keyword, key in _KEYS.items()} | {"log.kind": "kind"}

    def keyword(found: re.Match[str]) -> str:
        key = found[0].removesuffix(".column").removesuffix(".value")
        if key.endswith(".unit") and (name := keywords.get(key.removesuffix(".unit"))):
            return f"the unit in {name}=(column, unit)"
        owner, _, inner = key.rpartition(".")
        if key not in keywords and owner in keywords and owner.startswith("channels."):
            return f'{keywords[owner]}={{"{inner}": …}}'
        return keywords.get(key, found[0])

    message = message.replace(" If this file is no log, leave it out of log.files.", "")
    message = re.sub(rf"\b(?:channels|{'|'.join(_TABLES)})(?:\.[a-z_]+)+", keyword, message)
    return message.replace("log.files", "the data").replace("test.toml", "the call")


def _draft(logs: Mapping[str, LogSource], given: dict[str, Any]) -> Draft:
    for table in ("channels", *_TABLES):
        if not isinstance(given.get(table, {}), dict):
            raise InputError(f"{CALL}: {table} should be a dict of keys.")
    channels = given.get("channels", {})
    if strange := [name for name, source in channels.items() if not isinstance(source, dict)]:
        raise InputError(f'{CALL}: in channels, write "{strange[0]}": {{"column": "…"}}.')
    form = {k: value for k, value in given.get("log", {}).items() if k in LogForm.model_fields}
    time = channels.get("time", {})
    columns = {
        name: _first(source.get("column"))
        for name, source in channels.items()
        if name in CHANNELS and _has_origin(source)
    }
    fluid, medium = given.get("fluid", {}).get("name"), given.get("collector", {}).get("medium")
    return draft_description(
        {Path(name): log for name, log in logs.items()},
        form=validate(form, LogForm, CALL),
        time=validate(time, TimeChannel, CALL) if "column" in time else None,
        given=columns,
        air="air" in (fluid, medium) if fluid or medium else None,
    )


def _first(column: Any) -> str | int | None:
    first = column[0] if isinstance(column, list) and column else column
    return first if isinstance(first, str | int) else None


def _add_settings(draft: Draft, content: dict[str, Any]) -> list[str]:
    """Add what `init` would draft beside the channels. Returns it, as keywords."""
    settings: dict[str, Any] = {"log.kind": "points" if draft.points else "series"}
    if draft.is_averaged(MAIN_LOG):
        settings["log.stamp"] = "end"
    if len(logs := draft.samples.logs) == 1 and logs[0].survey.sheet:
        settings["log.sheet"] = logs[0].survey.sheet
    if draft.plant:
        settings["analysis.limits"] = "field"
    collector = content.get("collector", {})
    if draft.titles.air and not content.get("fluid") and "medium" not in collector:
        settings["fluid.name"] = "air"
    if not any(key.endswith("_area") for key in collector):
        settings |= {f"collector.{key}": value for key, value in draft.titles.area_keys.items()}
    said = []
    for key, value in settings.items():
        table, name = key.split(".")
        if name not in content.setdefault(table, {}):
            content[table][name] = value
            said.append(f"{in_keywords(key)}={value!r}".replace("'", '"'))
    for name, logger in draft.loggers.items():
        files = [glob.escape(path.as_posix()) for path in logger.paths]
        if name == MAIN_LOG:
            content["log"]["files"] = files
        elif any(source.get("logger") == name for source in content["channels"].values()):
            own = {"files": files, "time": draft.times[name].source}
            own |= {"stamp": "end"} if draft.is_averaged(name) else {}
            content.setdefault("loggers", {}).setdefault(name, own)
    return said


def _request(name: str, guess: Guess, source: dict[str, Any], draft: Draft) -> str:
    if name == "time":
        return 'time="…": the column of the time; or kind="points" if each row is an averaged point'
    channel = CHANNELS[name]
    if source.get("column", TODO) != TODO:
        column, likely = source["column"], guess.source.get("unit", TODO)
        example = next(iter(channel.units)) if likely == TODO else likely
        return (
            f'{name}=("{column}", "{example}"): the column with its unit, which the header does '
            f"not state. The units are {', '.join(channel.units)}"
        )
    if name == "flow" and draft.titles.flows:
        return f'flow=("Flow", "{source["unit"]}"): {guess.why}'
    if name == "flow":
        return 'flow=("Flow", "L/h") for a column, or flow=(0.025, "kg/s") for a constant'
    both = ". A heater that draws ambient air may have one column for inlet and ambient"
    return f'{name}="…": the column of the {channel.label}' + both * (name in ("inlet", "ambient"))


def _statement(name: str, guess: Guess, source: dict[str, Any], own: dict[str, Any]) -> str:
    if "value" in source:
        return f"{name} = {source['value']:g} {source['unit']}, {guess.why}"
    text = f'{name} from "{source["column"]}"'
    text += f" (guessed from its {guess.column_guessed})" if guess.column_guessed else ""
    text += f" of {source['logger']}" if "logger" in source else ""
    if "unit" in source:
        text += f" in {source['unit']}" + " (a guess)" * (guess.unit_guessed and "unit" not in own)
    return text
