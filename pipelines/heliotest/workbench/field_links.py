"""Messages name keys and flags. The workbench shows each as its field's label, linked to it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from heliotest.workbench.catalogue import DESIGN_TABLES, SETUP_TABLES, find_field, keys_ending_in
from heliotest.workbench.fields import Field
from heliotest_dashboards.blocks import Text

_TABLES = {
    "[channels]": ("Columns", "columns"),
    "[log]": ("Columns", "columns#channels.time.column"),
    **{f"[{name}]": (name.capitalize(), f"setup#{name}") for name in SETUP_TABLES},
    **{f"[{name}]": (title, f"design#{name}") for name, (title, _) in DESIGN_TABLES.items()},
    "bias in [channels]": ("the sensors' uncertainties", "setup#channels"),
    "[[exclude]]": ("an exclusion", "exclude"),
    "an [[exclude]]": ("an exclusion", "exclude"),
    "An [[exclude]]": ("An exclusion", "exclude"),
}
_NAMED = re.compile(
    rf"""
    "[^"\n]*" | “[^”\n]*” | (?<=\n)\ {{4}}.*          # users' text and a file's line stay
    | (?P<table>{"|".join(map(re.escape, _TABLES))})
    | (?<![\w./-])(?P<set>[Ss]et\ )?
      (?: (?P<flag>--set\ \w+=VALUE | --[a-z][a-z-]+)
        | (?P<key>[a-z_]+(?:\.[\w-]*\w)+ | [a-z]+(?:_[a-z]+)+\b | [a-z]+(?=\ =\ ))(?![\w/(-])
      )
      (?P<equals>\ =\ )?
      (?:\ (?:in|to)\ \S*(?:test|design)\.toml)?
    """,
    re.VERBOSE,
)
_INLINE_TABLE = re.compile(r"\n {4}.*|calibration = \{ ([^{}]*) \}")
_FILE_AHEAD = re.compile(r"(?m)^\S*test\.toml: (?!.*\bkey\b)")  # a wrong key needs an editor
_MESSAGES = ("text", "note", "notices", "cards", "blocks", "rows")  # where blocks have them


@dataclass(frozen=True)
class FieldLinks:
    url_of: Callable[[str], str] | None  # of a test's page; None where the page is no test's
    own: Mapping[str, Field] = field(default_factory=dict)  # this page's fields, by key or flag

    def __call__(self, message: str) -> str:
        """The message as markup; or as it was, if it names no field."""
        text = _INLINE_TABLE.sub(_in_words, message)
        text = _FILE_AHEAD.sub("", text) if self.url_of else text
        parts, at = list[str](), 0
        for match in _NAMED.finditer(text):
            if link := self._link(match):
                label, address = link
                anchor = Markup('<a class="to-field" href="{}">{}</a>').format(address, label)
                equals = " to " if match["set"] and match["equals"] else match["equals"] or ""
                parts += [text[at : match.start()], match["set"] or "", anchor, equals]
                at = match.end()
        return Markup().join([*parts, text[at:]]) if parts else message

    def in_block(self, part: Any) -> Any:
        """A block of the dashboards, or a part of one, with its messages linked."""
        if isinstance(part, str):
            return part if isinstance(part, Markup) else self(part)
        if isinstance(part, Text):
            return self._in_text(part)
        if isinstance(part, list | tuple):
            return [self.in_block(each) for each in part]
        if is_dataclass(part) and not isinstance(part, type):
            names = [each.name for each in fields(part) if each.name in _MESSAGES]
            return replace(part, **{name: self.in_block(getattr(part, name)) for name in names})
        return part

    def _in_text(self, text: Text) -> Text | str:
        if text.style not in ("plain", "formula", "quiet") or text.href:
            return text
        runs = [(script, self(run)) for script, run in text.runs]
        if not any(isinstance(run, Markup) for _, run in runs):
            return text
        tags = {"": "{}", "_": "<sub>{}</sub>", "^": "<sup>{}</sup>"}
        return Markup().join(Markup(tags[script]).format(run) for script, run in runs)

    def _link(self, match: re.Match[str]) -> tuple[str, str] | None:
        """The label and the address."""
        name = match["flag"] or match["key"] or ""
        if own := self.own.get(name):
            return own.title, f"#{quote(own.name)}"
        if self.url_of is None:
            return None
        if match["table"]:
            label, place = _TABLES[match["table"]]
            return label, self.url_of(place)
        if "." not in name and len(keys := keys_ending_in(name)) == 1:  # as its own table names it
            name = keys[0]
        if "." in name and (found := find_field(name)):
            step, field = found
            return field.title, f"{self.url_of(step)}#{quote(field.name)}"
        return None


def _in_words(table: re.Match[str]) -> str:
    return table[0] if table[1] is None else f"calibration with {table[1].replace(' = ', ' ')}"
