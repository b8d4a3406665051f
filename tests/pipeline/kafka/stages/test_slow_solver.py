import urllib.error
import urllib.request
from pathlib import Path

import pytest

from tools.broker import free_port
from tools.plain_client import PlainClient, edge_messages
from tools.rig import Rig, eventually

pytestmark = pytest.mark.kafka

STUBBORN = '''
import ctypes, dataclasses, os, pathlib
from cutstream.topologies.dicut.topology import DICUT

HERE = pathlib.Path(__file__).parent

def build(settings):
    """As dicut, but while a file is there, solving sleeps and holds the interpreter's lock, or dies."""
    sink = DICUT.methods["auto"].build(settings)
    answer = sink.answer

    def slowly(*arguments):
        if (HERE / "die").exists():
            os.kill(os.getpid(), 9)
        while (HERE / "hold").exists():
            (HERE / "solving").touch()
            ctypes.PyDLL(None).sleep(5)
        return answer(*arguments)

    object.__setattr__(sink, "answer", slowly)
    return sink

methods = {"auto": dataclasses.replace(DICUT.methods["auto"], build=build)}
STUBBORN = dataclasses.replace(DICUT, name="stubborn", methods=methods)
'''


@pytest.fixture
def plugin(job: Rig, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """A user's own topology, installed in a directory of its own."""
    directory = tmp_path / "plugin"
    metadata = directory / "stubborn-1.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text("Name: stubborn\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[cutstream.topologies]\nstubborn = stubborn:STUBBORN\n")
    (directory / "stubborn.py").write_text(STUBBORN)
    monkeypatch.syspath_prepend(directory)
    job.environment["PYTHONPATH"] = str(directory)
    return directory


def test_a_slow_solver_holds_up_neither_ingestion_nor_membership_nor_exit(
    job: Rig, kafka: PlainClient, plugin: Path
) -> None:
    (plugin / "hold").touch()
    job.run("deploy", "stubborn", "--partitions", 1)
    worker = job.worker()
    eventually((plugin / "solving").exists)

    kafka.send(job.topic("input"), edge_messages(100))
    eventually(lambda: not any(job.status()["lag"].values()))
    (plugin / "solving").unlink()
    eventually((plugin / "solving").exists)  # It has now slept for longer than the session timeout.

    status = job.status()
    assert status["result"] is None
    assert [found["roles"] for found in status["workers"]] == [["router", "worker", "finalizer"]]
    assert worker.terminate() == 0
    assert "out of time" not in worker.output

    (plugin / "hold").unlink()
    job.worker("finalizer")
    assert job.result()["events"] == 100


def why_not_ready(port: int) -> str:
    try:
        urllib.request.urlopen(f"http://127.0.0.1:{port}/ready").close()
    except urllib.error.HTTPError as refusal:
        return refusal.read().decode()
    return ""


def test_a_solver_that_keeps_dying_is_reported_and_tried_again(
    job: Rig, kafka: PlainClient, plugin: Path
) -> None:
    (plugin / "die").touch()
    job.run("deploy", "stubborn", "--partitions", 1)
    kafka.send(job.topic("input"), edge_messages(100))
    worker = job.start("worker", "--snapshot-interval", 0.3, "--port", port := free_port())
    eventually(lambda: "status -9" in (job.status()["result"] or {}).get("error", ""))
    assert "keeps trying" in job.attempt("result").err
    assert "keeps trying" in why_not_ready(port)
    eventually(lambda: job.status()["result"]["positions"].get(f"{job.topic('input')}/0") == 100)
    assert worker.terminate() == 0

    (plugin / "die").unlink()
    job.worker("finalizer")

    eventually(job.counted)
    assert job.result()["events"] == 100
