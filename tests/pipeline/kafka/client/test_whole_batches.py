"""Whole record batches must give what aiokafka gives record by record. The fetched bytes are made here."""

import os
import random
import struct
import subprocess
import sys

import numpy as np
import pytest
from aiokafka import TopicPartition
from aiokafka.consumer import fetcher
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.util import calc_crc32c

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.batch_runs import BatchRun
from cutstream.pipeline.kafka.client.checksums import crc32c
from cutstream.pipeline.kafka.client.internals.unpacking import unpack
from cutstream.pipeline.kafka.client.record_columns import RecordColumns
from cutstream.pipeline.kafka.client.whole_batches import UnreadableBatchError, WholeBatch
from cutstream.pipeline.readers.messages.values import each_bytes

PLACE = TopicPartition("cutstream.job.input", 0)
APPEND_TIME, CONTROL = 0x08, 0x20


def batch(base, records, *, codec=0, producer=-1, flags=0, count=None, change=(b"", b"")):
    """Each record is its offset from `base`, a timestamp, a key, a value and headers."""
    builder = DefaultRecordBatchBuilder(2, codec, producer >= 0, producer, 0, 0, 1 << 30)
    for record in records:
        builder.append(*record)
    data = bytearray(builder.build()).replace(*change)
    data[22] |= flags
    struct.pack_into(">q", data, 0, base)
    struct.pack_into(">i", data, 57, count or len(records))
    struct.pack_into(">I", data, 17, calc_crc32c(memoryview(data)[21:]))
    return bytes(data)


def random_log(dice):
    """Batches with the offset after each, and the aborted transactions."""
    log, aborted, base = [], [], 0
    for _ in range(12):
        steps = sorted(dice.sample(range(300), dice.choice([1, 2, 5, 90])))  # Compaction leaves gaps.
        records = [
            (
                step,
                dice.randrange(1 << 41),
                dice.choice([None, b"", b"key"]),
                dice.choice([None, b"", dice.randbytes(dice.randrange(200))]),
                dice.choice([[], [("trace", b"1"), ("empty", None)]]),
            )
            for step in steps
        ]
        producer, flags = dice.choice([-1, -1, 7, 8]), dice.choice([0, APPEND_TIME])
        end = base + steps[-1] + 1
        log.append((batch(base, records, codec=dice.randrange(5), producer=producer, flags=flags), end))
        if producer >= 0:
            commit = dice.randrange(2)
            aborted += [] if commit else [(producer, base)]
            marker = (0, 0, struct.pack(">hh", 0, commit), bytes(6), [])
            log.append((batch(end, [marker], producer=producer, flags=CONTROL), end + 1))
        base = log[-1][1]
    return log, aborted


def fetch(data, start=0, aborted=(), whole=True):
    return unpack(PLACE, data, start, aborted, whole=whole)


def aiokafkas(data, start, aborted):
    fetched = fetcher.MemoryRecords(data)
    records = fetcher.PartitionRecords(
        PLACE, fetched, aborted, start, None, None, True, fetcher.READ_COMMITTED
    )
    return list(records), records.next_fetch_offset


@pytest.mark.parametrize("seed", range(30))
def test_columns_equal_the_records_that_aiokafka_makes(seed):
    dice = random.Random(seed)
    log, aborted = random_log(dice)
    data = b"".join(data for data, _ in log)[: -dice.randrange(1, 50)]  # A fetch may end within a batch.
    start = dice.randrange(log[0][1])

    mixed, position = fetch(data, start, aborted)
    read = RecordColumns.of(mixed, start)

    expected, expected_position = aiokafkas(data, start, aborted)
    assert fetch(data, start, aborted, whole=False) == (expected, expected_position)
    assert WholeBatch in map(type, mixed) and WholeBatch not in map(type, expected)
    assert position == expected_position
    records = [read.record(PLACE, row) for row in range(len(read.offsets))]
    assert [(r.offset, r.timestamp, r.value) for r in records] == [
        (r.offset, r.timestamp, r.value or b"") for r in expected
    ]
    assert read.tombstones.tolist() == [r.value is None for r in expected]
    for columns in (read, RecordColumns.of(expected, start)):
        assert each_bytes(columns.values) == [r.value or b"" for r in expected]
        assert each_bytes(columns.keys) == [r.key or b"" for r in expected]
        assert each_bytes(columns.header(b"trace")) == [dict(r.headers).get("trace", b"") for r in expected]


