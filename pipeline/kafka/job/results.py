"""The results topic: plain JSON, each message with the input that it covers."""

import uuid
from collections.abc import AsyncGenerator, Mapping, Sequence
from contextlib import aclosing
from dataclasses import dataclass, field, replace
from typing import Any, Self

import orjson

from cutstream.pipeline.kafka.client.brokers import Brokers, Message
from cutstream.pipeline.kafka.client.clients import MAX_VALUE_BYTES
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.kafka.wire.names import Topic
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.windows.spec import from_seconds

# A finalizer that was frozen may wake and add one old result after newer ones.
_LOOK_BACK = 16

SOLVER_DIED = "the solver ended with status"


@dataclass(frozen=True)
class Coverage:
    """The input behind a set of snapshots, one of each partition."""

    snapshots: Sequence[int]
    """Each snapshot's offset in its routed partition."""
    positions: Mapping[str, int]
    """For each source partition, the offset before which everything is counted."""
    lost: Mapping[str, int] = field(default_factory=dict)
    """For each source partition, how many of those offsets were given up for lost."""

    @classmethod
    def of(cls, snapshots: Sequence[Snapshot]) -> Self:
        offsets = [snapshot.offset for snapshot in snapshots]
        counted = [snapshot.source_offsets for snapshot in snapshots]
        sources = sorted({source for partition in counted for source in partition.positions})
        positions = {s: min(partition.positions.get(s, 0) for partition in counted) for s in sources}
        lost = {s: max(partition.lost.get(s, 0) for partition in counted) for s in sources}
        return cls(offsets, positions, {source: count for source, count in lost.items() if count})

    def supersedes(self, other: Self | None) -> bool:
        """Whether this is further in some partition, and behind in none."""
        if other is None:
            return True
        pairs = list(zip(self.snapshots, other.snapshots, strict=True))
        return all(a >= b for a, b in pairs) and any(a > b for a, b in pairs)

    def includes(self, ends: Mapping[str, int]) -> bool:
        return all(self.positions.get(source, 0) >= end for source, end in ends.items())


@dataclass(frozen=True)
class Outcome:
    """A result in the form of `Result.to_dict`, or else only the key `error`."""

    fields: Mapping[str, Any]
    coverage: Coverage

    @property
    def solver_died(self) -> bool:
        """Whether it has an error that another try may not have."""
        return str(self.fields.get("error")).startswith(SOLVER_DIED)

    def supersedes(self, other: Self | None) -> bool:
        """Whether it covers more, or is for the same snapshots and a later window or a better try."""
        if other is None or self.coverage.supersedes(other.coverage):
            return True
        if self.coverage.snapshots != other.coverage.snapshots:
            return False
        return other.solver_died or self.fields.get("window_end", 0) > other.fields.get("window_end", 0)

    def to_dict(self) -> dict[str, Any]:
        return {**self.fields, **vars(self.coverage)}

    def to_bytes(self) -> bytes:
        return orjson.dumps(documents.versioned(self.to_dict()))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        with documents.reading("a result", data) as fields:
            del fields["version"]
            coverage = Coverage(fields.pop("snapshots"), fields.pop("positions"), fields.pop("lost"))
            return cls(fields, coverage)


async def publish(brokers: Brokers, job: Job, outcome: Outcome) -> Outcome:
    """Returns it as it was written."""
    if len(outcome.to_bytes()) > MAX_VALUE_BYTES:
        details = {"omitted": "too large for a message; `cutstream result --save FILE` prints them"}
        outcome = replace(outcome, fields={**outcome.fields, "details": details})
    await job.write(brokers, Topic.RESULTS, [Message(outcome.to_bytes(), _key(job, outcome))])
    return outcome


def _key(job: Job, outcome: Outcome) -> bytes | None:
    """Compaction removes old provisional results, so that they take no room from the final ones."""
    if job.windows is None:
        return None
    end = from_seconds(outcome.fields["window_end"])
    if outcome.fields["final"]:  # A repeat must not replace the first, which is in its place in the series.
        return f"final/{end}/{uuid.uuid4().hex}".encode()
    return b"open/%d" % (end // job.windows.every % 2)


async def latest(brokers: Brokers, job: Job) -> Outcome | None:
    best = None
    async with aclosing(outcomes(brokers, job, follow=False)) as found:
        async for outcome in found:
            best = outcome or best
    return best


async def outcomes(brokers: Brokers, job: Job, *, follow: bool) -> AsyncGenerator[Outcome | None, None]:
    """The latest outcome and each that supersedes it. While there is none, None about once a second."""
    partition = job.names.partition(Topic.RESULTS)
    end = (await brokers.extent(partition)).end
    best: Outcome | None = None
    shown = None
    async with aclosing(brokers.read(partition, max(0, end - _LOOK_BACK), follow=follow)) as polls:
        position = 0
        async for records in polls:
            for record in records:
                position = record.offset + 1
                if job.wrote(record):
                    outcome = Outcome.from_bytes(record.value)
                    if outcome.supersedes(best):
                        best = outcome
                if position >= end and best is not shown:
                    yield (shown := best)
            if not records:
                yield None
