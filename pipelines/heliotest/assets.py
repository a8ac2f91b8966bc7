"""The Dagster assets. A test is a partition, and each asset calls one step."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import dagster as dg

from heliotest.description.loading import Test, load_test
from heliotest.steps import Summary
from heliotest.steps.pages import update_dashboard, update_report
from heliotest.steps.points import update_points
from heliotest.steps.readings import update_readings
from heliotest.steps.results import update_results
from heliotest.store import Store
from heliotest_models.errors import InputError

TESTS = dg.DynamicPartitionsDefinition(name="tests")


class Lab(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Where the tests are, and where their output goes."""

    out: str
    tests: dict[str, str]  # the path of each test.toml, by name

    def open(self, name: str) -> tuple[Test, Store]:
        return load_test(Path(self.tests[name])), Store(Path(self.out) / name)


def _materialize(
    step: Callable[[Test, Store], Summary], context: dg.AssetExecutionContext, lab: Lab
) -> dg.MaterializeResult[None]:
    try:
        summary = step(*lab.open(context.partition_key))
    except InputError as error:
        raise dg.Failure(str(error), allow_retries=False) from error
    names = {"rows": "dagster/row_count"}
    return dg.MaterializeResult(metadata={names.get(k, k): v for k, v in summary.items()})


@dg.asset(partitions_def=TESTS)
def readings(context: dg.AssetExecutionContext, lab: Lab) -> dg.MaterializeResult[None]:
    """One row per instant of a test's logs, in SI units, with its file and line."""
    return _materialize(update_readings, context, lab)


@dg.asset(partitions_def=TESTS, deps=[readings])
def points(context: dg.AssetExecutionContext, lab: Lab) -> dg.MaterializeResult[None]:
    """One row per steady period."""
    return _materialize(update_points, context, lab)


@dg.asset(partitions_def=TESTS, deps=[points])
def results(context: dg.AssetExecutionContext, lab: Lab) -> dg.MaterializeResult[None]:
    """The fitted parameters, beside the first-principles model: results.json."""
    return _materialize(update_results, context, lab)


@dg.asset(partitions_def=TESTS, deps=[results])
def dashboard(context: dg.AssetExecutionContext, lab: Lab) -> dg.MaterializeResult[None]:
    """The charts, as one page that works offline: dashboard.html."""
    with_report = report.key in context.job_def.asset_layer.executable_asset_keys
    return _materialize(partial(update_dashboard, with_report=with_report), context, lab)


@dg.asset(partitions_def=TESTS, deps=[results])
def report(context: dg.AssetExecutionContext, lab: Lab) -> dg.MaterializeResult[None]:
    """The report to sign: report.pdf."""
    return _materialize(update_report, context, lab)


ASSETS = {
    asset.key.to_user_string(): asset for asset in (readings, points, results, dashboard, report)
}


def materialize(test: Test, out: Path, outputs: list[str]) -> None:
    """Bring one test up to date in this process, without Dagster's event log on the terminal."""
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        instance.add_dynamic_partitions("tests", [test.name])
        try:
            dg.materialize(
                [ASSETS[name] for name in ("readings", "points", *outputs)],
                instance=instance,
                partition_key=test.name,
                resources={"lab": Lab(out=str(out), tests={test.name: str(test.path)})},
                run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            )
        except dg.Failure as failure:
            raise failure.__cause__ or failure from None
