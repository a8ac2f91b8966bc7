"""What a new test takes over from an earlier one: the laboratory's details, and its rig."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from heliotest.description.loading import shipped_limits
from heliotest.description.log_form import MAIN_LOG, Column
from heliotest.description.toml_files import TODO, find_todos
from heliotest.drafting.draft import Draft
from heliotest.workbench import logs
from heliotest.workbench.bench import LabTest
from heliotest.workbench.editing import Key, value_at
from heliotest_models.errors import InputError
from heliotest_models.quantities import CHANNELS, find_unit

LABORATORY = (
    "laboratory",
    "laboratory_address",
    "location",
    "tested_by",
    "authorised_by",
    "logo",
    "font",
    "rig",
    "accreditation",
    "closing_statement",
)
TAKEN_FROM = "# Laboratory and rig as in: "  # heads the new test.toml
_SITE = (
    "latitude",
    "longitude",
    "altitude",
    "tilt",
    "azimuth",
    "source",
    "tracking",
    "max_rotation",
)
_FILES = (("report", "logo"), ("report", "font"), ("analysis", "limits"))


def taken_over(
    earlier: LabTest, draft: Draft, drafted: Mapping[str, Any], folder: Path
) -> dict[Key, Any]:
    """The changes to the `drafted` description. The files that they name are copied to `folder`."""
    old = earlier.description().content
    keys: list[Key] = [("report", name) for name in LABORATORY]
    keys += [("site", name) for name in _SITE]
    if value_at(drafted, (MAIN_LOG, "timezone")) in (None, TODO):  # else the header states it
        keys.append((MAIN_LOG, "timezone"))
    if sensors := _sensors(earlier, draft, drafted):  # the same rig
        keys += [("analysis", "limits"), (MAIN_LOG, "stamp"), (MAIN_LOG, "missing")]
        keys += [(MAIN_LOG, "date_order")] * (value_at(drafted, (MAIN_LOG, "date_order")) == TODO)
        if value_at(drafted, ("fluid", "name")) == TODO:
            keys += [("fluid", name) for name in old.get("fluid", {})]
    changes = {key: value for key in keys if (value := value_at(old, key)) not in (None, TODO)}
    changes |= sensors
    if ("fluid", "heat_capacity") in changes:
        changes["fluid", "name"] = None
    for key in _FILES:
        if key in changes and changes[key] not in shipped_limits():
            source = earlier.folder / str(changes.pop(key))
            if earlier.bench.holds(source) and source.is_file():
                (folder / "files").mkdir(exist_ok=True)
                shutil.copyfile(source, folder / "files" / source.name)
                changes[key] = f"files/{source.name}"
    return changes


def corrections(earlier: LabTest, draft: Draft) -> str:
    """In words, each channel that it reads from a column which the draft gives to another."""
    guessed = {name: guess.source.get("column") for name, guess in draft.channels.items()}
    return " and ".join(
        f"the {CHANNELS[name].label} is read from “{column}”"
        for name, source in earlier.content()["channels"].items()
        if (column := source.get("column")) and name in CHANNELS
        if column != guessed.get(name) and column in guessed.values()
    )


def inherited_from(test: LabTest, mend: Mapping[str, Any]) -> str | None:
    """The earlier test, if the mend would change a setting that was taken over from it."""
    file = test.description()
    first = (file.raw or b"").decode("utf-8-sig", "replace").partition(TAKEN_FROM)[2]
    earlier = test.bench.tests().get(first.partition("\n")[0].strip()) if first else None
    theirs = earlier.content() if earlier else {}
    keys = [tuple(key.split(".")) for key in mend if key.startswith(("channels", "site", MAIN_LOG))]
    settings = [(value_at(file.content, key), value_at(theirs, key)) for key in keys]
    same = any(own is not None and own == other for own, other in settings)
    return earlier.name if earlier and same else None


def _sensors(earlier: LabTest, draft: Draft, drafted: Mapping[str, Any]) -> dict[Key, Any]:
    """Only where the logs have every column that the earlier test read by name, in its unit."""
    sources = {n: s for n, s in earlier.content().get("channels", {}).items() if n in CHANNELS}
    headed, other_units = _header_units(draft), set()
    changes: dict[Key, Any] = {}
    for name, source in sources.items():
        if any(find_todos(source)):
            return {}
        if "value" in source:  # a constant is that test's setting, and no sensor
            continue
        listed, logger = source.get("column", []), source.get("logger", MAIN_LOG)
        units = CHANNELS[name].units
        declared = find_unit(str(source.get("unit", "")), units) or next(iter(units))
        for column in listed if isinstance(listed, list) else [listed]:
            if not isinstance(column, str) or (logger, column) not in headed:
                return {}
            if find_unit(headed[logger, column], units) not in (None, declared):
                other_units.add((logger, column))
        changes["channels", name] = source
    # The earlier test may have corrected the same wrong header.
    before = _earlier_header_units(earlier) if other_units else {}
    if any(before.get(column) != headed[column] for column in other_units):
        return {}
    unread = drafted["channels"].keys() - sources.keys() - {"time"}
    changes |= {("channels", name): None for name in unread if changes}
    used = {source.get("logger") for source in sources.values()}
    return changes if drafted.get("loggers", {}).keys() <= used else {}


def _header_units(draft: Draft) -> dict[tuple[str | None, Column], str]:
    """By logger and column; empty where the header states none."""
    return {(draft.logger_name(each), each.column): each.unit for each in draft.columns}


def _earlier_header_units(test: LabTest) -> dict[tuple[str | None, Column], str]:
    content = test.content()
    with suppress(InputError):
        if paths := logs.named_logs(test, content).values():
            return _header_units(logs.draft_of(paths, content))
    return {}
