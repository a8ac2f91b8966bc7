"""The [channels] table: where each channel's values come from, and how well they are known."""

import re
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, create_model, field_validator, model_validator

from heliotest.description.log_form import MAIN_LOG, Column, TimeChannel, as_moment
from heliotest_models.measurements import Bias
from heliotest_models.quantities import CHANNELS, Channel, find_unit
from heliotest_models.schema import NonNegative, Number, Table, explained
from heliotest_models.units import Unit

REQUIRED = ("inlet", "ambient", "flow", "irradiance")
# For a required channel, the first that is given.
STAND_INS = {"flow": ("power",), "irradiance": ("horizontal", "beam", "dni")}
_PERCENTAGE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*")


def channel_of(key: str) -> str:
    """The channel of a key of `Sources.columns`: "inlet" of "inlet#2"."""
    return key.partition("#")[0]


def find_channel(key: str) -> Channel | None:
    """As `channel_of`, for a column that may be no channel."""
    return CHANNELS.get(channel_of(key))


def check_bias(bias: float | str | None) -> float | str | None:
    if isinstance(bias, str) and not _PERCENTAGE.fullmatch(bias):
        raise ValueError(f'"{bias}" is no bias. Write a number without quotes, or like "0.5%".')
    return bias


def percentage(bias: str) -> Bias:
    return Bias(float(bias.strip().rstrip("%")) / 100, relative=True)


class Calibration(Table):
    """true = gain × logged + offset, or a polynomial in the logged value; in the channel's unit."""

    offset: Number = explained(0.0, "Offset", "True value = gain × logged value + offset.")
    gain: Number = explained(1.0, "Gain")
    polynomial: list[Number] | None = Field(default=None, min_length=2, max_length=10)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.polynomial and self.model_fields_set & {"offset", "gain"}:
            raise ValueError("give either polynomial, or offset and gain, not both.")
        if not any(self.coefficients[1:]):
            raise ValueError("this makes every reading the same. Check gain or polynomial.")
        return self

    @property
    def coefficients(self) -> list[float]:
        """Constant term first."""
        return self.polynomial or [self.offset, self.gain]


class DatedCalibration(Calibration):
    """Holds from `start`, on the clock of [log], until the next one's."""

    start: datetime
    bias: NonNegative | str | None = None  # by default the channel's
    certificate: str | None = None
    sensor: str | None = None  # where the sensor was exchanged

    _bias = field_validator("bias")(check_bias)

    @field_validator("start", mode="before")
    @classmethod
    def _moment(cls, start: object) -> object:
        return as_moment(start, "write a date, like 2026-03-18, or a date and time.")

    @property
    def since(self) -> str:
        return self.start.isoformat(" ").removesuffix(" 00:00:00")


# Told apart by their shape, so that a refusal speaks of the form that was written.
_Calibrations = Annotated[
    Annotated[Calibration, Tag("Calibration")]
    | Annotated[list[DatedCalibration], Tag("DatedCalibration")],
    Discriminator(lambda value: "DatedCalibration" if isinstance(value, list) else "Calibration"),
]


class Source(Table):
    """One channel: a column of the logs, the mean of several, or a constant."""

    column: Column | Annotated[list[Column], Field(min_length=1)] | None = None
    aliases: list[str] = []  # other names that the column has had
    logger: str = MAIN_LOG
    value: Number | None = explained(None, "Constant", "For a channel that was not logged.")
    unit: str | None = None
    bias: NonNegative | str | None = explained(
        None,
        "Standard uncertainty",
        "Of the sensor's calibration (k = 1): in the channel's unit, or a percentage.",
    )
    calibration: _Calibrations | None = None
    saturation: Number | None = explained(
        None, "Saturation", "As logged. A reading this high or higher is left out.", rare=True
    )
    sensor: str | None = explained(
        None, "Instrument", "Make, serial number and certificate, for the report."
    )

    _bias = field_validator("bias")(check_bias)

    @model_validator(mode="before")
    @classmethod
    def _no_files(cls, keys: object) -> object:
        if isinstance(keys, dict) and keys.keys() & {"file", "files"}:
            raise ValueError(
                "a channel names its logger, not its files. Add a table such as [loggers.weather] "
                'with files = ["…"], and give the channel logger = "weather".'
            )
        return keys

    @field_validator("calibration", mode="before")
    @classmethod
    def _one_dated(cls, calibration: object) -> object:
        return (
            [calibration]
            if isinstance(calibration, dict) and "start" in calibration
            else calibration
        )

    @property
    def columns(self) -> list[Column]:
        if isinstance(self.column, list):
            return self.column
        return [] if self.column is None else [self.column]

    @property
    def dated(self) -> list[DatedCalibration]:
        """Its dated calibrations, the earliest first."""
        dated = self.calibration if isinstance(self.calibration, list) else []
        return sorted(dated, key=lambda each: each.start.replace(tzinfo=None))

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.column is not None and self.value is not None:
            raise ValueError("give either column or value, not both.")
        if any(isinstance(column, int) and column < 1 for column in self.columns):
            raise ValueError("columns are counted from 1.")
        if len(set(self.columns)) < len(self.columns):
            raise ValueError("column lists one sensor twice. Correct it.")
        if self.aliases and len(self.columns) != 1:
            raise ValueError("aliases are other names for one column. Give exactly one column.")
        if self.logger != MAIN_LOG and self.column is None:
            raise ValueError("logger says where a column is. Add the column, or remove logger.")
        if len({each.start for each in self.dated}) < len(self.dated):
            raise ValueError("two calibrations have the same start. Correct one.")
        return self


