"""heliotest.evaluate, as a notebook uses it."""

import copy
import io
import subprocess
import sys
import tomllib
from datetime import timedelta

import nbclient
import nbformat
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

import heliotest
from heliotest_data import FOLDER
from support.command import heliotest as command
from support.needs import ROOT

HOURLY = FOLDER / "demo" / "hourly-readings.csv"
SIMPLE = {"area": 1.96, "fluid": "water", "kind": "points"}

HOST = """
import signal, sys, warnings
import lmfit, pandas, polars, pvlib, heliotest  # these add warning filters of their own

def state():
    return list(warnings.filters), [signal.getsignal(s) for s in (signal.SIGINT, signal.SIGTERM)]

def audit(event, arguments):
    if event == "open" and set("wax+") & set(arguments[1] or "") or event == "os.mkdir":
        print("wrote", arguments[0])

sys.dont_write_bytecode = True
before = state()
sys.addaudithook(audit)
repr(heliotest.evaluate(sys.argv[1]))
print(state() == before, {"dagster", "duckdb"} & set(sys.modules), sys.modules["pandas"] is pandas)
"""


def test_every_kind_of_table_gives_what_the_command_gives_and_is_left_unchanged(rig):
    stored = rig.run()
    logs = sorted(rig.folder.glob("logs/*"))
    frame = pl.concat(pl.read_csv(log, try_parse_dates=True) for log in logs)
    arrays = {column.name: column.to_numpy().copy() for column in frame}
    description = tomllib.loads(rig.toml.read_text())
    tables = [frame, arrays, pd.DataFrame(arrays), pd.DataFrame(arrays).set_index("time"), logs]
    before = copy.deepcopy((tables, description))
    for table in tables:
        for described in (description, rig.toml):
            results = heliotest.evaluate(table, described).results
            for part in ("steady_state", "days", "data"):
                assert results[part] == stored[part]
    assert description == before[1]
    assert all(tables[at].equals(before[0][at]) for at in (0, 2, 3))
    assert all((arrays[name] == values).all() for name, values in before[0][1].items())


def test_it_writes_nothing_and_leaves_its_host_alone(rig):
    done = subprocess.run([sys.executable, "-c", HOST, rig.folder], capture_output=True, text=True)
    assert (done.stderr, done.stdout) == ("", "True set() True\n")


def test_r_squared_and_rmse_are_those_of_a_spreadsheet_s_trend_line():
    test = heliotest.evaluate(HOURLY, **SIMPLE)
    x, y = test.points["reduced_temperature_m2k_w"], test.points["efficiency"].to_numpy()
    fit = test.results["steady_state"]
    assert fit["r_squared"] == pytest.approx(np.corrcoef(x, y)[0, 1] ** 2, abs=1e-4)
    assert fit["rms_residual"] == pytest.approx(
        np.std(y - np.polyval(np.polyfit(x, y, 1), x)), 0.02
    )
    assert f"{fit['fr_ta']['value']:.3f} ± " in repr(test)


@pytest.mark.parametrize(
    ("description", "keywords"),
    [
        ({"channels": {"irradiance": {"bias": "3%"}}}, {}),
        ({"channels": {"irradiance": {"bias": "3%"}}}, {"irradiance": "I_T [W/m2]"}),
        ({"channels": {"irradiance": {"column": "I_T [W/m2]"}}}, {"irradiance": {"bias": "3%"}}),
        (None, {"irradiance": {"bias": "3%"}}),
    ],
)
def test_a_partial_description_is_completed_by_the_guesses(description, keywords):
    results = heliotest.evaluate(pl.read_csv(HOURLY), description, **SIMPLE, **keywords).results
    fr_ta = results["steady_state"]["fr_ta"]
    # η is inversely proportional to the irradiance.
    assert fr_ta["budget"]["irradiance"] == pytest.approx(0.03 * fr_ta["value"], rel=0.05)
    assert "columns-guessed" in {finding["code"] for finding in results["findings"]}


