"""EnergyPlus: a SolarCollectorPerformance:FlatPlate object, whose losses and b0 are negative."""

import re

from heliotest.exports.source import Source, one_line, rounded

WATER_HEAT_CAPACITY = 4180.0
WATER_DENSITY = 1000.0  # EnergyPlus turns the volume back into a mass with cold water's
LONGEST_NAME = 100


def export(source: Source) -> str:
    fr_ta, fr_ul = source.line()
    flow = source.flow_as("water", WATER_HEAT_CAPACITY)
    fields = {
        "Name": _name(source),
        "Gross Area {m2}": rounded(source.gross_area),
        "Test Fluid": "Water",
        "Test Flow Rate {m3/s}": rounded(flow / WATER_DENSITY),
        "Test Correlation Type": "Inlet",
        "Coefficient 1 of Efficiency Equation {dimensionless}": rounded(fr_ta),
        "Coefficient 2 of Efficiency Equation {W/m2-K}": rounded(-fr_ul),
    }
    if (b0 := source.maybe("b0")) is None:
        source.left_out("b0", "EnergyPlus then applies no modifier, and overstates the heat")
    else:
        fields["Coefficient 3 of Efficiency Equation {W/m2-K2}"] = ""
        fields["Coefficient 2 of Incident Angle Modifier"] = rounded(-b0)
    ends = "," * (len(fields) - 1) + ";"
    lines = [
        *source.comments("!"),
        "! K = 1 + c (1/cos(theta) - 1), so the modifier's coefficient c is -b0.",
        "! The heat scales with the area of the surface that the collector is placed on.",
        "SolarCollectorPerformance:FlatPlate,",
        *(
            f"    {f'{value}{end}':<24} !- {label}"
            for (label, value), end in zip(fields.items(), ends, strict=True)
        ),
    ]
    return "\n".join(lines) + "\n"


def _name(source: Source) -> str:
    """An IDF has no quoting, so its separators and comment mark cannot stand in a name."""
    name = one_line(re.sub(r"[,;!#\\]", " ", source.results.name)) or "Collector"
    suffix = " (simulated)" if source.results.simulated else ""
    return name.encode()[: LONGEST_NAME - len(suffix)].decode(errors="ignore") + suffix
