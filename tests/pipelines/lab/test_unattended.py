"""A lab that nobody looks after: killed runs, its log, and what Dagster knows."""

import os
import sys

import dagster as dg

import heliotest
from heliotest.description import loading
from heliotest.lab import processes
from heliotest.store.database import Store
from support.command import heliotest as command
from support.needs import ROOT
from support.servers import kill_session, started, wait_for
from support.small_rig import day_lines

ONE_RUN = """
import sys, dagster as dg
from pathlib import Path
from heliotest.definitions import lab_definitions
lab = Path(sys.argv[1])
job = lab_definitions(lab, lab / "out").resolve_job_def("update_test")
job.execute_in_process(instance=dg.DagsterInstance.from_config(sys.argv[2]), partition_key="rig")
"""


def test_a_run_is_left_alone_while_it_lives_and_is_repeated_once_it_is_killed(lab):
    lab.add("rig")
    assert len(lab.settle()) == 1
    words = [sys.executable, "-c", ONE_RUN, lab.folder, lab.instance.root_directory]
    with Store(lab.out / "rig").locked(), started(words, lab.folder / "said") as process:
        wait_for(lambda: process.poll() or list(lab.out.glob(".lab/run-*")), "the run's start")
        assert lab.look(86400) == []
        [run] = lab.instance.get_runs()
        assert run.status == dg.DagsterRunStatus.STARTED
        kill_session(process)
    requests = lab.look()
    assert lab.instance.get_run_by_id(run.run_id).is_failure
    assert "ended without a result" in lab.page
    assert lab.execute(requests)["rig"].success
    assert "rig ok" in lab.page


def test_the_log_of_dagsters_processes_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "LONGEST_LOG", 1000)
    log = tmp_path / "dagster.log"
    with processes.ProcessGroup(tmp_path, os.environ, log) as group:
        group.start("noisy", [sys.executable, "-c", "for n in range(3000): print('fault', n)"])
        group.members["noisy"].wait()
    assert log.read_text().endswith("fault 2999\n")
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 2000


def test_dagster_has_the_lineage_and_versions_that_follow_the_content(lab):
    rig = lab.add("rig")
    graph = lab.repository.asset_graph

    def parents(name):
        return {key.to_user_string() for key in graph.get(dg.AssetKey(name)).parent_keys}

    def versions():
        [run] = lab.execute([dg.RunRequest(partition_key="rig")]).values()
        events = [
            *(e.event_specific_data.asset_observation for e in run.get_asset_observation_events()),
            *(e.materialization for e in run.get_asset_materialization_events()),
        ]
        return {e.asset_key.to_user_string(): e.tags["dagster/data_version"] for e in events}

    def changed():
        before, known["now"] = known["now"], versions()
        return {name for name in before if before[name] != known["now"][name]}

    assert parents("readings") == {"logs", "test_toml"}
    assert parents("results") == {"points", "test_toml", "design_toml"}
    assert all(node.kinds for node in graph.asset_nodes)
    lab.settle()
    known = {"now": versions()}
    rig.log("day1.csv").touch()
    assert changed() == set()
    rig.append('[report]\nnumber = "7"')
    assert changed() == {"test_toml", "results", "dashboard", "report"}
    rig.write("day5.csv", day_lines(5))
    assert changed() == known["now"].keys() - {"test_toml", "design_toml"}

    for table in ("readings", "results"):
        event = lab.instance.get_latest_materialization_event(dg.AssetKey(table))
        metadata = event.asset_materialization.metadata
        stored = {c.name: c.type for c in metadata["dagster/column_schema"].schema.columns}
        declared = graph.get(dg.AssetKey(table)).metadata["dagster/column_schema"].columns
        assert stored.items() - {(c.name, c.type) for c in declared} == {("test", "VARCHAR")}


def test_dagster_finds_the_definitions_in_the_checkout_by_itself():
    from dagster._core.workspace.load_target import get_origins_from_toml

    [origin] = get_origins_from_toml(str(ROOT / "pyproject.toml"))
    assert origin.loadable_target_origin.module_name == "heliotest.definitions"


def test_a_run_loads_the_description_once(rig, monkeypatch):
    loads, read = [], loading.read_description
    monkeypatch.setattr(loading, "read_description", lambda path: loads.append(path) or read(path))
    rig.run()
    assert loads == [rig.toml]


def test_after_a_failed_run_the_dashboard_and_the_export_say_stale(rig):
    def export():
        done = command("export", rig.out / "rig", "--to", "energyplus", "--set", "b0=0.1")
        assert done.returncode == 0, done.stderr
        return "STALE" in done.stdout and "STALE" in done.stderr

    heliotest.run(rig.folder, rig.out, ["dashboard"])
    page = rig.out / "rig" / "dashboard.html"
    good = page.read_text("utf-8")
    rig.edit('"T_in"', '"<b>inlet"')
    rig.refusal()
    banner = page.read_text("utf-8").partition('id="stale"')[2].partition("</p>")[0]
    assert "The last run failed" in banner and "&lt;b&gt;inlet" in banner
    assert export()
    rig.edit('"<b>inlet"', '"T_in"')
    rig.run()
    assert page.read_text("utf-8") == good
    assert not export()
