"""Read a small text file whole, however an editor saved it."""

import codecs
from pathlib import Path

from heliotest_models.errors import InputError

_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, kind: str, *, megabytes: int, code_page: str = "utf-8") -> str:
    """The text, with LF line ends. `kind` says in a refusal what the file should have been.

    A file that is neither UTF-8 nor UTF-16 is read in `code_page`, with U+FFFD where that fails.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(megabytes * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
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
