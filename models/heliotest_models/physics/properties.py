"""A fluid's transport properties at a temperature."""

from dataclasses import dataclass

from heliotest_models.arrays import Array
from heliotest_models.fluids import Fluid


@dataclass(frozen=True)
class Properties:
    density: Array  # kg/m³
    viscosity: Array  # Pa s
    conductivity: Array  # W/(m K)
    prandtl: Array


def properties(fluid: Fluid, temperature: Array) -> Properties:
    viscosity, conductivity = fluid.viscosity(temperature), fluid.conductivity(temperature)
    prandtl = viscosity * fluid.heat_capacity(temperature) / conductivity
    return Properties(fluid.density(temperature), viscosity, conductivity, prandtl)
