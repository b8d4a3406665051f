"""Topics that other programs write."""

import json
from pathlib import Path

import pytest

from tools.plain_client import PlainClient, edge_messages
from tools.rig import Rig, embedded, eventually, tally

pytestmark = pytest.mark.kafka


def lines(path: Path, messages: list[bytes]) -> Path:
    path.write_bytes(b"\n".join(messages))
    return path


def test_json_in_every_codec_gives_the_state_of_the_same_lines_in_a_file(
    job: Rig, kafka: PlainClient, tmp_path: Path
) -> None:
    settings = ("dicut", "--method", "snapshot", "--memory", "64KiB", "--columns", "u=payer.id,v=payee")
    messages = [json.dumps({"payer": {"id": n % 701}, "payee": f"{n % 389}"}).encode() for n in range(25_000)]
    source = kafka.new_topic()
    job.run("deploy", *settings, "--topic", source)
    job.worker()

    for index, codec in enumerate([None, "gzip", "snappy", "lz4", "zstd"]):
        kafka.send(source, messages[index * 5000 : (index + 1) * 5000], compression_type=codec)

    assert tally(job.result()) == embedded(*settings, lines(tmp_path / "same.jsonl", messages))


def test_transactions_tombstones_and_new_partitions(job: Rig, kafka: PlainClient, tmp_path: Path) -> None:
    """Each step ends its partition with something that is no event, which `result --wait` must get past."""
    source = kafka.new_topic(partitions=2)
    settings = ("dicut", "--method", "bias")  # It ignores ids, which differ between a topic and a file.
    job.run("deploy", *settings, "--topic", source)
    job.worker()

    kafka.transact(source, edge_messages(10), commit=True)
    assert job.result()["events"] == 10

    kafka.transact(source, edge_messages(5, first=1000), commit=False)
    assert job.result()["events"] == 10

    kafka.grow(source, partitions=3)
    kafka.send(source, [*edge_messages(20, first=10), None, None], partition=2)
    expected = embedded(*settings, lines(tmp_path / "committed.jsonl", edge_messages(30)))
    assert tally(job.result()) == expected | {"skipped": 2}


def test_bad_messages_become_dead_letters_and_stop_nothing(job: Rig, kafka: PlainClient) -> None:
    bad = {
        b"{broken": "not valid JSON",
        b"\xff\xfe": "not valid JSON",
        b"": "not valid JSON",
        b"[1, 2]": "not a JSON object",
        b'{"u": 1}': "v is missing",
        b'{"u": 1, "v": 2, "w": -1}': "negative",
        b'{"u": 1, "v": 2, "op": "-"}': "--deletes",
        json.dumps({"u": "x" * 950_000, "v": 2}).encode(): "bytes long",
    }
    source = kafka.new_topic()
    job.run("deploy", "dicut", "--topic", source)
    kafka.send(source, [*edge_messages(3), *bad, *edge_messages(3, first=3)])
    job.worker()

    result = job.result()

    assert (result["events"], result["rejected"]) == (6, len(bad))
    letters = [json.loads(record.value) for record in kafka.read(job.topic("dead-letters"))]
    reasons = {
        (letter["topic"], letter["partition"], letter["offset"]): letter["reason"] for letter in letters
    }
    assert len(reasons) == len(bad)
    for offset, reason in enumerate(bad.values(), start=3):
        assert reason in reasons[source, 0, offset]


def test_the_job_stops_at_input_that_retention_removed_until_told_to_go_on(
    job: Rig, kafka: PlainClient
) -> None:
    source = kafka.new_topic()
    kafka.send(source, edge_messages(15))
    kafka.expire(source, before=5)  # Gone before the job began, and so no loss.
    job.run("deploy", "dicut", "--topic", source)
    worker = job.worker()
    assert job.result()["events"] == 10
    worker.terminate()
    kafka.send(source, edge_messages(30, first=15))
    kafka.expire(source, before=35)

    stopped = job.worker()

    assert stopped.wait() == 2
    for words in (stopped.output, job.attempt("result", "--wait").err, job.status()["halted"]):
        assert f"offsets 15 to 34 of {source}/0 were removed" in words
        assert "--accept-loss" in words

    job.run("deploy", "dicut", "--topic", source, "--accept-loss")
    job.worker()
    result = job.result()
    assert (result["events"], result["lost"]) == (20, {f"{source}/0": 20})
    assert "lacks up to 20 messages" in job.run("result").err


def test_the_job_stops_at_routed_batches_that_no_snapshot_covers(job: Rig, kafka: PlainClient) -> None:
    job.run("deploy", "dicut", "--partitions", 1)
    kafka.send(job.topic("input"), edge_messages(5))
    job.worker("router")
    eventually(lambda: job.status()["lag"]["worker"])
    kafka.expire(job.topic("routed"), before=1)

    stopped = job.worker("worker")

    assert stopped.wait() == 2
    assert f"offsets 0 to 0 of {job.topic('routed')}/0 are gone" in stopped.output
