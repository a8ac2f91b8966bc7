"""What every fit needs to know beside the measurements."""

from dataclasses import dataclass

from heliotest_models.limits import Limits
from heliotest_models.measurements import Biases


@dataclass(frozen=True)
class FitSetup:
    area: float  # m², the reference area
    biases: Biases
    limits: Limits
    glazed: bool = True
    medium: str = "liquid"
    biaxial: bool = False  # tubes, whose modifier differs along and across them
    interval: float | None = None  # s, of the quasi-dynamic means; None lets the response choose
