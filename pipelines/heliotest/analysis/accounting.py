"""Account for every row, and say which limit took them when too few are left."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from heliotest.channels import CHANNELS
from heliotest.description.loading import Test
from heliotest.ingest.account import Account
from heliotest.samples.exclusions import STOPPED
from heliotest_models.arrays import Indices, Mask
from heliotest_models.selection.steady_points import TOO_SLOW

Fates = tuple[Indices, Sequence[str]]  # each sample's code, and the reasons; code 0 is "used"

_FEW_POINTS = 4
_NEARLY_ALL = 0.9  # of the rows removed; a pump is off every night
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
    causes = {why: rows for why, rows in removed.most_common() if why not in _NO_FAULT}
    counts = "; ".join(f"{why}: {rows:,}" for why, rows in causes.items())
    account.find(
        "too-few-points",
        "warning",
        f"{points or 'No'} steady period{'' if points <= 1 else 's'} passed the limits "
        f"({test.limits.title}). Rows removed: {counts or 'none'}. {_mend(test, causes)}",
    )


def _mend(test: Test, causes: Mapping[str, int]) -> str:
    """For the cause that took most rows. Other limits help only if rows were judged by these."""
    first = next(iter(causes), None)
    if first is None:
        return "Log for longer."
    if first == TOO_SLOW:
        return 'If each row is an averaged point, set log.kind = "points".'
    if causes[first] > _NEARLY_ALL * sum(causes.values()):
        channels = {f"no {channel.label}": name for name, channel in CHANNELS.items()}
        if name := (channels | {STOPPED: "flow"}).get(first):
            return f"Check the column of channels.{name}."
    if test.limits.field:
        return "analysis.limits may name an edited copy of the limits."
    return 'For a working plant or a simple rig, set analysis.limits = "field".'
