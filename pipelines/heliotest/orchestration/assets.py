"""The Dagster assets. A test is a partition, and each asset calls one step."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

import dagster as dg
from pydantic import PrivateAttr

from heliotest.description.loading import TestFolder, read_test_folder
from heliotest.files import DiskError
from heliotest.orchestration import status
from heliotest.orchestration.discovery import find_tests
from heliotest.orchestration.index import write_index
from heliotest.orchestration.liveness import alive
from heliotest.orchestration.metadata import (
    CHECKS,
    check_result,
    declared_metadata,
    stored_metadata,
)
from heliotest.orchestration.steps import (
    Outdated,
    Summary,
    update_dashboard,
    update_points,
    update_readings,
    update_report,
    update_results,
)
from heliotest.store import keys
from heliotest.store.database import Store
from heliotest.store.outputs import FILES
from heliotest_models.errors import InputError

GROUP = "heliotest"
TESTS = dg.DynamicPartitionsDefinition(name=GROUP)
STAMP_TAG = "heliotest/files"
RETRY_DELAYS = (2, 8)  # s

CODE_VERSION = keys.fingerprint()[:16]
_KINDS = {
    "readings": {"polars", "duckdb"},
    "points": {"polars", "duckdb"},
    "results": {"scipy", "duckdb", "json"},
    "dashboard": {"altair", "html"},
    "report": {"typst", "pdf"},
}
# The lab's own files, which heliotest observes and never writes: their kind and description.
_INPUTS = {
    "logs": ("csv", "The loggers' files that test.toml names."),
    "test_toml": ("toml", "test.toml, with the limits, weather, logo and font that it names."),
    "design_toml": ("toml", "The design for the first-principles comparison, if the test has one."),
}

Events = Iterator[dg.MaterializeResult[None]]


class Lab(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Where the tests are, and where their output goes."""

    out: str
    watched: str | None = None  # the folder of a lab that runs itself
    tests: dict[str, str] = {}  # otherwise, the path of each test.toml, by name

    _paths: dict[str, Path] = PrivateAttr(default_factory=dict)
    _read: dict[Path, TestFolder] = PrivateAttr(default_factory=dict)

    @classmethod
    def of_one(cls, test: TestFolder, out: Path) -> Self:
        lab = cls(out=str(out), tests={test.name: str(test.path)})
        lab._read[test.path] = test
        return lab

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        with alive(Path(self.out), context.run.run_id) if context.run else nullcontext():
            yield self

    def read(self, path: Path) -> TestFolder:
        """Once for all the steps that a process runs, so that they see the same description."""
        if path not in self._read:
            self._read[path] = read_test_folder(path)
        return self._read[path]

    def path_of(self, name: str) -> Path:
        if self.watched is None:
            return Path(self.tests[name])
        if name not in self._paths:
            self._paths = find_tests(Path(self.watched), Path(self.out)).tests
        if name not in self._paths:
            raise dg.Failure(f'{self.watched} has no test "{name}" now.', allow_retries=False)
        return self._paths[name]


def input_files(context: dg.AssetExecutionContext, lab: Lab) -> Iterator[dg.ObserveResult]:
    """Gives each input the hash of its content as its data version."""
    try:
        test = lab.read(lab.path_of(context.partition_key))
        versions = keys.input_versions(test, Store(Path(lab.out) / test.name))
    except (InputError, OSError) as error:  # the next step meets it too, and reports it
        versions = dict.fromkeys(_INPUTS, keys.fingerprint(str(error)))
    for key in context.selected_asset_keys:
        version = dg.DataVersion(versions[key.to_user_string()][:16])
        yield dg.ObserveResult(asset_key=key, data_version=version)


with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
    INPUTS = dg.multi_observable_source_asset(
        specs=[
            dg.AssetSpec(name, description=text, kinds={kind}, partitions_def=TESTS)
            for name, (kind, text) in _INPUTS.items()
        ],
        group_name=GROUP,
        can_subset=True,
    )(input_files)


def _asset(*deps: str) -> Callable[[Callable[..., Any]], dg.AssetsDefinition]:
    def define(function: Callable[..., Any]) -> dg.AssetsDefinition:
        name, specs = function.__name__, []
        with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
            if name in CHECKS:
                check, text = CHECKS[name]
                specs = [
                    dg.AssetCheckSpec(check, asset=name, description=text, partitions_def=TESTS)
                ]
            return dg.asset(
                partitions_def=TESTS,
                deps=deps,
                group_name=GROUP,
                check_specs=specs,
                output_required=bool(specs),  # a run that is overtaken draws nothing
                code_version=CODE_VERSION,
                kinds=_KINDS[name],
                metadata=declared_metadata(name),
            )(function)

    return define


