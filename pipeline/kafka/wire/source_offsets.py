"""One partition's account of the input that it has counted. This is where repeats are dropped."""

from dataclasses import dataclass, field

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.wire.routed_batch import OffsetRange, RoutedBatch


@dataclass
class SourceOffsets:
    """Everything before a position is counted, and nothing after it.

    Routers cut their input at different places each time, and two of them may be writing at once.
    But each sends its spans in order, from a place that every partition has reached. So a span can
    only start beyond the position if Kafka has lost a message.
    """

    positions: dict[str, int] = field(default_factory=dict)
    """The next offset of each source partition."""
    feeds: dict[str, int] = field(default_factory=dict)
    """The next row of each fed file."""
    lost: dict[str, int] = field(default_factory=dict)
    """How many offsets of each source partition were given up for lost."""

    def admit(self, parcel: RoutedBatch) -> RoutedBatch | None:
        """Enter a parcel, and return the part of it that is new."""
        if parcel.carrier is None:
            fresh = _advance(self.positions, parcel.span)
        elif parcel.carrier.end >= self.positions.get(parcel.carrier.name, 0):
            _advance(self.positions, parcel.carrier)
            # Messages that were given up for lost leave holes in the files that they carried.
            fresh = _advance(self.feeds, parcel.span, holes=parcel.carrier.name in self.lost)
        else:
            return None
        if fresh is None:
            return None
        if parcel.lost:
            self.lost[fresh.name] = self.lost.get(fresh.name, 0) + fresh.end - fresh.start
        return parcel if fresh == parcel.span else parcel.between(fresh.start, fresh.end)


def _advance(cursors: dict[str, int], span: OffsetRange, *, holes: bool = False) -> OffsetRange | None:
    cursor = cursors.get(span.name, 0)
    if span.end <= cursor:
        return None
    if span.start > cursor and not holes:
        raise UserError(
            f"Kafka has lost messages that it had confirmed, with positions {cursor:,} to {span.start - 1:,} "
            f"of {span.name}. To count afresh, delete the job and deploy it again."
        )
    cursors[span.name] = span.end
    return OffsetRange(span.name, max(cursor, span.start), span.end)
