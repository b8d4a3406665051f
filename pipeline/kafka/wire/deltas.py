"""The rows in a delta: a line of JSON, then their events as one batch.

They are events and not a state, because a sketch may take its whole budget however few events it has seen,
and the states of an ordered method do not merge. Any tail of them can be taken, so deltas may overlap.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.joining import joined
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.times import TIME
from cutstream.pipeline.formats.batch import decode_batch, encode_batch
from cutstream.pipeline.kafka.wire import documents


class Counted(NamedTuple):
    """The new rows of one routed message."""

    offset: int
    events: int
    skipped: int
    rejected: int


@dataclass(frozen=True)
class DeltaRows:
    counted: Sequence[Counted]
    """They account for the last events of the batch."""
    times: Sequence[int]
    """The least and the greatest, where the events have times."""
    batch: bytes

    @classmethod
    def of(cls, counted: Sequence[Counted], batches: Sequence[Batch], kind: EventKind) -> Self:
        if not batches:
            return cls(counted, (), b"")
        batch = joined(batches)
        times = [int(batch[TIME].min()), int(batch[TIME].max())] if TIME in batch.columns else []
        return cls(counted, times, encode_batch(batch, kind))

    def since(self, offset: int) -> Self:
        return replace(self, counted=[message for message in self.counted if message.offset >= offset])

    def may_fall_in(self, start: int, end: int) -> bool:
        return bool(self.times) and start <= self.times[1] and self.times[0] < end

    def events(self, kind: EventKind) -> Batch | None:
        if not (count := sum(message.events for message in self.counted)):
            return None
        decoded, _ = decode_batch(self.batch, kind, own=True)
        if decoded.rejects or len(decoded.skipped) or len(decoded.batch) < count:
            raise UserError("a snapshot holds events that this release cannot read")
        return decoded.batch.take(slice(-count, None))

    def to_bytes(self) -> bytes:
        header = documents.dump({"counted": list(map(list, self.counted)), "times": self.times})
        return b"\n".join([header, self.batch])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        header, _, batch = data.partition(b"\n")
        with documents.reading("the rows of a snapshot", header) as fields:
            return cls([Counted(*message) for message in fields["counted"]], fields["times"], batch)
