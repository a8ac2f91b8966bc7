"""The --chart option of `model`, `utilizability` and `yield`."""

import sys
from pathlib import Path

from heliotest_models.errors import InputError


def check_page_name(chart: Path | None) -> None:
    """A slip such as `--chart system.toml` must not overwrite an input."""
    if chart is not None and chart.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{chart}: --chart writes an HTML page. Give a name that ends in .html.")


def write_page(chart: Path, html: str) -> None:
    from heliotest.files import write_file

    write_file(chart, html)
    print(f"Charts: {chart}", file=sys.stderr)
