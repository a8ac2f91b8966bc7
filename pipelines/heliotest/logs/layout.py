"""Find the table in the first lines of a file: separator, header, first row, decimal mark.

Nothing here knows a vendor. The table is the weightiest run of lines made of values, and its
header is the line above it that names those values best.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from statistics import median

from heliotest.logs import bounds
from heliotest.logs.cells import VALUES, Kind, fold, is_unit, kind_of, names_time
from heliotest.logs.header import Header
from heliotest.logs.lines import Lines
from heliotest.logs.options import SPACES, LogForm
from heliotest_models.errors import InputError

HEAD_LINES = 400
_HEAD_CELLS = 100_000
_HEADER_DEPTH = 8  # lines above the data that may hold the names
# Spaces also split a stamp or a remark into what looks like values, so they must win clearly.
_SEPARATORS = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 1.0, SPACES: 0.8}


@dataclass(frozen=True)
class Row:
    index: int  # in the block
    fields: list[str]

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(field) for field in self.fields]

    @cached_property
    def values(self) -> int:
        return self.kinds.count(Kind.NUMBER) + self.kinds.count(Kind.STAMP)

    @property
    def texts(self) -> int:
        return self.kinds.count(Kind.TEXT)

    @property
    def shape(self) -> tuple[bool, bool]:
        """Whether it holds a stamp, and whether it starts with a label."""
        return Kind.STAMP in self.kinds, self.kinds[0] is Kind.TEXT

    @property
    def is_words(self) -> bool:
        """Names, units or a remark, rather than a row of data, however damaged."""
        damaged = any("\0" in field for field in self.fields)
        return self.texts > self.values and Kind.STAMP not in self.kinds and not damaged

    @property
    def is_units(self) -> bool:
        if re.fullmatch(r"(?i)#?\s*(y_)?(units?|einheit(en)?)(_label)?:?", self.fields[0]):
            return True
        cells = [cell for cell in self.fields if cell]
        units = [cell for cell in cells if is_unit(cell)]
        return Kind.TEXT in map(kind_of, units) and 2 * len(units) >= len(cells)

    @property
    def is_data(self) -> bool:
        return self.values + self.texts > 0 and not self.is_words and not self.is_units


@dataclass(frozen=True)
class Layout:
    separator: str
    header: Header
    start: int  # index of the first line of data
    preamble: list[list[str]]  # the fields of the lines before it
    sample: list[list[str]]  # the fields of the first whole rows
    kinds: list[Kind]  # what each column usually holds
    width: int  # the usual number of fields
    other_widths: frozenset[int]  # that are common too, as where empty last fields are left off

    @property
    def last_value(self) -> int:
        """The last column that usually holds a value. Shifted fields show there."""
        return max((at for at, kind in enumerate(self.kinds) if kind in VALUES), default=0)


def find_layout(block: bytes, form: LogForm, label: str, first_line: int = 1) -> Layout | None:
    """The layout of the table that starts in this block, or None if it holds no row of values."""
    skipped = max((form.data_row or form.header_row or 0) - first_line + bool(not form.data_row), 0)
    for count in (HEAD_LINES, 20 * HEAD_LINES):
        head = b"\n".join(block.split(b"\n", skipped + count)[: skipped + count])
        lines = _split(head, form.separator or _find_separator(head, skipped), label)
        rows = _rows(lines, skipped)
        if body := _find_body([row for row in rows if row.index >= skipped], told=skipped > 0):
            return _describe(lines, rows, body, form, label, first_line)
    return None


def _split(head: bytes, separator: str, label: str) -> Lines:
    usual = Counter(line.count(separator.encode()) + 1 for line in head.split(b"\n") if line)
    lines = Lines(head, separator, max(usual, key=lambda width: usual[width] * width, default=1))
    bounds.check_columns(label, int(median(lines.counts[~lines.blank].tolist() or [0])))
    return lines


def _rows(lines: Lines, skipped: int) -> list[Row]:
    rows: list[Row] = []
    cells = 0
    for index in range(len(lines)):
        if not lines.blank[index]:
            rows.append(Row(index, lines.fields(index)[: bounds.COLUMNS + 1]))
            cells += len(rows[-1].fields) * (index >= skipped)
        if cells > _HEAD_CELLS:
            break
    return rows


def _find_separator(head: bytes, skipped: int) -> str:
    """The one that leaves most of the text as values."""
    if declared := re.match(rb'"?sep=([,;\t|])', head):
        return declared[1].decode()
    filled = [line[:2000] for line in head.split(b"\n")[skipped:] if line.strip()]
    spread = b"\n".join(filled[:: len(filled) // 30 + 1] + filled[-10:])
    sample = spread.decode(errors="ignore").encode()  # a letter may have been cut in two

    def score(separator: str) -> float:
        lines = Lines(sample, separator, 1)
        rows = (lines.fields(index) for index in range(len(lines)) if lines.counts[index] > 1)
        found = ([field for field in row if kind_of(field) in VALUES] for row in rows)
        # One number beside words is a setting, which any separator may explain.
        values = (v for row in found for v in row if row[1:] or kind_of(v) is Kind.STAMP)
        # Digits only: a decimal comma must not count for the separators that leave it whole.
        return _SEPARATORS[separator] * sum(len(re.sub(r"\D", "", field)) for field in values)

    return max((mark for mark in _SEPARATORS if mark.encode() in sample), key=score, default=",")


def _find_body(rows: Sequence[Row], *, told: bool) -> list[Row]:
    """The first rows of the table, up to a repeated header. If `told`, no preamble is left."""
    runs = [
        valued
        for is_names, run in groupby(rows, lambda row: row.texts >= 2 and not row.values)
        if not is_names and (valued := [row for row in run if row.values and len(row.fields) > 1])
    ]
    if not runs:
        return []
    weightiest = max(reversed(runs), key=lambda run: sum(map(_weight, run)))
    shapes: Counter[tuple[bool, bool]] = Counter()
    for row in weightiest:
        shapes[row.shape] += round(1000 * _weight(row))
    stamped, labelled = shape = shapes.most_common(1)[0][0]
    typical = [row for row in weightiest if row.shape == shape]
    width = median(len(row.fields) for row in typical)
    values = median(row.values for row in typical)
    if max(row.values for row in typical) < 2 and (labelled or not stamped):
        return []

    def belongs(row: Row) -> bool:
        if stamped and row.shape == (True, False):  # a later header may have more columns
            return row.values > 1 or len(row.fields) > width / 2
        if stamped and row.shape[0] and row.values >= max(3, 0.8 * values):  # or another order
            return True
        return row.shape == shape and len(row.fields) > width / 2 and row.values >= values / 2

    bodies = [body for run in runs if (body := list(filter(belongs, run)))]
    while len(bodies) > 1 and not told and _is_preamble(bodies[0], rows):
        bodies.pop(0)
    return bodies[0] if bodies else []


def _weight(row: Row) -> float:
    purity = row.values / (row.values + row.texts)
    if row.kinds[0] is Kind.TEXT:  # may be a setting and its value
        return 0.1 * (row.values - 0.99) * purity**2
    return row.values * purity**2


def _is_preamble(body: Sequence[Row], rows: Sequence[Row]) -> bool:
    """A date, or a few values, with no names above them and a header below."""
    values = max(row.values for row in body)
    above = [row for row in rows if row.index < body[0].index][-_HEADER_DEPTH:]
    named = any(row.texts >= 0.8 * max(values, 2) and not row.values for row in above)
    return len(body) <= 5 and not named and (values < 2 or not body[0].shape[0])


def _describe(
    lines: Lines, rows: list[Row], body: list[Row], form: LogForm, label: str, first_line: int
) -> Layout:
    widths = Counter(len(row.fields) for row in body)
    width = max(widths, key=lambda count: (widths[count], count))
    bounds.check_columns(label, width)
    whole = [row for row in body if len(row.fields) >= width]
    kinds = [_usual_kind([row.kinds[at] for row in whole]) for at in range(width)]
    above = [row for row in rows if row.index < body[0].index]
    if lines.separator == SPACES:
        above = [_align(row, lines, whole[0]) for row in above]
    names = _names_row(above, kinds, form, first_line)
    if names is None and form.header_row is None and lines.separator == ",":
        _refuse_bare_decimal_commas(above, whole, label, first_line)
    start = _first_data_line(above, names, body[0])
    if form.data_row is not None:
        start = max(form.data_row - first_line, 0)
    above = [row for row in above if row.index < start]
    header = _header(above, names, width, first_line)
    bounds.check_columns(label, len(header.names))
    common = {count for count, seen in widths.items() if seen >= max(3, len(body) / 10)}
    named = len(names.fields) if names else 0
    return Layout(
        separator=lines.separator,
        header=header,
        start=start,
        preamble=[row.fields for row in above],
        sample=[row.fields for row in whole],
        kinds=kinds,
        width=width,
        other_widths=frozenset(
            {count for count in common if count < width}
            | ({named} if named > width and not _is_remark(header.names[named - 1]) else set())
        ),
    )


def _usual_kind(kinds: list[Kind]) -> Kind:
    """A failed sensor's column still counts as one of numbers."""
    counts = Counter(Kind.NUMBER if kind is Kind.MISSING else kind for kind in kinds)
    if counts[Kind.NUMBER] > counts[Kind.TEXT] + counts[Kind.STAMP]:
        return Kind.NUMBER
    return counts.most_common(1)[0][0]


