"""All that `heliotest yield` says of a system."""

from typing import Any

import numpy as np

from heliotest_models.arrays import Array
from heliotest_models.monthly import fixed_temperature
from heliotest_models.monthly.climate import Climate
from heliotest_models.monthly.collector import TABLE_SHIFT, Collector, modifier
from heliotest_models.monthly.exposure import Exposure
from heliotest_models.monthly.outputs import Prediction, Twelve
from heliotest_models.monthly.solar_fraction import (
    SIZES,
    Plant,
    by_f_chart,
    by_phi_f_chart,
    mean_modifier,
    solar_share,
)
from heliotest_models.monthly.surface import Surface, facing_equator
from heliotest_models.monthly.survey import by_month, setting, with_nulls
from heliotest_models.monthly.system import System
from heliotest_models.monthly.utilizability import METHODS
from heliotest_models.monthly.year import DAYS_IN_MONTH
from heliotest_models.results.base import Estimate

COMPARED_AT = 50.0  # °C at the inlet, for the methods of utilizability side by side


def predict(name: str, system: System, collector: Collector, climate: Climate) -> Prediction:
    """The climate must have ambient temperatures."""
    assert climate.ambient is not None
    table, temperatures = system.collector, system.analysis.mean_temperatures
    surface = Surface(
        tilt=table.tilt or 0.0,
        azimuth=facing_equator(climate.latitude) if table.azimuth is None else table.azimuth,
        tracking=table.tracking,
        concentration=table.concentration,
        albedo=system.climate.albedo,
        sky=system.climate.sky,
    )
    exposure = Exposure(climate, surface)
    modifiers = mean_modifier(collector, exposure)
    critical = _critical_levels(collector, modifiers, climate.ambient)
    notes = fixed_temperature.assumptions(collector, exposure, temperatures)
    if system.has_load and collector.medium == "air" and table.flow not in (None, collector.flow):
        notes.append("An air heater's F' changes with its flow; the test's is used all the same.")
    if system.hot_water and not system.space_heating and collector.medium == "liquid":
        notes.append(
            "For hot water, prefer the f-chart. The φ̄,f-chart is for a fully mixed tank, and "
            "gives less than a stratified one delivers."
        )
    return Prediction(
        **setting(exposure),
        name=name,
        simulated=collector.simulated,
        collector=collector.source,
        area_basis=collector.basis,
        parameters=_parameters(collector),
        horizontal=(climate.irradiation * DAYS_IN_MONTH / 1000).tolist(),
        irradiation=(exposure.irradiation / 1000).tolist(),
        ambient=climate.ambient.tolist(),
        modifier=with_nulls(modifiers),
        beam_angle=_beam_angles(collector, exposure),
        heat={f"{t:g}": fixed_temperature.heat(collector, exposure, t) for t in temperatures},
        area=table.area,
        critical=critical,
        utilizability={method: by_month(exposure, method, critical)[0] for method in METHODS},
        notes=notes,
        **(_solar_shares(Plant(system, exposure), collector) if system.has_load else {}),
    )


def _solar_shares(plant: Plant, collector: Collector) -> dict[str, Any]:
    return {
        "load": (plant.load.heat / 1000).tolist(),
        "f_chart": solar_share(plant, collector, by_f_chart),
        "phi_f_chart": solar_share(plant, collector, by_phi_f_chart),
        "utilizability_method": plant.utilizability_method,
        "areas": (plant.area * SIZES).tolist(),
    }


def _parameters(collector: Collector) -> dict[str, Estimate]:
    u = np.sqrt(np.diag(collector.covariance))
    return {
        name: Estimate(value=value, u=u[index] or None)
        for index, (name, value) in enumerate(collector.values.items())
        if name != TABLE_SHIFT
    }


def _critical_levels(collector: Collector, modifiers: Array, ambient: Array) -> Twelve:
    """I_c = F_R U_L (T_in − T̄a)/F_R (τα), with the month's mean (τα)."""
    if "inlet" in collector.undetermined:
        return [None] * 12
    optical = collector.values["fr_ta"] * modifiers / collector.modifier_in_test
    loss = collector.values["fr_ul"] * np.maximum(COMPARED_AT - ambient, 0)
    return with_nulls(loss / np.where(optical > 0, optical, np.nan))


def _beam_angles(collector: Collector, exposure: Exposure) -> Twelve:
    """Each month's effective incidence θ̄b, at which K equals its mean over the beam's energy."""
    if collector.values.get("b0", 0) <= 0:
        return [None] * 12
    hours, plane = exposure.hours, exposure.plane
    beam = hours.monthly_sum(plane.beam)
    passed = hours.monthly_sum(collector.beam_modifier(plane) * plane.beam)
    angles = np.linspace(90, 0, 901)
    mean = passed / np.where(beam > 0, beam, np.nan)
    return with_nulls(np.interp(mean, modifier(angles, collector.values["b0"]), angles))
