"""How each column of the points, intervals and series is named in axes, tooltips and tables."""

from typing import NamedTuple


class Column(NamedTuple):
    name: str
    unit: str
    decimals: int

    @property
    def title(self) -> str:
        return f"{self.name} [{self.unit}]"


COLUMNS = {
    "inlet_c": Column("Inlet", "°C", 2),
    "outlet_c": Column("Outlet", "°C", 2),
    "ambient_c": Column("Ambient", "°C", 1),
    "flow_kg_s": Column("Flow", "kg/s", 4),
    "irradiance_w_m2": Column("Irradiance", "W/m²", 0),
    "diffuse_w_m2": Column("Diffuse", "W/m²", 0),
    "wind_m_s": Column("Wind", "m/s", 1),
    "incidence_deg": Column("Incidence", "°", 1),
    "pressure_drop_pa": Column("Pressure drop", "Pa", 1),
    "reduced_temperature_m2k_w": Column("Reduced temperature", "m² K/W", 4),
    "efficiency": Column("Efficiency", "–", 4),
    "expanded_u": Column("U of efficiency, k = 2", "–", 4),
    "normal_efficiency": Column("Corrected efficiency", "–", 4),
    "modifier": Column("Modifier K", "–", 3),
    "residual": Column("Measured − fit", "–", 4),
    "model_residual": Column("Measured − model", "–", 4),
    "power_w_m2": Column("Measured power", "W/m²", 0),
    "fitted_power_w_m2": Column("Quasi-dynamic fit", "W/m²", 0),
    "dynamic_power_w_m2": Column("Dynamic fit", "W/m²", 0),
    "residual_w_m2": Column("Measured − fit", "W/m²", 1),
}
