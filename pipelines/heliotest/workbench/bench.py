"""The lab as the workbench sees it: its tests, their present results, and the last changes."""

import os
import secrets
import threading
from collections import defaultdict, deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from heliotest.description.loading import TestFolder, read_test_folder
from heliotest.description.schema import Description
from heliotest.description.toml_files import find_todos, validate
from heliotest.logs.types import Clock
from heliotest.orchestration.discovery import Stamp, find_tests, input_stamp
from heliotest.orchestration.runner import run_test
from heliotest.store.database import Store
from heliotest.store.outputs import FILES
from heliotest.store.tables import load_view
from heliotest.workbench.editing import Edit, EditedMeanwhile, TomlFile
from heliotest.workbench.jobs import Job, Jobs
from heliotest_dashboards.blocks import Notice
from heliotest_dashboards.view import TestView
from heliotest_models.errors import InputError

HOME = "/workbench/"
_TABLES = ("channels", "loggers", "log", "collector", "site", "fluid", "analysis", "report")
_MOST_UNDONE = 20  # changes of each test
_MOST_MESSAGES = 50


@dataclass(frozen=True)
class Fit:
    """A test, brought up to date."""

    folder: TestFolder
    store: Store
    view: TestView
    clock: Clock
    stamp: Stamp  # of its files, before they were read
    published: int  # ns; when results.json was written


@dataclass(frozen=True)
class Change:
    id: str
    label: str
    edits: Sequence[Edit]
    before: TestView | None  # None where the test gave none, or none was looked at


class Workbench:
    def __init__(self, lab: Path, out: Path) -> None:
        self.lab, self.out = lab.resolve(), out.resolve()
        self.jobs = Jobs()
        self.writing = threading.RLock()
        self.fits: dict[Path, tuple[str, TestView]] = {}  # each test's last, with its files' layout
        self.changes: dict[Path, deque[Change]] = defaultdict(lambda: deque(maxlen=_MOST_UNDONE))
        self._messages: deque[tuple[str, Sequence[Notice]]] = deque(maxlen=_MOST_MESSAGES)

    def tests(self) -> dict[str, "LabTest"]:
        found = find_tests(self.lab, self.out).tests
        return {name: LabTest(self, name, path) for name, path in found.items()}

    def holds(self, path: Path) -> bool:
        """Whether the path leads to a place in the lab, links followed."""
        try:
            # As text first: on Windows, merely resolving \\host\share would contact that host.
            plain = Path(os.path.normpath(path))
            return plain.is_relative_to(self.lab) and path.resolve().is_relative_to(self.lab)
        except (OSError, ValueError, RuntimeError):
            return False

    def with_message(self, url: str, *notices: Notice) -> str:
        """The address, at which the page will show the notices."""
        if not notices:
            return url
        self._messages.append((id := secrets.token_hex(6), notices))
        return f"{url}?said={id}"

    def message(self, id: str) -> Sequence[Notice]:
        return dict(self._messages.copy()).get(id, ())


@dataclass(frozen=True)
class LabTest:
    bench: Workbench
    name: str
    path: Path  # of test.toml

    @property
    def folder(self) -> Path:
        return self.path.parent

    def url(self, step: str = "result") -> str:
        return f"{HOME}tests/{quote(self.name, safe='')}/{step}"

    def description(self) -> TomlFile:
        """It may be a draft, or have mistakes; but its tables are tables."""
        file = TomlFile.read(self.path)
        tables = [file.content.get(name, {}) for name in _TABLES]
        if all(isinstance(table, dict) for table in tables):
            tables = [*tables[0].values(), *tables[1].values()]
        if not all(isinstance(table, dict) for table in tables):
            validate(file.content, Description, self.path)  # says what is wrong
        return file

    def content(self) -> dict[str, Any]:
        """Of its description; empty where that cannot be read."""
        with suppress(InputError):
            return self.description().content
        return {}

    def is_draft(self) -> bool:
        return any(find_todos(self.content()))

    def stamp(self) -> Stamp:
        return input_stamp(self.path, self.bench.out)

    def fit(self) -> Job[Fit]:
        """By the assets of heliotest run. The watcher draws the dashboard and the report later."""
        stamp, out = self.stamp(), self.bench.out

        def update() -> Fit:
            folder = read_test_folder(self.path)
            store = Store(out / folder.name)
            with store.locked():
                run_test(self.path, out, ["results"])
                view, clock = load_view(store, folder.test), store.documents()["readings"]["clock"]
                self.bench.fits[self.path] = stamp.layout, view
                return Fit(folder, store, view, clock, stamp, _published(store))

        def holds(fit: Fit) -> bool:
            return fit.stamp == stamp and fit.published == _published(fit.store)

        key = (self.path, "fit", stamp.layout)
        return self.bench.jobs.start(key, "Reading the logs and fitting", update, holds)

    def earlier_fit(self, id: str) -> Fit | None:
        job = self.bench.jobs.find(id)
        fit = job.outcome[0] if job and job.outcome else None
        return fit if isinstance(fit, Fit) and fit.folder.path == self.path else None

    def seen_fit(self, id: str) -> Fit:
        """The one that a page showed, for a change that means nothing without it."""
        if (fit := self.earlier_fit(id)) is None:
            raise InputError("The page was out of date, so nothing was changed. Try again here.")
        if fit.stamp.layout != self.stamp().layout:
            raise EditedMeanwhile(self.path)
        return fit

    def change(self, label: str, *edits: Edit) -> None:
        """Write the edits so that they can be undone."""
        edits = tuple(edit for edit in edits if edit.before != edit.after)
        if not edits:
            return
        with self.bench.writing:
            layout, view = self.bench.fits.get(self.path, ("", None))
            before = view if layout == self.stamp().layout else None
            self._apply(edits)
            self.bench.changes[self.path].append(Change(secrets.token_hex(6), label, edits, before))

    def last_change(self) -> Change | None:
        """Unless its files have been edited since."""
        changes = self.bench.changes[self.path]
        return (
            changes[-1] if changes and all(e.reverse.applies for e in changes[-1].edits) else None
        )

    def undo(self, id: str) -> Change:
        with self.bench.writing:
            change = self.last_change()
            if change is None or change.id != id:
                raise EditedMeanwhile(self.path)
            self._apply([edit.reverse for edit in reversed(change.edits)])
            return self.bench.changes[self.path].pop()

    def _apply(self, edits: Sequence[Edit]) -> None:
        for edit in edits:
            if not (
                self.bench.holds(edit.path) or edit.path.resolve().parent == self.folder.resolve()
            ):
                raise InputError(f"{edit.path}: lies outside the lab. Change it in an editor.")
            if not edit.applies:
                raise EditedMeanwhile(edit.path)
        for edit in edits:
            edit.apply()


def _published(store: Store) -> int:
    try:
        return (store.folder / FILES["results"]).stat().st_mtime_ns
    except OSError:
        return 0
