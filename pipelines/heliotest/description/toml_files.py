"""Read a user's TOML file into a schema, or say by key what is wrong with it."""

import difflib
import json
import os
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from heliotest.files import read_text
from heliotest_models.errors import InputError

Schema = TypeVar("Schema", bound=BaseModel)

TODO = "TODO"  # what `heliotest init` writes where only the user knows the value

_UNDECODED = "\ufffd"
# The first pattern that a line of invalid TOML matches gives the mend.
_SYNTAX_MENDS = (
    (r"\\", "Write paths with / instead of \\."),
    (r"^```", "Delete this line, which came along with the copied text."),
    (r"^\[", "Write each table's name once, like [site], with all its keys below it."),
    (
        r"[^\S \t]|\u200b",
        "It holds an invisible character, such as a no-break space. Type it anew.",
    ),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in lower case."),
    (r"=\s*\d{4}-\d\d-\d|=\s*\d+[:/]\d", "Write a time like 2026-05-01T09:30:00."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point."),
    (r"=\s*[\d.]+\s*%", 'Write a percentage in quotes, like "0.5%".'),
    (r"^[^{]*=\s*[-−–.\d]", "Write a number like 2, 0.5 or -15.4. Its unit may follow behind a #."),
    (
        r"=\s*\{[^“”„]*$",
        'Write { column = "T_in", unit = "degC" } on one line, with no last comma.',
    ),
    (r"", 'Write key = value, with text in straight "quotes".'),
)
# Pydantic's names for types, in the words of one who writes TOML.
_EXPECTED = {
    "float_type": "a number, without quotes or a unit",
    "int_type": "a whole number, without quotes",
    "string_type": 'text in "quotes"',
    "bool_type": "true or false, without quotes",
    "datetime_type": "a time like 2026-05-01T09:30:00",
    **dict.fromkeys(("list_type", "tuple_type"), "a list in [brackets]"),
    **dict.fromkeys(("model_type", "dict_type"), "a table: { key = value }"),
}


def load_toml(path: Path, schema: type[Schema]) -> Schema:
    """The file's content, checked against the schema."""
    return validate(read_toml(path), schema, path)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's content, unchecked."""
    text = read_text(path, "TOML description", megabytes=1)
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(path, text, error)) from None
    if _UNDECODED in str(content):  # in a comment, a letter of some code page does no harm
        lines = [line.partition("#")[0] for line in text.split("\n")]
        line = next((n for n, line in enumerate(lines, 1) if _UNDECODED in line), None)
        raise InputError(
            f"{path}{f', line {line}' if line else ''}: the text is not UTF-8, and its code page "
            "cannot be told.\nSave the file again with the encoding UTF-8."
        )
    return content


