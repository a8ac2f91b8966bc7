"""The last valid version of a test's TOML files, as the way back from a typo in an editor."""

import difflib
import hashlib
import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from heliotest.description.loading import load_design
from heliotest.description.schema import Description
from heliotest.description.toml_files import load_toml
from heliotest.files import read_text, write_file
from heliotest.workbench.bench import LabTest
from heliotest.workbench.editing import Edit, value_at
from heliotest_models.errors import InputError

_FOLDER = ".last-valid"  # in the output folder


@dataclass(frozen=True)
class Broken:
    path: Path
    raw: bytes
    copy: Path  # of its last valid version

    @property
    def id(self) -> str:
        return hashlib.sha256(self.raw).hexdigest()

    def differences(self) -> list[str]:
        """The lines that restoring removes, after "-", and brings back, after "+"."""
        with suppress(InputError):
            both = (read_text(p, "TOML file", megabytes=1) for p in (self.path, self.copy))
            now, valid = (text.splitlines() for text in both)
            lines = list(difflib.unified_diff(now, valid, n=0))[2:]
            return [line for line in lines if line.startswith(("-", "+"))]
        return []

    def edits(self) -> tuple[Edit, Edit]:
        """Keep it under another name, then put the valid version in its place."""
        places = (self.path.with_stem(f"{self.path.stem}-broken-{n}") for n in itertools.count(1))
        aside = next(place for place in places if not place.exists())
        return Edit(aside, None, self.raw), Edit(self.path, self.raw, self.copy.read_bytes())


def remember(test: LabTest) -> None:
    with suppress(InputError, OSError):  # a page need not fail for want of the copy
        for path, raw, copy in _changed_files(test):
            if _is_valid(test, path) and raw == path.read_bytes():
                write_file(copy, raw)


def broken_file(test: LabTest) -> Broken | None:
    """The first that has a mistake, and a valid version to go back to."""
    with suppress(OSError):
        for path, raw, copy in _changed_files(test):
            if copy.is_file() and not _is_valid(test, path):
                return Broken(path, raw, copy)
    return None


def _changed_files(test: LabTest) -> Iterator[tuple[Path, bytes, Path]]:
    """Those that differ from their copy: each with its content, and the copy's path."""
    design = value_at(test.content(), ("collector", "design"))
    named = [test.folder / design] if isinstance(design, str) else []
    for path in [test.path, *filter(test.bench.holds, named)]:
        copy = test.bench.out / _FOLDER / hashlib.sha256(bytes(path)).hexdigest()[:32]
        raw = path.read_bytes()
        if not copy.is_file() or copy.read_bytes() != raw:
            yield path, raw, copy


def _is_valid(test: LabTest, path: Path) -> bool:
    """A draft counts, since the forms can finish it."""
    try:
        if path != test.path:
            load_design(path)
        elif not test.is_draft():
            load_toml(path, Description)
    except InputError:
        return False
    return True
