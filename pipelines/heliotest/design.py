"""Read a design.toml."""

from pathlib import Path

from heliotest.toml_files import load_toml
from heliotest_models.physics.design import Design


def load_design(path: Path) -> Design:
    """The design in a file. What cannot be built raises InputError, which names the key."""
    return load_toml(path, Design)