def _is_remark(name: str) -> bool:
    return re.match(r"(?i)$|comment|note|remark|kommentar|bemerkung", name) is not None


def _names_row(above: list[Row], kinds: list[Kind], form: LogForm, first_line: int) -> Row | None:
    if form.header_row is not None:
        index = form.header_row - first_line
        return next((row for row in above if row.index == index and form.header_row), None)
    valued = [at for at, kind in enumerate(kinds) if kind in VALUES]
    stamps = [at for at in valued if kinds[at] is Kind.STAMP] or [0]

    def merit(row: Row) -> float:
        cells = {at: row.fields[at] for at in valued if at < len(row.fields) and row.fields[at]}
        timed = any(names_time(cell) for at in stamps for cell in row.fields[at : at + 1])
        # Names that stop short may belong to other columns, unless the time is in its place.
        wide = len(row.fields) > valued[-1] or (timed and len(cells) >= 0.75 * len(valued))
        if not (wide and row.texts and 2 * len(cells) > len(valued)) or Kind.STAMP in row.kinds:
            return 0
        if not (timed or row.is_words):
            return 0
        worth = {
            fold(cell): 0.3 if is_unit(cell) or kind_of(cell) is not Kind.TEXT else 1.0
            for cell in cells.values()
        }
        return sum(worth.values()) + 1.5 * timed

    block: list[Row] = []  # from the nearest line of names up to the preamble's own values
    for row in reversed(above[-_HEADER_DEPTH:] if valued else []):
        if block and row.values >= 2 and not row.is_units and not _has_number_names(row):
            break
        if merit(row):
            block.append(row)
    return max(block, key=merit, default=None)


