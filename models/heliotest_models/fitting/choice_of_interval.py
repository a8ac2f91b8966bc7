"""How long the means of the quasi-dynamic regression should be."""

from heliotest_models.fitting.beam_and_diffuse import regress_like
from heliotest_models.fitting.determination import Determination
from heliotest_models.fitting.intervals import Intervals

_TRANSITS = 1.5  # that an interval should last
# What is left of the error in Kd falls with the square of the length in transits, and that in a5
# with the number of rows that show the warming.
_AMPLE_TRANSITS, _AMPLE_ROWS = 4, 4
_ENOUGH_INTERVALS = 30


def transit_time(state: Determination) -> float | None:
    """How long a change of temperature takes to travel through the collector, a5/c [s]."""
    if state.fit is None or not state.has("a5"):
        return None
    return state.fit.values["a5"] / state.equation.capacity_rate


def choose_interval(
    first: Determination, usual: float, step: float, options: dict[float, Intervals]
) -> tuple[float, str]:
    """The shortest interval that outlasts the response, unless that leaves too little to fit.

    A longer one gives up precision, so it is taken only where it changes the result.
    """
    transit = transit_time(first) or 0.0
    reason = f"The collector's response is not known; {usual:g} s is usual."
    if transit:
        reason = (
            f"A change of temperature passes through the collector in {transit:.0f} s. The "
            f"interval should be {_TRANSITS:g} times that, and at least {usual:g} s."
        )
    wanted = _lasting(max(usual, _TRANSITS * transit), options)
    length = _affordable(wanted, options)
    if length < wanted:
        count = len(options[wanted].means)
        return length, f"{reason} But {wanted:g} s would leave only {count} intervals."
    ample = _lasting(max(_AMPLE_TRANSITS * transit, _AMPLE_ROWS * step / 1.01), options)
    ample = _affordable(ample, options)
    if ample > length and _differ(*(regress_like(first, options[x]) for x in (length, ample))):
        return ample, f"{reason} From {length:g} to {ample:g} s the result still moves."
    return length, reason


def _lasting(least: float, options: dict[float, Intervals]) -> float:
    return min((length for length in options if length >= least), default=max(options))


def _affordable(wanted: float, options: dict[float, Intervals]) -> float:
    """The longest interval up to `wanted` that leaves enough to fit."""
    counts = {length: len(intervals.means) for length, intervals in options.items()}
    most_time = max(length * count for length, count in counts.items())
    enough = [
        length
        for length, count in counts.items()
        if length <= wanted and count >= _ENOUGH_INTERVALS and length * count >= most_time / 3
    ]
    return max(enough, default=min(counts))


def _differ(shorter: Determination, longer: Determination) -> bool:
    """Whether a term that the collector's response can bias moves by more than the noise."""
    if shorter.fit is None or longer.fit is None:
        return False
    return any(
        abs(longer.fit.values[name] - shorter.fit.values[name]) > longer.fit.standard_error(name)
        for name in ("eta0", "kd", "a5")
        if shorter.has(name) and longer.has(name)
    )
