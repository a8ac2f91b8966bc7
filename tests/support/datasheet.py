"""A results.json with known numbers, as a test would give it, for the yield and the exports."""

import copy
import json


def estimate(value, u=0.0):
    return {"value": value, "u": u}


UNKNOWN = {"value": None, "reason": "All points lie at one inlet temperature."}

STEADY = {
    "format": 1,
    "name": "fpc",
    "area": {"basis": "gross", "value": 2.0},
    "collector": {"medium": "liquid", "glazed": True, "areas": {"gross": 2.0}},
    "conditions": {
        **{"fluid": "water", "limits": "", "limits_note": "", "source": "sun", "site": {}},
        **{"flow": 0.04, "heat_capacity": 4180.0},
    },
    "data": {"rows_read": 16, "rows_stored": 16, "rows_used": 16, "left_out": {}},
    "steady_state": {
        "points": 16,
        **{"fr_ta": estimate(0.72, 0.01), "fr_ul": estimate(4.0, 0.2), "b0": estimate(0.12, 0.01)},
        **{
            "eta0_hem": estimate(0.735, 0.01),
            "a1": estimate(3.5, 0.5),
            "a2": estimate(0.01, 0.008),
        },
        "mean_form_covariance": {
            "names": ["eta0_hem", "a1", "a2"],
            "matrix": [[1e-4, 1e-3, 0], [1e-3, 0.25, -0.0038], [0, -0.0038, 6.4e-5]],
        },
    },
    "provenance": {"version": "0.1.0", "files": {}},
}

# The Solar Keymark sheet of test-methods' test vector, in which K(50°) = 0.94.
QUASI_DYNAMIC = {
    "points": 500,
    **dict.fromkeys(("a3", "a4", "a6", "a7", "a8"), estimate(0.0, 0.1)),
    **{"eta0_b": estimate(0.739), "kd": estimate(0.91), "b0": estimate(0.108)},
    **{"a1": estimate(3.51), "a2": estimate(0.017), "a5": estimate(10620)},
    **{"eta0_hem": estimate(0.729), "fr_ta": estimate(0.7105), "fr_ul": estimate(4.249)},
}
DYNAMIC_ONLY = {"steady_state": None, "quasi_dynamic": QUASI_DYNAMIC}
ON_APERTURE = {
    "area": {"basis": "aperture", "value": 1.8},
    "collector.areas": {"gross": 2.0, "aperture": 1.8},
}
BIAXIAL = {
    "modifier": {
        "method": "steady_state",
        "kappa": UNKNOWN,
        "table": {},
        "longitudinal": {"30": estimate(0.98, 0.01), "60": estimate(0.8, 0.01), "70": UNKNOWN},
        "transversal": {"30": estimate(1.1, 0.01), "60": estimate(1.4, 0.01), "70": UNKNOWN},
    }
}
ERROR = {"findings": [{"code": "swapped", "severity": "error", "message": "Probes are swapped."}]}


def write_results(folder, changes=None):
    """STEADY, with changes by dotted key."""
    content = copy.deepcopy(STEADY)
    for key, value in (changes or {}).items():
        *parents, name = key.split(".")
        table = content
        for parent in parents:
            table = table[parent]
        table[name] = copy.deepcopy(value)
    path = folder / "results.json"
    path.write_text(json.dumps(content))
    return path
