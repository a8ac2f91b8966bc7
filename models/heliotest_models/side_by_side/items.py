"""A test, a datasheet or a design, restated on the comparison's area basis and flow."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from heliotest_models import conversions, iam
from heliotest_models.arrays import Array
from heliotest_models.methods.equation import FULL_SUN, LOSSES, REFERENCE_WIND, SKIES, useful_power
from heliotest_models.monthly import fixed_temperature
from heliotest_models.monthly.collector import TABLE_SHIFT, Collector
from heliotest_models.monthly.exposure import Exposure
from heliotest_models.monthly.fixed_temperature import MEAN_TEMPERATURES
from heliotest_models.monthly.sources import LINEARISED_AT
from heliotest_models.regression.monte_carlo import EQUATION
from heliotest_models.results.base import Covariance, Estimate
from heliotest_models.results.document import Results
from heliotest_models.results.standard import Reported
from heliotest_models.side_by_side.budgeted import Budgeted
from heliotest_models.side_by_side.outputs import FURTHER_PARAMETERS, PARAMETERS, ItemType

STEP = 5  # K, between the powers
ANGLES = tuple(range(10, 90, 10))
UNCHANGED_BY_AREA = ("b0", "kd")
CURVATURE = "curvature"  # as a source of error
ASSUMED_B0 = "assumed b0"  # likewise
_AXES = {1: ("incidence",), 2: ("longitudinal", "transversal")}
_TYPICAL_ANGLE = "50"  # whose budget stands for that of the whole table in a year's heat
_LEVELS = 4  # inlet temperatures of a steady-state test


@dataclass(frozen=True, kw_only=True)
class Item:
    name: str
    type: ItemType
    origin: str
    collector: Collector
    area: float  # m², that the numbers below are per
    flow: float | None  # kg/(s m²), as tested
    results: Results | None = None  # of a test
    reported: Reported | None = None
    parameters: Mapping[str, Budgeted]
    reasons: Mapping[str, str] = field(default_factory=dict)  # why one of them is missing
    power: Mapping[int, Budgeted]  # by T_mean − T_amb
    iam: Mapping[str, Mapping[int, Budgeted]]  # by axis and angle
    heat: Mapping[int, Budgeted]  # by mean temperature
    linearisation: "Linearisation | None" = None  # of a curve that was made linear here
    notes: tuple[str, ...] = ()

    def per(self, area: float, relative_u: float = 0.0) -> "Item":
        """Per m² of another area, which may only be a guess."""
        factor = self.area / area

        def restated(quantity: Budgeted) -> Budgeted:
            scaled = quantity.scaled(factor)
            guess = {"assumed area": relative_u * scaled.value} if relative_u else {}
            return replace(scaled, parts={**scaled.parts, **guess})

        return replace(
            self,
            area=area,
            flow=self.flow and factor * self.flow,
            parameters={
                name: each if name in UNCHANGED_BY_AREA else restated(each)
                for name, each in self.parameters.items()
            },
            power={at: restated(each) for at, each in self.power.items()},
            heat={at: restated(each) for at, each in self.heat.items()},
        )

    @property
    def capacity_rate(self) -> float | None:
        """ṁ cp/A [W/(m² K)], as tested."""
        heat_capacity = self.collector.heat_capacity
        return self.flow * heat_capacity if self.flow and heat_capacity else None

    def at_rate(self, rate: float) -> "Item | None":
        """With fr_ta and fr_ul at another ṁ cp/A. None where they cannot be converted."""
        loss, tested = self.parameters.get("fr_ul"), self.capacity_rate
        if self.collector.kind.one_flow_per_fit or not (
            loss and tested and 0 < loss.value < tested
        ):
            return None
        factor = float(conversions.flow_factor(loss.value, tested, rate))
        line = {n: p.scaled(factor) for n, p in self.parameters.items() if n in ("fr_ta", "fr_ul")}
        return replace(self, parameters={**self.parameters, **line})


def measured_item(
    results: Results, reported: Reported, collector: Collector, exposure: Exposure
) -> Item:
    fit = reported.fit
    matrices = fit.covariances
    found: dict[str, Estimate] = {n: e for n in PARAMETERS if (e := getattr(fit, n, None))}
    parameters = {n: Budgeted.of(e, n, *matrices) for n, e in found.items() if e.value is not None}
    if reported.method == "steady-state":
        parameters |= _line_apart_from_curvature(parameters)
    return Item(
        name=results.name,
        type="test",
        origin=f"{reported.evaluation} {reported.method} evaluation",
        collector=collector,
        area=results.area.value,
        flow=collector.flow,
        results=results,
        reported=reported,
        parameters=parameters,
        reasons={name: e.reason for name, e in found.items() if e.value is None and e.reason},
        power=_measured_power(reported),
        iam=_measured_iam(reported, collector, parameters.get("b0")),
        heat=_heat(
            collector, exposure, _shifts(reported, collector, matrices[-1] if matrices else None)
        ),
        notes=_notes(collector, exposure),
    )


def _line_apart_from_curvature(parameters: Mapping[str, Budgeted]) -> dict[str, Budgeted]:
    """fr_ta and fr_ul, with the part of their noise that is a line's misfit to a curve set apart.

    That part repeats in a like test. What is random shows in the quadratic fit, whose intercept
    is never the better known one at equal scatter.
    """
    line, curve, a2 = (parameters.get(name) for name in ("fr_ta", "eta0_hem", "a2"))
    if not (line and curve and a2 and a2.value and "fr_ul" in parameters and curve.own < line.own):
        return {}
    random, split = curve.own / line.own, {}
    for name in ("fr_ta", "fr_ul"):
        each = parameters[name]
        parts = {**each.parts, CURVATURE: each.own * math.sqrt(1 - random**2)}
        split[name] = replace(each, own=random * each.own, parts=parts)
    return split


def _measured_power(reported: Reported) -> dict[int, Budgeted]:
    """Between the rows of the power table, which lie on a polynomial of degree 4 at most."""
    if (table := reported.power_table) is None:
        return {}
    sky, x = table.skies[0], table.temperature_differences
    if any(power.value is None for power in sky.power):
        return {}
    rows = [Budgeted.of(e, f"{at:g}", sky.covariance) for at, e in zip(x, sky.power, strict=True)]
    curve = np.polynomial.Polynomial.fit(x, [row.value for row in rows], min(4, len(x) - 1))
    sources = dict.fromkeys(source for row in rows for source in row.parts)
    return {
        at: Budgeted(
            float(curve(at)),
            float(np.interp(at, x, [row.own for row in rows])),
            {s: float(np.interp(at, x, [row.parts.get(s, 0) for row in rows])) for s in sources},
            all(row.signed for row in rows),
        )
        for at in range(0, int(x[-1]) + 1, STEP)
    }


def _tables(reported: Reported, collector: Collector) -> list[Mapping[str, Estimate]]:
    if (modifier := reported.modifier) is None or not collector.tables:
        return []
    if len(collector.tables) == 1:
        return [modifier.table]
    return [modifier.longitudinal or {}, modifier.transversal or {}]


def _measured_iam(
    reported: Reported, collector: Collector, b0: Budgeted | None
) -> dict[str, dict[int, Budgeted]]:
    if tables := _tables(reported, collector):
        return {
            axis: {a: Budgeted.of(k) for a in ANGLES if (k := table.get(str(a))) and k.value}
            for axis, table in zip(_AXES[len(tables)], tables, strict=True)
        }
    if b0 is None:
        return {}
    falls = {a: b0.scaled(-float(iam.sec_aoi_minus_one(a))) for a in ANGLES if a <= iam.B0_VALID_TO}
    return {"incidence": {a: replace(fall, value=1 + fall.value) for a, fall in falls.items()}}


def _shifts(
    reported: Reported, collector: Collector, matrix: Covariance | None
) -> dict[str, Array]:
    """How each source moves the collector's values; empty where the results do not say."""
    if matrix is None or matrix.sensitivities is None:
        return {}
    shifts = {}
    for source, moves in matrix.sensitivities.items():
        by_name = dict(zip(matrix.names, moves, strict=True))
        shifts[source] = np.array([by_name.get(name, 0.0) for name in collector.values])
    if not collector.tables and reported.fit.b0.value is None:
        is_b0 = np.array(list(collector.values)) == "b0"
        shifts[ASSUMED_B0] = np.sqrt(np.diag(collector.covariance)) * is_b0
    typical = [table.get(_TYPICAL_ANGLE) for table in _tables(reported, collector)]
    if noise := [k.noise / k.u for k in typical if k and k.u]:
        share = math.sqrt(max(1 - max(noise) ** 2, 0.0))
        shifts[f"{EQUATION}: IAM table"] = share * (np.array(list(collector.values)) == TABLE_SHIFT)
    return shifts


