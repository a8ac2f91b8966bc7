"""Which tests to run now. Dagster's sensor and schedule only call these."""

import logging
import time
from collections.abc import Collection
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from heliotest.description.loading import read_test_folder
from heliotest.lab.settings import Alerts, Settings, Watch, load_settings
from heliotest.orchestration.discovery import Stamp, find_tests, input_stamp, output_stamp
from heliotest.orchestration.notes import WATCHED, Fault, Note, read_note, write_note
from heliotest.orchestration.status import (
    Failure,
    editing,
    failure_of,
    record_failure,
    record_success,
    status_of,
)
from heliotest.store import keys
from heliotest.store.database import Store
from heliotest.store.outputs import FILES
from heliotest_models.errors import InputError

PROMPT_RUNS = 10  # that growing logs get before they are held to watch.refresh
FIRST_RETRY = 15.0  # s; each later one waits four times as long
LONGEST_RETRY = 960.0  # s
_LONGEST_LOOK = 30.0  # s, half of what Dagster allows a sensor
_INTERRUPTED = "The run ended without a result, as after a kill or a restart. It is tried again."

_last_good: dict[Path, Settings] = {}


@dataclass(frozen=True)
class Due:
    name: str
    path: Path
    stamp: str  # of its files, before the run reads them


class FolderState(Note):
    """What the watcher remembers of one test. Times are in s since 1970."""

    stamp: Stamp | None = None
    changed: float = 0.0
    waiting: float | None = None  # since the first change that no run was asked for
    only_grown: bool = False
    booked_until: float = 0.0  # each run for grown logs adds watch.refresh to it
    tries: int = 0
    asked: float = 0.0
    outputs: str | None = None  # their stamp, once nothing is left to do

    def see(self, stamp: Stamp, now: float) -> None:
        if stamp == self.stamp:
            return
        same_files = self.stamp is not None and stamp.layout == self.stamp.layout
        self.only_grown = same_files and (self.only_grown or self.waiting is None)
        self.waiting = now if self.waiting is None else self.waiting
        self.stamp, self.changed, self.tries, self.outputs = stamp, now, 0, None

    def has_settled(self, now: float, rules: Watch) -> bool:
        """True also of files that keep changing, once they have been waited for long enough."""
        if self.waiting is None:
            return True
        patience = max(rules.patience, rules.settle)
        if now - self.changed < rules.settle and now - self.waiting < patience:
            return False
        if self.only_grown:
            if self.booked_until - now > (PROMPT_RUNS - 1) * rules.refresh:
                return False
            self.booked_until = max(self.booked_until, now) + rules.refresh
        self.waiting = None
        return True

    def may_try(self, now: float) -> bool:
        wait = min(FIRST_RETRY * 4 ** min(self.tries - 1, 9), LONGEST_RETRY)
        if self.tries and now - self.asked < wait:
            return False
        self.tries, self.asked = self.tries + 1, now
        return True


class FolderStates(Note):
    tests: dict[str, FolderState] = {}


def current_settings(lab: Path, out: Path) -> Settings:
    """If lab.toml breaks while the lab runs, the lab page says so and the last good one holds."""
    fault = Fault()
    try:
        _last_good[lab] = load_settings(lab)
    except InputError as error:
        fault.message = str(error)
    write_note(out, "settings", fault)
    return _last_good.get(lab, Settings())


def changed_tests(lab: Path, out: Path, busy: Collection[str], now: float) -> list[Due]:
    """One look at the lab. `busy` names the tests whose runs are queued or under way."""
    settings, deadline = current_settings(lab, out), time.monotonic() + _LONGEST_LOOK
    known = (read_note(out, WATCHED, FolderStates) or FolderStates()).tests
    tests = _runnable(lab, out)
    states = {name: known.get(name, FolderState()) for name in tests}
    due = []
    for name, path in tests.items():
        state = states[name]
        try:
            stamp = input_stamp(path, out)
            state.see(stamp, now)
            _note_silence(name, path, out, settings.alerts, now)
            if name in busy or time.monotonic() > deadline:
                continue
            test = Due(name, path, stamp.whole)
            if _is_due(test, out, state, settings.watch, now):
                due.append(test)
                with editing(path, out) as status:
                    status.pending = True
        except Exception as error:  # our fault with one test must not stop the watch over all
            logging.getLogger(__name__).exception("%s could not be looked at", path)
            record_failure(path, out, failure_of(error))
    write_note(out, WATCHED, FolderStates(tests=states))
    return due


def missed_tests(lab: Path, out: Path, busy: Collection[str]) -> list[Due]:
    """Every test that a run would change, whatever the watcher has or has not seen."""
    due = []
    for name, path in _runnable(lab, out).items():
        try:
            test = Due(name, path, input_stamp(path, out).whole)
            if name not in busy and not _was_refused(test, out) and not _is_current(test, out):
                due.append(test)
        except Exception:  # noqa: BLE001  (the run meets the same fault, and reports it)
            due.append(Due(name, path, ""))
    return due


def _runnable(lab: Path, out: Path) -> dict[str, Path]:
    found = find_tests(lab, out)
    for path, cause in found.refused.items():
        record_failure(path, out, failure_of(InputError(cause)))
    return found.tests


def _is_due(test: Due, out: Path, state: FolderState, rules: Watch, now: float) -> bool:
    status = status_of(test.path, out)
    if status.pending:
        record_failure(test.path, out, Failure(kind="passing", cause=_INTERRUPTED))
    outputs = output_stamp(out / test.name)
    # A failure without a stamp comes from outside the watch, and may no longer hold.
    foreign = status.failure is not None and status.failure.stamp != test.stamp
    if (outputs == state.outputs and not foreign) or not state.has_settled(now, rules):
        return False
    # Someone who changes the store, as heliotest forget does, may have mended a refusal.
    refused = state.outputs is None and _was_refused(test, out)
    if refused or _is_current(test, out):
        state.outputs, state.tries = outputs, 0
        return False
    state.outputs = None
    return state.may_try(now)


def _was_refused(test: Due, out: Path) -> bool:
    failure = status_of(test.path, out).failure
    return failure is not None and failure.kind != "passing" and failure.stamp == test.stamp


def _is_current(test: Due, out: Path) -> bool:
    """If so, it is no longer marked as failed: a broken file may have been put back."""
    store = Store(out / test.name)
    try:
        if not keys.is_current(read_test_folder(test.path), store, list(FILES)):
            return False
        record_success(test.path, store, store.documents()["results"]["key"])
    except InputError:
        return False
    return True


def _note_silence(name: str, path: Path, out: Path, rules: Alerts, now: float) -> None:
    known = status_of(path, out)
    silent = (
        rules.silent_hours is not None
        and known.newest is not None
        and now - known.newest > 3600 * rules.silent_hours
        and any(fnmatchcase(name, pattern) for pattern in rules.live)
    )
    if silent != known.silent:
        with editing(path, out) as status:
            status.silent = silent
