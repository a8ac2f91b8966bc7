"""Hit and false-alarm rates over seeded, simulated campaigns of 20 points.

Usage: python tests/benchmarks/diagnosis.py [CAMPAIGNS]. Sound collectors get ten times as many.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from heliotest_models.physics.correlations import REGISTRY
from support.design_campaigns import FAULTS, SOUND, campaign, compared, explaining
from support.designs import AIR, design


def false_alarms(changes, campaigns, *, other_correlations):
    alarms = 0
    for seed in range(campaigns):
        rng = np.random.default_rng([seed, 1])
        drawn = {key: str(rng.choice(list(names))) for key, names in REGISTRY.items()}
        world = design(changes | {"correlations": drawn if other_correlations else {}})
        alarms += not compared(campaign(world, seed), changes).model.agrees
    return alarms


def hits(changes, fault, campaigns):
    key, value, opposites = FAULTS[fault]
    counts = np.zeros(5, dtype=int)
    for seed in range(campaigns):
        comparison = compared(campaign(design(changes | {key: value}), seed), changes)
        found = explaining(comparison)
        counts += [
            not comparison.model.agrees,
            key in found,
            key == next(iter(found), None),
            key in found and abs(found[key].value - value) <= 2 * found[key].u,
            bool(opposites & found.keys()),
        ]
    return counts


def main(campaigns):
    print(f"Of {campaigns}: disagrees | explains | ranked first | within 2u | an opposite explains")
    planted = [("liquid", SOUND, fault) for fault in FAULTS]
    planted += [("air", AIR, fault) for fault in ("faded paint", "wet insulation")]
    for medium, changes, fault in planted:
        print(f"{medium}, {fault}", *hits(changes, fault, campaigns), sep=" | ", flush=True)
    print(f"False alarms in {10 * campaigns}: the design's correlations | any correlations")
    for medium, changes in (("liquid", SOUND), ("air", AIR)):
        alarms = (
            false_alarms(changes, 10 * campaigns, other_correlations=o) for o in (False, True)
        )
        print(medium, *alarms, sep=" | ", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
