"""A month of a live logger, under Dagster's own daemon loops and the limits that ship.

Only the clock is simulated. Run by: make long-tests
"""

import logging
import sqlite3
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest
import time_machine
from dagster._core.definitions.job_base import InMemoryJob
from dagster._core.execution.api import execute_run
from dagster._core.remote_origin import InProcessCodeLocationOrigin
from dagster._core.types.loadable_target_origin import LoadableTargetOrigin
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import InProcessWorkspaceLoadTarget
from dagster._daemon.sensor import execute_sensor_iteration
from dagster._scheduler.scheduler import launch_scheduled_runs

import heliotest
from heliotest import definitions
from heliotest.lab import embedded
from heliotest.lab.runs import JOB, KEPT_RUNS
from heliotest.lab.settings import Settings
from heliotest.store.tables import RECENT_RUNS
from support.command import heliotest as command
from support.small_rig import HEADER, ROWS, SmallRig, day_lines

START, DAYS = datetime(2026, 6, 1, tzinfo=UTC), 30
RING = 10  # days that the ring buffer holds
SHARED = ("history/runs.db", "history/runs/index.db", "schedules/schedules.db")
LOGGER = logging.getLogger(__name__)


class Daemon:
    """One pass at a time of the loops that heliotest serve runs. Queued runs are run here."""

    def __init__(self, workspace, databases):
        self.databases = databases
        self.workspace, self.instance, self.schedule_times = workspace, workspace.instance, {}
        self.job = InMemoryJob(definitions.defs.resolve_job_def(JOB))
        self.runs = 0

    def tick(self):
        errors = [
            *execute_sensor_iteration(self.workspace, LOGGER, None, None),
            *launch_scheduled_runs(self.workspace, LOGGER, datetime.now(UTC), self.schedule_times),
        ]
        assert not any(errors), errors
        queued = dg.RunsFilter(statuses=[dg.DagsterRunStatus.QUEUED])
        for run in self.instance.get_runs(queued):
            self.instance.report_dagster_event(
                dg.DagsterEvent(dg.DagsterEventType.RUN_STARTING.value, JOB), run.run_id
            )
            started = self.instance.get_run_by_id(run.run_id)
            assert execute_run(self.job, started, self.instance, raise_on_error=True).success
            self.runs += 1


def connect(out, name):
    """While one is open, SQLite does not rewrite the file whenever Dagster closes its own."""
    database = sqlite3.connect(out / ".lab/dagster" / name)
    database.execute("PRAGMA schema_version").fetchall()
    return database


@pytest.fixture
def clock():
    with time_machine.travel(START) as clock:
        yield clock


@pytest.fixture
def daemon(tmp_path, clock, quick_pages, monkeypatch):
    out = tmp_path / "out"
    (tmp_path / "lab.toml").write_text("[watch]\nsettle = 0")  # one tick per refresh
    monkeypatch.setattr(definitions, "defs", definitions.lab_definitions(tmp_path, out))
    reference = embedded.configure(out, Settings())
    # Like a lab's own Dagster, it captures each run's output. The embedded one has none to purge.
    captured = type(reference).from_dir(str(tmp_path)).compute_logs_data
    code = LoadableTargetOrigin(module_name=definitions.__name__, attribute="defs")
    target = InProcessWorkspaceLoadTarget(InProcessCodeLocationOrigin(code))
    with (
        dg.DagsterInstance.from_ref(reference._replace(compute_logs_data=captured)) as instance,
        WorkspaceProcessContext(instance, target) as workspace,
        ExitStack() as stack,
    ):
        yield Daemon(workspace, [stack.enter_context(closing(connect(out, n))) for n in SHARED])


def kept(lab, daemon):
    """The rows of each of Dagster's shared tables, and the files and bytes in its folders."""
    sizes = {}
    for database in daemon.databases:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
        names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        for (name,) in names.fetchall():
            [(sizes[name],)] = database.execute(f"SELECT count(*) FROM {name}")
    for folder in ("out/.lab", "storage"):
        paths = [p for p in (lab / folder).rglob("*") if p.suffix not in (".lock", ".db-shm")]
        sizes[f"files in {folder}"] = len(paths)
        sizes[f"bytes in {folder}"] = sum(path.stat().st_size for path in paths)
    return sizes


def write_logs(rig, downloads):
    """Each download's rows are shared among three logs, which grow in three ways."""
    rig.write("appended.csv", [HEADER, *(row for rows in downloads for row in rows[:20])])
    rig.write("newest first.csv", [HEADER, *[r for rows in downloads for r in rows[20:30]][::-1]])
    rig.write("ring.csv", [HEADER, *(row for rows in downloads[-2 * RING :] for row in rows[30:])])


def test_history_levels_off_and_no_row_or_report_is_lost(tmp_path, clock, daemon):
    rig, downloads, sizes = SmallRig(tmp_path, days=0), [], []
    for day in range(DAYS):
        midnight = START + timedelta(days=day)
        lines = [f"{midnight:%F}{line[10:]}" for line in day_lines(1 + day % 4)[1:]]
        for hour, rows in ((10, lines[: ROWS // 2]), (11, lines[ROWS // 2 :])):
            downloads.append(rows)
            write_logs(rig, downloads)
            clock.move_to(midnight + timedelta(hours=hour))
            daemon.tick()
        if day == 4:
            assert command("issue", rig.folder, "--out", rig.out).returncode == 0
        sizes.append(kept(tmp_path, daemon))
    assert daemon.runs == 2 * DAYS

    # The sensors take their turns in a random order, so a purge may come before a run or after it.
    last = sizes[-1]
    full = {name: max(day[name] for day in sizes[KEPT_RUNS // 2 :][:4]) for name in last}
    for name in last:
        assert last[name] <= 1.1 * full[name], name
    for name in ("runs", "event_logs", "asset_check_executions", "job_ticks", "files in storage"):
        assert full[name] > 2 * sizes[0][name], name  # it does grow until it is purged
    assert last["runs"] in (KEPT_RUNS, KEPT_RUNS + 1)
    states = daemon.instance.all_instigator_state()
    assert len(states) == 4
    for state in states:
        ticks = daemon.instance.get_ticks(state.instigator_origin_id, state.selector_id)
        oldest = datetime.fromtimestamp(min(tick.timestamp for tick in ticks), UTC)
        assert datetime.now(UTC) - oldest < timedelta(days=7, hours=0.5), state.instigator_name

    def count(rows):
        return heliotest.sql(f"SELECT count(*) FROM {rows}", rig.out).item()

    assert count("readings") == count("(SELECT DISTINCT time FROM readings)") == DAYS * ROWS
    assert count("runs") == RECENT_RUNS + DAYS - RECENT_RUNS // 2  # of older days, the last
    assert len(list((rig.out / "rig/kept-logs").glob("?" * 64))) <= 3 + DAYS // RING  # of 180
    verified = command("verify", rig.out / "rig/issued/001")
    assert verified.returncode == 0, verified.stderr
