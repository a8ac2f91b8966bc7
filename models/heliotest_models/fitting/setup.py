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

    @property
    def typical_loss(self) -> tuple[float, float]:
        """A loss coefficient and its u [W/(m² K)], for small corrections where none is measured."""
        return (4.0, 2.0) if self.glazed else (15.0, 6.0)
