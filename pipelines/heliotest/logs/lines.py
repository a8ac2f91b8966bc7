"""A block of text, split into lines and fields with array operations.

A CSV parser lets one stray quote swallow the lines after it, and cannot tell a line's length.
So quotes and field counts are settled here, line by line, and polars gets text without quoting.
"""

from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl

from heliotest.description.log_form import SPACES
from heliotest_models.arrays import Indices, Mask

_LF, _TAB, _SPACE, _QUOTE = b'\n\t "'
_QUOTED_SEPARATOR = "\x1f"  # stands in for a separator between quotes
_LONGEST_CELL = 20  # lines


class Lines:
    """Line i of the block is row i of every array and frame, blank lines included."""

    def __init__(self, block: bytes, separator: str, width: int | None = None) -> None:
        """`width`, the usual number of fields, tells a cell of several lines from stray quotes."""
        self.separator = separator
        self.ended = block.endswith(b"\n")
        self.raw = block if self.ended else block + b"\n"
        plain = self.raw
        if b'"' in plain:
            plain = _unquote(_join_broken_cells(plain, separator, width), separator)
        self._plain = _single_spaces(plain) if separator == SPACES else plain
        self._bytes = np.frombuffer(self._plain, np.uint8)
        self._ends = np.flatnonzero(self._bytes == _LF)
        self._separators = self._bytes == ord(separator)

    def __len__(self) -> int:
        return len(self._ends)

    @cached_property
    def counts(self) -> Indices:
        """The number of fields in each line."""
        return np.diff(_count_before(self._separators, self._ends), prepend=0) + 1

    @cached_property
    def blank(self) -> Mask:
        """Lines of nothing but spaces and separators."""
        starts = np.concatenate([[0], self._ends[:-1] + 1])
        spacing = [_LF, _TAB, _SPACE, ord(self.separator)]
        if not np.isin(self._bytes[starts], spacing).any():
            return np.zeros(len(self), bool)
        ink = (self._bytes != _SPACE) & (self._bytes != _TAB) & ~self._separators
        only_line_end: Mask = np.diff(_count_before(ink, self._ends + 1), prepend=0) == 1
        return only_line_end

    def control_characters(self) -> tuple[Indices, Indices]:
        """The line and the field of each."""
        low = self._bytes < ord(_QUOTED_SEPARATOR)
        if np.count_nonzero(low) > len(self):
            low &= (self._bytes != _LF) & (self._bytes != _TAB)
            if (places := np.flatnonzero(low)).size:
                lines = np.searchsorted(self._ends, places)
                before_line = (np.cumsum(self.counts - 1) - (self.counts - 1))[lines]
                return lines, _count_before(self._separators, places) - before_line
        return np.empty(0, np.int64), np.empty(0, np.int64)

    def fields(self, line: int) -> list[str]:
        text = self._plain[self._ends[line - 1] + 1 if line else 0 : self._ends[line]].decode()
        return [
            field.replace(_QUOTED_SEPARATOR, self.separator).strip()
            for field in text.split(self.separator)
        ]

    def cells(self, positions: Sequence[int], numbers: Collection[int] = ()) -> pl.DataFrame:
        """These fields of every line as text, each named by its position; null where empty.

        Those among `numbers` are read as such, and any other text there is a ComputeError.
        """
        wanted = sorted(set(positions))
        # Polars takes the width from the first line, so one of the right width goes first.
        names = self.separator.join(map(str, range(wanted[-1] + 1)))
        cells = pl.read_csv(
            f"{names}\n".encode() + self._plain,
            separator=self.separator,
            columns=wanted,
            infer_schema=False,
            schema_overrides=dict.fromkeys(map(str, numbers), pl.Float64),
            quote_char=None,
            truncate_ragged_lines=True,
        )
        if self._plain is not self.raw and _QUOTED_SEPARATOR.encode() in self._plain:
            return cells.with_columns(
                pl.col(pl.String).str.replace_all(_QUOTED_SEPARATOR, self.separator, literal=True)
            )
        return cells

    def between(self, start: int, stop: int) -> bytes:
        """These lines as the file has them."""
        if start >= len(self):
            return b""
        return self.raw[self._raw_starts[start] : self._raw_starts[min(stop, len(self))]]

    @cached_property
    def _raw_starts(self) -> Indices:
        same = self._plain is self.raw
        ends = self._ends if same else np.flatnonzero(np.frombuffer(self.raw, np.uint8) == _LF)
        return np.concatenate([[0], ends + 1])