class _Sources(Table):
    time: TimeChannel | None = None

    def given(self) -> dict[str, Source]:
        """The channels that have values, logged or constant."""
        sources = ((name, getattr(self, name)) for name in CHANNELS)
        return {
            name: source
            for name, source in sources
            if source is not None and (source.column is not None or source.value is not None)
        }

    def columns(self) -> dict[str, Column]:
        """The logged columns, by channel. A mean's further sensors are "inlet#2" and so on."""
        return {
            key: column
            for name, source in self.given().items()
            for key, column in zip(self.keys_of(name), source.columns, strict=True)
        }

    def keys_of(self, name: str) -> list[str]:
        """A channel's keys in `columns`."""
        count = len(getattr(self, name).columns)
        return [name if number == 1 else f"{name}#{number}" for number in range(1, count + 1)]

    def loggers(self) -> set[str]:
        """The loggers that give a channel."""
        return {source.logger for source in self.given().values() if source.columns}

    def of_logger(self, logger: str) -> Self:
        """The channels that one logger gives."""
        others = (n for n, s in self.given().items() if s.logger != logger or not s.columns)
        return self.model_copy(update=dict.fromkeys(others))

    @property
    def flow_unit(self) -> Unit:
        """As logged; kg/s where a heat meter's power stands in for the flow."""
        return self.unit("flow") if "flow" in self.given() else Unit()

    def unit_name(self, name: str) -> str:
        """The channel's unit as logged; without one declared, the stored unit."""
        units = CHANNELS[name].units
        return find_unit(getattr(self, name).unit or "", units) or next(iter(units))

    def unit(self, name: str) -> Unit:
        return CHANNELS[name].units[self.unit_name(name)]

    def stored_bias(self, name: str, declared: float | str, density: float) -> Bias:
        """`density` [kg/m³] turns the bias of a volume flow into that of the mass flow."""
        if isinstance(declared, str):
            return percentage(declared)
        unit = self.unit(name)
        return Bias(declared * unit.scale * (density if unit.volumetric else 1))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = self.given()
        for name in CHANNELS:
            source: Source | None = getattr(self, name)
            if source is None:
                if name in REQUIRED and given.keys().isdisjoint(STAND_INS.get(name, ())):
                    raise ValueError(
                        f'channels.{name} is missing. Add {name} = {{ column = "…" }}.'
                    )
            elif name in given or (name == "rise" and source.bias is not None):
                _check_unit(name, source)
            else:
                raise ValueError(f"channels.{name} needs a column, or a constant value.")
        if "outlet" not in given and "rise" not in given:
            raise ValueError("channels.outlet is missing. Add it, or the difference as rise.")
        columns = {n: {(s.logger, c) for c in (*s.columns, *s.aliases)} for n, s in given.items()}
        for name, own in columns.items():
            twins = [other for other in columns if columns[other] & own and other != name]
            # An air heater that is open to the ambient has one sensor for both.
            if twins and {name, *twins} != {"inlet", "ambient"}:
                raise ValueError(
                    f"channels.{name} and channels.{twins[0]} name the same column. Correct one, "
                    'or tie one to another logger with logger = "…".'
                )
        return self


def _check_unit(name: str, source: Source) -> None:
    units = CHANNELS[name].units
    choices = ", ".join(units)
    if source.unit is None and name == "flow":
        raise ValueError(f"channels.flow.unit is missing. Set it to one of {choices}.")
    if source.unit is not None and find_unit(source.unit, units) is None:
        raise ValueError(f'channels.{name}.unit is "{source.unit}". Use one of {choices}.')
    unit = units[find_unit(source.unit or "", units) or next(iter(units))]
    if unit.cumulative and len(source.columns) != 1:
        raise ValueError(
            f'channels.{name}.unit "{source.unit}" is for one column with a running total. '
            'Give a flow rate a unit such as "L/h".'
        )
    biases = [source.bias, *(each.bias for each in source.dated)]
    if unit.cumulative and any(isinstance(bias, float) and bias for bias in biases):
        raise ValueError(f'channels.{name}.bias of a running total is a percentage, like "0.5%".')
    if source.value is not None and not source.calibration:
        low, high = CHANNELS[name].plausible
        if not CHANNELS[name].can_read(source.value, unit):
            raise ValueError(
                f"channels.{name}.value lies outside {low:g} to {high:g} {CHANNELS[name].unit}. "
                "Check it and its unit."
            )


_channel_keys: dict[str, Any] = dict.fromkeys(CHANNELS, (Source | None, None))
Sources: type[_Sources] = create_model("Sources", __base__=_Sources, **_channel_keys)
