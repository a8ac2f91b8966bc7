"""A form's fields, derived from a schema: each key that has a title is one."""

import math
import re
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from types import NoneType, UnionType
from typing import Annotated, Any, Literal

from pydantic import BaseModel

from heliotest.description.toml_files import TODO
from heliotest.workbench.editing import Key, dotted
from heliotest_models.report_details import Prose

Kind = Literal[
    "text",
    "prose",
    "number",
    "number or text",
    "time",
    "choice",
    "several",
    "pairs",
    "lines",
    "marks",
]
LISTS = ("pairs", "lines", "marks")  # with one entry to a line; a mark is a number or a text

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_OR_PERCENT = " or %"  # ends the unit of an uncertainty
_DOTTED_DAY = re.compile(r"^(\d\d?)\.(\d\d?)\.(\d{4})\b")
_YES_NO = {"true": "yes", "false": "no"}


@dataclass(frozen=True)
class Field:
    key: Key
    title: str
    kind: Kind = "text"
    explanation: str = ""
    unit: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)  # labels; for text, suggestions
    default: str = ""
    required: bool = False
    rare: bool = False
    path: bool = False

    @property
    def name(self) -> str:
        return dotted(self.key)

    def text(self, value: object) -> str:
        """A value of the file, as the field shows it."""
        if value is None or value == TODO:
            return self.default if self.kind in ("choice", "several") else ""
        if isinstance(value, list) and self.kind in LISTS:
            return "\n".join(
                " ".join(map(str, p)) if isinstance(p, list) else str(p) for p in value
            )
        return _as_text(value)

    def value(self, text: str) -> Any:
        """What was typed, for the file; None for nothing. Raises ValueError with the mend."""
        if self.kind == "several":
            return text.split()
        if not text:
            return None
        if self.kind == "choice" and self.choices.keys() - {""} == _YES_NO.keys():
            return text == "true"
        if self.kind == "pairs":
            return _pairs(text)
        if self.kind in LISTS:
            lines = [line.strip() for line in text.splitlines() if line.strip()]
            numbers = self.kind == "marks"
            return [parse_number(n) if numbers and _NUMBER.fullmatch(n) else n for n in lines]
        if self.kind == "time":
            return parse_time(text)
        if self.kind in ("number", "number or text"):
            text = self._without_unit(text)
        if self.kind == "number or text" and text.endswith("%"):
            return text.replace(",", ".")
        if self.kind == "number" or (self.kind == "number or text" and _NUMBER.fullmatch(text)):
            return parse_number(text)
        if self.kind == "number or text" and self.unit.endswith(_OR_PERCENT):
            unit = self.unit.removesuffix(_OR_PERCENT)
            raise ValueError(f"Write a number in {unit}, like 0.1, or a percentage, like 0.5%.")
        return text

    def _without_unit(self, text: str) -> str:
        """A number may be followed by the field's own unit."""
        unit = self.unit.removesuffix(_OR_PERCENT)
        number = _NUMBER.match(text)  # all its digits, so that "41/m" is not 4 in 1/m
        return (
            number[0] if number and unit != "%" and text[number.end() :].strip() == unit else text
        )


def fields_of(schema: type[BaseModel], *table: str) -> Iterator[Field]:
    for name, info in schema.model_fields.items():
        if info.title is None:
            continue
        extra: Any = info.json_schema_extra
        kind, choices = _kind_of(info.annotation)
        default = "" if info.is_required() or info.default is None else _as_text(info.default)
        if kind == "choice" and not default:
            choices = {"": "–"} | choices
        # The field takes pairs without TOML's brackets.
        explanation = "One pair a line, like: 20 998" if kind == "pairs" else info.description or ""
        if kind in ("lines", "marks"):
            explanation += " One to a line."
        yield Field(
            (*table, name), info.title, kind, explanation, extra["unit"], choices, default,
            info.is_required(), extra["rare"], extra["path"],
        )  # fmt: skip


def parse_number(text: str) -> int | float:
    """With a decimal point or a decimal comma."""
    text = text.replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(
            f"Write {text.replace(',', '.')} or {text.replace(',', '')}, as you mean it."
        )
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text.replace(",", "."))):
        raise ValueError("Write a number, without its unit.")
    return int(text) if text.lstrip("+-").isdecimal() and abs(number) < 1e15 else number


def parse_time(text: str) -> date | datetime:
    text = _DOTTED_DAY.sub(lambda day: f"{day[3]}-{day[2]:0>2}-{day[1]:0>2}", text)
    try:
        return (date if len(text) <= len("2026-01-31") else datetime).fromisoformat(text)
    except ValueError:
        raise ValueError("Write a time like 2026-05-01 09:30, or a day like 2026-05-01.") from None


def _pairs(text: str) -> list[list[float]]:
    rows = [re.split(r"[\s;]+|,\s+", line.strip()) for line in text.splitlines() if line.strip()]
    if any(len(row) != 2 for row in rows):
        raise ValueError("Write a temperature, a space and a value on each line.")
    return [[parse_number(cell) for cell in row] for row in rows]


def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return " ".join(map(str, value))
    if isinstance(value, float):
        return f"{value:f}".rstrip("0").rstrip(".") if round(value, 6) == value else repr(value)
    return str(value).replace("\r\n", "\n").strip()


def _kind_of(annotation: object) -> tuple[Kind, dict[str, str]]:
    if annotation == typing.get_args(Prose)[0]:
        return "prose", {}
    types = list(_alternatives(annotation))
    first = types[0]
    if typing.get_origin(first) is Literal:
        return "choice", {value: _label(value) for value in typing.get_args(first)}
    if typing.get_origin(first) is list:
        entry = typing.get_args(first)[0]
        if typing.get_origin(entry) is tuple:
            return "pairs", {}
        kind, choices = _kind_of(entry)
        lists: dict[Kind, Kind] = {"choice": "several", "number or text": "marks"}
        return lists.get(kind, "lines"), choices
    if first is bool:
        return "choice", dict(_YES_NO)
    if int in types or float in types:
        return "number or text" if str in types else "number", {}
    return "time" if first is datetime else "text", {}


def _label(value: str) -> str:
    return {".": "point", ",": "comma"}.get(value, value)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _alternatives(annotation: Any) -> Iterator[Any]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        yield from _alternatives(arguments[0])
    elif origin in (typing.Union, UnionType):
        for argument in arguments:
            yield from _alternatives(argument)
    elif annotation is not NoneType:
        yield annotation
