"""The Dagster instance and processes of heliotest serve, kept under DIR/.lab."""

import os
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import Any

import dagster as dg
import yaml
from dagster._core.instance.ref import InstanceRef

from heliotest.files import write_file
from heliotest.lab.cluster import CONFIG, in_cluster
from heliotest.lab.guard import TOKEN, Guard
from heliotest.lab.hosts import free_port
from heliotest.lab.processes import ProcessGroup
from heliotest.lab.runs import LAB, OUT, unfinished_runs
from heliotest.lab.settings import Settings
from heliotest.orchestration.notes import NOTES
from heliotest.orchestration.workers import cores, make_room_for_sockets

_RUNS_IN_CLUSTER = 8  # at once; here they only wait for the workers
_LOOPBACK = "127.0.0.1"
_QUIET = ("--log-level", "warning")


def log_path(out: Path) -> Path:
    return out / NOTES / "dagster.log"


def _home(out: Path) -> Path:
    return out / NOTES / "dagster"


def configure(out: Path, settings: Settings) -> InstanceRef:
    """The instance for every process. Its dagster.yaml is written for Dagster's own commands.

    Dagster takes that file's path for a glob, so under a folder like "lab [1]" it would fall back
    on its defaults, telemetry among them.
    """
    cluster = in_cluster()
    config: dict[str, Any] = {}
    for name in ["dagster.yaml", "dagster-cluster.yaml"] if cluster else ["dagster.yaml"]:
        config |= yaml.safe_load((CONFIG / name).read_text(encoding="utf-8"))
    at_once = settings.watch.runs_at_once or (_RUNS_IN_CLUSTER if cluster else cores())
    config["run_coordinator"]["config"]["max_concurrent_runs"] = at_once
    write_file(_home(out) / "dagster.yaml", yaml.safe_dump(config))
    return InstanceRef.from_dir(str(_home(out)), overrides=config)


@contextmanager
def running_dagster(
    lab: Path, out: Path, instance: InstanceRef, guard: Guard, port: int, stop: Event
) -> Iterator[ProcessGroup]:
    """The daemon and the web UI, on one code server: `dagster dev` starts twice as slowly."""
    make_room_for_sockets()
    # First, as it creates Dagster's databases: two processes doing so at once spoil them for good.
    _cancel_unfinished(instance)
    home, reference = _home(out), dg.serialize_value(instance)
    environment = os.environ | {LAB: str(lab), OUT: str(out), "DAGSTER_HOME": str(home)}
    environment["DAGSTER_DISABLE_TELEMETRY"] = "1"  # or the daemon uploads what it finds in home
    # A busy machine starts runs slowly.
    environment.setdefault("DAGSTER_GRPC_TIMEOUT_SECONDS", "300")
    environment["PYTHONIOENCODING"] = "utf-8"  # of the log; Windows' code page has no η
    python = [sys.executable, "-m"]
    with (
        tempfile.TemporaryDirectory(prefix="heliotest-") as private,
        ProcessGroup(home, environment, log_path(out)) as group,
    ):
        code = _code_address(Path(private))
        source = [
            "--module-name",
            "heliotest.definitions",
            *(f"--{k}={v}" for k, v in code.items()),
        ]
        group.start("code server", [*python, "dagster", "api", "grpc", *source, *_QUIET])
        location = {"grpc_server": code | {"location_name": "heliotest"}}
        write_file(home / "workspace.yaml", yaml.safe_dump({"load_from": [location]}))
        while not (_answers(code) or group.ended() or stop.wait(0.1)):
            pass
        if _answers(code):
            daemon = ["run", "--workspace", "workspace.yaml", "--instance-ref", reference]
            group.start("daemon", [*python, "dagster._daemon", *daemon, *_QUIET])
            ui = ["heliotest.lab.dagster_ui", guard.host, str(port), str(guard.port), reference]
            group.start("web UI", [*python, *ui], {TOKEN: guard.token})
        yield group


def _cancel_unfinished(reference: InstanceRef) -> None:
    """The runs of an earlier server will never end, and would hold up their tests."""
    with dg.DagsterInstance.from_ref(reference) as instance:
        for run in unfinished_runs(instance):
            instance.report_run_canceled(run, "The lab was stopped.")


def _code_address(private: Path) -> dict[str, Any]:
    """A socket in a private folder, since whoever reaches the code server can run code.

    On Windows, Dagster has only ports.
    """
    if sys.platform == "win32":
        return {"host": _LOOPBACK, "port": free_port(_LOOPBACK)}
    return {"socket": str(private / "code")}


def _answers(code: dict[str, Any]) -> bool:
    by_port = "port" in code
    with socket.socket(socket.AF_INET if by_port else socket.AF_UNIX) as probe:
        return probe.connect_ex((code["host"], code["port"]) if by_port else code["socket"]) == 0
