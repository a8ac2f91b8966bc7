"""The tables of design.toml. Units are SI, so lengths are in metres."""

import difflib
import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from heliotest_models.physics.conditions import Conditions
from heliotest_models.physics.correlations import REGISTRY
from heliotest_models.schema import Fraction, Number, Positive, Table


def _metres(largest: float) -> AfterValidator:
    def check(length: float) -> float:
        if not 1e-6 <= length <= largest:
            raise ValueError(
                f"{length:g} m is outside 0.000001 to {largest:g} m. "
                "Lengths are in metres: 4 mm is 0.004."
            )
        return length

    return AfterValidator(check)


Sheet = Annotated[Positive, _metres(0.05)]
Spacing = Annotated[Positive, _metres(2)]
Side = Annotated[Positive, _metres(200)]
Emittance = Annotated[Number, Field(ge=0.001, le=1)]
Conductivity = Annotated[Number, Field(ge=1e-6, le=1e9)]
Conductance = Annotated[Number, Field(ge=1e-3, le=1e12)]
Count = Annotated[int, Field(strict=True, ge=1)]


class Absorber(Table):
    length: Side  # along the flow
    width: Side
    thickness: Sheet | None = None  # a liquid collector needs it, and the conductivity
    conductivity: Conductivity | None = None
    absorptance: Annotated[Number, Field(ge=0.01, le=1)]
    emittance: Emittance
    emittance_below: Emittance | None = None  # towards an air heater's duct


class Covers(Table):
    """Equal panes at equal gaps. The defaults stand only where there is no pane."""

    count: Annotated[int, Field(strict=True, ge=0, le=3)]
    thickness: Sheet = 0.004
    refractive_index: Annotated[Number, Field(ge=1, le=3)] = 1.526
    extinction: Annotated[Number, Field(ge=0, le=1000)] = 0.0  # 1/m
    emittance: Emittance = 0.88
    gap: Spacing = 0.025

    @model_validator(mode="after")
    def _described(self) -> Self:
        absent = [key for key in type(self).model_fields if key not in self.model_fields_set]
        if self.count and absent:
            keys = ", ".join(f"covers.{key}" for key in absent)
            raise ValueError(f"a cover needs {keys}. Add what is missing, or set count = 0.")
        return self


class Tubes(Table):
    position: Literal["below", "above", "in-line"] = "below"
    pitch: Spacing
    outer_diameter: Spacing
    inner_diameter: Spacing
    film_coefficient: Conductance | None = None  # W/(m² K); else from the flow
    bond_conductance: Conductance | None = None  # W/(m K); else perfect


class Duct(Table):
    depth: Spacing
    emittance: Emittance  # of the bottom plate


class Fins(Table):
    pitch: Spacing
    height: Spacing
    thickness: Sheet
    conductivity: Conductivity | None = None  # else the absorber's


class Insulation(Table):
    thickness: Spacing
    conductivity: Annotated[Number, Field(ge=0, le=10)]
    side_loss_fraction: Annotated[Number, Field(ge=0, le=10)] = 0.0  # of the back loss


class Arrangement(Table):
    """Equal collectors: `parallel` rows that share the flow, each of `series` collectors."""

    series: Annotated[Count, Field(le=50)] = 1
    parallel: Annotated[Count, Field(le=100_000)] = 1


class Liquid(Table):
    name: Literal["water", "propylene-glycol", "ethylene-glycol"] = "water"
    mass_fraction: Annotated[Fraction, Field(le=0.6)] | None = None

    @model_validator(mode="after")
    def _mixture(self) -> Self:
        if self.name != "water" and self.mass_fraction is None:
            raise ValueError("a glycol needs fluid.mass_fraction, such as 0.4. Add it.")
        if self.name == "water" and self.mass_fraction is not None:
            raise ValueError("fluid.mass_fraction is for a glycol. Name one, or remove the key.")
        return self


class Correlations(Table):
    wind: str = "test"
    gap: str = "buchberg"
    sky: str = "ambient-6"
    diffuse: str = "60-degrees"
    duct: str = "kays"

    @field_validator("*")
    @classmethod
    def _known(cls, name: str, info: ValidationInfo) -> str:
        names = REGISTRY[str(info.field_name)]
        if name not in names:
            raise ValueError(f"there is no correlation {name!r}. Choose from {', '.join(names)}.")
        return name


