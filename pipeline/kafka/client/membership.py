"""One consumer's time in a consumer group.

A rebalance waits for nothing here. No stage has to finish or save anything before it loses a partition,
because work that is done twice is harmless, so a slow stage can never hold up its group.
"""

import contextlib
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from aiokafka import ConsumerRebalanceListener, ConsumerRecord, TopicPartition, errors
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.structs import OffsetAndMetadata

from cutstream.pipeline.kafka.client import clients
from cutstream.pipeline.kafka.client.connection import Connection

POLL_MS = 200
POLL_RECORDS = 50_000
STALL_SECONDS = 30
_GATHERED_BYTES = 256 << 10


@dataclass(frozen=True)
class Delivery:
    """All the records from offset `start` up to `end`.

    Offsets without a record were transaction markers, aborted, or compacted away.
    """

    partition: TopicPartition
    start: int
    end: int
    records: Sequence[ConsumerRecord]


class AllToOldest(RoundRobinPartitionAssignor):  # type: ignore[misc]
    """Gives every partition to one member. The others stand by."""

    name = "cutstream-oldest"

    @classmethod
    def assign(cls, brokers: Any, members: Mapping[str, Any]) -> dict[str, Any]:
        oldest = min(members)
        nothing = super().assign(brokers, dict.fromkeys(members, cls.metadata([])))
        return nothing | super().assign(brokers, {oldest: members[oldest]})


class Membership(ConsumerRebalanceListener):  # type: ignore[misc]
    """A partition that is assigned stays paused, in `waiting`, until `place` says where to read it from."""

    def __init__(
        self, connection: Connection, group: str, topics: Sequence[str], *, alone: bool, whole: bool = False
    ) -> None:
        self.assigned: frozenset[TopicPartition] | None = None
        """None while the group is rebalancing."""
        self.waiting: set[TopicPartition] = set()
        self._positions: dict[TopicPartition, int] = {}
        self._committed: dict[TopicPartition, OffsetAndMetadata] = {}
        self._silences: dict[TopicPartition, tuple[int | None, float]] = {}
        self._consumer = clients.consumer(
            connection,
            group_id=group,
            auto_offset_reset="none",
            isolation_level="read_committed",
            whole=whole,
            # Otherwise a trickle of events costs a fetch for each.
            fetch_min_bytes=_GATHERED_BYTES if whole else 1,
            partition_assignment_strategy=[AllToOldest if alone else RoundRobinPartitionAssignor],
            session_timeout_ms=connection.session_timeout_ms,
            heartbeat_interval_ms=min(1000, connection.session_timeout_ms // 6),
        )
        self._consumer.subscribe(topics, listener=self)

    async def start(self) -> None:
        await self._consumer.start()

    async def stop(self) -> None:
        await self._consumer.stop()

    def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        self.assigned = None
        for table in (self.waiting, self._positions, self._committed, self._silences):
            table.clear()

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self.assigned = frozenset(assigned)
        for partition in assigned:
            self._hold(partition)

    def place(self, partition: TopicPartition, offset: int) -> None:
        if partition in self.waiting:  # It may have gone to another member while the offset was found.
            self.waiting.remove(partition)
            self._positions[partition] = offset
            self._consumer.seek(partition, offset)
            self._consumer.resume(partition)

    def lag(self) -> int:
        """The messages yet to be read, as of the last fetch."""
        ends = {p: self._consumer.highwater(p) for p in self._consumer.assignment() & self._positions.keys()}
        return sum(max(0, (end or 0) - self._positions[p]) for p, end in ends.items())

    def hold_all(self) -> None:
        for partition in self.assigned or ():
            self._hold(partition)

    async def poll(self) -> list[Delivery]:
        began = time.monotonic()
        try:
            fetched = await self._consumer.getmany(timeout_ms=POLL_MS, max_records=POLL_RECORDS)
        except errors.OffsetOutOfRangeError as error:
            # Whoever places the partition again finds out whether anything needed is gone.
            for partition in self._positions.keys() & error.args[0]:
                self._hold(partition)
            return []
        deliveries = []
        for partition, start in self._positions.items():
            # A placed partition has a position, so this does not suspend and no rebalance can come between.
            end = self._positions[partition] = await self._consumer.position(partition)
            if end > start:
                deliveries.append(Delivery(partition, start, end, fetched.get(partition, [])))
        self._check_for_stalls(time.monotonic() - began)
        return deliveries

    async def commit(self, offsets: Mapping[TopicPartition, OffsetAndMetadata]) -> None:
        """Commit those offsets that are ours and have changed. During a rebalance that may do nothing."""
        changed = {p: o for p, o in offsets.items() if p in self._positions and o != self._committed.get(p)}
        if changed:
            with contextlib.suppress(errors.CommitFailedError):
                await self._consumer.commit(changed)
                self._committed |= changed

    def _hold(self, partition: TopicPartition) -> None:
        self.waiting.add(partition)
        self._positions.pop(partition, None)
        self._consumer.pause(partition)
        self._consumer.seek(partition, 0)  # Without a position, the consumer would go looking for one.

    def _check_for_stalls(self, waited: float) -> None:
        """Even an idle partition is fetched several times a second. If one is not, fail and so reconnect."""
        for partition in self._positions:
            fetched_at = self._consumer.last_poll_timestamp(partition)
            before, silence = self._silences.get(partition, (None, 0.0))
            silence = silence + waited if fetched_at == before else 0.0
            self._silences[partition] = fetched_at, silence
            if silence > STALL_SECONDS:
                raise TimeoutError(f"no answer about partition {partition.partition} of {partition.topic}")
