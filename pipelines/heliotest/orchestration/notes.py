"""The lab's own small files, under DIR/.lab. Any of them can be deleted without losing data."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from filelock import FileLock
from pydantic import BaseModel, ConfigDict

from heliotest.files import write_error, write_file

NOTES = ".lab"  # no test's name starts with a dot


class Note(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Addresses(Note):
    """Where the lab is served, while it is."""

    pages: str | None = None
    dagster: str | None = None


class Fault(Note):
    """Something wrong with the lab itself, and not with one of its tests."""

    message: str | None = None


FAULTS = ("settings", "webhook")  # the names of such notes
WATCHED = "watched"  # the name of the note with what the watcher last saw

Kind = TypeVar("Kind", bound=Note)


def note_path(out: Path, name: str) -> Path:
    return out / NOTES / f"{name}.json"


def read_note(out: Path, name: str, kind: type[Kind]) -> Kind | None:
    """None where it is missing or damaged."""
    try:
        return kind.model_validate_json(note_path(out, name).read_bytes())
    except (OSError, ValueError):
        return None


def write_note(out: Path, name: str, note: Note) -> None:
    if read_note(out, name, type(note)) != note:
        write_file(note_path(out, name), note.model_dump_json())


def addresses(out: Path) -> Addresses:
    return read_note(out, "addresses", Addresses) or Addresses()


def faults(out: Path) -> dict[str, str]:
    found = {name: read_note(out, name, Fault) for name in FAULTS}
    return {name: fault.message for name, fault in found.items() if fault and fault.message}


@contextmanager
def locked(out: Path, name: str, timeout: float = -1) -> Iterator[None]:
    """Wait for the lock of that name, which all processes on this output folder share."""
    lock = FileLock(out / NOTES / f"{name}.lock")
    try:
        (out / NOTES).mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout)
    except TimeoutError:
        raise
    except OSError as error:
        raise write_error(out, error) from error
    try:
        yield
    finally:
        lock.release()