class Design(Table):
    medium: Literal["liquid", "air"] = "liquid"
    absorber: Absorber
    covers: Covers
    tubes: Tubes | None = None
    duct: Duct | None = None
    fins: Fins | None = None
    insulation: Insulation
    array: Arrangement = Arrangement()
    fluid: Liquid | None = None  # a test supplies its own
    correlations: Correlations = Correlations()
    tolerances: dict[str, Any] = {}  # by dotted key: a standard uncertainty, or a percentage
    conditions: Conditions | None = None

    @property
    def module_area(self) -> float:
        """One collector's absorber [m²]."""
        return self.absorber.length * self.absorber.width

    @property
    def area(self) -> float:
        """All absorbers of the array [m²]."""
        return self.module_area * self.array.series * self.array.parallel

    def numbers(self) -> dict[str, float]:
        """The collector's own real numbers, by dotted key."""
        tables = ("absorber", "covers", "tubes", "duct", "fins", "insulation")
        return {
            f"{name}.{key}": value
            for name in tables
            for key, value in getattr(self, name) or ()
            if isinstance(value, float)
        }

    def changed(self, key: str, value: float) -> Self:
        """A copy with another value at a dotted key. The value is not checked."""
        table, name = key.split(".")
        return self.model_copy(
            update={table: getattr(self, table).model_copy(update={name: value})}
        )

    def uncertainties(self) -> dict[str, float]:
        """The stated tolerances, each in its key's own unit."""
        numbers = self.numbers()
        return {key: _tolerance(key, stated, numbers) for key, stated in self.tolerances.items()}

    @field_validator("tolerances")
    @classmethod
    def _by_dotted_key(cls, tolerances: dict[str, Any]) -> dict[str, Any]:
        return dict(_flatten(tolerances))

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        faults = _tube_faults(self) if self.medium == "liquid" else _duct_faults(self)
        if fault := next(faults, None):
            raise ValueError(fault)
        self.uncertainties()
        return self


def _flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _tolerance(key: str, stated: object, numbers: dict[str, float]) -> float:
    if key not in numbers:
        nearest = difflib.get_close_matches(key, numbers, n=1, cutoff=0)[0]
        raise ValueError(
            f"tolerances.{key}: the design gives no such number. "
            f"The nearest valid key is tolerances.{nearest}."
        )
    size = math.nan
    if isinstance(stated, str) and stated.endswith("%"):
        percentage = stated[:-1].strip()
        if percentage.replace(".", "", 1).isdecimal():
            size = float(percentage) / 100 * numbers[key]
    elif isinstance(stated, int | float) and not isinstance(stated, bool):
        size = stated
    if not 0 <= size <= numbers[key]:
        raise ValueError(
            f"tolerances.{key} is {stated!r}, but it should be a number from 0 to the value "
            f'itself ({numbers[key]:g}), or a percentage such as "5%".'
        )
    return size


def _must_be_under(
    design: Design, key: str, limit: str, why: str, *, or_equal: bool = False
) -> Iterator[str]:
    value, largest = design.numbers()[key], design.numbers()[limit]
    if value > largest or (value == largest and not or_equal):
        yield f"{key} is {value:g} m and {limit} is {largest:g} m, but {why}. Correct one of them."


def _tube_faults(design: Design) -> Iterator[str]:
    for table in ("duct", "fins"):
        if getattr(design, table):
            yield f'[{table}] belongs to an air heater. Remove it, or set medium = "air".'
    if design.tubes is None:
        yield "[tubes] is missing, and a liquid collector needs it. Add it."
    for key in ("thickness", "conductivity"):
        if getattr(design.absorber, key) is None:
            yield f"absorber.{key} is missing, and a liquid collector needs it. Add it."
    outer, inner = "tubes.outer_diameter", "tubes.inner_diameter"
    yield from _must_be_under(
        design, outer, "tubes.pitch", "tubes cannot be wider than their pitch", or_equal=True
    )
    yield from _must_be_under(
        design, inner, outer, "a bore cannot be wider than its tube", or_equal=True
    )
    yield from _must_be_under(
        design, "tubes.pitch", "absorber.width", "one tube at least must fit", or_equal=True
    )


def _duct_faults(design: Design) -> Iterator[str]:
    for table in ("tubes", "fluid"):
        if getattr(design, table):
            yield f'[{table}] belongs to a liquid collector. Remove it, or set medium = "liquid".'
    if design.duct is None:
        yield "[duct] is missing, and an air heater needs it. Add it, with depth and emittance."
    if design.absorber.emittance_below is None:
        yield "absorber.emittance_below is missing, and an air heater needs it. Add it."
    if design.fins is None:
        return
    if design.fins.conductivity is None and design.absorber.conductivity is None:
        yield "fins.conductivity is missing, and the absorber gives none either. Add it."
    yield from _must_be_under(
        design, "fins.height", "duct.depth", "fins cannot be taller than the duct", or_equal=True
    )
    yield from _must_be_under(
        design, "fins.thickness", "fins.pitch", "the air needs room between the fins"
    )
    yield from _must_be_under(
        design, "fins.pitch", "absorber.width", "one fin at least must fit", or_equal=True
    )
