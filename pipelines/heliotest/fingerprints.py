"""Hashes that tell whether a step's inputs have changed."""

import hashlib
import json
from functools import cache
from pathlib import Path

import heliotest
import heliotest_dashboards
import heliotest_data
import heliotest_models


@cache
def _program() -> str:
    """Of heliotest's own files, so that an upgrade or an edited limit recomputes everything."""
    digest = hashlib.sha256()
    for package in (heliotest, heliotest_dashboards, heliotest_models, heliotest_data):
        for path in sorted(Path(package.__path__[0]).rglob("*.*")):
            if path.suffix not in (".pyc", ".ttf") and "__pycache__" not in path.parts:
                digest.update(path.read_bytes() if path.is_file() else b"")
    return digest.hexdigest()


def fingerprint(*inputs: object) -> str:
    """Of the inputs, which are plain data, and of the program."""
    text = json.dumps([_program(), *inputs], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()
