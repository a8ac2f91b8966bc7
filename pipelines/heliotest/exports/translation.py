"""The fitted equation, changed step by step into a tool's, with what each step does to the heat."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from heliotest.exports.source import Source
from heliotest.exports.year import TILT, ToolEquation, reference_year
from heliotest_models import conversions, iam
from heliotest_models.arrays import Array, Floats
from heliotest_models.collectors.flat_plate import FLAT_PLATE
from heliotest_models.methods.equation import REFERENCE_WIND
from heliotest_models.monthly.tested import iam_tables
from heliotest_models.physics.correlations import DIFFUSE
from heliotest_models.quality.wording import listed
from heliotest_models.results.standard import FitMethod

IamCurve = Callable[[Floats], Array]

INLETS = (25.0, 55.0, 75.0)  # °C; the causes are given at the middle one
UNGLAZED_INLETS = (20.0, 25.0, 30.0)
CONCENTRATOR_INLETS = (55.0, 100.0, 150.0)
ANGLES = np.arange(0.0, 91, 10)  # of the report's IAM table
LEAST_YIELD = 0.03  # of the irradiation; a share of less heat than that says nothing
NEGLIGIBLE_SCALING = 0.01  # less than the uncertainty of any test's η0
LEAST_FLAT_KD = FLAT_PLATE.kd_range[0]
_effective_angles = DIFFUSE["brandemuehl"].evaluate


class Translation:
    """`equation` starts as the test's. An export changes it, prints it, and calls `state`."""

    def __init__(self, source: Source, *, needs_iam: bool = True, takes_kd: bool = True) -> None:
        self.source, results, reported = source, source.results, source.reported
        self.kind = results.collector.properties
        self._tracking = str(results.conditions.site.get("tracking", "fixed"))
        self.year = reference_year(self._tracking)
        self.inlets = UNGLAZED_INLETS if self.kind.wind_and_sky_sensitive else INLETS
        if self.kind.concentrates:
            self.inlets = CONCENTRATOR_INLETS
        # K above ambient, at which a loss term is moved into another: the middle of a year's work.
        self.excess = self.inlets[1] - float(self.year.ambient.mean())
        self._note_origin()
        if not takes_kd:
            self._refuse_a_concentrator()

        losses = {"a1": source.need("a1"), "a2": source.maybe("a2") or 0.0}
        losses |= {name: source.maybe(name) or 0.0 for name in ("a3", "a4", "a6", "a7", "a8")}
        if source.maybe("a2") is None:
            source.note("a2 was not determined: the curve is the straight line that was fitted.")
        tables = () if "b0" in source.supplied else iam_tables(reported)
        self.tables = [{angle: k for angle, (k, _) in table.items()} for table in tables]
        if self.kind.concentrates and self._tracking == "two-axis" and needs_iam:
            needs_iam = bool(tables) or source.maybe("b0") is not None
            if not needs_iam:
                source.note("The IAM was not measured and is 1: keep the collector facing the sun.")
        self.has_iam = needs_iam or bool(tables) or source.maybe("b0") is not None
        self.b0 = source.need("b0") if self.has_iam and not tables else 0.0
        self.may_concentrate = source.maybe("kd") is None and self._may_concentrate(losses)
        self.kd = self._kd()
        share = reported.fit.diffuse_share
        self._diffuse_share = conversions.BLUE_SKY_DIFFUSE_SHARE if share is None else share
        flow, heat_capacity = source.flow()
        self.tested = self.without_weather = self.equation = ToolEquation(
            eta0=self._beam_efficiency(),
            k_beam=self._beam_iam(),
            k_sky=self.kd,
            k_ground=self.kd,
            capacity_rate=flow * heat_capacity / source.gross_area,
            segments=1,
            **losses,
        )
        self._steps: list[tuple[str, ToolEquation]] = []
        if self.may_concentrate:
            self._warn_of_diffuse()

    # The IAM in the forms that tools take.

    @property
    def biaxial(self) -> bool:
        return len(self.tables) == 2

    def curve(self, aoi: Floats, axis: int = 0) -> Array:
        """The report's K; of a biaxial IAM, K_L (axis 0) or K_T."""
        k = iam.table(aoi, self.tables[axis]) if self.tables else iam.ashrae(aoi, self.b0)
        return np.maximum(k, 0)

    def single_curve(self, angles: Array) -> Array:
        """K against incidence alone. K_L K_T is averaged over the year's beam near each angle."""
        if not self.biaxial:
            return self.curve(angles)
        plane, found = self.year.plane, []
        bearing = np.arctan2(*np.tan(np.radians([plane.transversal, plane.longitudinal])))
        for angle in angles:
            weights = plane.beam * np.maximum(1 - np.abs(plane.incidence - angle) / 10, 1e-9)
            sides = np.tan(np.radians(angle)) * np.array([np.cos(bearing), np.sin(bearing)])
            along, across = np.degrees(np.arctan(sides))
            found.append(np.average(self.curve(along) * self.curve(across, 1), weights=weights))
        return np.where(angles < 90, found, 0.0)

    def polynomial(self, terms: int, up_to: float) -> tuple[float, float]:
        """b0 and b1 of K = 1 − b0 S − b1 S², S = 1/cos θ − 1, by least squares to that angle."""
        if not self.tables:
            return self.b0, 0.0
        angles = np.arange(10.0, up_to + 1, 10)
        powers = iam.sec_aoi_minus_one(angles)[:, None] ** np.arange(1, terms + 1)
        fitted = np.linalg.lstsq(powers, 1 - self.single_curve(angles))[0]
        return float(fitted[0]), float(fitted[1]) if terms > 1 else 0.0

    # The steps.

    def change(self, cause: str, **values: Any) -> None:
        self.equation = replace(self.equation, **values)
        self._steps.append((cause, self.equation))

    def fix_weather(self) -> None:
        """The terms for wind and sky, held at the test's means as fr_ta holds them."""
        now, source = self.equation, self.source
        if not any((now.a3, now.a4, now.a6, now.a7)):
            return
        wind = self.test_wind
        eta0 = now.eta0 - now.a6 * wind / self.in_test(self.kd)
        if source.maybe("fr_ta") and source.maybe("fr_ul"):
            line = source.need("fr_ta"), source.need("fr_ul"), now.capacity_rate
            eta0 = float(conversions.inlet_to_mean(*line)[0]) / self.in_test(self.kd)
        self.change(
            f"no wind and sky terms, so they are held at the test's ({wind + REFERENCE_WIND:.1f} "
            "m/s)",
            eta0=eta0,
            a1=now.a1 + now.a3 * wind,
            **dict.fromkeys(("a3", "a4", "a6", "a7"), 0.0),
        )
        self.without_weather = self.equation

    def drop_a8(self) -> None:
        if a8 := self.equation.a8:
            a2 = self.equation.a2 + a8 * self.excess**2
            self.change(f"no a8, so a2 takes its loss at {self.excess:.0f} K", a2=a2, a8=0.0)

    def drop_negative_a2(self) -> None:
        if (a2 := self.equation.a2) < 0:
            a1 = self.equation.a1 + a2 * self.excess
            self.change(f"no negative a2, so a1 takes it at {self.excess:.0f} K", a1=a1, a2=0.0)

    def take_iam(self, curve: IamCurve, form: str) -> None:
        """The beam's K from a function of incidence alone."""
        incidence = self.year.plane.incidence
        if self.biaxial:
            mean = np.interp(incidence, ANGLES, self.single_curve(ANGLES))
            self.change("one curve for the biaxial IAM", k_beam=mean)
        self.change(f"the IAM as {form}", k_beam=curve(incidence))

    def take_iam_to_60(self, curve: IamCurve, form: str) -> None:
        """The same for a tool whose K is 0 beyond 60°, for the diffuse light too."""
        incidence = self.year.plane.incidence
        within = incidence <= iam.B0_VALID_TO
        self.take_iam(lambda aoi: np.where(within, curve(aoi), self.equation.k_beam), form)
        self.change("no beam beyond 60 deg", k_beam=self.equation.k_beam * within)
        self.take_diffuse_from(curve, ground=False)
        # The ground's effective angle is beyond 60° at every tilt up to 87°.
        self.change("no light from the ground", k_ground=0.0)

    def take_diffuse_from(self, curve: IamCurve, *, ground: bool = True) -> None:
        """For a tool without Kd, which takes K at Brandemuehl and Beckman's effective angles.

        Where that is far from Kd, η0 is scaled so that the hours of work absorb as much as before.
        """
        now, plane = self.equation, self.year.plane
        k_sky, k_ground = map(curve, _effective_angles(np.minimum(plane.tilt, 90)))
        then = replace(now, k_sky=k_sky, k_ground=k_ground if ground else now.k_ground)
        working = now.power(self.year, self.inlets[1]) > 0
        before, after = (each.effective_irradiance(plane)[working].sum() for each in (now, then))
        at_tilt = float(curve(_effective_angles(np.array(TILT))[0]))
        cause = f"no Kd ({self.kd:.3f}), but the beam's K ({at_tilt:.3f}) for the sky"
        factor = min(before / after, 1 / now.eta0) if after else 1.0
        if abs(factor - 1) < NEGLIGIBLE_SCALING:
            factor = 1.0
        else:
            cause += f", with the intercept times {factor:.3f} to make up for it"
        self.change(cause, eta0=factor * now.eta0, k_sky=then.k_sky, k_ground=then.k_ground)

    def in_test(self, kd: float) -> float:
        """The share of the optical efficiency that is left under the test's sky, given a Kd."""
        return 1 - self._diffuse_share * (1 - kd)

    @property
    def test_wind(self) -> float:
        """u′ [m/s]"""
        wind = self.source.results.conditions.wind
        return 0.0 if wind is None else wind - REFERENCE_WIND

    def restart(self) -> None:
        """For a second form in the same export."""
        self.equation, self._steps = self.tested, []

    def state(self, tool: str) -> None:
        """Note how much the tool's heat differs from the test's, and why."""
        year, source = self.year, self.source
        least = LEAST_YIELD * year.plane.total.sum()
        heats = {t: heat for t in self.inlets if (heat := self.tested.heat(year, t)) > least}
        if not heats:
            causes = "; ".join(cause for cause, _ in self._steps)
            source.note(f"{tool} has {causes}. The heat is too little to tell their effect.")
            return
        inlet = self.inlets[1] if self.inlets[1] in heats else min(heats)
        stages = [heats[inlet], *(equation.heat(year, inlet) for _, equation in self._steps)]
        effects = np.diff(stages) / heats[inlet]
        totals = [
            f"{_percent(self.equation.heat(year, t) / heat - 1)} at {t:g}"
            for t, heat in heats.items()
        ]
        source.note(
            f"{tool}: the year's heat differs from the fitted equation's by {listed(totals)} degC "
            f"inlet. That is computed for {year.title}, at the test's flow."
        )
        causes = "; ".join(
            f"{_percent(effect)} from {cause}"
            for (cause, _), effect in zip(self._steps, effects, strict=True)
        )
        source.note(f"{tool}, the causes at {inlet:g} degC: {causes}.")

    # Reading the test.

    def _note_origin(self) -> None:
        source, reported = self.source, self.source.reported
        other: FitMethod = "quasi-dynamic" if reported.method == "steady-state" else "steady-state"
        choice = f"; --fit {other} gives the other" if source.results.reported(other) else ""
        origin = f"From the {reported.method} fit, {reported.evaluation} evaluation{choice}."
        declared = source.results.declaration
        for text in ["From a datasheet.", *declared.notes] if declared else [origin]:
            source.note(text)
        if self.kind.one_flow_per_fit:
            flows = [f"{level.flow:.4g}" for level in source.results.flow_levels or ()]
            choice = f" --flow takes {listed(flows)}." if len(flows) > 1 else ""
            source.note(
                "The collector heats air: these values hold at the test's flow only, "
                f"{source.flow()[0]:.4g} kg/s.{choice}"
            )
        if self.kind.wind_and_sky_sensitive and not (source.maybe("a3") or source.maybe("a6")):
            source.note("The collector is unglazed: these values hold in the test's wind only.")

    def _refuse_a_concentrator(self) -> None:
        if (kd := self.source.maybe("kd")) is None and self.kind.typical_kd:
            kd = self.kind.typical_kd[0]
        if kd is not None and kd < LEAST_FLAT_KD:
            raise self.source.refusal(
                "that form gives every collector a flat plate's share of the diffuse light, and "
                f"this one's Kd is {kd:.2f}",
                "Export to modelica, sunpeek or trnsys-832, which take Kd.",
            )

    def _may_concentrate(self, losses: dict[str, float]) -> bool:
        """As the fit judged it; the results of the first release leave that to be judged here."""
        loss = conversions.linear_loss(losses["a1"], losses["a2"], 50.0)
        signs = self._tracking != "fixed" or bool(loss < self.kind.least_loss)
        return bool(self.source.fit.may_concentrate) or (signs and not self.kind.declared)

    def _kd(self) -> float:
        if (kd := self.source.maybe("kd")) is not None:
            return max(kd, 0.0)  # a trough's may be fitted just below zero
        if self.kind.typical_kd:
            kd, origin = self.kind.typical_kd[0], "typical of its concentration"
        elif self.has_iam:
            across = (lambda aoi: self.curve(aoi, 1)) if self.biaxial else None
            kd, origin = iam.diffuse(self.curve, across).item(), "the IAM's mean over the sky"
        else:
            return 1.0
        if not self.may_concentrate:
            self.source.note(f"The results give no Kd, so it is taken as {kd:.3f}, {origin}.")
        return kd

    def _beam_efficiency(self) -> float:
        source = self.source
        if source.maybe("kd") is not None and source.maybe("eta0_b") is not None:
            return source.need("eta0_b")
        return source.need("eta0_hem") / self.in_test(self.kd)

    def _beam_iam(self) -> Array:
        plane = self.year.plane
        if self.biaxial:
            return self.curve(plane.longitudinal) * self.curve(plane.transversal, 1)
        return self.curve(plane.incidence)

    def _warn_of_diffuse(self) -> None:
        least = LEAST_YIELD * self.year.plane.total.sum()
        inlet = self.inlets[int(self.tested.heat(self.year, self.inlets[1]) > least)]
        eta0 = self.tested.eta0 * self.in_test(self.kd) / self.in_test(0.0)
        on_beam = replace(self.tested, eta0=eta0, k_sky=0.0, k_ground=0.0).heat(self.year, inlet)
        excess = self.tested.heat(self.year, inlet) / max(on_beam, 1.0) - 1
        mend = "Declare collector.kind in test.toml, and run it again"
        if self.source.results.declaration:
            mend = "Set datasheet.kind"
        self.source.cautions.append(
            "MAY CONCENTRATE: Kd is not known, and the tool will give the collector a flat plate's "
            f"share of the diffuse light. If it takes none, that puts the heat at {inlet:g} degC "
            f"off by {_percent(excess)}. {mend}."
        )


def polynomial_iam(b0: float, b1: float = 0.0) -> IamCurve:
    def curve(aoi: Floats) -> Array:
        sec_minus_one = iam.sec_aoi_minus_one(aoi)
        return np.maximum(1 - b0 * sec_minus_one - b1 * sec_minus_one**2, 0)

    return curve


def _percent(share: float) -> str:
    return f"{round(share, 3) + 0.0:+.1%}"
