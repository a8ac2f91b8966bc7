"""Bring the items to one area basis, flow and year, and compare them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pydantic import Field

from heliotest_models.errors import InputError
from heliotest_models.monthly.climate import Climate
from heliotest_models.monthly.exposure import Exposure
from heliotest_models.monthly.sources import collector_from_results, designed_collector, usual_fit
from heliotest_models.monthly.survey import setting
from heliotest_models.monthly.system import Flow
from heliotest_models.mounting import Aperture
from heliotest_models.physics.design import Design
from heliotest_models.quality.wording import listed
from heliotest_models.quantities import CHANNELS
from heliotest_models.results.document import Results
from heliotest_models.results.standard import FitMethod
from heliotest_models.schema import Number, Table
from heliotest_models.side_by_side.differences import (
    compared_item,
    difference_of,
    listed_parameters,
)
from heliotest_models.side_by_side.items import Item, Linearisation, measured_item, stated_item
from heliotest_models.side_by_side.outputs import ComparedItem, SideBySide, Year
from heliotest_models.version import VERSION

_BASES = ("gross", "aperture", "absorber")
_FRAME = 0.07  # u of a design's area: a frame adds up to 15% to the absorber
_SAME_FLOW = 0.1  # share of ṁ cp/A; it moves an air heater's efficiency by 1 to 2%
_OTHER_FLOW = 2.0  # factor, from which a liquid collector's F' may change noticeably
_UNTESTED_RANGE = 80.0  # K above ambient, to which a curve is drawn where nothing says more


class Options(Table):
    area: Literal["gross", "aperture", "absorber"] | None = None
    gross_area: Annotated[Number, Field(ge=0.01, le=1e5)] | None = None  # of items that state none
    flow: Flow | None = Field(None, description="It is in kg/s per m².")
    fit: FitMethod | None = None
    tilt: Annotated[Number, Field(ge=0, le=90)] | None = None
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None


@dataclass(frozen=True)
class Entry:
    name: str
    content: Results | Design

    def areas(self, gross: float | None) -> dict[str, float]:
        content = self.content
        own = {"absorber": content.area} if isinstance(content, Design) else content.collector.areas
        return ({"gross": gross} if gross else {}) | own


def side_by_side(entries: Sequence[Entry], climate: Climate, options: Options) -> SideBySide:
    """Raises InputError where the items have no area in common, or a test has no fit."""
    basis, warnings = _basis(entries, options), list[str]()
    tilt = round(abs(climate.latitude)) if options.tilt is None else options.tilt
    surface = Aperture(tilt=tilt, azimuth=options.azimuth).surface(climate.latitude)
    fixed = Exposure(climate, surface)
    tests = {
        number: _measured(entry.name, entry.content, fixed, options.fit)
        for number, entry in enumerate(entries)
        if isinstance(entry.content, Results) and not entry.content.declaration
    }
    linearisation = Linearisation.like(next(iter(tests.values()), None))
    declared = [getattr(entry.content, "declaration", None) for entry in entries]
    ranges = [max(test.power, default=0) for test in tests.values()]
    ranges += [sheet.largest_tested or 0 for sheet in declared if sheet]
    hottest = max(ranges, default=0) or _UNTESTED_RANGE

    items: list[Item] = []
    for number, entry in enumerate(entries):
        content, area = entry.content, entry.areas(options.gross_area).get(basis)
        if isinstance(content, Design):
            flow = options.flow and options.flow * (area or content.area) / content.area
            if items and content.medium == items[0].collector.kind.medium and items[0].flow:
                flow = (options.flow or items[0].flow) * (area or content.area) / content.area
            collector = designed_collector(content, entry.name, tilt, flow)
            item = stated_item(entry.name, collector, content.area, fixed, linearisation, hottest)
        elif number in tests:
            item = tests[number]
        else:
            collector, size = collector_from_results(content), content.area.value
            exposure = _exposure(content, fixed)
            item = stated_item(
                entry.name, collector, size, exposure, linearisation, hottest, content
            )
        items.append(item.per(area) if area else item.per(item.area, _FRAME))
        if not area:
            warnings.append(
                f"{entry.name} is a design, which has no {basis} area. Its absorber's, "
                f"{item.area:.3g} m², stands in, and flatters it by the frame's share. Give "
                "--gross-area, or compare with --area absorber."
            )
    warnings += [
        f"{item.name} concentrates, so its yearly heat is that on a tracker."
        for item in items
        if item.collector.kind.concentrates
    ]
    warnings += [finding.message for finding in setting(fixed)["findings"]]
    warnings += [
        f"{entry.name}: {warning}"
        for entry, sheet in zip(entries, declared, strict=True)
        for warning in (sheet.warnings if sheet else ())
    ]
    flow, heat_capacity = options.flow or items[0].flow, items[0].collector.heat_capacity
    if flow and heat_capacity:
        items = [_at_flow(item, items[0], flow * heat_capacity, warnings) for item in items]
    names = listed_parameters(items)
    compared = [compared_item(item, names) for item in items]
    return SideBySide(
        items=compared,
        differences=[difference_of(items[0], item, names) for item in items[1:]],
        area_basis=basis,
        flow=flow,
        heat_capacity=heat_capacity,
        year=Year(weather=climate.name, tilt=surface.tilt, azimuth=surface.azimuth),
        warnings=[*_of_unnamed_instruments(compared), *warnings],
        version=VERSION,
    )


def _of_unnamed_instruments(items: Sequence[ComparedItem]) -> list[str]:
    tests = [item for item in items if item.type == "test"]
    labels = dict.fromkeys(CHANNELS[name].label for test in tests for name in test.unnamed)
    if not labels or len(tests) < 2 or items[0].type != "test":
        return []
    return [
        f"No instrument is named for the {listed(list(labels), most=len(labels))} of "
        f"{listed([test.name for test in tests if test.unnamed], most=len(tests))}, so these "
        "calibrations count as independent, which can hide a difference. If the tests ran on one "
        "rig, give each channel the same sensor text in each test: its bias then cancels."
    ]


def _basis(entries: Sequence[Entry], options: Options) -> str:
    """Gross, or else the first that all tests and datasheets state."""
    stated = [e for e in entries if isinstance(e.content, Results)]
    wanted = (options.area,) if options.area else _BASES
    for basis in wanted:
        if all(basis in entry.areas(options.gross_area) for entry in stated):
            return basis
    basis = wanted[0]
    lacking = next(e.name for e in stated if basis not in e.areas(options.gross_area))
    mend = "Give it with --gross-area" if basis == "gross" else "Leave out --area"
    raise InputError(
        f"{lacking} states no {basis} area, so the items cannot be brought to one basis.\n"
        f"{mend}, or add {basis}_area to its test or datasheet."
    )


def _measured(name: str, results: Results, fixed: Exposure, method: FitMethod | None) -> Item:
    reported = results.reported(method) if method else usual_fit(results)
    if reported is None:
        wanted = method or "steady-state"
        raise InputError(
            f'{name} has no {wanted} fit to compare.\nAdd "{wanted}" to its analysis.methods, '
            "and run it again."
        )
    collector = collector_from_results(results, method=method)
    return replace(
        measured_item(results, reported, collector, _exposure(results, fixed)), name=name
    )


def _exposure(results: Results, fixed: Exposure) -> Exposure:
    """A concentrator tracks: on two axes if it was tested so, and else about a north-south one."""
    if not results.collector.properties.concentrates:
        return fixed
    two_axes = results.conditions.site.get("tracking") == "two-axis"
    tracker = Aperture(tracking="two-axis" if two_axes else "single-axis")
    return Exposure(fixed.climate, tracker.surface(fixed.climate.latitude))


def _at_flow(item: Item, first: Item, rate: float, warnings: list[str]) -> Item:
    kind, ratio = item.collector.kind, (item.capacity_rate or rate) / rate
    if kind.medium != first.collector.kind.medium:
        warnings.append(f"{item.name} heats {kind.medium}, and is given at its own flow.")
        return item
    converted = item.at_rate(rate)
    if converted is None and abs(ratio - 1) > _SAME_FLOW:
        why = "An air heater's efficiency rises with its flow, and needs a test at each"
        warnings.append(
            f"{item.name} is given at its own flow, {ratio:.2g} times the comparison's. "
            f"{why if kind.one_flow_per_fit else 'Converting it needs its F_R·U_L'}."
        )
    elif not 1 / _OTHER_FLOW < ratio < _OTHER_FLOW:
        warnings.append(
            f"{item.name} holds for {ratio:.2g} times the comparison's flow. The conversion takes "
            "F' as constant, which fails where the flow in the tubes turns turbulent."
        )
    return converted or item
