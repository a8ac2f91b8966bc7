"""Edit a user's TOML file in place. Its comments, order, encoding and line ends stay."""

import codecs
import copy
import os
import re
import shutil
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable, Table

from heliotest.description.toml_files import read_toml
from heliotest.files import DiskError, replacing
from heliotest_models.errors import InputError

Key = tuple[str | int, ...]  # ("channels", "inlet", "unit"), or ("exclude", 0)
Changes = Mapping[Key, Any]  # None removes the key

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_VALID_EMPTY = ("collector", "site", "fluid", "log", "channels", "analysis", "report")
_GONE = "heliotest: this header goes"
# What `init` remarks of a channel's column, which is wrong of any other column or unit.
_DRAFTED = re.compile(r"# (values \S+ to |starts at |the column of the |as the title states it)")


class EditedMeanwhile(InputError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path.name} was changed elsewhere meanwhile, so nothing was written. "
            "Look at the page as it is now, and try again."
        )


@dataclass(frozen=True)
class Edit:
    path: Path
    before: bytes | None  # None where there is no file
    after: bytes | None

    @property
    def reverse(self) -> "Edit":
        return Edit(self.path, self.after, self.before)

    @property
    def applies(self) -> bool:
        return _bytes_of(self.path) == self.before

    def apply(self) -> None:
        """Only if the file is still as it was read."""
        path = self.path.resolve()  # a link stays a link
        if self.before is not None and path.exists() and not os.access(path, os.W_OK):
            raise DiskError(f"{self.path}: is read-only, so nothing was written.")
        if self.after is None:
            self._check()
            path.unlink()
            return
        with replacing(path) as scratch:
            scratch.write_bytes(self.after)
            self._check()
            if self.before is not None:
                shutil.copymode(path, scratch)

    def _check(self) -> None:
        if not self.applies:
            raise EditedMeanwhile(self.path)


@dataclass(frozen=True)
class TomlFile:
    path: Path
    raw: bytes | None
    content: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> Self:
        """A file that is not there is empty."""
        raw = _bytes_of(path)
        return cls(path, raw, {} if raw is None else read_toml(path))

    def edit(self, changes: Changes) -> Edit:
        raw = self.raw or b""
        mark = next((mark for mark in _MARKS if raw.startswith(mark)), b"")
        encoding = _MARKS.get(mark, "utf-8")
        # A comment may hold a letter of some code page, which comes back as the same byte.
        errors = "surrogateescape" if encoding == "utf-8" else "surrogatepass"
        old = raw.removeprefix(mark).decode(encoding, errors)
        text = edited_text(old.replace("\r\n", "\n"), changes, self.path.name)
        text = text.replace("\n", "\r\n") if "\r\n" in old else text
        return Edit(self.path, self.raw, mark + text.encode(encoding, errors))


def edited_text(text: str, changes: Changes, name: str) -> str:
    """Read again by the parser that runs use, which must find just these changes."""
    try:
        document = tomlkit.parse(text if text.endswith("\n") or not text else f"{text}\n")
        for key, value in changes.items():
            _forget_guess(document, key)
            _put(document, key, value, _write)
        edited = re.sub(rf"(?m)^.*# {_GONE}\n", "", tomlkit.dumps(document))
        if tomllib.loads(edited) == changed(tomllib.loads(text), changes):
            return edited
    except (TOMLKitError, tomllib.TOMLDecodeError, TypeError, AttributeError):
        pass
    keys = ", ".join(map(dotted, changes))
    raise InputError(f"{name} is laid out so that {keys} cannot be set here. Use an editor.")


def changed(content: Mapping[str, Any], changes: Changes) -> dict[str, Any]:
    """A copy with the changes."""
    result = copy.deepcopy(dict(content))
    for key, value in changes.items():
        _put(result, key, copy.deepcopy(value), _set)
    return result


def value_at(content: Any, key: Key) -> Any:
    """None where there is none."""
    for step in key:
        content = content.get(step) if isinstance(content, Mapping) else None
    return content


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


def _forget_guess(document: tomlkit.TOMLDocument, key: Key) -> None:
    if key[0] == "channels" and key[2:] in ((), ("column",), ("unit",), ("value",)):
        source = value_at(document, key[:2])
        if isinstance(source, InlineTable) and _DRAFTED.match(source.trivia.comment):
            source.trivia.comment = source.trivia.comment_ws = ""


def _put(root: Any, key: Key, value: Any, assign: Any) -> None:
    """A removal takes along the tables that it leaves empty."""
    parent, (*way, last) = root, key
    for depth, step in enumerate(way):
        if step not in parent:
            if value is None:
                return
            assign(parent, key[: depth + 1], [] if isinstance(key[depth + 1], int) else {})
        parent = parent[step]
    if value is None and not (
        last in range(len(parent)) if isinstance(last, int) else last in parent
    ):
        return
    others = len(parent) - 1
    assign(parent, key, value)
    if value is None and way and not others and not (len(way) == 1 and way[0] in _VALID_EMPTY):
        _put(root, tuple(way), None, assign)


def _set(parent: Any, key: Key, value: Any) -> None:
    if value is None:
        del parent[key[-1]]
    elif isinstance(parent, list) and key[-1] == len(parent):
        parent.append(value)
    else:
        parent[key[-1]] = value


def _write(parent: Any, key: Key, value: Any) -> None:
    if value is None:
        present = parent[key[-1]]
        if isinstance(present, Table) and not present.is_super_table():
            # tomlkit counts the comments above the next header as this table's, and they must stay.
            for name in list(present):
                del present[name]
            present.trivia.comment = f"# {_GONE}"
        elif not isinstance(present, AoT):  # each of its tables has been marked
            del parent[key[-1]]
        return
    headed = len(key) == 1 or (len(key) == 2 and key[0] == "loggers") or isinstance(parent, AoT)
    if value == [] and len(key) == 1:
        value = tomlkit.aot()
    elif isinstance(value, dict) and (isinstance(parent, InlineTable | Array) or not headed):
        value = _inline(value)
    elif isinstance(value, dict):
        table = tomlkit.table(is_super_table=key == ("loggers",))
        table.update({name: _inline(inner) for name, inner in value.items()})
        table.trivia.indent = "\n" if isinstance(parent, AoT) else ""
        value = table
    else:
        value = _inline(value)
    _set(parent, key, value)


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({name: _inline(inner) for name, inner in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    return value


def _bytes_of(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise DiskError(f"{path}: cannot be read ({error.strerror}).") from error
