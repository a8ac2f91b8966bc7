"""A form over a TOML file: what it shows, what was changed in it, and each mistake's field."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pydantic import BaseModel, ValidationError

from heliotest.description.toml_files import TODO
from heliotest.workbench import uploads
from heliotest.workbench.editing import Changes, Key, TomlFile, changed, dotted, value_at
from heliotest.workbench.fields import LISTS, Field
from heliotest.workbench.pages import Visit
from heliotest_models.errors import InputError

NEEDED = "This is needed."
GENERAL = ""  # the name of a mistake that belongs to no field


@dataclass(frozen=True)
class Group:
    title: str
    fields: Sequence[Field]
    note: str = ""
    rows: Sequence["Group"] = ()  # one for each channel
    anchor: str = ""


@dataclass
class Form:
    """Only the fields that the user changed are written, so an editor's other edits stay."""

    file: TomlFile
    schema: type[BaseModel]
    groups: Sequence[Group]
    owns: tuple[str, ...] = ()  # the tables whose every mistake must be mended here; "" for all
    shown: Mapping[str, str] = field(default_factory=dict)  # texts that are not the file's own
    typed: dict[str, str] = field(default_factory=dict)
    mistakes: dict[str, str] = field(default_factory=dict)

    @cached_property
    def fields(self) -> dict[str, Field]:
        groups = (each for group in self.groups for each in (group, *group.rows))
        return {each.name: each for group in groups for each in group.fields}

    def saved(self, field: Field) -> str:
        return self.shown.get(field.name, field.text(value_at(self.file.content, field.key)))

    def text(self, field: Field) -> str:
        return self.typed.get(field.name, self.saved(field))

    def is_open(self, field: Field) -> bool:
        """Whether the draft left it for the user."""
        return bool(value_at(self.file.content, field.key) == TODO)

    def is_locked(self, field: Field) -> bool:
        """Whether the file has a richer form of it, such as a list of dated calibrations."""
        if field.name in self.shown or field.kind in ("several", "pairs"):
            return False
        above = (value_at(self.file.content, field.key[:n]) for n in range(1, len(field.key)))
        own = value_at(self.file.content, field.key)
        if field.kind in LISTS:
            return isinstance(own, list) and any(isinstance(entry, dict) for entry in own)
        return isinstance(own, list | dict) or any(
            value is not None and (not isinstance(value, dict) or "polynomial" in value)
            for value in above
        )

    def is_folded(self, field: Field) -> bool:
        is_set = value_at(self.file.content, field.key) is not None
        return (
            field.rare
            and not (is_set or self.text(field) != self.saved(field))
            and (field.name not in self.mistakes)
        )

    @property
    def was(self) -> str:
        """What the file held when the page was drawn, which comes back with the form."""
        return json.dumps({name: self.saved(each) for name, each in self.fields.items()})

    def read(self, visit: Visit) -> dict[Key, Any]:
        """The changes that the request asks for."""
        was, changes = seen_texts(visit), {}
        for name, each in self.fields.items():
            if name not in was or self.is_locked(each):
                continue
            text = visit.text(name)
            if each.kind == "several":
                text = " ".join(map(str, visit.form.getlist(name)))
                text = was[name] if sorted(text.split()) == sorted(was[name].split()) else text
            elif each.kind == "text" and text == was[name].replace("\n", ""):
                text = was[name]  # a field of one line drops the breaks
            try:
                text = self._with_uploads(visit, each, text)
                if text == was[name] and not self.is_open(each):
                    continue
                self.typed[name] = text
                if self.saved(each) not in (was[name], text):
                    raise ValueError(
                        f'Meanwhile {self.file.path.name} was changed to "{self.saved(each)}" '
                        "here. Save again to replace that with yours."
                    )
                changes[each.key] = self._value(visit, each, text)
            except (ValueError, InputError) as error:
                self.mistakes[name] = str(error)
        return changes

    def accepts(self, changes: Changes) -> bool:
        """Whether no mistake is left that this form can mend. Other forms' may remain."""
        content = _without_todos(changed(self.file.content, changes))
        for each in self.fields.values():
            if each.required and not each.rare:  # so that the field is named, and not its table
                content.setdefault(str(each.key[0]), {})
        for location, message in _problems(content, self.schema):
            if (name := self._field_for(location, message)) is not None:
                self.mistakes.setdefault(
                    name, NEEDED if f"{name} is missing" in message else message
                )
        return not self.mistakes

    def _with_uploads(self, visit: Visit, field: Field, text: str) -> str:
        """An uploaded file takes the place of the one named, or joins a list."""
        folder = self.file.path.parent
        for upload in visit.files(f"{field.name}:file") if field.path else ():
            with visit.bench.writing:
                path, _ = uploads.keep(upload, uploads.folder_in(folder, "files"), is_log=False)
            earlier = text.splitlines() if field.kind in LISTS else []
            text = "\n".join(dict.fromkeys([*earlier, path.relative_to(folder).as_posix()]))
        return text

    def _check_path(self, visit: Visit, text: str) -> None:
        path = self.file.path.parent / text
        if re.match(r"/|\w:", text) or not visit.bench.holds(path):
            raise ValueError("Name a file inside the lab, as seen from the test's folder.")
        with suppress(OSError):
            if path.is_file():
                return
        raise ValueError("There is no such file in the test's folder. Upload it here.")

    def _value(self, visit: Visit, field: Field, text: str) -> Any:
        if field.path and text and text not in field.choices:
            value = field.value(text.replace("\\", "/"))
            for path in value if field.kind in LISTS else [value]:
                self._check_path(visit, path)
            return value
        if field.kind == "choice" and text not in {*field.choices, self.saved(field)}:
            raise ValueError("Choose one from the list.")
        return field.value(text)

    def _field_for(self, location: str, message: str) -> str | None:
        """The field at the location, else one that the message names, else one of the table."""
        words = re.findall(r"[a-z_0-9]+(?:\.[a-z_0-9]+)*", message)
        at = [".".join(location.split(".")[:n]) for n in range(location.count(".") + 1, 1, -1)]
        named = [name for word in words for name in (word, f"{location}.{word}")]
        if found := next((name for name in (*at, *named) if name in self.fields), None):
            return found
        if location.partition(".")[0] not in self.owns and "" not in self.owns:
            return None
        tables = [name for name in (*at, *words) if "." in name]
        below = (name for table in tables for name in self.fields if name.startswith(f"{table}."))
        return next(below, GENERAL)


def seen_texts(visit: Visit) -> dict[str, str]:
    with suppress(ValueError, AttributeError):
        return {name: str(text) for name, text in json.loads(visit.text("was")).items()}
    raise InputError("The form was incomplete, so nothing was changed. Load its page again.")


def _without_todos(content: dict[str, Any]) -> dict[str, Any]:
    return {
        name: _without_todos(value) if isinstance(value, dict) else value
        for name, value in content.items()
        if value != TODO
    }


def _problems(content: dict[str, Any], schema: type[BaseModel]) -> Iterator[tuple[str, str]]:
    """The dotted location of each, and a sentence."""
    try:
        schema.model_validate(content)
    except ValidationError as error:
        for problem in error.errors():
            location = dotted(tuple(step for step in problem["loc"] if step != "one"))
            message = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "missing":
                message = f"{location} is missing."
            elif problem["type"] == "extra_forbidden":
                message = f"The file has the unknown key {location}. Correct it in an editor."
            elif problem["type"] != "value_error":
                message = re.sub(r"^\w+ should", "It should", message).replace("valid ", "") + "."
            elif re.match(r"[a-z]+ ", message):
                message = message[0].upper() + message[1:]
            yield location, message
