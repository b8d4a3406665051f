from collections import Counter
from pathlib import Path

import pytest

from tools.edges import write_edges
from tools.plain_client import PlainClient, edge_messages
from tools.rig import Process, Rig, embedded, eventually, tally

pytestmark = pytest.mark.kafka

MIB = 1 << 20
SETTINGS = ("dicut", "--method", "snapshot", "--deletes", "--memory", "66MiB")


def snapshots(kafka: PlainClient, job: Rig) -> Counter[str]:
    """How many bases would be whole and how many partial, if compaction ran at this moment."""
    alive = {record.key: record.value is not None for record in kafka.read(job.topic("states"))}
    chunks = Counter(tuple(key.split(b"/")[::2]) for key, kept in alive.items() if kept and b".." not in key)
    return Counter("whole" if found == int(count) else "partial" for (_, count), found in chunks.items())


def frozen_halfway(worker: Process, kafka: PlainClient, job: Rig, file: Path) -> bool:
    """Feed a file, and if that calls for a base, try to stop the worker in the middle of it."""
    states, routed = job.topic("states"), job.topic("routed")
    start = kafka.extent(states)[1]
    feed = job.start("feed", file)

    def base_has_begun() -> bool:
        nonlocal start
        end = kafka.extent(states)[1]
        keys = (
            [record.key for record in kafka.read(states, start=end - 1) if record.value]
            if end > start
            else []
        )
        start = end
        return any(b".." not in key for key in keys)

    def is_trimmed() -> bool:
        return not feed.running and len(set(kafka.extent(routed))) == 1

    eventually(lambda: base_has_begun() or is_trimmed(), pause=0)
    worker.freeze()
    assert feed.wait() == 0
    found = snapshots(kafka, job)
    assert found["whole"]
    if not found["partial"]:
        worker.thaw()
    return bool(found["partial"])


def test_a_64_mib_state_survives_a_kill_halfway_through_a_base_and_compaction(
    job: Rig, kafka: PlainClient, tmp_path: Path
) -> None:
    files: list[Path] = []

    def new_file(rows: int) -> Path:
        files.append(write_edges(tmp_path / f"{len(files)}.csv", rows, vertices=1_000_000, seed=len(files)))
        return files[-1]

    eager = ("--topic-config=states:segment.ms=1000", "--topic-config=states:min.cleanable.dirty.ratio=0")
    job.run("deploy", *SETTINGS, "--partitions", 1, *eager)
    assert int(kafka.config(job.topic("states"))["max.message.bytes"]) <= MIB + 12
    job.run("feed", new_file(200_000))
    worker = job.worker("router", "worker")
    eventually(lambda: sum(job.status()["lag"][role] for role in ("router", "worker")) == 0)
    eventually(lambda: kafka.extent(job.topic("routed"))[0] > 0)  # Only snapshots have the events now.
    first_chunk = next(r.key for r in kafka.read(job.topic("states")) if b".." not in r.key)

    eventually(lambda: frozen_halfway(worker, kafka, job, new_file(300_000)))
    worker.kill()

    worker = job.worker()
    result = job.result()
    assert result["state_bytes"] >= 64 * MIB
    assert tally(result) == embedded(*SETTINGS, *files)

    def only_one_base_is_left() -> bool:
        job.run("feed", new_file(300_000))
        eventually(lambda: sum(job.status()["lag"][role] for role in ("router", "worker")) == 0)
        return snapshots(kafka, job) == {"whole": 1}

    def first_base_is_compacted() -> bool:
        kafka.send(job.topic("input"), [None])  # Only a later write closes the segment with the tombstones.
        return first_chunk not in [r.key for r in kafka.read(job.topic("states")) if r.value]

    worker.kill()
    job.worker("router", "worker")
    eventually(only_one_base_is_left)
    eventually(first_base_is_compacted, pause=1)


def test_ten_events_write_little_to_a_job_with_full_states(job: Rig, kafka: PlainClient, edges: Path) -> None:
    settings = ("dicut", "--method", "snapshot", "--deletes", "--memory", "16MiB")
    states = job.topic("states")
    job.run("deploy", *settings, "--partitions", 2)
    job.worker()
    job.result()
    assert sum(len(record.value or b"") for n in (0, 1) for record in kafka.read(states, n)) < 2000
    job.run("feed", edges)
    before = job.result()
    eventually(lambda: not any(job.status()["lag"].values()))
    ends = [kafka.extent(states, number)[1] for number in (0, 1)]

    for number, message in enumerate(edge_messages(10), 1):
        kafka.send(job.topic("input"), [message])
        if number % 3 == 1:
            assert job.result()["events"] == before["events"] + number

    written = [record for n, end in enumerate(ends) for record in kafka.read(states, n, end)]
    assert before["state_bytes"] > 15 * MIB and sum(len(record.value or b"") for record in written) < MIB // 2
