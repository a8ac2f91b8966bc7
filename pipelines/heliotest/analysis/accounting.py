"""Account for every row, and say which limit took them when too few are left."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from heliotest.description.loading import Test
from heliotest.ingest.account import Account
from heliotest_models.arrays import Indices, Mask

Fates = tuple[Indices, Sequence[str]]  # each sample's code, and the reasons; code 0 is "used"

_FEW_POINTS = 4
_NO_FAULT = ("preconditioning", "steady, but between two points")


def tally(fates: Fates, among: Mask | slice = slice(None)) -> Counter[str]:
    codes, reasons = fates
    counts: Counter[str] = Counter()
    for code, count in enumerate(np.bincount(codes[among]).tolist()):
        if code and count:
            counts[reasons[code]] += count
    return counts


def settle(methods: Sequence[Fates], account: Account) -> Mask:
    """A sample is used if any method uses it; otherwise the first method gives the reason."""
    used: Mask = np.logical_or.reduce([codes == 0 for codes, _ in methods])
    account.left_out.update(tally(methods[0], ~used))
    return used


def explain_few_points(test: Test, points: int, steady: Fates, account: Account) -> None:
    """Call this while `account` holds only what was left out before the search."""
    if points >= _FEW_POINTS or test.description.log.kind == "points":
        return
    removed = +account.left_out + tally(steady)
    causes = [f"{why}: {rows:,}" for why, rows in removed.most_common() if why not in _NO_FAULT]
    looser = (
        "analysis.limits may name an edited copy of the limits."
        if test.limits.field
        else 'For a working plant or a simple rig, set analysis.limits = "field".'
    )
    account.find(
        "too-few-points",
        "warning",
        f"{points or 'No'} steady period{'' if points <= 1 else 's'} passed the limits "
        f"({test.limits.title}). Rows removed: {'; '.join(causes) or 'none'}. {looser}",
    )
