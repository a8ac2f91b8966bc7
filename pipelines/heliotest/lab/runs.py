"""The names by which Dagster's processes and ours find each other."""

import dagster as dg

JOB = "update_test"
# Environment variables.
LAB = "HELIOTEST_LAB"
OUT = "HELIOTEST_OUT"

_UNFINISHED = ("QUEUED", "NOT_STARTED", "STARTING", "STARTED", "CANCELING")


def unfinished_runs(instance: dg.DagsterInstance) -> list[dg.DagsterRun]:
    statuses = [dg.DagsterRunStatus(name) for name in _UNFINISHED]
    return list(instance.get_runs(dg.RunsFilter(job_name=JOB, statuses=statuses)))
