"""heliotest: the open pipeline for testing solar thermal collectors.

What `__all__` lists is the public API, with the modules `conversions`, `iam` and `definitions`.
Every other name may change between releases.
"""

from collections.abc import Iterable, Mapping
from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from heliotest_models.errors import InputError
from heliotest_models.version import VERSION as __version__

if TYPE_CHECKING:
    import polars as pl

    from heliotest.evaluation.compare import Comparison
    from heliotest.evaluation.design import ModelResults
    from heliotest.evaluation.evaluation import Evaluation

__all__ = [
    "InputError",
    "__version__",
    "compare",
    "evaluate",
    "model",
    "predict_yield",
    "read_log",
    "run",
    "sql",
    "utilizability",
]


def evaluate(data: Any = None, description: Any = None, **shortcuts: Any) -> "Evaluation":
    """Evaluate a test in memory. Nothing is written.

    `data` is a polars or pandas frame, a dict of arrays, or the path of a log (or of several, or of
    their folder). `description` is a dict in the shape of test.toml, or that file's path. Without
    one, or if it lacks a needed column, columns are found by their names. Keywords give the rest:

        evaluate(frame, area=2.0, fluid="water", flow=("Flow", "L/h"))

    A keyword is `area` (gross), `fluid`, a channel, or any key of [collector], [site], [fluid],
    [log] or [analysis]. A channel takes a column's name or a constant, alone or with its unit,
    or a dict of its keys: irradiance={"bias": "3%"}. exclude=[{"line": 12, "reason": "a cloud"}]
    leaves out rows, as [[exclude]] does.
    """
    from heliotest.evaluation import inputs

    return inputs.evaluate(data, description, shortcuts)


def compare(*items: Any, weather: Any = None, **options: Any) -> "Comparison":
    """Hold tests, datasheets and designs against the first of them. Nothing is written.

    An item is an Evaluation, or the path or content of a results.json, a datasheet or a design;
    one list of them serves too. `weather` is the path of the year for the heat. The keywords are
    the command's options: `area`, `gross_area`, `flow`, `fit`, `tilt` and `azimuth`.
    """
    from heliotest.evaluation.compare import compare_items
    from heliotest.store.stale import why_stale

    listed = items[0] if len(items) == 1 and isinstance(items[0], list | tuple) else items
    return compare_items(listed, weather, options, why_stale)


def model(design: Any, **conditions: Any) -> "ModelResults":
    """Solve a design from first principles, and return what `heliotest model --json` prints.

    `design` is a dict in the shape of design.toml, or that file's path. A keyword replaces a key of
    its [conditions]: model("design.toml", inlet=40). The dict also has `.text` and `.findings`.
    """
    from heliotest.evaluation.design import ModelResults, solve_given
    from heliotest.evaluation.design_steps import steps

    solved = solve_given(design, conditions)
    return ModelResults(solved, steps(solved))


def run(
    test: str | PathLike[str],
    out: str | PathLike[str] = "out",
    outputs: Iterable[str] = ("results", "dashboard", "report"),
) -> dict[str, Any]:
    """Do what `heliotest run` does for one test, and return the content of its results.json."""
    from heliotest.description.loading import description_path
    from heliotest.orchestration.runner import run_test
    from heliotest.store.outputs import chosen_outputs

    in_memory = "For a frame or a log, call heliotest.evaluate(data, area=…, fluid=…)."
    path = _path(test, "run", "a test.toml or its folder", in_memory)
    names = outputs.split(",") if isinstance(outputs, str) else outputs
    results = run_test(description_path(path), Path(out), chosen_outputs(names)).results
    assert results is not None
    return results.model_dump(mode="json")


def predict_yield(
    system: str | PathLike[str] | Mapping[str, Any], evaluation: "Evaluation | None" = None
) -> dict[str, Any]:
    """What `heliotest yield --json` prints: monthly and yearly heat, and the solar fraction.

    `system` is a system file's path, or a dict in its shape. With `evaluation`, the collector is
    that test's, and [collector] needs only its mounting.
    """
    from heliotest.description.toml_files import plain
    from heliotest.evaluation.evaluation import Evaluation
    from heliotest.evaluation.system import predict_system

    given = (
        plain(system)
        if isinstance(system, Mapping)
        else _path(system, "predict_yield", "a system file", "A dict in its shape serves too.")
    )
    if evaluation is not None and not isinstance(evaluation, Evaluation):
        raise InputError(
            f"predict_yield: the evaluation is of type {type(evaluation).__name__}. Give what "
            "heliotest.evaluate returns, or the path of a results.json as collector.results."
        )
    results = None if evaluation is None else evaluation.view.results
    return predict_system(given, results).model_dump(mode="json")


def utilizability(weather: str | PathLike[str], critical: float, **options: Any) -> dict[str, Any]:
    """What `heliotest utilizability --json` prints, with the intermediate values under "steps".

    `critical` is in W/m². The keywords are the command's options, such as `tilt`, `azimuth`,
    `method` and `max_rotation`.
    """
    from heliotest.description.toml_files import plain
    from heliotest.evaluation.system import survey_weather

    path = _path(weather, "utilizability", "a weather file")
    options.pop("steps", None)  # they are always given
    found, _ = survey_weather(path, plain(options | {"critical": critical}))
    return found.model_dump(mode="json")


def read_log(path: str | PathLike[str], **form: Any) -> "pl.DataFrame":
    """Every column of a log, with `time` and `line`. The keywords are the keys of [log]."""
    from heliotest.logs import reader

    return reader.read_log(_path(path, "read_log", "a log"), **form)


def sql(query: str, out: str | PathLike[str] = "out") -> "pl.DataFrame":
    """Query the stored data of all tests, as `heliotest sql` does."""
    from heliotest.store.database import to_frame
    from heliotest.store.query import querying

    with querying(Path(out)) as connection:
        answer = connection.sql(query)
        if answer is None:
            raise InputError("The query returns no table. Start it with SELECT.")
        return to_frame(answer)


def _path(given: object, call: str, of: str, otherwise: str = "") -> Path:
    if isinstance(given, str | PathLike):
        return Path(given)
    wrong = f"{call}: the first argument is of type {type(given).__name__}."
    raise InputError(f"{wrong} Give the path of {of}. {otherwise}".strip())


def __getattr__(name: str) -> ModuleType:
    """`heliotest.iam` and `heliotest.conversions` need no import of their own."""
    if name in ("conversions", "iam"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
