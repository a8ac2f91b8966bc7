"""Run the command line as a user would."""

import contextlib
import io
import subprocess
import sys
from unittest import mock

from heliotest.cli import main


def heliotest(*arguments):
    """In this process, which saves the start-up. A bug raises instead of exiting with 1."""
    words = ["heliotest", *map(str, arguments)]
    stdout, stderr, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", words),
        contextlib.redirect_stdout(stdout),
        contextlib.redirect_stderr(stderr),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
    return subprocess.CompletedProcess(words, status, stdout.getvalue(), stderr.getvalue())


def command_line(*arguments):
    """The words that start it as a process of its own."""
    return [sys.executable, "-m", "heliotest", *map(str, arguments)]