def plain(value: Any) -> Any:
    """A copy in TOML's own types, since a notebook's values are often numpy's or paths."""
    if isinstance(value, Mapping):
        return {key: plain(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(inner) for inner in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def validate(content: dict[str, Any], schema: type[Schema], path: Path | str) -> Schema:
    """Check what was read from `path` against the schema."""
    if todos := list(find_todos(content)):
        raise InputError(
            f"{path}: still to be filled in: {', '.join(todos)}.\n"
            f'Replace each "{TODO}" with its value; the comment beside it says what is needed.'
        )
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        problems: dict[str, str] = {}
        # A misspelt key is also a missing one, and the misspelling is the better message.
        for problem in sorted(
            _relevant(error.errors(), schema), key=lambda p: p["type"] != "extra_forbidden"
        ):
            key, message = _explain(problem, schema)
            problems.setdefault(key, message)
        raise InputError("\n".join(f"{path}: {text}" for text in problems.values())) from None


def _relevant(problems: list[ErrorDetails], schema: type[BaseModel]) -> list[ErrorDetails]:
    """Where a key may have several types, a fault inside one does not call for another type."""
    keys = [_follow(schema, problem["loc"])[0] for problem in problems]
    return [
        problem
        for problem, key in zip(problems, keys, strict=True)
        if not problem["type"].endswith("_type")
        or not any(other.startswith((f"{key}[", f"{key}.")) for other in keys)
    ]


def _syntax_message(path: Path, text: str, error: tomllib.TOMLDecodeError) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", str(error))
    if place is None:
        return f"{path}: not valid TOML: {error}. Look for an unclosed quote or bracket."
    line = text.split("\n")[int(place[1]) - 1].strip(" \t")
    cause = str(error).replace(place[0], "")
    mend = next(mend for pattern, mend in _SYNTAX_MENDS if re.search(pattern, line))
    if cause.startswith("Cannot overwrite"):
        mend = "Write each key once."
    if inline := _inline_table(text, line):
        mend = (
            f"Line {inline} already sets this table, between {{ and }}. Add the keys there and "
            "remove this table, or move that line's keys here and delete it."
        )
    return f"{path}, line {place[1]}: not valid TOML ({cause}):\n    {line[:200]}\n{mend}"


def _inline_table(text: str, heading: str) -> int | None:
    """The line that gives as `name = { … }` the table which a heading `[owner.name]` opens."""
    if not (named := re.match(r"\[+\s*([\w-]+)\.([\w-]+)", heading)):
        return None
    table = None
    for number, line in enumerate(text.split("\n"), 1):
        if opened := re.match(r"\s*\[+\s*([\w.-]+)", line):
            table = opened[1]
        elif table == named[1] and re.match(rf"\s*{named[2]}\s*=\s*\{{", line):
            return number
    return None


def find_todos(value: object, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from find_todos(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, str) and value == TODO:
        yield key


def _explain(problem: ErrorDetails, schema: type[BaseModel]) -> tuple[str, str]:
    """The key that a problem concerns, and a sentence about it."""
    location, kind, value = problem["loc"], problem["type"], problem["input"]
    if kind == "extra_forbidden":
        return _unknown_key(schema, location)
    key, field, _ = _follow(schema, location)
    if kind == "value_error":
        cause = problem["msg"].removeprefix("Value error, ")
        return key + cause, f"{key}: {cause}" if key and not cause.startswith(f"{key}.") else cause
    hint = f" {field.description}" if field and field.description else ""
    if kind == "missing":
        return key, f"{key} is missing. Add it.{hint}"
    if kind == "list_type" and isinstance(value, dict):
        return key, f"there may be several of {key}, so head each with [[{key}]]."
    expected = re.sub(r"^\w+ should| after validation", "", problem["msg"]).replace("'", '"')
    if kind in _EXPECTED:
        expected = f" be {_EXPECTED[kind]}"
    shown = json.dumps(value, ensure_ascii=False, default=str)[:80]
    return key, f"{key} is {shown}, but it should{expected}.{hint}"


def _unknown_key(schema: type[BaseModel], location: Sequence[str | int]) -> tuple[str, str]:
    table, _, inner = _follow(schema, location[:-1])
    valid = list(_fields(inner or schema))
    prefix, name = f"{table}." if table else "", str(location[-1])
    elsewhere = [key for key in _all_keys(schema) if key.split(".")[-1] == name]
    close = difflib.get_close_matches(name.lower(), valid, n=1, cutoff=0.75)
    if elsewhere and not close:
        nearest = elsewhere[0]
    else:
        nearest = prefix + difflib.get_close_matches(name.lower(), valid, n=1, cutoff=0)[0]
    choices = "" if close or elsewhere else f" The keys here are {', '.join(valid)}."
    return nearest, f"unknown key {prefix}{name}. The nearest valid key is {nearest}.{choices}"


def _follow(
    schema: type[BaseModel], location: Sequence[str | int]
) -> tuple[str, FieldInfo | None, type[BaseModel] | None]:
    """The dotted key at a location, its field, and the table that it holds."""
    key, field, named = "", None, False
    table: type[BaseModel] | None = schema
    for step in location:
        if isinstance(step, int):
            key += f"[{step + 1}]"
        elif named:  # one of several tables, under the user's own name
            key, named = f"{key}.{step}", False
        elif table is not None and step in _fields(table):
            key, field = f"{key}.{step}", _fields(table)[step]
            table = _table_in(field.annotation)
            named = table is not None and typing.get_origin(field.annotation) is dict
        elif field is not None:  # a member of a union, which is tagged with its name
            table = _table_in(field.annotation, step) or table
    return key.lstrip("."), field, table


def _fields(table: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in table.model_fields.items()}


def _all_keys(table: type[BaseModel]) -> Iterator[str]:
    for name, field in _fields(table).items():
        yield name
        named = typing.get_origin(field.annotation) is dict  # by the user
        if not named and (inner := _table_in(field.annotation)):
            yield from (f"{name}.{key}" for key in _all_keys(inner))


def _table_in(annotation: object, name: str | None = None) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation if name in (None, annotation.__name__) else None
    return next(filter(None, (_table_in(each, name) for each in typing.get_args(annotation))), None)