def _has_number_names(row: Row) -> bool:
    """As in "Time, 101, 102"."""
    return row.texts <= 2 and any(map(names_time, row.fields[:2])) and Kind.STAMP not in row.kinds


def _first_data_line(above: list[Row], names: Row | None, first_whole: Row) -> int:
    """Damaged rows may come before the first whole one, and must be counted too."""
    if names:
        below = (row for row in above if row.index > names.index)
        return next((row.index for row in below if row.is_data), first_whole.index)
    start = first_whole.index
    for row in reversed(above):
        if row.kinds[0] is not first_whole.kinds[0] or row.is_words or len(row.fields) < 2:
            break
        start = row.index
    return start


def _header(above: list[Row], names: Row | None, width: int, first_line: int) -> Header:
    if names is None:
        return Header([""] * width)
    width = max(width, len(names.fields))

    def padded(row: Row) -> list[str]:
        return (row.fields + [""] * width)[:width]

    others = [row for row in above if row is not names and 2 * len(row.fields) > width]
    nearest = sorted(
        others, key=lambda row: (row.index < names.index, abs(row.index - names.index))
    )
    units = next((row for row in nearest[:_HEADER_DEPTH] if row.is_units), None)
    beside = [
        row
        for row in nearest
        if row is not units
        and row.index >= names.index - 1
        and len(row.fields) >= len(names.fields) - 1
        and any(row.fields[1:])
    ]
    first, *rest = padded(names)
    return Header(
        names=[re.sub(r"^(#+|%|//)\s*(?=\w)", "", first), *rest],
        line=names.index + first_line,
        unit_row=padded(units) if units else [],
        other_rows=[padded(row) for row in beside],
    )


def _align(row: Row, lines: Lines, data: Row) -> Row:
    """Between spaces, a name may be several words, and one name may cover date and time."""
    words = row.fields[1:] if row.fields[0] in ("#", "%", "//") else row.fields
    attached: list[str] = []
    for word in words:
        if attached and word[:1] in ("[", "(") and not is_unit(attached[-1]):
            attached[-1] += f" {word}"
        else:
            attached.append(word)
    text = lines.between(row.index, row.index + 1).decode().strip().removeprefix("#").strip()
    tails = [
        at
        for at in range(1, len(data.fields))
        if data.kinds[at - 1] is Kind.STAMP
        and re.fullmatch(r"(?i)\d+:\d[\d:.,+Z-]*|[AP]M|[-+]\d\d:\d\d", data.fields[at])
    ]
    for names in (re.split(r"\s{2,}|\t", text.replace('"', "")), attached, words):
        lacking = len(data.fields) - len(names)
        if 0 <= lacking <= len(tails):
            aligned = list(names)
            for at in tails[len(tails) - lacking :]:
                aligned.insert(at, "")
            return Row(row.index, aligned)
    # A sentence has words too. Only a remark column may go beyond the values.
    fits = len(attached) == len(data.fields) + 1 and _is_remark(attached[-1])
    return Row(row.index, attached if fits else [text])


def _refuse_bare_decimal_commas(
    above: list[Row], whole: list[Row], label: str, first_line: int
) -> None:
    names = [row for row in above[-3:] if row.texts >= 3 and not row.values]
    numbers = [cell for row in whole for cell in row.fields if kind_of(cell) is Kind.NUMBER]
    if names and len(names[-1].fields) < len(whole[0].fields) and "." not in "".join(numbers):
        raise InputError(
            f"{label}, line {whole[0].index + first_line}: {len(whole[0].fields)} fields under a "
            f"header of {len(names[-1].fields)}. Commas seem to serve both as separator and as "
            "decimal mark, so the numbers cannot be told apart.\n"
            "Export the log again with semicolons or tabs between the columns."
        )
