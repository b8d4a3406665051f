"""What a multi-pass job keeps in its states topic, which has two more partitions than the job.

The first of those holds the finalizer's order for the pass in hand, and the second the merged state behind
the latest result. Both are stored as snapshots, so the furthest counts, whoever wrote it.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from cutstream.pipeline.core.topology import find_topology
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import groups
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.kafka.wire.names import Role
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets

ORDERS, LAST_STATE = 0, 1
"""To be added to the job's number of partitions."""


def has_passes(job: Job) -> bool:
    return bool(find_topology(job.settings.topology).methods[job.settings.method].passes)


def state_partitions(job: Job) -> int:
    return job.partitions + (len((ORDERS, LAST_STATE)) if has_passes(job) else 0)


async def pass_progress(brokers: Brokers, job: Job) -> dict[str, Any] | None:
    """The pass that the workers were last in, and how much of it they have saved. None before the first."""
    committed = (await groups.committed(brokers, job, Role.WORKER)).values() if has_passes(job) else ()
    if not (reached := [(*each.in_pass, each.offset) for each in committed if each.in_pass]):
        return None
    number = max(number for number, _, _ in reached)
    return {
        "pass": number,
        "passes": find_topology(job.settings.topology).methods[job.settings.method].passes,
        "partitions_done": sum(n == number and offset == pin for n, pin, offset in reached),
    }


@dataclass(frozen=True)
class PassOrder:
    """Fold each routed partition, from its start up to its pin, into `empty`."""

    base: int
    """Its snapshots count their offsets on from here, and so are further than those of earlier passes."""
    pins: Sequence[int]
    empty: bytes
    """A state without events. It holds what the passes before have learnt."""

    @cached_property
    def name(self) -> str:
        return hashlib.sha256(self.to_snapshot().to_bytes()).hexdigest()[:32]

    @property
    def end(self) -> int:
        """The least base for a later order."""
        return self.base + max(self.pins) + 1

    def to_snapshot(self) -> Snapshot:
        return Snapshot(
            self.base, SourceOffsets(), b"\n".join([documents.dump({"pins": self.pins}), self.empty])
        )

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot) -> Self:
        header, _, empty = snapshot.content.partition(b"\n")
        with documents.reading("the order for a pass", header) as fields:
            return cls(snapshot.offset, [int(pin) for pin in fields["pins"]], empty)

    def label(self, snapshot: Snapshot) -> Snapshot:
        """A partition's snapshot, as it is stored during this pass."""
        return Snapshot(self.base + snapshot.offset, snapshot.source_offsets, self._label + snapshot.content)

    def owns(self, stored: Snapshot) -> bool:
        return stored.content.startswith(self._label)

    def own(self, stored: Snapshot | None) -> Snapshot | None:
        """The inverse of `label`, or None for a snapshot of another order."""
        if stored is None or not self.owns(stored):
            return None
        return Snapshot(stored.offset - self.base, stored.source_offsets, stored.content[len(self._label) :])

    @property
    def _label(self) -> bytes:
        return documents.dump({"order": self.name}) + b"\n"
