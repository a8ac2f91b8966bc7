import csv
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heliotest.cli.options import Out

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

_SHOWN = 200  # rows on a terminal


def command(
    query: Annotated[str, typer.Argument(help="For example: SELECT * FROM results")],
    out: Out = Path("out"),
) -> None:
    """Query the stored data of all tests. Piped, it prints CSV."""
    from heliotest.query import querying

    with querying(out) as connection:
        answer = connection.sql(query)
        if answer is None:
            return
        if sys.stdout.isatty():
            answer.show(max_rows=_SHOWN)
        else:
            _print_csv(answer)


def _print_csv(answer: "DuckDBPyRelation") -> None:
    texts = ", ".join(f"#{place}::VARCHAR" for place in range(1, len(answer.columns) + 1))
    rows = answer.project(texts)
    batch = rows.fetchmany(10_000)  # before the header, so that a failing query prints nothing
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(answer.columns)
    while batch:
        writer.writerows(batch)
        batch = rows.fetchmany(10_000)
