"""Where one smooth IAM ends: a trough off the sun, a CPC's acceptance angle, a shadow."""

import numpy as np
import pandas as pd
import polars as pl
import pvlib
import pytest

import heliotest
from support import rigs, set_points
from support.set_points import EFFICIENCY, describe, levels, slant, table
from support.weather import GREENSBORO

STOP = 45.0


def warnings(results):
    return {f["code"] for f in results["findings"] if f["severity"] != "note"}


def year(test, **mount):
    system = {"collector": mount, "climate": {"weather": GREENSBORO}}
    return heliotest.predict_yield(system, test)["heat"]["50"]["year"]["value"]


@pytest.fixture(scope="module")
def stopped_trough():
    """A north-south trough that gives no heat from a degree beyond its stop."""
    rig = rigs.draw("concentrating", seed=1)
    site, time = rig.description["site"], pd.DatetimeIndex(rig.frame["time"].to_numpy(), tz="UTC")
    sun = pvlib.solarposition.ephemeris(time, site["latitude"], site["longitude"])
    ideal = pvlib.tracking.singleaxis(sun["apparent_zenith"], sun["azimuth"], 0, 180, 90, False)
    ideal = ideal["tracker_theta"].to_numpy()
    frame = rig.frame.with_columns(
        outlet=pl.when(pl.Series(np.abs(ideal) > STOP + 1)).then("inlet").otherwise("outlet"),
        rotation=np.clip(ideal, -STOP, STOP),
    )
    return rig, frame


@pytest.mark.parametrize(
    ("site", "channels"), [({"max_rotation": STOP}, {}), ({}, {"rotation": {"column": "rotation"}})]
)
def test_a_trough_at_its_stop_is_left_out(stopped_trough, site, channels):
    rig, frame = stopped_trough
    given = rig.description
    told = given | {"site": given["site"] | site, "channels": given["channels"] | channels}
    results = heliotest.evaluate(frame, told).results
    eta0 = results["quasi_dynamic"]["eta0_b"]
    assert eta0["u"] < 0.025
    assert eta0["value"] == pytest.approx(rig.truth().parameters["eta0_b"], abs=2 * eta0["u"])
    assert results["data"]["left_out"]["out of focus"] > 0.2 * frame.height
    assert not warnings(results)


def test_a_trough_at_an_undeclared_stop_is_warned_of(stopped_trough):
    rig, frame = stopped_trough
    findings = heliotest.evaluate(frame, rig.description).results["findings"]
    assert any(f["code"] == "tracking" and "out of focus" in f["message"] for f in findings)


def test_a_night_with_the_pump_on_is_not_out_of_focus():
    rig = rigs.draw("concentrating", seed=1)
    dark = {name: 0.0 for name in ("irradiance", "diffuse", "dni") if name in rig.frame.columns}
    nights = rig.frame.with_columns(pl.col("time") + pl.duration(hours=12), outlet="inlet", **dark)
    nights = nights.filter(pl.col("time").dt.hour().is_in([23, 0, 1]))  # the site is at 5° W
    results = heliotest.evaluate(
        pl.concat([rig.frame, nights]).sort("time"), rig.description
    ).results
    assert nights.height > 100
    assert "out-of-focus" not in {finding["code"] for finding in results["findings"]}


def test_a_troughs_year_has_no_beam_from_beyond_its_stop():
    frame, collector = set_points.trough()
    test = heliotest.evaluate(frame, describe(frame, collector))
    weather, site = pvlib.iotools.read_tmy3(GREENSBORO, coerce_year=2001)
    middles = weather.index - np.timedelta64(30, "m")
    sun = pvlib.solarposition.ephemeris(middles, site["latitude"], site["longitude"])
    ideal = pvlib.tracking.singleaxis(sun["apparent_zenith"], sun["azimuth"], 0, 180, 90, False)
    aoi, excess = np.minimum(ideal["aoi"].to_numpy(), 70), 50 - weather["temp_air"].to_numpy()
    beam = weather["dni"].to_numpy() * np.cos(np.radians(aoi)) * (1 - 0.2 * slant(aoi))
    beam *= np.abs(ideal["tracker_theta"].to_numpy()) < STOP + 2
    gain = 0.7 * (beam + weather["dhi"].to_numpy() / 30) - 0.4 * excess - 0.001 * excess**2
    expected = np.nansum(np.maximum(gain, 0)) / 1000
    assert year(test, tracking="single-axis", max_rotation=STOP) == pytest.approx(
        expected, rel=0.03
    )
    assert year(test, tracking="single-axis") > 1.4 * expected


