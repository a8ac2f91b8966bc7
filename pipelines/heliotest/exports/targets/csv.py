"""CSV: the results, or the points or intervals behind them."""

import csv
import io
from datetime import datetime

from heliotest.exports.source import Source
from heliotest.exports.tables import STORED, results_table, stored_table


def export(source: Source) -> str:
    table = stored_table(source, source.table) if source.table in STORED else results_table(source)
    if not table.rows:
        raise source.refusal(f"the test has no {source.table}", "Choose another --table.")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table.header)
    writer.writerows(map(_cell, row) for row in table.rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        # A spreadsheet takes these for the start of a formula, even inside quotes.
        is_formula = value.lstrip().startswith(("=", "+", "-", "@")) and value != "-"
        return ("'" if is_formula else "") + value.replace("\r", "\n")
    return value
