import random
from dataclasses import replace

import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.brokers import Message
from cutstream.pipeline.kafka.client.clients import MAX_VALUE_BYTES
from cutstream.pipeline.kafka.wire.snapshots import ChunkAssembler, Chunks, Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets


def snapshot(offset: int) -> Snapshot:
    state = random.Random(offset).randbytes(2 * MAX_VALUE_BYTES)
    return Snapshot(offset, SourceOffsets({"input/0": offset}), state)


def read(assembler: ChunkAssembler, messages: list[Message]) -> list[Snapshot]:
    return [found for message in messages if (found := assembler.add(message.key, message.value))]


def test_chunks_may_come_twice_out_of_order_and_mixed_with_others() -> None:
    messages = [*Chunks(snapshot(9)), *Chunks(snapshot(10))] * 2
    random.Random(0).shuffle(messages)

    assert read(ChunkAssembler(), messages)[-1] == snapshot(10)


def test_a_late_old_snapshot_is_ignored_and_swept_away() -> None:
    assembler, old = ChunkAssembler(), Chunks(snapshot(9))

    assert read(assembler, [*Chunks(snapshot(10)), *old]) == [snapshot(10)]
    assert assembler.superseded() == old.keys


def test_nothing_is_swept_in_favour_of_half_a_snapshot() -> None:
    assembler, whole, half = ChunkAssembler(), Chunks(snapshot(1)), list(Chunks(snapshot(2)))[:2]

    assert read(assembler, [*whole, *half]) == [snapshot(1)]
    assert assembler.superseded() == []

    read(assembler, list(Chunks(snapshot(3))))
    assert assembler.superseded() == [*whole.keys, *(message.key for message in half)]


def test_a_changed_chunk_is_noticed() -> None:
    first, second, third = Chunks(snapshot(1))

    with pytest.raises(UserError, match="damaged"):
        read(ChunkAssembler(), [first, Message(first.value, second.key), third])


def delta(since: int, offset: int) -> Chunks:
    return Chunks(replace(snapshot(offset), since=since))


def test_a_delta_counts_only_where_it_joins_up_and_goes_only_when_another_covers_it() -> None:
    assembler, base = ChunkAssembler(), Chunks(snapshot(10))
    first, second, third = delta(0, 5), delta(8, 12), delta(12, 20)

    read(assembler, [*first, *second, *third])
    assert (assembler.furthest_offset(), assembler.superseded()) == (5, [])
    read(assembler, [*base, *list(delta(10, 30))[:2], *list(Chunks(snapshot(15)))[:2]])
    assert (assembler.furthest_offset(), assembler.superseded()) == (20, first.keys)
    read(assembler, list(delta(10, 30)))
    assert (assembler.furthest_offset(), assembler.superseded()) == (30, first.keys + third.keys)