def _count_before(flags: Mask, places: Indices) -> Indices:
    """How many flags are set before each place. Packed in words, this is 20 times a cumsum."""
    packed = np.packbits(flags, bitorder="little")
    words = np.concatenate([packed, np.zeros(8 - len(packed) % 8, np.uint8)]).view("<u8")
    totals = np.cumsum(np.bitwise_count(words), dtype=np.int64)
    from_place_on = words[places >> 6] >> (places & 63).astype(np.uint64)
    counts: Indices = totals[places >> 6] - np.bitwise_count(from_place_on)
    return counts


def _join_broken_cells(block: bytes, separator: str, width: int | None) -> bytes:
    """Put a quoted cell with line breaks on one line; blank lines keep the numbering."""
    data = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero(data == _LF)
    quotes = np.diff(_count_before(data == _QUOTE, ends), prepend=0)
    unclosed = np.flatnonzero(quotes % 2).tolist()
    if len(unclosed) < 2:
        return block
    lines, mark = block.split(b"\n"), separator.encode()
    for first, last in pairwise(unclosed):
        if last - first > _LONGEST_CELL or lines[first].count(b'"') % 2 == 0:
            continue
        parts = lines[first : last + 1]
        opens = (mark + parts[0].rpartition(b'"')[0]).rstrip(b'"').endswith(mark)
        closes = (parts[-1].rpartition(b'"')[2] + mark).startswith(mark) or (
            parts[-1].partition(b'"')[2].startswith(mark)
        )
        whole_rows = sum(part.count(mark) + 1 >= width for part in parts) if width else 0
        if opens and closes and whole_rows < 2:
            lines[first : last + 1] = [b" ".join(parts)] + [b""] * (last - first)
    return b"\n".join(lines)


def _unquote(block: bytes, separator: str) -> bytes:
    data = np.frombuffer(block, np.uint8)
    is_quote = data == _QUOTE
    # A line's odd quote pairs with nothing.
    totals = _count_before(is_quote, np.flatnonzero(data == _LF))
    unpaired = totals[np.diff(totals, prepend=0) % 2 == 1] - 1
    pairs = np.delete(np.flatnonzero(is_quote), unpaired).reshape(-1, 2)
    # A quote inside a word, as in 3/4" pipe, opens nothing. Index -1 is the last LF.
    pairs = pairs[np.isin(data[pairs[:, 0] - 1], [_LF, _TAB, _SPACE, _QUOTE, ord(separator)])]
    is_separator = data == ord(separator)
    edges = pairs.ravel()
    if np.diff(_count_before(is_separator, edges))[::2].any():
        runs = np.diff(edges, prepend=0, append=len(data))
        inside = np.repeat(np.arange(len(runs)) % 2 == 1, runs)
        data = data.copy()
        data[inside & is_separator] = ord(_QUOTED_SEPARATOR)
    if separator == SPACES:  # an empty cell must stay a cell
        data = data.copy()
        data[pairs[pairs[:, 1] - pairs[:, 0] == 1, 0]] = ord(_QUOTED_SEPARATOR)
    return data.tobytes().replace(b'"', b"")


def _single_spaces(block: bytes) -> bytes:
    data = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    previous = np.roll(data, 1)
    spare = (data == _SPACE) & ((previous == _SPACE) | (previous == _LF))
    if spare.any():
        data = data[~spare]
    return data.tobytes().replace(b" \n", b"\n")
