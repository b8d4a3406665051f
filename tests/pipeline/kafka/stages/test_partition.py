"""From input records to partitions' states, with the routers' output cut and interleaved at will."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pytest
from aiokafka import ConsumerRecord, TopicPartition

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.events.counts import RowCounts
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.routing import Routing
from cutstream.pipeline.kafka.wire.names import Names, Topic
from cutstream.pipeline.kafka.wire.routed_batch import OffsetRange, RoutedBatch
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets
from tests.pipeline.kafka.folding import Held, published
from tools.feeding import decode_messages
from tools.plain_client import edge_messages

JOB = Job(Names("test"), Settings("dicut", "snapshot", 64 << 10), partitions=3, replication_factor=1)
INPUT = JOB.names.partition(Topic.INPUT)
ROWS = [*edge_messages(8), b"bad", b'{"u": 1, "v": 1}'] * 10


@pytest.fixture(scope="module")
def plan() -> Plan:
    return Plan(JOB.settings)


def record(
    place: TopicPartition, offset: int, value: bytes | None, writer: Job | None = None
) -> ConsumerRecord:
    headers = [("cutstream-job", writer.id.encode())] if writer else []
    return ConsumerRecord(*place, offset, 0, 0, None, value, None, 0, 0, headers)


def routed(plan: Plan, start: int, end: int, rows: Sequence[bytes] = ROWS) -> RoutedBatch:
    decoded = decode_messages(rows[start:end], np.arange(start, end), plan.events, {"u": "u", "v": "v"})
    return RoutedBatch.of(OffsetRange("file", start, end), decoded)


def cuts(chance: random.Random, end: int) -> Iterator[tuple[int, int]]:
    start = 0
    while start < end:
        yield start, (start := min(end, start + chance.randint(1, 25)))


def interleaved(chance: random.Random, queues: list[list[bytes]]) -> list[bytes]:
    turns = list(map(iter, queues))
    order = [index for index, queue in enumerate(queues) for _ in queue]
    chance.shuffle(order)
    return [next(turns[index]) for index in order]


def outcome(plan: Plan, chance: random.Random, rivals: int) -> tuple[str, RowCounts]:
    """`rivals` feeds send one file, as many routers read the input, and workers restart all the time."""
    feeds = [
        [routed(plan, *cut).to_bytes(plan.events) for cut in cuts(chance, len(ROWS))] for _ in range(rivals)
    ]
    # Only even offsets hold records, as if a transaction marker followed each.
    log = [record(INPUT, 2 * n, value) for n, value in enumerate([*ROWS, None])]
    log += [record(INPUT, 2 * n, value, JOB) for n, value in enumerate(interleaved(chance, feeds), len(log))]
    routers = [
        [
            Routing(JOB, plan).deal(Delivery(INPUT, low, high, [r for r in log if low <= r.offset < high]))
            for low, high in cuts(chance, 2 * len(log))
        ]
        for _ in range(rivals)
    ]
    partitions = [Held(JOB, plan) for _ in range(JOB.partitions)]
    for number, held in enumerate(partitions):
        sent = [[data for shipment in router for data in shipment.batches[number]] for router in routers]
        for data in interleaved(chance, sent):
            held.fold(data)
            if chance.random() < 0.1:
                held.publish()
                held.restart()
        assert held.partition.source_offsets.positions == {f"{INPUT.topic}/0": 2 * len(log)}
    merged = published(partitions).state(plan)
    return merged.digest(), merged.rows


@pytest.mark.parametrize("seed", range(5))
def test_rival_feeds_and_routers_count_each_row_once(plan: Plan, seed: int) -> None:
    digest, rows = outcome(plan, random.Random(seed), rivals=3)

    assert rows == RowCounts(events=160, skipped=21, rejected=20)
    assert digest == outcome(plan, random.Random(0), rivals=1)[0]


def test_batches_of_an_earlier_job_of_the_same_name_are_ignored(plan: Plan) -> None:
    held = Held(JOB, plan)

    held.fold(routed(plan, 0, 10).to_bytes(plan.events), writer=replace(JOB, id="earlier"))

    saved = published([held])
    assert (saved.coverage.snapshots, saved.state(plan).rows) == ([1], RowCounts())


def test_a_fed_message_that_outgrows_the_limit_is_complete_only_with_its_last_piece(plan: Plan) -> None:
    fed = replace(routed(plan, 0, 5000, edge_messages(5000)), carrier=OffsetRange("input/0", 0, 3))
    packs = list(fed.pack(plan.events, limit=10_000))
    *first, last = (RoutedBatch.from_bytes(packed.data, plan.events) for packed in packs)
    assert max(len(packed.data) for packed in packs) <= 10_000

    offsets = SourceOffsets()
    counted = [offsets.admit(piece) for piece in first + first]  # The router starts over.
    assert offsets.positions == {"input/0": 2}
    counted += [offsets.admit(piece) for piece in (last, *first, last)]

    assert offsets.positions == {"input/0": 3}
    assert [int(n) for piece in chain(*counted) for n in piece.batch.ids] == list(range(5000))


def test_a_large_batch_is_cut_into_messages_that_join_up(plan: Plan) -> None:
    rows = [b'{"u": "%d%s", "v": 0}' % (n, b"x" * (30_000 if n == 7 else 1000)) for n in range(100)]

    packs = list(routed(plan, 0, 100, rows).pack(plan.events, limit=20_000))

    assert max(len(packed.data) for packed in packs) <= 20_000
    offsets = SourceOffsets()
    pieces = [offsets.admit(RoutedBatch.from_bytes(packed.data, plan.events))[0] for packed in packs]
    assert [int(n) for piece in pieces for n in piece.batch.ids] == [n for n in range(100) if n != 7]
    assert [int(n) for piece in pieces for n in piece.rejected] == [7]
    assert [n for packed in packs for n in packed.too_large] == [7]
