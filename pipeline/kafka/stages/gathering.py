"""Small polls into large ones. Whatever a router passes on costs a message for every partition of the job."""

import time
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import chain

from aiokafka import ConsumerRecord, TopicPartition

from cutstream.pipeline.kafka.client.batch_runs import BatchRun
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.client.whole_batches import WholeBatch

FULL_BYTES, FULL_EVENTS, AMPLE_BYTES = 512 << 10, 8192, 2 << 20
"""The input for one routed message is full with the first two, or with the third."""
MOST_BYTES = 64 << 20
MESSAGES_PER_SECOND = 20
"""How many routed messages that are not full a router aims to stay under."""
SHORTEST_SECONDS, LONGEST_SECONDS = 0.25, 2


@dataclass
class _Held:
    deliveries: list[Delivery] = field(default_factory=list)
    size: int = 0

    def is_full(self, partitions: int) -> bool:
        events = self.deliveries[-1].end - self.deliveries[0].start
        return self.size >= partitions * (FULL_BYTES if events >= partitions * FULL_EVENTS else AMPLE_BYTES)


class Gathering:
    """After a quiet spell, input passes at once."""

    def __init__(self, partitions: int) -> None:
        self._partitions = partitions
        self._held: dict[TopicPartition, _Held] = {}
        self._due_at = 0.0

    def add(self, deliveries: Iterable[Delivery]) -> None:
        for delivery in deliveries:
            held = self._held.setdefault(delivery.partition, _Held())
            held.deliveries.append(delivery)
            held.size += sum(map(_size, delivery.records))

    def take(self, *, everything: bool = False) -> list[Delivery]:
        """What should go on now: at most one delivery of each partition."""
        if self._held and (everything or time.monotonic() >= self._due_at):
            seconds = len(self._held) * self._partitions / MESSAGES_PER_SECOND
            self._due_at = time.monotonic() + min(max(seconds, SHORTEST_SECONDS), LONGEST_SECONDS)
            return list(map(self._joined, list(self._held)))
        taken, total = [], sum(held.size for held in self._held.values())
        for partition, held in sorted(self._held.items(), key=lambda item: -item[1].size):
            if total > MOST_BYTES or held.is_full(self._partitions):
                taken.append(self._joined(partition))
                total -= held.size
        return taken

    def drop(self, partitions: Collection[TopicPartition]) -> None:
        for partition in partitions:
            self._held.pop(partition, None)

    def _joined(self, partition: TopicPartition) -> Delivery:
        parts = self._held.pop(partition).deliveries
        records = list(chain.from_iterable(part.records for part in parts))
        return Delivery(partition, parts[0].start, parts[-1].end, records)


def _size(record: ConsumerRecord | WholeBatch | BatchRun) -> int:
    return len(record.body if isinstance(record, WholeBatch | BatchRun) else record.value or b"")