def _heat(
    collector: Collector, exposure: Exposure, shifts: Mapping[str, Array]
) -> dict[int, Budgeted]:
    if "mean" in collector.undetermined:
        return {}

    def years(varied: Collector) -> Array:
        powers = (fixed_temperature.power(varied, exposure, t) for t in MEAN_TEMPERATURES)
        return np.array([power @ exposure.hours.duration / 1000 for power in powers])

    heat, (totals, slopes) = {}, collector.linearised(years)
    for t, year, j in zip(MEAN_TEMPERATURES, totals, slopes.T, strict=True):
        parts = {source: float(j @ shift) for source, shift in shifts.items()}
        rest = j @ collector.covariance @ j - sum(part**2 for part in parts.values())
        own = math.sqrt(max(rest, 0.0))
        if not shifts:  # it is more than noise, but of what is not known
            own, parts = 0.0, {"parameters": own}
        heat[round(t)] = Budgeted(float(year), own, parts)
    return heat


def _notes(collector: Collector, exposure: Exposure) -> tuple[str, ...]:
    return tuple(fixed_temperature.assumptions(collector, exposure, MEAN_TEMPERATURES))


@dataclass(frozen=True)
class Linearisation:
    """How a curve becomes fr_ta and fr_ul: as the test that it is compared with made its own."""

    hottest: float = LINEARISED_AT  # T_mean − T_amb, K
    least_squares: bool = False  # through four levels; else the secant from ambient
    wind: float = REFERENCE_WIND

    @classmethod
    def like(cls, test: Item | None) -> "Linearisation":
        if test is None or test.reported is None or test.results is None:
            return cls()
        hottest, wind = test.collector.largest_tested, test.results.conditions.wind
        steady = test.reported.method == "steady-state"
        return cls(hottest or LINEARISED_AT, steady, REFERENCE_WIND if wind is None else wind)

    def line(self, p: Mapping[str, float], rate: float) -> dict[str, float]:
        return _on_inlet(*self.mean_line(p, rate), rate)

    def mean_line(self, p: Mapping[str, float], rate: float) -> tuple[float, float]:
        """η0 and the loss coefficient, on the mean temperature."""
        sky = replace(SKIES["blue"], extra_wind=self.wind - REFERENCE_WIND)
        excess = np.array([0.0, self.hottest])
        if self.least_squares:  # the coldest inlet is at ambient
            coldest = min(float(useful_power(p, sky)) / (2 * rate), self.hottest / 2)
            excess = np.linspace(coldest, self.hottest, _LEVELS)
        slope, intercept = np.polyfit(excess, useful_power(p, replace(sky, excess=excess)), 1)
        return intercept / FULL_SUN, -slope


