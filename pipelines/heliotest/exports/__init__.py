"""A test's results in the forms that other tools take.

A new one is a module here with `export(source: Source) -> str | bytes`, named in TARGETS.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heliotest.exports.source import Source

TARGETS = ("energyplus", "sam", "modelica", "trnsys", "sunpeek", "csv", "xlsx")

# What a user may supply where the test does not give it: the meaning, and the plausible range.
SUPPLIABLE = {
    "b0": ("positive, in K = 1 - b0 (1/cos(theta) - 1)", 0.0, 1.0),
    "a5": ("J/K per m2 of the test's reference area", 1.0, 1e6),
    "gross_area": ("m2", 0.01, 1e6),
    "gross_length": ("m, up the slope", 0.05, 200.0),
    "pressure_drop": ("Pa at the test's flow", 0.0, 1e7),
}


def export(target: str, source: "Source") -> str | bytes:
    """The export's content. What its reader should know is added to `source.notes`."""
    content: str | bytes = import_module(f"{__name__}.{target}").export(source)
    return content
