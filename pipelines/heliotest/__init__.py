"""heliotest: the open pipeline for testing solar thermal collectors.

What `__all__` lists is the public API, with the modules `conversions` and `definitions`. Every
other name may change between releases.
"""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heliotest.version import VERSION as __version__
from heliotest_models.errors import InputError

if TYPE_CHECKING:
    import polars as pl

__all__ = ["InputError", "__version__", "read_log", "run", "sql"]


def run(
    test: str | PathLike[str],
    out: str | PathLike[str] = "out",
    outputs: Iterable[str] = ("results", "dashboard", "report"),
) -> dict[str, Any]:
    """Do what `heliotest run` does for one test, and return the content of its results.json."""
    from heliotest.description.loading import description_path
    from heliotest.outputs import chosen_outputs
    from heliotest.runner import run_test

    names = outputs.split(",") if isinstance(outputs, str) else outputs
    results = run_test(description_path(Path(test)), Path(out), chosen_outputs(names)).results
    assert results is not None
    return results.model_dump(mode="json")


def read_log(path: str | PathLike[str], **form: Any) -> "pl.DataFrame":
    """Every column of a log, with `time` and `line`. The keywords are the keys of [log]."""
    from heliotest.logs import reader

    return reader.read_log(Path(path), **form)


def sql(query: str, out: str | PathLike[str] = "out") -> "pl.DataFrame":
    """Query the stored data of all tests, as `heliotest sql` does."""
    from heliotest.query import querying
    from heliotest.store import to_frame

    with querying(Path(out)) as connection:
        answer = connection.sql(query)
        if answer is None:
            raise InputError("The query returns no table. Start it with SELECT.")
        return to_frame(answer)
