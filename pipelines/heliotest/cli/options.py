"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder of results and stored data.")]
TestPath = Annotated[Path, typer.Argument(metavar="TEST", help="A test.toml, or its folder.")]
