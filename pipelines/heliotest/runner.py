"""Run tests: each on its own, so that one that fails does not stop the others."""

import multiprocessing
import traceback
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from heliotest.analysis.estimates import measured
from heliotest.description.loading import description_path, load_test, name_of
from heliotest.ingest.ownership import check_owner
from heliotest.outputs import FILES
from heliotest.steps import keys
from heliotest.store import Store
from heliotest_models.errors import InputError
from heliotest_models.results.document import Results


@dataclass(frozen=True)
class Outcome:
    """How one test's run ended."""

    path: Path
    folder: Path | None = None  # of its output
    results: Results | None = None
    outdated: Sequence[str] = ()  # outputs that were not asked for and show earlier results
    refusal: str | None = None  # why its input was refused
    bug: str | None = None  # a traceback

    @property
    def determined(self) -> bool:
        """Whether the test gave at least one parameter."""
        return self.results is not None and any(e.value is not None for e in measured(self.results))


def run_tests(
    paths: Iterable[Path], out: Path, outputs: list[str], workers: int = 1
) -> Iterator[Outcome]:
    """Each test's outcome, the refused ones first."""
    tests, refused = _distinct(paths)
    yield from refused
    job = partial(_attempt, out=out, outputs=outputs)
    if min(workers, len(tests)) < 2:
        yield from map(job, tests)
        return
    # A fork server imports the libraries once for all workers; forking this process would copy
    # the locks of polars' threads.
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    context.set_forkserver_preload(["heliotest.assets", "heliotest.analysis.evaluation"])
    with ProcessPoolExecutor(min(workers, len(tests)), mp_context=context) as pool:
        yield from pool.map(job, tests)


def run_test(path: Path, out: Path, outputs: list[str]) -> Outcome:
    """Bring one test up to date. Refused input raises InputError."""
    test = load_test(path)
    store = Store(out / test.name)
    with store.locked():
        check_owner(test, store)
        if not keys.is_current(test, store, outputs):
            from heliotest.assets import materialize

            materialize(test, out, outputs)
        document = store.documents()["results"]
        outdated = [
            file
            for output, file in FILES.items()
            if (store.folder / file).exists()
            and not keys.is_published(store, output, document["key"])
        ]
    return Outcome(path, store.folder, Results.model_validate(document["content"]), outdated)


def _attempt(path: Path, out: Path, outputs: list[str]) -> Outcome:
    try:
        return run_test(path, out, outputs)
    except InputError as error:
        return Outcome(path, refusal=str(error))
    except Exception:  # noqa: BLE001  (our bug in one test must not cost the others their run)
        return Outcome(path, bug=traceback.format_exc())


def _distinct(paths: Iterable[Path]) -> tuple[list[Path], list[Outcome]]:
    """The test.toml files to run, each once, and the refusals of the rest."""
    refused = []
    by_name: dict[str, dict[Path, Path]] = defaultdict(dict)
    for given in paths:
        try:
            path = description_path(given)
            # Some file systems take "FPC" and "fpc" for one folder.
            by_name[name_of(path).casefold()].setdefault(path.resolve(), path)
        except InputError as error:
            refused.append(Outcome(given, refusal=str(error)))
    tests = []
    for namesakes in by_name.values():
        first, *others = namesakes.values()
        if not others:
            tests.append(first)
            continue
        message = (
            f"{first} and {', '.join(map(str, others))} have the same name, "
            f'"{name_of(first)}", so none of them was run.\nGive each its own name in test.toml.'
        )
        refused.append(Outcome(first, refusal=message))
    return tests, refused
