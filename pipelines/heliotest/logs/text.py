"""Any text file, packed or not, as blocks of whole UTF-8 lines that end in LF."""

import codecs
import gzip
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import IO

from heliotest.logs import bounds
from heliotest.logs.header import printable
from heliotest_models.errors import InputError
from heliotest_models.results.base import Finding

BLOCK_BYTES = 4 * 2**20
GZIP = b"\x1f\x8b"

_NUL_RUN = b"\0" * 64  # a power cut leaves whole sectors of them
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "cp437"),
    *("mac-roman", "gbk", "cp932", "cp949", "cp950", "cp1255", "cp1256", "cp874"),
)
# What "surrogateescape" makes of a byte that is not UTF-8, and the Windows letter it stands for.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}


@dataclass(frozen=True)
class Text:
    """A table as lines of text. Sheets and Parquet files take this shape too."""

    label: str
    blocks: Callable[[], Iterator[bytes]]  # only the last may lack its final LF
    separator: str | None = None  # where the container fixes it
    first_line: int = 1
    sheet: str | None = None  # or its name in an archive
    findings: list[Finding] = field(default_factory=list)
    archived: bool = False
    one_of_several: bool = False

    @property
    def title(self) -> str:
        """What messages call it."""
        if not self.one_of_several:
            return self.label
        part = "file" if self.archived else "sheet"
        return f'{self.label}, {part} "{printable(self.sheet or "")}"'


Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def open_text(opener: Opener, label: str, encoding: str | None, names: Sequence[str]) -> Text:
    """`names` are headers that the file should hold: they tell one code page from another."""
    findings: list[Finding] = []

    def blocks() -> Iterator[bytes]:
        pieces = _unpacked(opener, label, findings)
        start = next(pieces, b"")
        codec = _find_encoding(start[: 2**15], encoding, names)
        pieces = chain([start], pieces)
        if codec != "utf-8":
            pieces = (text.encode() for text in codecs.iterdecode(pieces, codec, "replace"))
        for number, block in enumerate(_whole_lines(pieces)):
            if (at := _overlong_line(block)) is not None:
                before = chain(islice(blocks(), number), [block[:at]])  # counted only for this
                raise bounds.line_too_long(label, sum(part.count(b"\n") for part in before) + 1)
            yield _valid_utf8(block)

    return Text(label, blocks, findings=findings)


def _unpacked(opener: Opener, label: str, findings: list[Finding]) -> Iterator[bytes]:
    with opener() as file:
        packed = file.read(2) == GZIP
        file.seek(0)
        if not packed:
            # Pieces that end with their line need not be copied again.
            yield from iter(lambda: file.read(BLOCK_BYTES) + file.readline(2**16), b"")
            return
        stream, total, piece = gzip.GzipFile(fileobj=file), 0, bytearray()
        try:
            while part := stream.read1(BLOCK_BYTES):
                total += len(part)
                bounds.check_size(label, total)
                bounds.check_packing(label, file.tell(), total)
                piece += part
                if len(piece) >= BLOCK_BYTES:
                    yield bytes(piece)
                    piece.clear()
        except EOFError:
            message = (
                f"{label}: the gzip file breaks off before its end, and was read up to there. "
                "Copy it again if the original is whole."
            )
            findings[:] = [Finding(code="log-cut-off", severity="warning", message=message)]
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(
                f"{label}: the gzip file is damaged ({error}).\nCopy or pack it again."
            ) from None
        yield bytes(piece)


def _find_encoding(start: bytes, given: str | None, names: Sequence[str]) -> str:
    for mark, codec in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return codec
    if start.startswith(codecs.BOM_UTF8):
        return "utf-8"
    if given not in (None, "utf-16", "utf-32"):
        return given
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if given or (max(even, odd) > len(start) / 4 and min(even, odd) < max(even, odd) / 4):
        return f"{given or 'utf-16'}-{'be' if even > odd else 'le'}"
    telling = [name.casefold() for name in names if not name.isascii()]

    def names_found(codec: str) -> int:
        text = start.decode(codec, "replace").casefold()
        return sum(name in text for name in telling)

    if start.isascii() or names_found("utf-8") == len(telling):
        return "utf-8"
    return max(("utf-8", *_CODE_PAGES), key=names_found)


def _whole_lines(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """A line that is too long is not completed, so that the caller can refuse it at once."""
    rest = b""
    for piece in pieces:
        block = rest + piece
        if b"\0" in block and _NUL_RUN in block:
            block = re.sub(_NUL_RUN + b"+", b"\0", block)
        # A final CR may be half of a CRLF.
        held = len(block) - len(block.rstrip(b"\r")) if block.endswith(b"\r") else 0
        block = _plain_line_ends(block[: len(block) - min(held, 2)])
        end = block.rfind(b"\n") + 1
        end = len(block) if len(block) - end > bounds.LINE_BYTES else end
        rest = block[end:] + b"\r" * min(held, 2)
        if end:
            yield block[:end]
    if rest := _plain_line_ends(rest).rstrip(b"\x1a"):  # DOS ends a file with Ctrl-Z
        yield rest


def _plain_line_ends(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    block = block.replace(b"\r\n", b"\n")
    if b"\r" not in block:
        return block
    block = block.replace(b"\r\n", b"\n")  # CR CR LF, from writing CRLF in Windows text mode
    if b"\0" in block and block.count(b"\r") < block.count(b"\n"):
        # A CR among the noise of a garbled line ends no line.
        lines = block.split(b"\n")
        block = b"\n".join(line.replace(b"\r", b"\0") if b"\0" in line else line for line in lines)
    return block.replace(b"\r", b"\n")


def _overlong_line(block: bytes) -> int | None:
    """Where it starts."""
    start = 0
    while len(block) - start > bounds.LINE_BYTES:
        end = block.rfind(b"\n", start, start + bounds.LINE_BYTES + 1)
        if end < 0:
            return start
        start = end + 1
    return None


def _valid_utf8(block: bytes) -> bytes:
    """Bytes that are not UTF-8 are read as Windows-1252, so a file may even mix the two."""
    if block.isascii():
        return block
    # Files that were joined have a byte-order mark at each seam.
    block = block.replace(codecs.BOM_UTF8, b"")
    try:
        block.decode()
    except UnicodeDecodeError:
        return block.decode(errors="surrogateescape").translate(_STRAY_BYTES).encode()
    return block
