"""The monthly methods' results, for the terminal."""

import shutil
import textwrap
from collections.abc import Sequence
from pathlib import Path

from heliotest_dashboards.blocks import Table, as_text
from heliotest_models.errors import InputError


def check_page_name(chart: Path | None) -> None:
    """A slip such as `--chart system.toml` must not overwrite an input."""
    if chart is not None and chart.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{chart}: --chart writes an HTML page. Give a name that ends in .html.")


def as_terminal_text(heading: Sequence[str], tables: Sequence[Table], notes: Sequence[str]) -> str:
    parts = ["\n".join(map(_wrap, heading)), *map(_table, tables)]
    if notes:
        parts.append("\n".join(_wrap(f"note: {note}") for note in notes))
    return "\n\n".join(parts)


def _table(table: Table) -> str:
    rows = [[as_text(cell).content for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
    below = as_text(table.note).content
    return "\n".join([as_text(table.title).content, *lines, *([_wrap(below)] if below else [])])


def _wrap(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, min(shutil.get_terminal_size((100, 24)).columns, 100))
