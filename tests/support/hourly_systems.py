"""Hour-by-hour simulations of whole systems, to hold the monthly methods against."""

import numpy as np

HOT_WATER = """
[collector]
fr_ta = 0.689
fr_ul = 3.85
b0 = 0.2
test_flow = 0.0153
area = {area}
tilt = {tilt}
[climate]
weather = '{weather}'
[hot_water]
draw = 200
temperature = 55
mains = 15
[storage]
volume = {volume}
loss = {loss}
[exchangers]
collector = 0.75
"""

PROCESS = """
[collector]
fr_ta = 0.72
fr_ul = 2.63
b0 = 0.1
area = {area}
tilt = 40
[climate]
weather = '{weather}'
[process]
power = 12000
hours = 12
minimum_temperature = 60
[storage]
volume = {volume}
loss = {loss}
[exchangers]
{exchanger}
"""


def sam_model(weather):
    """SAM's default solar water heater, with its default draw, in this weather."""
    from PySAM import Swh

    model = Swh.default("SolarWaterHeatingNone")
    model.SolarResource.solar_resource_file = str(weather)
    return model


def tank_loss(volume):
    """W/K of SAM's default tank: twice as high as wide, at 1 W/(m² K)."""
    return 10 * np.pi * (volume / (4 * np.pi)) ** (2 / 3)


def sam_hot_water(weather, area, tilt, volume):
    """SAM's run of HOT_WATER, without pipes or pump: its solar fraction and its outputs."""
    model = sam_model(weather)
    draw = np.array(model.SWH.scaled_draw)
    model.SWH.assign(
        {
            **{"FRta": 0.689, "FRUL": 3.85, "iam": 0.2, "area_coll": area, "ncoll": 1},
            **{"test_flow": 0.0153 * area, "mdot": 0.0153 * area, "test_fluid": 0, "fluid": 0},
            **{"tilt": tilt, "azimuth": 180, "albedo": 0.2, "sky_model": 0, "irrad_mode": 0},
            **{"V_tank": volume, "U_tank": 1, "tank_h2d_ratio": 2, "T_room": 20, "hx_eff": 0.75},
            **{"T_set": 55, "use_custom_mains": 1, "custom_mains": [15] * 8760},
            **{"pipe_length": 1e-3, "pump_power": 1e-6},
            "scaled_draw": (draw * 200 * 365 / draw.sum()).tolist(),
        }
    )
    model.execute()
    outputs = model.Outputs.export()
    return 1 - outputs["annual_Q_aux"] / outputs["annual_Q_auxonly"], outputs


def mixed_tank(gain, ambient, *, conductance, volume, loss, demand, supply):
    """The year's solar fraction of one well-mixed tank in a room at 20 °C, by an energy balance.

    By the hour: `gain` is A F_R (τα) I_T [W] and `demand` the load [W]. `conductance` is A F_R U_L
    [W/K], and supply(hour, tank) is the most that the tank can give [W].
    """
    steps, tank, met = 4, 50.0, 0.0
    for hour in range(8760):
        for _ in range(steps):
            collected = max(gain[hour] - conductance * (tank - ambient[hour]), 0) * (gain[hour] > 0)
            drawn = min(max(supply(hour, tank), 0), demand[hour])
            net = collected - drawn - loss * (tank - 20)
            tank = min(tank + net * 3600 / steps / (4.18e6 * volume), 100)
            met += drawn / steps
    return met / sum(demand)


def process_by_the_hour(weather, area, volume, loss, exchanger, monthly_means=False):
    """PROCESS, with its load from 06:00 to 18:00, and pvlib's own transposition and modifier.

    With `monthly_means`, ambient and modifier are held at the month's, as the φ̄,f-chart holds them.
    """
    import pandas as pd
    import pvlib

    year, site = pvlib.iotools.read_tmy3(weather, coerce_year=1990)
    middle = year.index - pd.Timedelta(minutes=30)
    sun = pvlib.solarposition.get_solarposition(middle, site["latitude"], site["longitude"])
    angles = (40, 180, sun["zenith"].to_numpy(), sun["azimuth"].to_numpy())
    light = (year[name].to_numpy() for name in ("dni", "ghi", "dhi"))
    plane = pvlib.irradiance.get_total_irradiance(*angles, *light, albedo=0.2)
    beam = plane["poa_direct"] * pvlib.iam.ashrae(pvlib.irradiance.aoi(*angles), 0.1)
    hours = pd.DataFrame(
        {
            "total": plane["poa_global"],
            "passed": beam + plane["poa_diffuse"] / 1.1,
            "ambient": year["temp_air"].to_numpy(),
        }
    )
    if monthly_means:
        means = hours.groupby(middle.month).transform("mean")
        hours = means.assign(passed=hours["total"] * means["passed"] / means["total"])
    return mixed_tank(
        (area * 0.72 * hours["passed"]).tolist(),
        hours["ambient"].tolist(),
        conductance=area * 2.63,
        volume=volume,
        loss=loss,
        demand=[12000.0 * (6 <= hour % 24 < 18) for hour in range(8760)],
        supply=lambda _, tank: (exchanger or 4.18e6 * volume / 900) * (tank - 60),
    )
