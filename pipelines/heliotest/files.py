"""Write files whole or not at all."""

import codecs
import hashlib
import os
import re
import shlex
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from heliotest_models.errors import InputError

RESULTS_FILE, DASHBOARD_FILE, REPORT_FILE = "results.json", "dashboard.html", "report.pdf"
PARTIAL = ".partial"
WINDOWS = os.name == "nt"
_IN_USE = (5, 32, 33)  # Windows' error codes: access denied, sharing violation, lock violation
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.5, 1, 2)  # s; a virus scanner or an indexer lets go by then
_LONGEST_PATH = 259  # characters, on Windows with its default settings
_DEEPEST = 80  # characters that heliotest's own files add to the path that an error names


class DiskError(InputError):
    """A file could not be read or written. The fault may pass, so a scheduled run tries again."""


@contextmanager
def replacing(path: Path, shown: Path | None = None) -> Iterator[Path]:
    """A scratch path that becomes `path` when the block ends well, and is removed otherwise.

    An error names `shown`, where `path` would mean nothing to the user.
    """
    scratch = scratch_in(path.parent)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            move(scratch, path)
        finally:
            discard(scratch)
    except OSError as error:
        raise write_error(shown or path, error) from error


def scratch_in(folder: Path) -> Path:
    """A new name, and a short one, as Windows limits a path's length."""
    return folder / f".{uuid4().hex[:12]}{PARTIAL}"


def move(source: Path, target: Path) -> None:
    """Rename a file or folder, over `target`. Windows refuses that while either is open."""
    for pause in _PAUSES:
        try:
            source.replace(target)
            return
        except OSError as error:
            if not _is_in_use(error):
                raise
        if pause >= 0.5 and _swap(source, target):
            return
        time.sleep(pause)
    source.replace(target)


def _swap(source: Path, target: Path) -> bool:
    """Replace in two steps: a reader such as DuckDB lets its open file be renamed and deleted."""
    if not target.is_file():
        return False
    try:
        aside = target.replace(scratch_in(target.parent))
    except OSError:
        return False
    try:
        source.replace(target)
    except BaseException as error:
        aside.replace(target)
        if _is_in_use(error):
            return False
        raise
    discard(aside)
    return True


def discard(path: Path) -> None:
    """Delete a file that nothing needs. Windows keeps it until its last reader has closed it."""
    with suppress(OSError):
        if WINDOWS:
            path.chmod(stat.S_IWRITE)
        path.unlink()


def _is_in_use(cause: object) -> bool:
    return getattr(cause, "winerror", None) in _IN_USE


def unreadable_file(path: Path | str, error: OSError) -> str:
    return f"{path}: cannot be read ({error.strerror}). Check the path."


def write_error(path: Path, cause: OSError | str) -> DiskError:
    mend = "Free some space or choose a folder that you may write to"
    if _is_in_use(cause):
        mend = "Close it in the program that has it open, or choose a folder that you may write to"
    elif WINDOWS and len(str(path.absolute())) + _DEEPEST > _LONGEST_PATH:
        mend = f"Windows limits a path to {_LONGEST_PATH} characters. Choose a shorter one"
    words = cause if isinstance(cause, str) else cause.strerror or str(cause)
    return DiskError(
        f"{path}: cannot be written ({words}). What was there before is unchanged.\n"
        f"{mend}, then run again."
    )


def write_file(path: Path, content: str | bytes) -> None:
    """Replace a file in one step. Text is written as UTF-8."""
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def windows_fault(name: str) -> str | None:
    """Why Windows allows no file or folder of this name, if it does not."""
    if mark := re.search(r'[<>:"/\\|?*]', name):
        return f"Windows forbids {mark[0]} in it"
    if re.fullmatch(r"(?is)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", name):
        return "Windows keeps that name for a device"
    return "Windows drops a dot or a space at its end" if name.endswith((".", " ")) else None


def quoted(argument: Path | str) -> str:
    """As it is typed in this system's shell, for a command that a message suggests."""
    if not WINDOWS:
        return shlex.quote(str(argument))
    return str(argument) if re.fullmatch(r"[\w.:/\\-]+", str(argument)) else f'"{argument}"'


def sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise DiskError(unreadable_file(path, error)) from error


_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, kind: str, *, megabytes: int, code_page: str = "utf-8") -> str:
    """The text, with LF line ends. `kind` says in a refusal what the file should have been.

    A file that is neither UTF-8 nor UTF-16 is read in `code_page`, with U+FFFD where that fails.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(megabytes * 10**6 + 1)
    except OSError as error:
        raise InputError(unreadable_file(path, error)) from None
    if len(raw) > megabytes * 10**6:
        raise InputError(f"{path}: over {megabytes} MB, so this is no {kind}. Check the path.")
    if raw.startswith(_ARCHIVES):
        raise InputError(
            f"{path}: this is an archive or a workbook, but a {kind} is text.\n"
            "Unpack it, or save it as plain text or CSV."
        )
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = raw.decode("utf-16", "replace")
    else:
        raw = raw.removeprefix(codecs.BOM_UTF8)
        try:
            text = raw.decode()
        except UnicodeDecodeError:
            text = raw.decode(code_page, "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
