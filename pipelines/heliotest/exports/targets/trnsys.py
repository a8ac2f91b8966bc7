"""TRNSYS: the parameters of a Type 1b unit, in kJ and hours."""

from heliotest.exports.source import Source, rounded

KJ_PER_HOUR = 3.6  # in a watt


def export(source: Source) -> str:
    fr_ta, fr_ul = source.line()
    flow, heat_capacity = source.flow()
    parameters = {
        "Number in series": 1,
        "Collector area, of the whole array [m2]": rounded(source.gross_area),
        "Fluid specific heat [kJ/(kg K)]": rounded(heat_capacity / 1000),
        "Efficiency mode: on the inlet temperature": 1,
        "Tested flow rate [kg/(h m2)]": rounded(3600 * flow / source.gross_area),
        "Intercept efficiency": rounded(fr_ta),
        "Efficiency slope [kJ/(h m2 K)]": rounded(KJ_PER_HOUR * fr_ul),
        "Efficiency curvature [kJ/(h m2 K2)]: the fitted form is a line": 0,
        "Optical mode: K = 1 - b0 S - b1 S^2, S = 1/cos(theta) - 1": 2,
        "1st-order IAM, b0": rounded(source.need("b0")),
        "2nd-order IAM, b1: the fitted form has none": 0,
    }
    lines = [
        *source.comments("*"),
        "* Renumber the unit, and connect its INPUTS.",
        "UNIT 1 TYPE 1 Collector",
        f"PARAMETERS {len(parameters)}",
        *(f"{value:<12} ! {n} {label}" for n, (label, value) in enumerate(parameters.items(), 1)),
    ]
    return "\n".join(lines) + "\n"
