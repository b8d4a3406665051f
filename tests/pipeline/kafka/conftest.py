"""One real Apache Kafka for all of these tests, and a job of its own for each."""

import os
from collections.abc import Iterator
from pathlib import Path

import pytest

from tests.pipeline.kafka.locks import Locks
from tools.broker import Cluster, free_port, missing_tools
from tools.edges import write_edges
from tools.plain_client import PlainClient
from tools.rig import Rig


@pytest.fixture(scope="session")
def locks(tmp_path_factory: pytest.TempPathFactory) -> Locks:
    return Locks(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="session")
def cluster(tmp_path_factory: pytest.TempPathFactory, locks: Locks) -> Iterator[Cluster]:
    if reason := missing_tools():
        (pytest.fail if os.environ.get("CUTSTREAM_REQUIRE_KAFKA") == "1" else pytest.skip)(reason)
    impatient = {"group.min.session.timeout.ms": 1000, "log.cleaner.backoff.ms": 500}
    with Cluster(
        tmp_path_factory.mktemp("kafka"),
        [free_port()],
        listeners=locks.ports,
        config=impatient | locks.broker_config,
        format_options=locks.format_options,
    ) as started:
        yield started


@pytest.fixture(autouse=True)
def _no_outside_settings(monkeypatch: pytest.MonkeyPatch) -> None:
    for name in [name for name in os.environ if name.startswith("CUTSTREAM_KAFKA")]:
        monkeypatch.delenv(name)


@pytest.fixture
def job(cluster: Cluster, tmp_path: Path) -> Iterator[Rig]:
    with Rig(cluster.address, tmp_path, snapshot_interval=0.3) as rig:
        rig.environment["CUTSTREAM_KAFKA_SESSION_TIMEOUT_MS"] = "3000"
        yield rig


@pytest.fixture
def kafka(cluster: Cluster) -> PlainClient:
    return PlainClient(cluster.address)


@pytest.fixture
def edges(tmp_path: Path) -> Path:
    return write_edges(tmp_path / "edges.csv", 200_000)
