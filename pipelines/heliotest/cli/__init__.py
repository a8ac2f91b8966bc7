"""The command line. Each command imports its libraries when it runs, so that --help is quick."""

import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from heliotest.cli import windows
from heliotest.files import WINDOWS
from heliotest.orchestration.process_settings import interruptible, own_process
from heliotest_models.errors import InputError
from heliotest_models.version import VERSION

# Each is a module of this package, with a function `command`.
COMMANDS = (
    "demo",
    "init",
    "limits",
    "run",
    "sql",
    "forget",
    "model",
    "simulate",
    "serve",
    "compare",
    "export",
    "chart",
    "issue",
    "verify",
    "utilizability",
    "yield_",
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"heliotest {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Test solar thermal collectors: from a rig's logs to parameters, dashboard and report."""


for module in COMMANDS:
    app.command(module.rstrip("_"))(import_module(f"{__name__}.{module}").command)


def main() -> None:
    words = windows.expanded(sys.argv[1:]) if WINDOWS else sys.argv[1:]
    try:
        with interruptible():
            app(words, prog_name="heliotest")
    except KeyboardInterrupt:
        sys.exit(130)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


def console() -> None:
    """The installed command."""
    own_process()
    if WINDOWS:
        sys.stdout, sys.stderr = windows.piped(sys.stdout), windows.piped(sys.stderr)
    for stream in (sys.stdout, sys.stderr):
        # A legacy code page has no η or ₀.
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    main()
