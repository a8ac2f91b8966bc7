"""Write the shipped fluid tables from CoolProp: python scripts/make_fluid_tables.py"""

import numpy as np
from CoolProp import __version__
from CoolProp.CoolProp import PropsSI

from heliotest_data import FOLDER
from heliotest_models.arrays import ZERO_CELSIUS

ATMOSPHERE = 101_325.0  # Pa
HEADER = (
    "mass_fraction,temperature_c,density_kg_m3,heat_capacity_j_kgk,viscosity_pa_s,conductivity_w_mk"
)


def row(
    fluid: str, temperature: float, *, fraction: float = 0, pressure: float = ATMOSPHERE
) -> str:
    state = ("T", temperature + ZERO_CELSIUS, "P", pressure, fluid)
    properties = (f"{PropsSI(key, *state):.6g}" for key in "DCVL")
    return ",".join([f"{fraction:g}", f"{temperature:g}", *properties])


def water() -> list[str]:
    """At one atmosphere, and from 100 °C just above the pressure at which it would boil."""
    rows = []
    for temperature in (0.01, *np.arange(2.5, 100, 2.5), *range(100, 301, 5)):
        boiling = PropsSI("P", "T", temperature + ZERO_CELSIUS, "Q", 0, "Water")
        rows.append(row("Water", temperature, pressure=max(ATMOSPHERE, 1.001 * boiling)))
    return rows


def glycol(name: str) -> list[str]:
    """Each mixture from its freezing point to 100 °C, where Melinder's data end."""
    rows = []
    for fraction in np.arange(0, 61, 5) / 100:
        fluid = f"INCOMP::{name}[{fraction}]"
        freezing = np.ceil(10 * (PropsSI("T_freeze", fluid) - ZERO_CELSIUS)) / 10
        temperatures = [freezing, *(t for t in range(-50, 101, 5) if t > freezing + 1)]
        rows += [row(fluid, t, fraction=fraction) for t in temperatures]
    return rows


def main() -> None:
    tables = {
        "water": water(),
        "air": [row("Air", t) for t in range(-60, 451, 5)],
        "propylene-glycol": glycol("MPG"),
        "ethylene-glycol": glycol("MEG"),
    }
    credit = f"# Made by scripts/make_fluid_tables.py from CoolProp {__version__} (MIT licence)."
    for name, rows in tables.items():
        (FOLDER / "fluids" / f"{name}.csv").write_text("\n".join([credit, HEADER, *rows, ""]))


if __name__ == "__main__":
    main()
