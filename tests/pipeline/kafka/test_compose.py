"""There may be no Docker where tests run, so this runs the compose file's own commands without it."""

import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import pytest
import yaml

from tools.broker import Cluster
from tools.rig import DEADLINE, cutstream, embedded, tally

pytestmark = pytest.mark.kafka

SERVICES = yaml.safe_load((Path(__file__).parents[3] / "docker-compose.yml").read_text())["services"]


@pytest.fixture
def processes() -> Iterator[list[subprocess.Popen[bytes]]]:
    started: list[subprocess.Popen[bytes]] = []
    yield started
    for process in started:
        process.kill()
        process.wait()


def test_the_services_count_the_demo_once_however_often_they_come_up(
    cluster: Cluster, tmp_path: Path, processes: list[subprocess.Popen[bytes]]
) -> None:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def start(name: str) -> subprocess.Popen[bytes]:
        service = SERVICES[name]
        assert f"PLAINTEXT://{service['environment']['CUTSTREAM_KAFKA']}" in str(SERVICES["kafka"])
        environment = os.environ | {"PATH": path, "CUTSTREAM_KAFKA": cluster.address}
        processes.append(subprocess.Popen(shlex.split(service["command"]), env=environment, cwd=tmp_path))
        return processes[-1]

    assert start("deploy").wait(DEADLINE) == 0
    workers = [start("worker") for _ in range(SERVICES["worker"]["scale"])]
    for name in ("feed", "deploy", "feed"):
        assert start(name).wait(DEADLINE) == 0

    result = cutstream("result", "--wait", "--json", "--job", "demo", "--kafka", cluster.address).json()
    assert tally(result) == embedded("dicut", tmp_path / "demo.csv")
    assert [worker.poll() for worker in workers] == [None, None]
