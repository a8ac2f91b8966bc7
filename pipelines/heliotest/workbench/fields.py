"""A form's fields, derived from a schema: each key that has a title is one."""

import math
import re
import typing
import unicodedata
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
OR_PERCENT = " or %"  # ends the unit of an uncertainty that is often given either way
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_SEXAGESIMAL = re.compile(r"""(\d+) *° *(\d+[.,]?\d*) *['′’](?: *(\d+[.,]?\d*) *(?:["″”]|''))?""")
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
        if value and isinstance(value, int | float) and self.unit.endswith(OR_PERCENT):
            return f"{_as_text(value)} {self.unit.removesuffix(OR_PERCENT)}"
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
        if str(self.key[-1]).endswith("bias"):
            return self._uncertainty(text)
        if letters := _HEMISPHERES.get(str(self.key[-1])):
            return _coordinate(text, letters)
        if self.kind in ("number", "number or text"):
            text = self._without_unit(text)
        if self.kind == "number or text" and text.endswith("%"):
            return text.replace(",", ".")
        if self.kind == "number" or (self.kind == "number or text" and _NUMBER.fullmatch(text)):
            return parse_number(text)
        return text

    def _uncertainty(self, text: str) -> float | str:
        """Where a percentage is as usual as the unit, a number must say which it is."""
        unit, number = self.unit.removesuffix(OR_PERCENT), self._without_unit(text)
        if text.endswith("%") and unit != "%":
            return text.replace(",", ".")
        if not _NUMBER.fullmatch(number):
            raise ValueError(f"Write a number in {unit}, like 0.1 {unit}, or one like 0.5%.")
        if (value := parse_number(number)) and number == text and unit != self.unit:
            raise ValueError(f"Write {text}% or {text} {unit}, as you mean it.")
        return value

    def _without_unit(self, text: str) -> str:
        """A number may be followed by the field's own unit."""
        number = _NUMBER.match(text)  # all its digits, so that "41/m" is not 4 in 1/m
        if number is None:
            return text
        both = (text[number.end() :].strip(), self.unit.removesuffix(OR_PERCENT))
        typed, own = (unicodedata.normalize("NFKC", unit) for unit in both)  # m2 is m²
        return number[0] if typed == own != "%" else text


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


def _coordinate(text: str, letters: str) -> float:
    """In degrees, from -48.5, 48.5° S or 48°30′S. `letters` has the positive hemisphere first."""
    angle = text.upper().strip(f"{letters} ")
    sides = [letter for letter in text.upper() if letter in letters]
    if parts := _SEXAGESIMAL.fullmatch(angle):
        degrees, minutes, seconds = (float(p.replace(",", ".")) for p in parts.groups("0"))
        value = (
            round(degrees + minutes / 60 + seconds / 3600, 6)
            if max(minutes, seconds) < 60
            else None
        )
    else:
        angle = angle.rstrip("°º ").replace("−", "-")
        value = parse_number(angle) if _NUMBER.fullmatch(angle) else None
    if value is None or len(sides) > 1 or (sides and value < 0):
        raise ValueError(f"Write it like -12.5, 12.5° {letters[1]} or 12°30′ {letters[1]}.")
    return -value if sides == [letters[1]] else value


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
