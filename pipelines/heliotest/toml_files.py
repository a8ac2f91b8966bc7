"""Read a user's TOML file into a schema, or say by key what is wrong with it."""

import codecs
import difflib
import re
import tomllib
import typing
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from heliotest_models.errors import InputError

Schema = TypeVar("Schema", bound=BaseModel)

TODO = "TODO"  # what `heliotest init` writes where only the user knows the value
LARGEST_FILE = 1_000_000  # bytes


def load_toml(path: Path, schema: type[Schema]) -> Schema:
    """The file's content, checked against the schema."""
    return validate(read_toml(path), schema, path)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's content, unchecked."""
    text = _read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(path, text, error)) from None


def validate(content: dict[str, Any], schema: type[Schema], path: Path) -> Schema:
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
        for problem in sorted(error.errors(), key=lambda p: p["type"] != "extra_forbidden"):
            key, message = _explain(problem, schema)
            problems.setdefault(key, message)
        raise InputError("\n".join(f"{path}: {text}" for text in problems.values())) from None


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if len(raw) > LARGEST_FILE:
        raise InputError(f"{path}: over 1 MB, so this is no TOML description. Check the path.")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the text is not UTF-8, and its code page cannot be told.\n"
            "Save the file again with the encoding UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _syntax_message(path: Path, text: str, error: tomllib.TOMLDecodeError) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", str(error))
    if place is None:
        return f"{path}: not valid TOML: {error}. Look for an unclosed quote or bracket."
    line = text.split("\n")[int(place[1]) - 1].strip()
    if "\\" in line:
        mend = "Write paths with / instead of \\."
    elif re.search(r"=\s*-?\d+,\d", line):
        mend = "Write numbers with a decimal point."
    else:
        mend = 'Write each key once, as key = value, with text in straight "quotes".'
    cause = str(error).replace(place[0], "")
    return f"{path}, line {place[1]}: not valid TOML ({cause}):\n    {line[:200]}\n{mend}"


def find_todos(value: object, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from find_todos(inner, f"{key}.{name}" if key else name)
    elif value == TODO:
        yield key


def _explain(problem: ErrorDetails, schema: type[BaseModel]) -> tuple[str, str]:
    """The key that a problem concerns, and a sentence about it."""
    location = problem["loc"]
    if problem["type"] == "extra_forbidden":
        table, valid = _follow(schema, location[:-1])
        prefix = f"{table}." if table else ""
        name = str(location[-1])
        elsewhere = [key for key in _all_keys(schema) if key.split(".")[-1] == name]
        close = difflib.get_close_matches(name.lower(), valid, n=1, cutoff=0.75)
        if elsewhere and not close:
            nearest = elsewhere[0]
        else:
            nearest = prefix + difflib.get_close_matches(name.lower(), valid, n=1, cutoff=0)[0]
        return nearest, f"unknown key {prefix}{name}. The nearest valid key is {nearest}."
    key, _ = _follow(schema, location)
    if problem["type"] == "missing":
        return key, f"{key} is missing. Add it."
    if problem["type"] == "value_error":
        cause = problem["msg"].removeprefix("Value error, ")
        return key + cause, f"{key}: {cause}" if key else cause
    expected = problem["msg"].replace("Input should", "it should")
    if problem["type"] in ("model_type", "dict_type"):
        expected = "it should be a table: { key = value }"
    elif problem["type"] == "float_type":
        expected = "it should be a number, without quotes or a unit"
    return key, f"{key} is {str(problem['input'])[:80]!r}, but {expected}."


def _follow(schema: type[BaseModel], location: Sequence[str | int]) -> tuple[str, list[str]]:
    """The dotted key at a location, and the keys that are valid in the last table on the way."""
    key = ""
    table: type[BaseModel] | None = schema
    valid = list(_fields(schema))
    for step in location:
        if isinstance(step, int):
            key += f"[{step + 1}]"
        elif table is not None and step in _fields(table):
            key += f".{step}"
            table = _table_in(_fields(table)[step])
            valid = list(_fields(table)) if table else valid
    return key.lstrip("."), valid


def _fields(table: type[BaseModel]) -> dict[str, object]:
    return {field.alias or name: field.annotation for name, field in table.model_fields.items()}


def _all_keys(table: type[BaseModel]) -> Iterator[str]:
    for name, annotation in _fields(table).items():
        yield name
        if inner := _table_in(annotation):
            yield from (f"{name}.{key}" for key in _all_keys(inner))


def _table_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, typing.get_args(annotation))), None)
