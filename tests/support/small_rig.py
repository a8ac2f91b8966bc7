"""A short simulated test with no lag and no noise, whose files a test can rewrite."""

import json
from datetime import datetime, timedelta

from support.command import heliotest

FR_TA, FR_UL, AREA, FLOW, HEAT_CAPACITY = 0.72, 4.2, 2.0, 0.04, 4180.0
HEADER = "time,T_in,T_out,T_amb,flow,G"
INLETS = (20, 40, 60, 80)
ROWS = 76  # a day: 15 minutes of preconditioning, four points, and one more

DESCRIPTION = f"""
[collector]
gross_area = {AREA}
[fluid]
heat_capacity = [[20, {HEAT_CAPACITY}]]
[log]
files = ["logs/*"]
timezone = "Europe/Vienna"
[channels]
time = {{ column = "time" }}
inlet = {{ column = "T_in", unit = "degC" }}
outlet = {{ column = "T_out", unit = "degC" }}
ambient = {{ column = "T_amb", unit = "degC" }}
flow = {{ column = "flow", unit = "kg/s" }}
irradiance = {{ column = "G", unit = "W/m2" }}
"""


def day_lines(day, inlet=None, fr_ta=FR_TA):
    """The log of day 1, 2, ..., header first. It starts at 11:00 local time, 09:00 UTC."""
    inlet = INLETS[(day - 1) % 4] if inlet is None else inlet
    lines = [HEADER]
    for minute in range(ROWS):
        time = datetime(2026, 6, 14 + day, 11) + timedelta(minutes=minute)
        sun, ambient = 900 + 0.5 * minute, 20 + 0.01 * minute
        rise = AREA * (fr_ta * sun - FR_UL * (inlet - ambient)) / (FLOW * HEAT_CAPACITY)
        lines.append(f"{time},{inlet},{inlet + rise:.5f},{ambient:.2f},{FLOW},{sun}")
    return lines


class SmallRig:
    def __init__(self, root, name="rig", days=4):
        self.folder, self.out, self.name = root / name, root / "out", name
        (self.folder / "logs").mkdir(parents=True)
        self.toml = self.folder / "test.toml"
        self.toml.write_text(DESCRIPTION)
        for day in range(1, days + 1):
            self.write(f"day{day}.csv", day_lines(day))

    def log(self, name):
        return self.folder / "logs" / name

    def write(self, name, lines):
        self.log(name).write_text("\n".join(lines) + "\n")

    def edit(self, old, new):
        assert old in self.toml.read_text()
        self.toml.write_text(self.toml.read_text().replace(old, new))

    def append(self, text):
        self.toml.write_text(f"{self.toml.read_text()}\n{text}\n")

    def command(self, out=None):
        return heliotest("run", self.folder, "--out", out or self.out, "--outputs", "results")

    def run(self, out=None):
        """The results of a run that must succeed, and whose counts must add up."""
        done = self.command(out)
        assert done.returncode == 0, done.stderr
        results = self.results(out)
        data = results["data"]
        assert data["rows_read"] == data["rows_used"] + sum(data["left_out"].values())
        return results

    def refusal(self):
        done = self.command()
        assert done.returncode == 2, done.stdout + done.stderr
        return done.stderr

    def results(self, out=None):
        return json.loads(((out or self.out) / self.name / "results.json").read_text())


def finding(results, code):
    """The message of the one finding with that code."""
    [message] = [f["message"] for f in results["findings"] if f["code"] == code]
    return message


def parameters(results):
    return [results["steady_state"][name]["value"] for name in ("fr_ta", "fr_ul")]
