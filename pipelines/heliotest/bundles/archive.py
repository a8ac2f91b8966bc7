"""A bundle as it was handed over: its folder, a file in it, or a ZIP of it."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from heliotest.files import WINDOWS, windows_fault
from heliotest.store.outputs import MANIFEST
from heliotest_models.errors import InputError

_MOST_BYTES = 5 * 10**9  # unpacked; ten of the workbench's largest uploads
_MOST_FILES = 100_000
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # others can swell without bound in memory
_FINDERS_FOLDER = "__MACOSX"


@contextmanager
def bundle_folder(given: Path) -> Iterator[Path]:
    """A ZIP is unpacked into a temporary folder, for which errors name the ZIP."""
    if not (given.is_file() and given.suffix.lower() == ".zip"):
        yield given.parent if given.is_file() else given
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            with zipfile.ZipFile(given) as archive:
                _unpack(archive, Path(scratch))
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as why:
            cause = getattr(why, "strerror", None) or why
            raise InputError(
                f"{given}: cannot be unpacked as a bundle ({cause}). Ask for it again, or unpack "
                "it yourself and name the bundle's folder."
            ) from None
        try:
            yield Path(scratch)
        except InputError as error:
            raise InputError(str(error).replace(scratch, str(given))) from None


def _unpack(archive: zipfile.ZipFile, folder: Path) -> None:
    """Only plain files, each once, and all within the folder that has the manifest."""
    # PureWindowsPath knows both systems' separators.
    named = [(PureWindowsPath(each.filename), each) for each in archive.infolist()]
    files = [
        (path, each)
        for path, each in named
        if not each.filename.endswith(("/", "\\")) and _FINDERS_FOLDER not in path.parts[:1]
    ]
    room = min(_MOST_BYTES, shutil.disk_usage(folder).free // 2)
    # zipfile reads no more of a member than its stated size.
    if len(files) > _MOST_FILES or sum(each.file_size for _, each in files) > room:
        raise ValueError(f"it holds over {room / 10**9:.1f} GB or {_MOST_FILES:,} files")
    roots = [path.parent for path, _ in files if path.name == MANIFEST]
    if not roots:
        raise ValueError(f"it has no {MANIFEST}")
    root = min(roots, key=lambda path: len(path.parts))
    for path, each in files:
        device = WINDOWS and any(map(windows_fault, path.parts))
        if device or path.anchor or ".." in path.parts or not path.is_relative_to(root):
            raise ValueError(f"{each.filename!r} lies outside the bundle")
        if each.compress_type not in _METHODS or each.flag_bits & 1:
            raise ValueError(f"{each.filename!r} is encrypted, or packed by an unusual method")
        if (target := folder.joinpath(*path.parts[len(root.parts) :])).exists():
            raise ValueError(f"it holds {each.filename!r} twice")
        target.parent.mkdir(parents=True, exist_ok=True)
        with archive.open(each) as packed, target.open("xb") as file:
            shutil.copyfileobj(packed, file)
