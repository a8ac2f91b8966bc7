"""Which errors two items have in common. docs/compare.md lists them."""

from collections import Counter
from datetime import datetime

from heliotest_models.measurements import MODELS
from heliotest_models.quantities import CHANNELS
from heliotest_models.regression.monte_carlo import EQUATION
from heliotest_models.results.base import Instrument
from heliotest_models.results.document import Conditions
from heliotest_models.side_by_side.budgeted import WEATHER, Correlation
from heliotest_models.side_by_side.items import CURVATURE, Item
from heliotest_models.side_by_side.outputs import Shared

# A neglected effect's size differs by some 45% between collectors of one kind: r = 1 − 0.45²/2.
ALIKE = 0.9
CLEAR_SKY = f"{EQUATION}: clear sky"
_CONTRASTS_APART = (0.05, 0.25)  # two collectors' 1 − Kd, relative: at least, and if not known
SAME_RANGE = 10.0  # K; with an a2 of 0.015 it moves the slope by 0.15 W/(m² K), about its u
_SAME_DAYS = 0.8  # the share of both tests' whole period in which both ran
_SAME_SITE = 0.01  # degrees, about a kilometre
_OF_THE_EFFICIENCY = ("inlet", "outlet", "rise", "flow", "power", "irradiance", "horizontal")
_LIKE_THE_EQUATION = ("assumed Kd", "extrapolation")  # one rule gives both collectors' values


def shared_errors(first: Item, second: Item) -> tuple[list[Correlation], list[Shared]]:
    """The correlated sources, and the same in words."""
    if first.type == second.type == "design":
        return [Correlation("assumed area", "assumed area", 1.0)], []
    if not (first.results and second.results and first.reported and second.reported):
        return [], []
    ours, theirs = first.results.conditions, second.results.conditions
    together, pairs, words = _on_the_same_days(ours, theirs), [], []
    others = {instrument: source for source, instrument in instruments(theirs).items()}
    for source, instrument in instruments(ours).items():
        # A level pyranometer's bias includes the error of the transposition, which the sky sets.
        if instrument in others and (together or instrument.channel != "horizontal"):
            pairs.append(Correlation(source, others[instrument], 1.0))
            words.append(Shared(source=source, text=_in_words(instrument), correlation=1.0))
    if pairs and first.area == second.area and "area" in _sources(first) & _sources(second):
        pairs.append(Correlation("area", "area", ALIKE))
        words.append(Shared(source="area", text="The area: one figure", correlation=ALIKE))
    kinds = {(item.collector.kind.name, item.collector.kind.medium) for item in (first, second)}
    if len(kinds) > 1 or first.reported.method != second.reported.method:
        return pairs, words
    present = _sources(first) & _sources(second)
    alike = {s for s in present if s.startswith(EQUATION) or s in _LIKE_THE_EQUATION}
    alike -= {WEATHER, CLEAR_SKY}
    if CLEAR_SKY in present and _at_one_site(ours, theirs):
        r = _under_one_sky(first, second)
        pairs.append(Correlation(CLEAR_SKY, CLEAR_SKY, r))
        words.append(Shared(source="clear sky", text="A clear day's sky: one site", correlation=r))
    groups = [
        (EQUATION, alike and {*alike, EQUATION}, "The equation's error: one kind, one method")
    ]
    ranges = [item.collector.largest_tested or 0.0 for item in (first, second)]
    if abs(ranges[0] - ranges[1]) <= SAME_RANGE:
        groups.append((CURVATURE, present & {CURVATURE}, "A straight line's misfit: one range"))
    if together:
        of_the_days = present & {WEATHER, *MODELS}
        groups.append(("weather", of_the_days, "The weather: one site, the same days"))
    for name, sources, text in groups:
        pairs += [Correlation(source, source, ALIKE) for source in sorted(sources)]
        words += [Shared(source=name, text=text, correlation=ALIKE)] if sources else []
    return pairs, words


def instruments(conditions: Conditions) -> dict[str, Instrument]:
    """By source. The first release's results have each sensor's text in their list of sensors."""
    if conditions.instruments is not None:
        return conditions.instruments
    calibrations = Counter(sensor.channel for sensor in conditions.sensors)
    named = {
        sensor.channel: text
        for sensor in conditions.sensors
        if (text := (sensor.description or "").strip()) and calibrations[sensor.channel] == 1
    }
    paired = any(s.channel == "rise" and s.source == "outlet − inlet" for s in conditions.sensors)
    if paired and {"inlet", "outlet"} <= named.keys():
        named.setdefault("rise", f"{named['inlet']} and {named.pop('outlet')}")
    return {channel: Instrument(channel=channel, sensor=text) for channel, text in named.items()}


def unnamed_instruments(conditions: Conditions) -> list[str]:
    """The channels behind the efficiency whose bias cannot cancel, for want of a sensor text."""
    named = {instrument.channel for instrument in instruments(conditions).values()}
    biased = dict.fromkeys(sensor.channel for sensor in conditions.sensors if sensor.bias)
    return [name for name in biased if name in _OF_THE_EFFICIENCY and name not in named]


def _in_words(instrument: Instrument) -> str:
    label = CHANNELS[instrument.channel].label if instrument.channel in CHANNELS else "sensor"
    since = f", calibrated from {instrument.calibrated}" if instrument.calibrated else ""
    return f"{label[0].upper()}{label[1:]}: {instrument.sensor}{since}"


def _sources(item: Item) -> set[str]:
    curves = [each for by in (item.power, item.heat, *item.iam.values()) for each in by.values()]
    return {source for each in (*item.parameters.values(), *curves) for source in each.parts}


def _under_one_sky(first: Item, second: Item) -> float:
    """The sky's error is proportional to 1 − Kd, so it cancels as far as that is alike."""
    least, apart = _CONTRASTS_APART
    if (ours := first.parameters.get("kd")) and (theirs := second.parameters.get("kd")):
        apart = abs(ours.value - theirs.value) / first.collector.kind.diffuse_contrast
    return round(max(1 - max(apart, least) ** 2 / 2, ALIKE), 3)


def _at_one_site(ours: Conditions, theirs: Conditions) -> bool:
    for key in ("latitude", "longitude"):
        here, there = ours.site.get(key), theirs.site.get(key)
        if not isinstance(here, float) or not isinstance(there, float):
            return False
        if abs(here - there) > _SAME_SITE:
            return False
    return True


def _on_the_same_days(ours: Conditions, theirs: Conditions) -> bool:
    if not (_at_one_site(ours, theirs) and ours.start and ours.end and theirs.start and theirs.end):
        return False
    starts = sorted(map(datetime.fromisoformat, (ours.start, theirs.start)))
    ends = sorted(map(datetime.fromisoformat, (ours.end, theirs.end)))
    return ends[0] - starts[1] >= _SAME_DAYS * (ends[1] - starts[0])
