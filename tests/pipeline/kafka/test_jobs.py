"""The life of a job when nothing goes wrong."""

import json
import subprocess
from pathlib import Path

import pytest

from cutstream.pipeline.core.topology import find_topology, topology_names
from tools.broker import java_command
from tools.edges import write_edges
from tools.plain_client import PlainClient, edge_messages
from tools.rig import Rig, cutstream, embedded, eventually, tally

pytestmark = pytest.mark.kafka


@pytest.mark.parametrize("topology", topology_names())
def test_two_workers_reach_the_state_of_the_embedded_run(job: Rig, tmp_path: Path, topology: str) -> None:
    stream = tmp_path / "demo.csv"
    stream.write_text(cutstream("demo", "--emit", topology).out)
    flags: list[object] = []
    if pairs := find_topology(topology).demo_options.get("pairs"):
        flags = ["--pairs", tmp_path / "pairs.csv"]
        (tmp_path / "pairs.csv").write_text("\n".join(map(",".join, pairs)))
    job.run("deploy", topology, *flags)
    job.worker(), job.worker()
    eventually(lambda: len(job.status()["workers"]) == 2)

    job.run("feed", stream)

    result = job.result()
    assert result["events"] > 0
    assert tally(result) == embedded(topology, stream, *flags)


def test_a_method_that_needs_arrival_order_runs_on_one_partition(job: Rig, edges: Path) -> None:
    settings = ("dicut", "--method", "random-order", "--memory", "256KiB")
    assert "--partitions must be 1" in job.attempt("deploy", *settings, "--partitions", 2).err

    job.run("deploy", *settings)
    job.worker()
    job.run("feed", edges)

    assert tally(job.result()) == embedded(*settings, edges)


def test_result_writes_the_solution_and_the_state(job: Rig, tmp_path: Path) -> None:
    small = write_edges(tmp_path / "small.csv", 300, vertices=40)
    job.run("deploy", "dicut")
    assert "no result yet" in job.attempt("result").err
    job.worker()
    assert job.result()["events"] == 0
    job.run("feed", small)

    shown = job.run("result", "--wait", "--out", tmp_path / "cut.csv", "--save", tmp_path / "state")

    expected = cutstream("run", "dicut", small, "--out", tmp_path / "expected.csv")
    assert shown.out == expected.out == job.run("result").out == cutstream("merge", tmp_path / "state").out
    assert (tmp_path / "cut.csv").read_text() == (tmp_path / "expected.csv").read_text()


def test_follow_goes_on_past_a_state_that_has_no_answer(job: Rig, kafka: PlainClient) -> None:
    job.run("deploy", "dicut", "--deletes", "--memory", "1MiB")
    job.worker()
    follower = job.start("result", "--follow", "--json")

    kafka.send(job.topic("input"), [b'{"u": 1, "v": 2, "op": "-"}'])
    assert job.attempt("result", "--wait").status == 2
    eventually(lambda: "no result for now" in follower.output)

    kafka.send(job.topic("input"), [b'{"u": 1, "v": 2}', b'{"u": 3, "v": 4}'])
    assert job.result()["total"] == 1
    eventually(lambda: '"events":3' in follower.output)
    published = json.loads(kafka.read(job.topic("results"))[-1].value)
    assert published["positions"] == {f"{job.topic('input')}/0": 3}


def test_status_and_kafkas_own_tool_show_the_lag(job: Rig, kafka: PlainClient) -> None:
    job.run("deploy", "dicut", "--partitions", 1)
    kafka.send(job.topic("input"), edge_messages(10))
    before = job.status()
    assert (before["workers"], before["lag"]["router"], before["snapshot_age"]) == ([], 10, None)

    worker = job.worker()
    job.result()
    eventually(lambda: job.status()["lag"] == {"router": 0, "worker": 0, "finalizer": 0})
    during = job.status()
    assert [found["roles"] for found in during["workers"]] == [["router", "worker", "finalizer"]]
    assert during["workers"][0]["id"].startswith(f"{worker.popen.pid}@")
    assert during["snapshot_age"] >= 0
    assert "10 used" in job.run("status").out

    assert worker.terminate() == 0
    kafka.send(job.topic("input"), edge_messages(7))
    groups = [f"--group=cutstream.{job.name}.{role}" for role in during["lag"]]
    tool = "org.apache.kafka.tools.consumer.group.ConsumerGroupCommand"
    command = java_command(tool, f"--bootstrap-server={job.address}", "--describe", *groups)
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    lags = {row[1]: int(row[5]) for row in map(str.split, lines) if row and row[0].startswith("cutstream.")}
    assert lags == {job.topic("input"): 7, job.topic("routed"): 0, job.topic("states"): 0}