@_asset("logs", "test_toml")
def readings(context: dg.AssetExecutionContext, lab: Lab) -> Events:
    """One row per instant of a test's logs, in SI units, with its file and line."""
    yield from _materialize(update_readings, context, lab)


@_asset("readings", "test_toml")
def points(context: dg.AssetExecutionContext, lab: Lab) -> Events:
    """One row per steady period."""
    yield from _materialize(update_points, context, lab)


@_asset("points", "test_toml", "design_toml")
def results(context: dg.AssetExecutionContext, lab: Lab) -> Events:
    """The fitted parameters, beside the first-principles model: results.json."""
    yield from _materialize(update_results, context, lab)


@_asset("results")
def dashboard(context: dg.AssetExecutionContext, lab: Lab) -> Events:
    """The charts, as one page that works offline: dashboard.html."""
    with_report = lab.watched is not None or "report" in _selected(context)
    yield from _materialize(partial(update_dashboard, with_report=with_report), context, lab)


@_asset("results")
def report(context: dg.AssetExecutionContext, lab: Lab) -> Events:
    """The report to sign: report.pdf."""
    yield from _materialize(update_report, context, lab)


ASSETS = {
    asset.key.to_user_string(): asset for asset in (readings, points, results, dashboard, report)
}
GRAPH = [INPUTS, *ASSETS.values()]


def _materialize(
    step: Callable[[TestFolder, Store], Summary], context: dg.AssetExecutionContext, lab: Lab
) -> Events:
    asset, out = context.asset_key.to_user_string(), Path(lab.out)
    path = lab.path_of(context.partition_key)
    try:
        test = lab.read(path)
        store = Store(out / test.name)
        summary = step(test, store)
        documents = store.documents()
        if lab.watched is not None and asset in FILES:
            _note_output(asset, test, store, documents["results"]["key"], _selected(context))
    except Exception as error:
        if lab.watched is not None:
            if isinstance(error, Outdated) and "readings" in _selected(context):
                _give_way(path, out, context)
                return
            _retry_or_note(error, path, out, context)
        if isinstance(error, InputError):
            raise dg.Failure(str(error), allow_retries=False) from error
        raise
    if lab.watched is None:  # nobody sees this run's events
        yield dg.MaterializeResult(check_results=_checks(asset, documents))
        return
    metadata = {"dagster/row_count" if k == "rows" else k: v for k, v in summary.items()}
    yield dg.MaterializeResult(
        metadata=metadata | stored_metadata(asset, store),
        check_results=_checks(asset, documents),
        data_version=dg.DataVersion(documents["results" if asset in FILES else asset]["key"][:16]),
    )


def _checks(asset: str, documents: Mapping[str, Any]) -> list[dg.AssetCheckResult]:
    return [check_result(asset, documents)] if asset in CHECKS else []


def _selected(context: dg.AssetExecutionContext) -> set[str]:
    return {key.to_user_string() for key in context.job_def.asset_layer.executable_asset_keys}


def _note_output(asset: str, test: TestFolder, store: Store, key: str, selected: set[str]) -> None:
    """A run from the logs on has succeeded once all its outputs are out, in whichever order."""
    if "readings" not in selected:
        return
    if all(keys.is_published(store, name, key) for name in selected & FILES.keys()):
        status.record_success(test.path, store, key)
        write_index(store.folder.parent)
    elif asset == "results":  # no longer stale, though its pages are still to be drawn
        with status.editing(test.path, store.folder.parent) as known:
            known.failure = None


def _give_way(path: Path, out: Path, context: dg.AssetExecutionContext) -> None:
    """A later edit has overtaken the run. That is no failure of the test, which is run again."""
    cause = "The test was changed during this run. The next run takes its place."
    with status.editing(path, out) as known:
        known.pending = False
    if context.asset_key.to_user_string() in CHECKS:  # Dagster cannot skip a step with checks
        raise dg.Failure(cause, allow_retries=False)
    context.log.info(cause)


def _retry_or_note(
    error: Exception, path: Path, out: Path, context: dg.AssetExecutionContext
) -> None:
    failure = status.failure_of(error, context.run.tags.get(STAMP_TAG, ""))
    if failure.kind == "passing" and context.retry_number < len(RETRY_DELAYS):
        delay = RETRY_DELAYS[context.retry_number]
        raise dg.RetryRequested(len(RETRY_DELAYS), seconds_to_wait=delay) from error
    status.record_failure(path, out, failure)
    with suppress(DiskError):
        write_index(out)