def _on_inlet(eta0: float, loss: float, rate: float) -> dict[str, float]:
    fr_ta, fr_ul = conversions.mean_to_inlet(eta0, loss, rate)
    return {"fr_ta": float(fr_ta), "fr_ul": float(fr_ul)}


def unlike_lines(first: Item, second: Item) -> dict[str, float]:
    """How far fr_ta and fr_ul would differ if both had one curve, from range and method alone.

    The curve is that which was tested over the wider range, so nothing is extrapolated.
    """
    items = first, second
    ways = [Linearisation.like(i) if i.type == "test" else i.linearisation for i in items]
    widest = max(items, key=lambda item: item.collector.largest_tested or 0.0)
    p = {n: e.value for n, e in widest.parameters.items() if n in ("eta0_hem", *LOSSES)}
    if not (p.keys() >= {"eta0_hem", "a1"} and widest.capacity_rate):
        return {}
    lines = [
        _on_inlet(*way.mean_line(p, item.capacity_rate), widest.capacity_rate)
        for item, way in zip(items, ways, strict=True)
        if way and item.capacity_rate
    ]
    return {name: lines[1][name] - lines[0][name] for name in lines[0]} if len(lines) == 2 else {}


def stated_item(
    name: str,
    collector: Collector,
    area: float,
    exposure: Exposure,
    linearisation: Linearisation,
    hottest: float,
    sheet: Results | None = None,
) -> Item:
    """A datasheet or else a design, with its power up to `hottest` K above ambient."""
    assert collector.flow and collector.heat_capacity
    declared, rate = sheet and sheet.declaration, collector.flow * collector.heat_capacity
    fit = sheet and sheet.headline
    has_iam = bool(collector.tables) or not fit or fit.b0.value is not None

    def equation(varied: Collector) -> dict[str, float]:
        p = {n: v for n, v in varied.values.items() if n in ("eta0_b", "eta0_hem", "kd", *LOSSES)}
        if sheet is None and "kd" not in p:  # a design's efficiency is that for the beam
            p |= {"eta0_b": p.pop("eta0_hem"), "kd": float(iam.diffuse(varied.curve))}
        return p

    def parameters(varied: Collector) -> dict[str, float]:
        p = equation(varied)
        found = {"a2": 0.0} | dict.fromkeys(FURTHER_PARAMETERS, 0.0) | p
        if "kd" in p:
            found["eta0_hem"] = float(conversions.hemispherical_efficiency(p["eta0_b"], p["kd"]))
        if has_iam and "b0" in varied.values:
            found["b0"] = varied.values["b0"]
        if declared and declared.on_inlet:
            return found | {name: varied.values[name] for name in ("fr_ta", "fr_ul")}
        return found | linearisation.line(p, rate)

    def with_tolerances(outcome: Callable[[Collector], Array]) -> list[Budgeted]:
        values, u = collector.propagate(outcome)
        sizes = np.zeros(len(values)) if u is None else u
        parts = [{"tolerances": float(size)} if size else {} for size in sizes]
        return [Budgeted(float(v), parts=p) for v, p in zip(values, parts, strict=True)]

    def curve(axis: int) -> dict[int, Budgeted]:
        ks = with_tolerances(lambda varied: varied.curve(np.array(ANGLES, dtype=float), axis))
        return dict(zip(ANGLES, ks, strict=True))

    grid = range(0, int(hottest) + 1, STEP)
    sky = replace(SKIES["blue"], excess=np.array(grid, dtype=float))
    powers = with_tolerances(lambda varied: np.asarray(useful_power(equation(varied), sky)))
    values = with_tolerances(lambda varied: np.array(list(parameters(varied).values())))
    axes = _AXES[len(collector.tables) or 1] if has_iam else ()
    in_year, shifts = collector, {}
    if not has_iam:  # the sheet's figures count as exact, but this b0 is not one of them
        shift = collector.kind.usual_b0[1] * (np.array(list(collector.values)) == "b0")
        in_year, shifts = replace(collector, covariance=np.outer(shift, shift)), {ASSUMED_B0: shift}
    return Item(
        name=name,
        type="datasheet" if declared else "design",
        origin=(declared.standard or "as declared") if declared else "first principles",
        collector=collector,
        area=area,
        flow=collector.flow,
        parameters=dict(zip(parameters(collector), values, strict=True)),
        power=dict(zip(grid, powers, strict=True)),
        iam={axis: curve(number) for number, axis in enumerate(axes)},
        heat=_heat(in_year, exposure, shifts),
        linearisation=None if declared and declared.on_inlet else linearisation,
        notes=_notes(collector, exposure),
    )
