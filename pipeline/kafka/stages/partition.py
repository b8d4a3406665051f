"""One partition's state, with the account of what has gone into it."""

from dataclasses import dataclass
from typing import Self

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire.routed_batch import RoutedBatch
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets


@dataclass
class Partition:
    state: State
    ledger: SourceOffsets
    offset: int
    """The next offset to read from the routed topic."""

    @classmethod
    def restore(cls, job: Job, plan: Plan, snapshot: Snapshot | None) -> Self:
        if snapshot is None:
            return cls(State(plan), SourceOffsets(positions=dict(job.starts)), 0)
        return cls(State.from_bytes(snapshot.state, plan), snapshot.ledger, snapshot.offset)

    @property
    def events(self) -> int:
        return self.state.rows.events

    def fold(self, job: Job, delivery: Delivery) -> None:
        """Count what is new. After an exception the partition is of no further use."""
        assert delivery.start == self.offset
        for record in filter(job.wrote, delivery.records):
            if fresh := self.ledger.admit(RoutedBatch.from_bytes(record.value, self.state.plan.events)):
                self.state.update(fresh.batch)
                self.state.count_unused(len(fresh.skipped), len(fresh.rejected))
        self.offset = delivery.end

    def snapshot(self) -> Snapshot:
        """It shares the ledger, so it must be written before the next `fold`."""
        return Snapshot(self.offset, self.ledger, self.state.to_bytes())
