"""Random faults for a job under load. The seed fixes the events, the faults and their delays."""

import contextlib
import json
import os
import random
import signal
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
from tools.broker.cluster import Broker
from tools.chaos_jobs import Plain
from tools.edges import write_edges
from tools.plain_client import PlainClient
from tools.rig import Process, Rig, eventually

SESSION_TIMEOUT_MS = 2000
ROUND_SECONDS = 0.6
"""Each fault strikes while a share of the events is being sent, which takes about this long."""
SLICES = 4
CREW = (("router", "worker"), ("router", "finalizer"), ("worker", "finalizer"))

_ABORTED = b'{"u": 1, "v": 2, "w": 1, "aborted": true}'


class Chaos:
    """Of a fed job's events, a twentieth are JSON messages, a fifth are in files, and the rest are piped."""

    def __init__(self, cluster: Cluster, job: Rig, directory: Path, seed: int, kind: Plain) -> None:
        self.cluster, self.job, self.directory, self.kind = cluster, job, directory, kind
        self.kafka = PlainClient(cluster.address)
        self.source = self.kafka.new_topic(replicas=len(cluster.brokers))
        self.random = random.Random(seed)
        self.cheap_faults: list[Callable[[], None]] = [
            self.kill_router,
            self.kill_worker,
            self.kill_worker_during_snapshot,
            self.kill_finalizer,
            self.kill_solver,
            self.freeze,
            self.terminate,
            self.freeze_broker,
            self.send_bad_input,
            *([self.interrupt_finalizer_during_labels] if kind.deploy_flags else []),
        ]
        self.costly_faults = [self.kill_broker, *([self.kill_feed] if kind.is_fed else [])]
        self.crew: dict[tuple[str, ...], Process] = {}
        self.unfed: list[Path] = []

    def run(self, faults: int, events: int) -> dict[str, Any]:
        """With enough faults, each kind comes at least once, and a cheap kind five times as often."""
        cycle = [*self.costly_faults, *self.cheap_faults * 5]
        schedule = [cycle[index % len(cycle)] for index in range(faults)]
        self.random.shuffle(schedule)
        messages, feeds = events // 20 // faults, schedule.count(self.kill_feed)
        files = [self._edges(f"file-{index}", events // 5 // feeds) for index in range(feeds)]
        piped = self._edges("piped", events * 3 // 4) if self.kind.is_fed else Path(os.devnull)
        self.unfed = list(files)
        self.job.environment["CUTSTREAM_KAFKA_SESSION_TIMEOUT_MS"] = str(SESSION_TIMEOUT_MS)
        self.job.forks_workers = True
        self.job.run("deploy", *self.kind.settings, *self.kind.deploy_flags, "--topic", self.source)
        self.crew = {roles: self.job.worker(*roles) for roles in CREW}
        pipe = self.job.start("feed", "-") if self.kind.is_fed else None
        self._wait_until_counted()

        share = piped.stat().st_size // (faults * SLICES) + 1
        with piped.open("rb") as rows, ThreadPoolExecutor() as threads:
            for index, fault in enumerate(schedule):
                load = [threads.submit(self._produce, self.kind.messages(messages, index))]
                if pipe:
                    load.append(threads.submit(_trickle, lambda _: pipe.write(rows.read(share))))
                time.sleep(self.random.uniform(0, ROUND_SECONDS))
                print(f"fault {index + 1}: {fault.__name__}", file=sys.stderr, flush=True)
                fault()
                for sending in load:
                    sending.result()
                # The rest of the time, the next fault strikes while the job is still recovering.
                if self.random.random() < 0.4:
                    self._wait_until_counted()
                self._check_crew()
        assert not pipe or pipe.wait() == 0, pipe.output

        produced, gaps = self._produced()
        undisturbed = self.kind.undisturbed([produced, *files, *([piped] if pipe else [])])
        if "rejected" in undisturbed:
            undisturbed["rejected"] -= gaps
        return {
            "faults": dict(Counter(fault.__name__ for fault in schedule)),
            "disturbed": self.kind.disturbed(self.job, self.directory),
            "undisturbed": undisturbed,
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

    def kill_solver(self) -> None:
        for solver in eventually(
            lambda: [pid for process in self.crew.values() for pid in process.children()]
        ):
            with contextlib.suppress(ProcessLookupError):
                os.kill(solver, signal.SIGKILL)

    def interrupt_finalizer_during_labels(self) -> None:
        roles = eventually(lambda: next((roles for roles in CREW if self.crew[roles].children()), None))
        self._wait_for_write("labels", seconds=3)
        if self.random.random() < 0.5:
            self.crew[roles].kill()
            self.crew[roles] = self.job.worker(*roles)
        else:
            self._freeze(self.crew[roles])

    def freeze(self) -> None:
        self._freeze(self.crew[self.random.choice(CREW)])

    def freeze_broker(self) -> None:
        self._wait_for_write("states", seconds=1)
        self._freeze(self.random.choice(self.cluster.brokers))

    def send_bad_input(self) -> None:
        """Bad rows, and a transaction that is aborted."""
        self.kafka.send(self.source, self.kind.bad_messages())
        self.kafka.transact(self.source, [_ABORTED], commit=False)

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

    def _freeze(self, victim: Process | Broker) -> None:
        victim.freeze()
        time.sleep(SESSION_TIMEOUT_MS / 1000 * self.random.uniform(1.2, 2.5))
        victim.thaw()

    def _wait_until_counted(self) -> None:
        """By reading the results topic, since `result --wait` would solve a job's open windows here."""
        results, end = self.job.topic("results"), self.kafka.extent(self.source)[1]

        def is_counted() -> bool:
            self._check_crew()
            last = self.kafka.read(results, start=self.kafka.extent(results)[1] - 4)
            return any(json.loads(r.value)["positions"].get(f"{self.source}/0", 0) >= end for r in last)

        eventually(is_counted, pause=0.3)

    def _produced(self) -> tuple[Path, int]:
        """The topic as a file, since an outage can make the plain producer repeat messages.

        A bad row stands for each offset without a committed message. Their number is returned too.
        """
        values = {record.offset: record.value for record in self.kafka.read(self.source)}
        rows = [values.get(offset, _ABORTED) for offset in range(max(values) + 1)]
        path = self.directory / "produced.jsonl"
        # `run` takes any time, and a job none that is far ahead.
        path.write_bytes(b"\n".join(b"{}" if row == _ABORTED or b'"2999-' in row else row for row in rows))
        return path, rows.count(_ABORTED)

    def _check_crew(self) -> None:
        for process in self.crew.values():
            assert process.running, f"a worker died by itself:\n{process.output}"

    def _wait_for_write(self, kind: str, seconds: float) -> None:
        topic, deadline = self.job.topic(kind), time.monotonic() + seconds
        before = self.kafka.extent(topic)
        while self.kafka.extent(topic) == before and time.monotonic() < deadline:
            pass

    def _produce(self, messages: list[bytes]) -> None:
        def sent(index: int) -> bool:
            try:
                self.kafka.send(self.source, messages[index::SLICES], acks="all", request_timeout_ms=5000)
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