def cpc(across, *angles):
    """Of concentration 2, with K_T by angle, and never turned along its slope."""

    def power(excess, row):
        beam = across[row["incidence"]] * (row["irradiance"] - row["diffuse"])
        return 0.66 * (beam + 0.45 * row["diffuse"]) - 1.3 * excess

    settings = levels(20, 45, 70, 95)
    settings += [row for angle in angles for row in levels(20, count=2, incidence=angle)]
    frame = table(power, settings).with_columns(incidence_transversal="incidence")
    return heliotest.evaluate(frame, describe(frame, {"concentration": 2, "biaxial": True}))


def test_a_cpc_has_no_yield_until_its_acceptance_angle_is_measured():
    sideways = cpc({0: 1, 20: 0.99, 40: 0.95, 50: 0.9}, 20.0, 40.0, 50.0)
    assert sideways.results["modifier"]["longitudinal"]["40"]["value"] is None
    for test in (sideways, cpc({0: 1})):
        with pytest.raises(heliotest.InputError, match="acceptance angle"):
            year(test, tilt=36)
    measured = cpc({0: 1, 20: 0.97, 40: 0.2, 50: 0.15}, 20.0, 40.0, 50.0)
    assert 300 < year(measured, tilt=36) < 600


@pytest.mark.parametrize(
    ("k", "expected"),
    [
        ({30: 0.98, 50: 0.91}, set()),
        ({30: 0.93, 50: 0.74}, {"modifier-too-steep"}),
        ({30: 1.07, 50: 0.96}, {"modifier-above-one"}),
    ],
)
def test_an_iam_that_no_flat_plate_has_is_warned_of(k, expected):
    def power(excess, row):
        return 0.75 * k.get(row["incidence"], 1) * row["irradiance"] - 4 * excess

    frame = table(power, EFFICIENCY + [row for a in k for row in levels(19, incidence=float(a))])
    results = heliotest.evaluate(frame, describe(frame)).results
    assert warnings(results) - {"outlying-points"} == expected


def test_points_beyond_60_degrees_do_not_set_the_evaluations_against_each_other():
    def power(excess, row):
        k = pvlib.iam.physical(row["incidence"]) * (1 - 0.03 * np.tan(np.radians(row["incidence"])))
        return 0.75 * k * row["irradiance"] - 4 * excess

    oblique = [
        row for angle in (30.0, 50.0, 60.0, 70.0, 80.0) for row in levels(19, incidence=angle)
    ]
    frame = table(power, EFFICIENCY + oblique)
    assert "evaluations-differ" not in warnings(heliotest.evaluate(frame, describe(frame)).results)


def test_tubes_that_never_face_the_sun_have_no_optical_efficiency():
    """As with east-west tubes in June. A form through 30° and 40° would put η0 a fifth too low."""
    across = {30: 1.1, 40: 1.3, 50: 1.4, 60: 1.3}

    def power(excess, row):
        return 0.5 * across[row["incidence"]] * row["irradiance"] - 1.2 * excess

    settings = [row for angle in across for row in levels(20, 70, count=2, incidence=float(angle))]
    frame = table(power, settings).with_columns(incidence_transversal="incidence")
    results = heliotest.evaluate(frame, describe(frame, {"kind": "evacuated-tube"})).results
    assert results["steady_state"]["eta0_hem"]["value"] is None
    assert results["steady_state"]["a1"]["value"] == pytest.approx(1.2, abs=0.1)
    assert "no-normal-incidence" in warnings(results)


def test_whole_days_without_the_suns_position_are_warned_of():
    rig = rigs.draw("flat-plate", seed=1)
    nowhere = {key: value for key, value in rig.description.items() if key != "site"}
    assert "no-incidence" in warnings(heliotest.evaluate(rig.frame, nowhere).results)
