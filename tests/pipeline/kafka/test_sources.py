"""Topics that other programs write."""

import contextlib
import json
import struct
from pathlib import Path

import pyarrow as pa
import pytest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.util import calc_crc32c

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


def test_a_transaction_marker_that_compaction_has_emptied_is_passed(job, kafka, cluster):
    eager = {"cleanup.policy": "compact", "segment.ms": 100, "delete.retention.ms": 1}
    source = kafka.new_topic(config=eager | {"min.cleanable.dirty.ratio": 0})
    job.run("deploy", "dicut", "--memory", "64KiB", "--topic", source)
    kafka.transact(source, edge_messages(3), commit=None)
    kafka.transact(source, [], commit=None)

    def is_emptied():
        kafka.send(source, edge_messages(1))  # They all have one key.
        with contextlib.suppress(OSError, struct.error):  # The cleaner swaps segments as it goes.
            log = min((cluster.brokers[0].data / f"{source}-0").glob("*.log")).read_bytes()
            attributes, count = struct.unpack_from(">21xh34xi", log)
            return attributes & 0x20 and count == 0

    eventually(is_emptied, pause=0.3)
    job.worker()

    assert job.result()["events"] >= 1


def test_a_header_key_need_not_be_utf8(job, kafka):
    source = kafka.new_topic()
    job.run("deploy", "dicut", "--memory", "64KiB", "--partitions", 1, "--topic", source)
    for topic in (source, job.topic("input")):
        for count, other in ((1, "trace"), (3, "trace"), (3, "cutstream-job")):
            builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 1 << 20)
            for offset, value in enumerate(edge_messages(count)):
                builder.append(offset, None, None, value, [("????", b""), (other, b"1")])
            data = bytearray(builder.build()).replace(b"????", b"\xff\xfe\xfd\xfc")
            struct.pack_into(">I", data, 17, calc_crc32c(memoryview(data)[21:]))
            kafka.send_record_batch(topic, bytes(data))
    job.worker()

    assert job.result()["events"] == 14


def foreign_batch(feed, start, end, **columns):
    """As docs/formats.md tells a program in another language to write it."""
    label = {
        "version": 1,
        "span": [feed, start, end],
        "skipped": [],
        "rejected": [],
        "carrier": None,
        "lost": False,
    }
    columns = {"id": range(start, end), "u": range(start, end), "v": ["shop"] * (end - start)} | columns
    table = pa.table(
        {name: list(column) for name, column in columns.items() if column is not None},
        metadata={"cutstream.version": "1", "cutstream.metadata": json.dumps(label)},
    )
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def test_bad_rows_and_batches_from_another_language_become_dead_letters(job, kafka):
    bad = {
        b"\xff\xff\xff\xffjunk": "damaged",
        foreign_batch("a", 5, 7)[:-20]: "damaged",
        foreign_batch("b", 0, 2, id=[1, 2]): "outside its span",
        foreign_batch("b", 0, 2, id=[1, 1]): "same id",
        foreign_batch("b", -1, 1): "rows from 0 up",
        foreign_batch("b", 0, 2, v=None): "no column v",
        foreign_batch("b", 0, 2, u=[[1], [2]]): "",
        foreign_batch("b", 0, 2).replace(b'"span"', b'"spam"'): "label is damaged",
    }
    from_one = foreign_batch("a", 1, 5, w=[1, -1, 1, 1])
    job.run("deploy", "dicut", "--memory", "64KiB", "--partitions", 2)
    headers = [("cutstream-job", json.loads(kafka.read(job.topic("job"))[0].value)["id"].encode())]
    batches = [*bad, None, from_one, from_one, foreign_batch("a", 7, 9), foreign_batch("a", 5, 7)]
    kafka.send(job.topic("input"), batches, headers=headers)
    job.worker()

    result = job.result()

    assert (result["events"], result["skipped"], result["rejected"]) == (7, 1, len(bad) + 1)
    letters = {
        record.key.decode(): json.loads(record.value) for record in kafka.read(job.topic("dead-letters"))
    }
    assert "negative" in letters.pop("a@2")["reason"]
    for offset, reason in enumerate(bad.values()):
        assert reason in letters.pop(f"{job.topic('input')}/0@{offset}")["reason"]
    assert not letters
