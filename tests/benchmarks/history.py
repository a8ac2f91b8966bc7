"""How often the history flags a planted 5% loss, and how often a year in which nothing changed.

python tests/benchmarks/history.py [YEARS]
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.field_year import FieldYear, day_of, history_of, loss_from

SITES = {
    "0.7% a day, 1% over the seasons": {},
    "0.7% a day, 3% over the seasons": {"season": 0.03},
    "1% a day that lasts a week": {"scatter": 0.01, "memory": 0.85},
    "2% a day, independent": {"scatter": 0.02, "memory": 0.0},
}


def main(years):
    print("| Unexplained scatter | False alarms | Losses flagged | Worst date error [days] |")
    print("|---|---|---|---|")
    for number, (title, site) in enumerate(SITES.items()):
        false_alarms, errors = 0, []
        for seed in range(1000 * number + 100, 1000 * number + 100 + years):
            year = FieldYear(seed, step=600.0, **site)
            false_alarms += bool(history_of(year.measure()).changes)
            planted = np.random.default_rng(seed).integers(30, 335)
            changes = history_of(year.measure(optics=loss_from(planted))).changes
            losses = [c for c in changes if c.parameter == "eta0_b" and c.size.value < 0]
            errors += sorted(abs(day_of(loss.date) - planted) for loss in losses)[:1]
        worst = max(errors, default="–")
        print(f"| {title} | {false_alarms} of {years} | {len(errors)} of {years} | {worst} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 25)
