"""Start, kill and restart Kafka brokers in KRaft mode. Everything listens on 127.0.0.1."""

import base64
import signal
import socket
import subprocess
import time
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from tools.broker.java import java_command

HOST = "127.0.0.1"
START_SECONDS = 180
READY = b"Kafka Server started"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


class Broker:
    """One Kafka process, with its configuration, data and log in one directory."""

    def __init__(self, directory: Path, port: int, config: Mapping[str, object]) -> None:
        self.address = f"{HOST}:{port}"
        self.data = directory / "data"
        self.log = directory / "broker.log"
        self._properties = directory / "server.properties"
        self._process: subprocess.Popen[bytes] | None = None
        directory.mkdir(parents=True, exist_ok=True)
        lines = (f"{key}={value}\n" for key, value in {**config, "log.dirs": self.data}.items())
        self._properties.write_text("".join(lines))

    def format(self, cluster_id: str, options: Sequence[str]) -> None:
        arguments = ["format", f"--cluster-id={cluster_id}", f"--config={self._properties}", *options]
        command = java_command("kafka.tools.StorageTool", *arguments)
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    def launch(self) -> None:
        with self.log.open("wb") as log:
            command = java_command("kafka.Kafka", str(self._properties), log_level="info")
            self._process = subprocess.Popen(command, stdout=log, stderr=subprocess.STDOUT)

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        while READY not in self.log.read_bytes():
            if not self.running or time.monotonic() > deadline:
                raise RuntimeError(f"Kafka did not start. Its log ends:\n{self.log.read_text()[-2000:]}")
            time.sleep(0.1)

    def start(self) -> None:
        self.launch()
        self.wait_until_ready()

    def kill(self) -> None:
        """End the broker as a crash would, with no time to tidy up."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def freeze(self) -> None:
        """An outage that costs no restart."""
        assert self._process is not None
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        assert self._process is not None
        self._process.send_signal(signal.SIGCONT)

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None


class Cluster:
    """Brokers that are also their own controllers. As a context manager, it runs them.

    `listeners` maps further listener names, which are also their security protocols, to ports of the
    first broker. `config` overrides any broker setting. `format_options` go to Kafka's storage tool.
    """

    def __init__(
        self,
        directory: Path,
        ports: Sequence[int],
        *,
        listeners: Mapping[str, int] | None = None,
        config: Mapping[str, object] | None = None,
        format_options: Sequence[str] = (),
    ) -> None:
        controllers = [f"{HOST}:{free_port()}" for _ in ports]
        self._format_options = format_options
        self.brokers = []
        for node, port in enumerate(ports):
            node_listeners = {"PLAINTEXT": port, **(listeners if listeners and node == 0 else {})}
            node_config = {**_config(node, node_listeners, controllers), **(config or {})}
            self.brokers.append(Broker(directory / f"broker-{node}", port, node_config))
        self.address = ",".join(broker.address for broker in self.brokers)

    def __enter__(self) -> Self:
        cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        try:
            # No broker is ready until a majority has been launched.
            for broker in self.brokers:
                broker.format(cluster_id, self._format_options)
                broker.launch()
            for broker in self.brokers:
                broker.wait_until_ready()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for broker in self.brokers:
            broker.kill()


def _config(node: int, listeners: Mapping[str, int], controllers: Sequence[str]) -> dict[str, object]:
    advertised = ",".join(f"{name}://{HOST}:{port}" for name, port in listeners.items())
    replicas = min(3, len(controllers))
    return {
        "node.id": node,
        "process.roles": "broker,controller",
        "controller.quorum.voters": ",".join(f"{n}@{address}" for n, address in enumerate(controllers)),
        "controller.listener.names": "CONTROLLER",
        "listeners": f"{advertised},CONTROLLER://{controllers[node]}",
        "advertised.listeners": advertised,
        "listener.security.protocol.map": ",".join(
            ["CONTROLLER:PLAINTEXT", *(f"{name}:{name}" for name in listeners)]
        ),
        "offsets.topic.replication.factor": replicas,
        "offsets.topic.num.partitions": 3,
        "transaction.state.log.replication.factor": replicas,
        "transaction.state.log.min.isr": min(2, replicas),
        "transaction.state.log.num.partitions": 1,
        "group.initial.rebalance.delay.ms": 0,
        # The default of 128 MiB would take a quarter of the heap.
        "log.cleaner.dedupe.buffer.size": 8 << 20,
    }
