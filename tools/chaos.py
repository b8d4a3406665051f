"""Random faults for a job under load. The seed fixes the events, the faults and their delays."""

import random
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from aiokafka.errors import KafkaError

from tools.broker import Cluster
from tools.edges import write_edges
from tools.plain_client import PlainClient, edge_messages
from tools.rig import Process, Rig, embedded, eventually, tally

SETTINGS = ("dicut", "--method", "snapshot", "--memory", "4MiB")
SESSION_TIMEOUT_MS = 3000
ROUND_SECONDS = 1.5
"""Each fault strikes while a share of the events is being sent, which takes about this long."""
SLICES = 15
CREW = (("router", "worker"), ("router", "finalizer"), ("worker", "finalizer"))


class Chaos:
    """A twentieth of the events are JSON messages, a fifth are in files, and the rest come down a pipe."""

    def __init__(self, cluster: Cluster, job: Rig, directory: Path, seed: int) -> None:
        self.cluster, self.job, self.directory = cluster, job, directory
        self.kafka = PlainClient(cluster.address)
        self.random = random.Random(seed)
        self.faults: list[Callable[[], None]] = [
            self.kill_router,
            self.kill_worker,
            self.kill_worker_during_snapshot,
            self.kill_finalizer,
            self.freeze,
            self.terminate,
            self.kill_feed,
            self.kill_broker,
        ]
        self.crew: dict[tuple[str, ...], Process] = {}
        self.unfed: list[Path] = []

    def run(self, faults: int, events: int) -> dict[str, Any]:
        """`faults` must be at least the number of kinds, each of which comes equally often."""
        schedule = [self.faults[index % len(self.faults)] for index in range(faults)]
        self.random.shuffle(schedule)
        feeds = schedule.count(self.kill_feed)
        files = [self._edges(f"file-{index}", events // 5 // feeds) for index in range(feeds)]
        piped = self._edges("piped", events - events // 5 // feeds * feeds - events // 20 // faults * faults)
        self.unfed = list(files)
        source = self.kafka.new_topic(replicas=len(self.cluster.brokers))
        self.job.environment["CUTSTREAM_KAFKA_SESSION_TIMEOUT_MS"] = str(SESSION_TIMEOUT_MS)
        self.job.run("deploy", *SETTINGS, "--topic", source)
        self.crew = {roles: self.job.worker(*roles) for roles in CREW}
        pipe = self.job.start("feed", "-")
        self.job.result()

        share, messages = piped.stat().st_size // (faults * SLICES) + 1, events // 20 // faults
        with piped.open("rb") as rows, ThreadPoolExecutor() as threads:
            for index, fault in enumerate(schedule):
                load = [
                    threads.submit(_trickle, lambda _: pipe.write(rows.read(share))),
                    threads.submit(self._produce, source, edge_messages(messages, first=index * messages)),
                ]
                time.sleep(self.random.uniform(0, ROUND_SECONDS))
                print(f"fault {index + 1}: {fault.__name__}", file=sys.stderr, flush=True)
                fault()
                for sending in load:
                    sending.result()
                # Half of the time, the next fault strikes while the job is still recovering.
                if self.random.random() < 0.5:
                    self.job.result()
                self._check_crew()
        assert pipe.wait() == 0, pipe.output

        # An outage can make the plain producer repeat messages, so the topic itself is the truth.
        produced = self.directory / "produced.jsonl"
        produced.write_bytes(b"\n".join(record.value for record in self.kafka.read(source)))
        return {
            "faults": dict(Counter(fault.__name__ for fault in schedule)),
            "disturbed": tally(self.job.result()),
            "undisturbed": embedded(*SETTINGS, piped, produced, *files),
        }

    def kill_router(self) -> None:
        self._replace("router", Process.kill)

    def kill_worker(self) -> None:
        self._replace("worker", Process.kill)

    def kill_finalizer(self) -> None:
        self._replace("finalizer", Process.kill)

    def kill_worker_during_snapshot(self) -> None:
        self._wait_for_write("states", seconds=3)
        self.kill_worker()

    def freeze(self) -> None:
        victim = self.crew[self.random.choice(CREW)]
        victim.freeze()
        time.sleep(SESSION_TIMEOUT_MS / 1000 * self.random.uniform(1.2, 2.5))
        victim.thaw()

    def terminate(self) -> None:
        self._replace("worker", Process.terminate)

    def kill_feed(self) -> None:
        file = self.unfed.pop()
        feed = self.job.start("feed", file)
        self._wait_for_write("feeds", seconds=60)
        time.sleep(self.random.uniform(0, 0.1))
        feed.kill()
        self.job.run("feed", file)

    def kill_broker(self) -> None:
        """With replicas, the job must go on without the leader. Otherwise it must wait for it."""
        replicated = len(self.cluster.brokers) > 1
        broker = self.cluster.brokers[self.random.choice(self.kafka.leaders(self.job.topic("routed")))]
        # A worker that is just starting gives up at once on a broker that is away.
        eventually(lambda: all("running as" in process.output for process in self.crew.values()))
        broker.kill()
        if replicated:
            self.job.result()
        broker.start()
        if replicated:
            eventually(self.kafka.in_sync)

    def _replace(self, role: str, end: Callable[[Process], object]) -> None:
        roles = self.random.choice([roles for roles in CREW if role in roles])
        end(self.crew[roles])
        self.crew[roles] = self.job.worker(*roles)

    def _check_crew(self) -> None:
        for process in self.crew.values():
            assert process.running, f"a worker died by itself:\n{process.output}"

    def _wait_for_write(self, kind: str, seconds: float) -> None:
        topic, deadline = self.job.topic(kind), time.monotonic() + seconds
        before = self.kafka.extent(topic)
        while self.kafka.extent(topic) == before and time.monotonic() < deadline:
            pass

    def _produce(self, topic: str, messages: list[bytes]) -> None:
        def sent(index: int) -> bool:
            try:
                self.kafka.send(topic, messages[index::SLICES], acks="all", request_timeout_ms=5000)
            except KafkaError:
                return False
            return True

        _trickle(lambda index: eventually(partial(sent, index), pause=0.5))

    def _edges(self, name: str, rows: int) -> Path:
        seed = self.random.getrandbits(32)
        return write_edges(self.directory / f"{name}.csv", rows, vertices=200_000, seed=seed)


def _trickle(send: Callable[[int], object]) -> None:
    for index in range(SLICES):
        send(index)
        time.sleep(ROUND_SECONDS / SLICES)