@pytest.mark.parametrize("seed", range(5))
def test_runs_of_small_batches_equal_the_records_that_aiokafka_makes(seed):
    dice, log = random.Random(seed), []
    for base in range(0, 3000, 5):
        steps = range(dice.choice([1, 1, 1, 3]))
        records = [(n, dice.randrange(1 << 41), b"k", dice.randbytes(dice.randrange(300)), []) for n in steps]
        odd = dice.choice([{"codec": 2}, {"producer": 7}]) if dice.random() < 0.02 else {}
        log.append(batch(base, records, flags=dice.choice([0, APPEND_TIME]), **odd))
    data, aborted = b"".join(log)[:-9], [(7, 1500)]

    mixed, position = fetch(data, 1, aborted)
    read = RecordColumns.of(mixed, 1)

    expected, expected_position = aiokafkas(data, 1, aborted)
    assert BatchRun in map(type, mixed) and position == expected_position
    found = zip(read.offsets.tolist(), read.timestamps.tolist(), each_bytes(read.values), strict=True)
    assert list(found) == [(r.offset, r.timestamp, r.value) for r in expected]


def test_a_run_stops_at_a_changed_byte_and_leaves_our_own_messages_alone():
    log = [batch(base, [(0, 0, None, b"value" * 50, [])]) for base in range(30)]
    fed = [batch(base, [(0, 0, None, b"rows", [("cutstream-job", b"id")])]) for base in range(90)]

    assert fetch(b"".join([*log[:20], log[20].replace(b"value", b"valve"), *log[21:]])).end == 20
    assert [record.value for record in fetch(b"".join(fed)).records] == [b"rows"] * 90


def test_the_checksum_is_kafkas_with_and_without_the_processors_help(tmp_path):
    data = random.Random(0).randbytes(100)
    expected = [calc_crc32c(data[3:end]) for end in range(3, 100)]
    script = f"""
import numpy as np
from cutstream.pipeline.kafka.client.checksums import crc32c
assert [crc32c(np.frombuffer({data!r}, np.uint8), 3, end) for end in range(3, 100)] == {expected}
"""
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}

    assert [crc32c(np.frombuffer(data, np.uint8), 3, end) for end in range(3, 100)] == expected
    assert subprocess.run([sys.executable, "-c", script], env=generic).returncode == 0


def test_a_changed_byte_in_a_large_batch_is_noticed():
    data = batch(0, [(0, 0, None, b"value" * 20_000, [])])

    assert fetch(data, whole=False).end == 1
    with pytest.raises(UnreadableBatchError, match="checksum"):
        fetch(data.replace(b"value", b"valve", 1), whole=False)


def test_batches_from_feed_keep_their_headers():
    headers = [("cutstream-job", b"id")]

    records, _ = fetch(batch(0, [(n, 0, None, b"rows", headers) for n in range(3)], codec=2))

    assert [list(record.headers) for record in records] == [headers] * 3


def test_a_fetch_that_compresses_very_well_is_taken_in_parts():
    records = [(n, 0, None, bytes(10_000), []) for n in range(10)]

    taken, position = fetch(b"".join(batch(base, records, codec=4) for base in range(0, 100, 10)))

    assert (len(taken), position) == (1, 10)


@pytest.mark.parametrize("codec", [0, 1])
def test_a_changed_byte_is_noticed(codec):
    data = bytearray(batch(1, [(n, 0, None, b"value" * 20, []) for n in range(3)], codec=codec))
    data[70] ^= 1

    sound = batch(0, [(0, 0, None, b"value", [])])
    assert fetch(sound + data).end == 1
    with pytest.raises(
        UnreadableBatchError, match=r"offset 1 of cutstream\.job\.input/0 is damaged: its checksum"
    ):
        fetch(bytes(data), start=1)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("flags", [0, CONTROL])
def test_a_batch_that_compaction_has_emptied_is_passed_over(whole, flags):
    assert fetch(batch(5, [], producer=7, flags=flags), whole=whole) == ([], 6)


@pytest.mark.parametrize("codec", [0, 2])
def test_a_header_key_need_not_be_utf8(codec):
    records = [(n, 5 + n, b"key", b"rows", [("cutstream-job", b"id"), ("????", None)]) for n in range(3)]

    found, _ = fetch(batch(10, records, codec=codec, change=(b"????", b"\xff\xfe??")), start=11)

    headers = (("cutstream-job", b"id"), ("\ufffd\ufffd??", None))
    assert [(r.offset, r.timestamp, r.key, r.value, r.headers) for r in found] == [
        (11, 6, b"key", b"rows", headers),
        (12, 7, b"key", b"rows", headers),
    ]


@pytest.mark.parametrize("count", [2, 4, 1 << 30])
def test_a_wrong_number_of_records_is_an_error(count):
    records, _ = fetch(batch(0, [(n, 0, None, b"value", []) for n in range(3)], count=count))

    with pytest.raises(UserError, match="damaged"):
        RecordColumns.of(records, 0)
