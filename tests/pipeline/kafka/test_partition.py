"""From input records to partitions' states, with the routers' output cut and interleaved at will."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pytest
from aiokafka import ConsumerRecord, TopicPartition

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.events.counts import RowCounts
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.routing import Routing
from cutstream.pipeline.kafka.job.solver import merge_states
from cutstream.pipeline.kafka.stages.partition import Partition
from cutstream.pipeline.kafka.wire.names import Names, Topic
from cutstream.pipeline.kafka.wire.routed_batch import OffsetRange, RoutedBatch
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets
from cutstream.pipeline.readers.messages.decoding import decode_messages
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


def parcel(plan: Plan, start: int, end: int, rows: Sequence[bytes] = ROWS) -> RoutedBatch:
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
        [parcel(plan, *cut).to_bytes(plan.events) for cut in cuts(chance, len(ROWS))] for _ in range(rivals)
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
    states = []
    for number in range(JOB.partitions):
        routed = JOB.names.partition(Topic.ROUTED, number)
        sent = [[data for shipment in router for data in shipment.parcels[number]] for router in routers]
        partition = Partition.restore(JOB, plan, None)
        for offset, data in enumerate(interleaved(chance, sent)):
            partition.fold(JOB, Delivery(routed, offset, offset + 1, [record(routed, offset, data, JOB)]))
            if chance.random() < 0.1:
                partition = Partition.restore(JOB, plan, Snapshot.from_bytes(partition.snapshot().to_bytes()))
        assert partition.ledger.positions == {f"{INPUT.topic}/0": 2 * len(log)}
        states.append(partition.state.to_bytes())
    merged = merge_states(states)
    return merged.digest(), merged.rows


@pytest.mark.parametrize("seed", range(5))
def test_rival_feeds_and_routers_count_each_row_once(plan: Plan, seed: int) -> None:
    digest, rows = outcome(plan, random.Random(seed), rivals=3)

    assert rows == RowCounts(events=160, skipped=21, rejected=20)
    assert digest == outcome(plan, random.Random(0), rivals=1)[0]


def test_a_gap_is_an_error(plan: Plan) -> None:
    ledger = SourceOffsets()
    ledger.admit(parcel(plan, 0, 10))

    with pytest.raises(UserError, match="positions 10 to 19 of file"):
        ledger.admit(parcel(plan, 20, 30))


def test_a_fed_file_may_have_holes_only_after_an_accepted_loss(plan: Plan) -> None:
    late = replace(parcel(plan, 20, 30), carrier=OffsetRange("input/0", 2, 3))
    with pytest.raises(UserError, match="has lost messages"):
        SourceOffsets(positions={"input/0": 2}).admit(late)

    ledger = SourceOffsets()
    ledger.admit(replace(parcel(plan, 0, 0), span=OffsetRange("input/0", 0, 2), lost=True))

    assert ledger.admit(late) is late
    assert ledger.lost == {"input/0": 2}


def test_batches_of_an_earlier_job_of_the_same_name_are_ignored(plan: Plan) -> None:
    routed = JOB.names.partition(Topic.ROUTED)
    stray = record(routed, 0, parcel(plan, 0, 10).to_bytes(plan.events), replace(JOB, id="earlier"))
    partition = Partition.restore(JOB, plan, None)

    partition.fold(JOB, Delivery(routed, 0, 1, [stray]))

    assert (partition.offset, partition.state.rows) == (1, RowCounts())


def test_a_fed_message_that_outgrows_the_limit_is_complete_only_with_its_last_piece(plan: Plan) -> None:
    fed = replace(parcel(plan, 0, 5000, edge_messages(5000)), carrier=OffsetRange("input/0", 0, 3))
    packs = list(fed.pack(plan.events, limit=10_000))
    *first, last = (RoutedBatch.from_bytes(packed.data, plan.events) for packed in packs)
    assert max(len(packed.data) for packed in packs) <= 10_000

    ledger = SourceOffsets()
    counted = [ledger.admit(piece) for piece in first + first]  # The router starts over.
    assert ledger.positions == {"input/0": 2}
    counted += [ledger.admit(piece) for piece in (last, *first, last)]

    assert ledger.positions == {"input/0": 3}
    assert [int(n) for piece in filter(None, counted) for n in piece.batch.ids] == list(range(5000))


def test_a_large_parcel_is_cut_into_messages_that_join_up(plan: Plan) -> None:
    rows = [b'{"u": "%d%s", "v": 0}' % (n, b"x" * (30_000 if n == 7 else 1000)) for n in range(100)]

    packs = list(parcel(plan, 0, 100, rows).pack(plan.events, limit=20_000))

    assert max(len(packed.data) for packed in packs) <= 20_000
    ledger = SourceOffsets()
    pieces = [ledger.admit(RoutedBatch.from_bytes(packed.data, plan.events)) for packed in packs]
    assert [int(n) for piece in pieces for n in piece.batch.ids] == [n for n in range(100) if n != 7]
    assert [int(n) for piece in pieces for n in piece.rejected] == [7]
    assert [n for packed in packs for n in packed.too_large] == [7]
