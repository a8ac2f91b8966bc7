"""The unit of each number in design.toml."""

_BY_NAME = {
    "m": "length width thickness gap pitch outer_diameter inner_diameter depth height",
    "W/(m K)": "conductivity bond_conductance",
    "W/(m² K)": "film_coefficient loss_coefficient",
    "1/m": "extinction",
    "W/m²": "beam diffuse ground horizontal_beam horizontal_diffuse",
    "°": "incidence tilt latitude longitude declination hour_angle azimuth",
    "°C": "inlet ambient",
    "m/s": "wind",
    "kg/s": "flow",
    "J/(kg K)": "heat_capacity",
}


def unit_of(key: str) -> str:
    """The unit at a dotted key, or "-" for a pure number or a name."""
    table, _, name = key.rpartition(".")
    units = (unit for unit, names in _BY_NAME.items() if name in names.split())
    return "-" if table == "correlations" else next(units, "-")