def test_a_misspelt_channel_is_not_guessed_away():
    with pytest.raises(heliotest.InputError, match=r"nearest valid key is channels\.irradiance"):
        heliotest.evaluate(HOURLY, {"channels": {"iradiance": {"bias": "3%"}}}, **SIMPLE)


def test_an_exclusion_gives_the_fit_of_the_other_rows():
    frame, cloud = pl.read_csv(HOURLY), {"line": 12, "reason": "a cloud"}
    flagged = frame.with_columns(spoilt=(pl.int_range(24) == 11).cast(int))
    others = heliotest.evaluate(flagged.filter(spoilt=0).drop("spoilt"), **SIMPLE)
    for test in (
        heliotest.evaluate(frame, {"exclude": [cloud]}, **SIMPLE),
        heliotest.evaluate(frame, exclude=[cloud], **SIMPLE),
        heliotest.evaluate(frame, exclude=cloud, **SIMPLE),
        heliotest.evaluate(flagged, exclude="spoilt", **SIMPLE),
    ):
        assert test.results["data"]["rows_read"] == 24
        assert test.results["steady_state"]["fr_ta"] == others.results["steady_state"]["fr_ta"]
    more = {"exclude": [{"line": 1, "reason": "dew"}]}
    both = heliotest.evaluate(frame, more, exclude=[cloud], **SIMPLE)
    assert both.results["data"]["rows_used"] == 22


def test_the_rows_of_a_second_logger_are_not_counted_as_unused(rig):
    frame = pl.concat(pl.read_csv(log) for log in sorted(rig.folder.glob("logs/*")))
    description = tomllib.loads(rig.toml.read_text())
    description["loggers"] = {"weather": {"files": ["weather"]}}
    description["channels"]["ambient"]["logger"] = "weather"
    test = heliotest.evaluate({"log": frame, "weather": frame}, description)
    assert f"of {frame.height:,} rows used, after joining {frame.height:,} more" in repr(test)


def test_rows_without_a_date_are_never_dated_1970(tmp_path):
    day = pl.read_csv(HOURLY).head(6).with_columns(pl.col("Time").str.slice(11))
    test = heliotest.evaluate(day, **SIMPLE, name="R&D")
    assert test.points["time"][0] == timedelta(hours=10)
    assert test.days.select("date", "hours").row(0) == (None, 6)
    assert test.chart_data("useful-heat")["Time"][0] == "10:00:00"
    assert "R&amp;D" in test._repr_html_()

    day.write_csv(tmp_path / "day.csv")
    columns = zip(
        ("inlet", "outlet", "ambient", "flow", "irradiance"), day.columns[1:], strict=True
    )
    (tmp_path / "test.toml").write_text(
        'name = "day"\ncollector.gross_area = 1.96\nfluid.name = "water"\n'
        'log = { files = ["day.csv"], kind = "points" }\n[channels]\ntime.column = "Time"\n'
        + "".join(
            f'{n} = {{ column = "{c}", unit = "{c.split("[")[1][:-1]}" }}\n' for n, c in columns
        )
    )
    heliotest.run(tmp_path, tmp_path / "out", ["results"])
    exported = ("export", tmp_path / "out" / "day", "--table", "points", "--to")
    text = command(*exported, "csv").stdout
    assert ",10:00:00," in text and "1970-" not in text
    command(*exported, "xlsx", "--output", tmp_path / "day.xlsx")
    sheet = openpyxl.load_workbook(io.BytesIO((tmp_path / "day.xlsx").read_bytes()))["points"]
    assert "10:00:00" in [cell.value for cell in sheet[2]]


def test_the_manual_s_notebook_saves_a_figure_in_under_ten_lines(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert sum(bool(line) for cell in code for line in cell.source.splitlines()) < 10
    assert (tmp_path / "efficiency.pdf").read_bytes().startswith(b"%PDF")
    assert "simulated data" in code[1].outputs[0].data["text/html"]
