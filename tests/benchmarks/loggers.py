"""How often faults between loggers and sensors are found, and how often sound data is blamed.

python tests/benchmarks/loggers.py [RIGS_PER_KIND]
"""

import sys
import tomllib
from collections import Counter, defaultdict
from pathlib import Path

import polars as pl

sys.path.insert(0, str(Path(__file__).parents[1]))

from heliotest.description.loading import TestFolder
from heliotest.description.schema import Description
from heliotest.evaluation.merge import merge_logs
from heliotest.evaluation.select import select_points
from heliotest.logs.file_sets import parse_logs
from support.campaigns import two_loggers, with_keys
from support.needs import ROOT
from support.rigs import draw
from support.rigs.collectors import KINDS

CODES = {
    *("logger-lag", "loggers-disagree", "means-stamped-at-end", "files-interleave"),
    *("flow-is-a-total", "sensor-saturated", "sensor-step"),
}
tally = defaultdict(Counter)


def findings(logs, description, *, select=True):
    test = TestFolder.of(Description.model_validate(description), None, "test").bare_test
    stage = merge_logs(test, parse_logs(logs, test.description))
    audit = select_points(test, stage).audit if select else stage.audit
    return {f.code: f for f in audit.findings if f.code in CODES and f.severity != "note"}


def count(row, outcomes):
    tally[row]["of"] += 1
    tally[row].update(list(outcomes))


def means(frame, time, minutes, label):
    """Stamped at the middle, or at the end."""
    rows = frame.group_by_dynamic(time, every=f"{minutes}m", closed="right").agg(pl.all().mean())
    return rows.with_columns(pl.col(time) + pl.duration(seconds=minutes * 60 * label))


def try_faults(name, frame, description):
    time, sun = (description["channels"][key]["column"] for key in ("time", "irradiance"))
    count(f"{name}: sound, two loggers", findings(*two_loggers(frame, description)))
    for slow in (-60, 60, 120, 300, 3600, -86_400, 86_400):
        lag = findings(*two_loggers(frame, description, slow), select=False).get("logger-lag")
        error = lag and abs(lag.mend["loggers.weather.clock_offset"] - slow)
        near = "within 30 s" if lag and error <= 30 else "within 60 s" if lag and error <= 60 else 0
        count(f"{name}: weather {slow} s slow", [near or "further off"] * bool(lag))
    unstamped = description | {"log": {"timezone": "UTC"}}
    for words, label in (("sound", 0.5), ("stamped at the end", 1)):
        rows = means(frame, time, 15, label)
        count(f"{name}: 15-minute means, {words}", findings({"log": rows}, unstamped))
    clipped = frame.with_columns(pl.col(sun).clip(upper_bound=0.93 * pl.col(sun).quantile(0.99)))
    count(f"{name}: pyranometer clipped", findings({"log": clipped}, description))


def graz_weeks():
    pattern = ".venv-sunpeek/lib/*/site-packages/sunpeek_exampledata/FHW/*2017-01-01__2017-12-31*"
    description = tomllib.loads((ROOT / "data/examples/graz/test.toml").read_text("utf-8"))
    description = with_keys(description, {"channels.dni": {"column": "rd_dni"}})
    for path in ROOT.glob(pattern):
        year = pl.read_csv(path, separator=";", try_parse_dates=True, infer_schema_length=None)
        for _, week in year.group_by_dynamic("timestamps_UTC", every="1w"):
            if week["rd_gti"].count() > 1440:
                yield week, description


if __name__ == "__main__":
    for kind in KINDS:
        for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 6):
            rig = draw(kind, seed)
            try_faults("simulated", rig.frame, rig.description)
    for week, description in graz_weeks():
        try_faults("Graz", week, description)
        time = pl.col("timestamps_UTC")
        gain = pl.when(time > time.mean()).then(1.04).otherwise(1.0)
        stepped = week.with_columns(pl.col("rd_gti") * gain)
        count("Graz: pyranometer steps by 4%", findings({"log": stepped}, description))
    for row, outcomes in tally.items():
        print(f"{row:50} of {outcomes.pop('of'):3}: {dict(outcomes) or 'nothing'}")
