"""The lab as Dagster sees it: the assets, a sensor on the folder, a nightly schedule and alerts.

HELIOTEST_LAB=lab HELIOTEST_OUT=out dagster dev -m heliotest.definitions
"""

import logging
import os
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import dagster as dg

from heliotest.lab.alerts import send_alerts
from heliotest.lab.cluster import BROKER
from heliotest.lab.runs import (
    JOB,
    LAB,
    OUT,
    PARTITION_TAG,
    fail_orphans,
    purge_runs,
    purge_ticks,
    unfinished_runs,
)
from heliotest.lab.settings import Nightly, load_settings
from heliotest.lab.watching import Due, changed_tests, current_settings, missed_tests
from heliotest.orchestration.assets import GRAPH, GROUP, STAMP_TAG, Lab
from heliotest.orchestration.index import write_index
from heliotest_models.errors import InputError


def watch_folder(context: dg.SensorEvaluationContext, lab: Lab) -> dg.SensorResult:
    """Runs each test whose files are new or have changed, once they hold still."""
    folder, out = _folders(lab)
    due = changed_tests(folder, out, _busy(context.instance, lab), time.time())
    try:
        write_index(out)
    except Exception:  # not to context.log, which Dagster may keep in a new file for each tick
        logging.getLogger(__name__).exception("The lab page could not be written.")
    return dg.SensorResult(
        _requests(due, context.instance), None if due else "No test's files have changed."
    )


def catch_up(
    context: dg.ScheduleEvaluationContext, lab: Lab
) -> list[dg.RunRequest] | dg.SkipReason:
    """Runs each test that is not up to date, unless its files were refused as they are."""
    due = missed_tests(*_folders(lab), _busy(context.instance, lab))
    return _requests(due, context.instance) or dg.SkipReason("Every test is up to date.")


def call_webhook(lab: Lab) -> dg.SkipReason:
    """Posts failures, silent loggers and error findings to alerts.webhook of lab.toml."""
    folder, out = _folders(lab)
    return dg.SkipReason(send_alerts(out, current_settings(folder, out).alerts.webhook))


def purge_history(context: dg.SensorEvaluationContext) -> dg.SkipReason:
    """Deletes each test's older runs, and old ticks. Rows, results and reports are not touched."""
    names = {tick.__name__ for tick in (watch_folder, call_webhook, purge_history, catch_up)}
    purge_ticks(context.instance, names, time.time())
    return dg.SkipReason(f"Runs deleted: {purge_runs(context.instance)}.")


def lab_definitions(
    lab: Path, out: Path, *, broker: str | None = None, started: bool = True
) -> dg.Definitions:
    """`broker` sends the steps to Celery workers. Unless `started`, nothing runs by itself."""
    try:
        nightly = load_settings(lab).nightly
    except InputError:  # the sensor reports it, and the tests go on
        nightly = Nightly()
    state = "RUNNING" if started else "STOPPED"
    executor = dg.in_process_executor
    if broker:
        from heliotest.lab.executor import celery_executor

        executor = celery_executor(broker, out.absolute())
    job = dg.define_asset_job(
        JOB,
        GRAPH,
        description="Bring one test up to date, from its logs to its report.",
        config={"loggers": {"console": {"config": {"log_level": "WARNING"}}}},
    )
    schedule = dg.schedule(
        nightly.cron,
        job=job,
        execution_timezone=nightly.timezone,
        default_status=dg.DefaultScheduleStatus(state),
    )
    sensor = partial(dg.sensor, default_status=dg.DefaultSensorStatus(state))
    return dg.Definitions(
        assets=GRAPH,
        executor=executor,
        jobs=[job],
        sensors=[
            # The daemon itself looks every 5 s.
            sensor(job=job, minimum_interval_seconds=1)(watch_folder),
            sensor(minimum_interval_seconds=10)(call_webhook),
            sensor(minimum_interval_seconds=300)(purge_history),
        ],
        schedules=[schedule(catch_up)],
        resources={"lab": Lab(watched=str(lab.absolute()), out=str(out.absolute()))},
    )


def _folders(lab: Lab) -> tuple[Path, Path]:
    assert lab.watched is not None
    return Path(lab.watched), Path(lab.out)


def _busy(instance: dg.DagsterInstance, lab: Lab) -> set[str]:
    fail_orphans(instance, Path(lab.out), time.time())
    return {run.tags.get(PARTITION_TAG, "") for run in unfinished_runs(instance)}


def _requests(due: Sequence[Due], instance: dg.DagsterInstance) -> list[dg.RunRequest]:
    if due:
        instance.add_dynamic_partitions(GROUP, [test.name for test in due])
    return [dg.RunRequest(partition_key=test.name, tags={STAMP_TAG: test.stamp}) for test in due]


defs = lab_definitions(
    Path(os.environ.get(LAB, ".")),
    Path(os.environ.get(OUT, "out")),
    broker=os.environ.get(BROKER),
    started=LAB in os.environ,
)
