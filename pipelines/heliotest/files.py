"""Write files whole or not at all."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from heliotest_models.errors import InputError

PARTIAL = ".partial"


class DiskError(InputError):
    """A file could not be read or written. The fault may pass, so a scheduled run tries again."""


@contextmanager
def replacing(path: Path, shown: Path | None = None) -> Iterator[Path]:
    """A scratch path that becomes `path` when the block ends well, and is removed otherwise.

    An error names `shown`, where `path` would mean nothing to the user.
    """
    scratch = path.with_name(f".{uuid4().hex}{PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise write_error(shown or path, error.strerror or str(error)) from error


def write_error(path: Path, cause: str) -> DiskError:
    return DiskError(
        f"{path}: cannot be written ({cause}). What was there before is unchanged.\n"
        "Free some space or choose a folder that you may write to, then run again."
    )


def write_file(path: Path, content: str | bytes) -> None:
    """Replace a file in one step. Text is written as UTF-8."""
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise DiskError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
