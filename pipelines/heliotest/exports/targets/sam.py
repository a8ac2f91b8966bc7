"""SAM: one flat JSON object, to assign to the group SWH of PySAM's Swh model."""

import json

from heliotest.exports.source import SAME_HEAT_CAPACITY, Source, rounded

WATER, GLYCOL = 0, 1
HEAT_CAPACITY = {WATER: 4182.0, GLYCOL: 3400.0}  # fixed in SAM


def export(source: Source) -> str:
    fr_ta, fr_ul = source.line()
    is_water = source.flow()[1] >= (1 - SAME_HEAT_CAPACITY) * HEAT_CAPACITY[WATER]
    fluid = WATER if is_water else GLYCOL
    flow = source.flow_as("water" if is_water else "glycol", HEAT_CAPACITY[fluid])
    values = {
        "FRta": rounded(fr_ta),
        "FRUL": rounded(fr_ul),
        # Left out, it would silently keep the value of whichever collector the model had before.
        "iam": rounded(source.need("b0")),
        "area_coll": rounded(source.gross_area),
        "test_flow": rounded(flow),
        "test_fluid": fluid,
    }
    return json.dumps(values, indent=2) + "\n"
