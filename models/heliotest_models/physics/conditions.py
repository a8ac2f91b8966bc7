"""The [conditions] of design.toml: the one operating point that `heliotest model` solves."""

from datetime import datetime
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from heliotest_models.schema import Fraction, Number, Table

Irradiance = Annotated[Number, Field(ge=0, le=2000)]

_IN_PLANE = ("beam", "diffuse", "incidence", "ground")
_HORIZONTAL = ("horizontal_beam", "horizontal_diffuse", "latitude")
_CLOCK = ("time", "longitude")
_ANGLES = ("declination", "hour_angle")


class Conditions(Table):
    # The sun, either in the collector's plane ...
    beam: Irradiance | None = None
    diffuse: Irradiance | None = None
    ground: Irradiance | None = None
    incidence: Annotated[Number, Field(ge=-180, le=180)] | None = None
    # ... or on the horizontal, placed by the clock or by its angles.
    horizontal_beam: Irradiance | None = None
    horizontal_diffuse: Irradiance | None = None
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    time: Annotated[datetime, Field(strict=True)] | None = None
    declination: Annotated[Number, Field(ge=-23.5, le=23.5)] | None = None
    hour_angle: Annotated[Number, Field(ge=-180, le=180)] | None = None
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None  # default: facing the equator
    albedo: Fraction = 0.2

    tilt: Annotated[Number, Field(ge=0, le=90)]
    inlet: Annotated[Number, Field(ge=-60, le=250)]
    ambient: Annotated[Number, Field(ge=-60, le=70)]
    wind: Annotated[Number, Field(ge=0, le=60)]
    flow: Annotated[Number, Field(ge=1e-9, le=1e4)]  # kg/s, through the whole array
    heat_capacity: Annotated[Number, Field(ge=100, le=20_000)] | None = None
    loss_coefficient: Annotated[Number, Field(ge=1e-6, le=1000)] | None = None

    @field_validator("time", mode="before")
    @classmethod
    def _has_offset(cls, time: object) -> object:
        if time is not None and not (isinstance(time, datetime) and time.tzinfo):
            raise ValueError(
                "write date, time and UTC offset without quotes, as in 2024-04-01T10:43:00+05:30."
            )
        return time

    @model_validator(mode="after")
    def _one_sun(self) -> Self:
        needed: tuple[str, ...]
        unused: tuple[str, ...]
        if self.horizontal_beam is None and self.horizontal_diffuse is None:
            needed, unused = _IN_PLANE[:3], (*_HORIZONTAL, *_CLOCK, *_ANGLES, "azimuth")
            form = "in the collector's plane"
        elif self.declination is None and self.hour_angle is None:
            needed, unused = _HORIZONTAL + _CLOCK, _IN_PLANE
            form = "on the horizontal at a place and time"
        else:
            needed, unused = _HORIZONTAL + _ANGLES, _IN_PLANE + _CLOCK
            form = "on the horizontal with its angles"
        for key in unused:
            if getattr(self, key) is not None:
                raise ValueError(f"the sun is given {form}, so remove conditions.{key}.")
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(
                    f"conditions.{key} is missing. The sun {form} needs {', '.join(needed)}."
                )
        if self.beam and abs(self.incidence or 0) > 90:
            raise ValueError(
                f"conditions.incidence is {self.incidence:g}°, so the sun is behind the collector "
                "and no beam reaches its plane. Correct it, or set conditions.beam = 0."
            )
        return self
