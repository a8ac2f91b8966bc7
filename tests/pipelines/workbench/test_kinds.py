"""From an empty lab, the forms alone describe each kind of collector and of log.

The logs are simulated, and the right values are those that they were made with.
"""

import json

import pytest

from support.needs import SHARED_DATA, need
from support.workbench import column, workbench

SAME_MAKE = {
    "channels.inlet.column": column("CH1"),
    "channels.outlet.column": column("CH2"),
    "channels.flow.column": column("CH3"),
    "channels.flow.unit": "L/h",
    "channels.ambient.column": column("CH1", "wx"),
}


def site(*values):
    keys = ("site.latitude", "site.longitude", "site.tilt", "site.azimuth", "log.timezone")
    return dict(zip(keys, values, strict=True))


CASES = {
    "collectors/tube-points": (
        {},
        {"collector.kind": "evacuated-tube", "collector.gross_area": "2"},
        ("eta0_hem", 0.45, 0.005),
    ),
    "collectors/unglazed-points": (
        {},
        {"collector.kind": "unglazed", "collector.gross_area": "1.66"},
        ("a1", 14.04, 0.1),
    ),
    "collectors/trough-steady": (
        {"channels.flow.unit": "kg/h", "log.stamp": "end"},
        {"collector.kind": "concentrating", "collector.gross_area": "10"}
        | {"site.tracking": "single-axis", **site("38", "0", "0", "90", "UTC")},
        ("eta0_b", 0.69, 0.03),
    ),
    "logs/two-loggers-same-make": (
        SAME_MAKE,
        {"collector.gross_area": "2.1", **site("26.9", "75.8", "27", "180", "Asia/Kolkata")},
        ("fr_ta", 0.744, 0.005),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_forms_alone_give_the_right_value(tmp_path, case):
    columns, setup, (name, right, tolerance) = CASES[case]
    folder = SHARED_DATA.parent / "cases" / case / "logs"
    need(folder.is_dir(), folder)
    logs = {path.name: path.read_bytes() for path in folder.iterdir()}
    with workbench(tmp_path / "lab", tmp_path / "out") as client:
        page = client.submit(client.upload("tests", logs, name="new"), "/columns", columns)
        client.submit(page, "/setup", setup | {"fluid.name": "water"})
    results = json.loads((tmp_path / "out/new/results.json").read_text(encoding="utf-8"))
    value = results["standard"]["steady_state"][name]["value"]
    assert value == pytest.approx(right, abs=tolerance)
