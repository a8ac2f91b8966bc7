"""A simulated year of minutes, from its log to its history."""

import polars as pl

from support.command import heliotest
from support.field_year import FieldYear, day_of, loss_from
from support.labs import page_text
from support.small_rig import SmallRig, finding


def test_a_loss_within_a_year_of_minutes_reaches_results_dashboard_and_lab_page(tmp_path):
    year = FieldYear(step=60.0).measure(optics=loss_from(200))
    rig = SmallRig(tmp_path, days=0)
    rig.append(
        'diffuse = { column = "G_d", unit = "W/m2" }\n'
        'incidence = { column = "angle", unit = "deg" }\n'
        '[analysis]\nmethods = ["quasi-dynamic"]\nlimits = "field"'
    )
    rig.edit("Europe/Vienna", "UTC")
    columns = {
        "time": pl.from_epoch(pl.Series(year.time.astype(int))),
        "T_in": year.inlet,
        "T_out": year.outlet,
        "T_amb": year.ambient,
        "flow": year.flow,
        "G": year.irradiance,
        "G_d": year.diffuse,
        "angle": year.incidence,
    }
    pl.DataFrame(columns).write_csv(rig.log("year.csv"), float_precision=5)
    done = heliotest("run", rig.folder, "--out", rig.out, "--outputs", "results,dashboard")
    assert done.returncode == 0, done.stderr

    results = rig.results()
    [change] = results["history"]["changes"]
    assert abs(day_of(change["date"]) - 200) <= 3
    assert finding(results, "parameter-changed").startswith("The optical efficiency fell by")
    assert change["message"] in page_text(rig.out)
    dashboard = (rig.out / "rig" / "dashboard.html").read_bytes()
    assert change["message"].encode() in dashboard
    assert len(dashboard) < 5_000_000
