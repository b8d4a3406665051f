"""Rows on their way to a worker, labelled with the stretch of input that they account for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from cutstream.pipeline.base.arrays import Bools, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.kind import Decoded, EventKind, Timeline
from cutstream.pipeline.formats.batch import decode_batch, encode_batch
from cutstream.pipeline.kafka.client.clients import MAX_VALUE_BYTES
from cutstream.pipeline.kafka.wire import documents

_OFFSET_BITS = 48
MAX_POSITION = 1 << _OFFSET_BITS
_NO_IDS = np.empty(0, np.int64)
_SMALL_BYTES, _RECALLED = 2048, 1024

TOO_LARGE = f"the event takes more than {MAX_VALUE_BYTES:,} bytes"


def event_ids(partition: int, offsets: Ints) -> Ints:
    """The ids of a topic's events. In partition 0 they equal those of the same rows in a file."""
    return offsets | (partition << _OFFSET_BITS)


def positions(ids: Ints) -> Ints:
    """Each row's offset in its partition, or its ordinal in its file."""
    return ids & (MAX_POSITION - 1)


class OffsetRange(NamedTuple):
    """Positions from `start` up to, but not including, `end`, in a source partition or a fed file."""

    name: str
    start: int
    end: int


@dataclass(frozen=True)
class RoutedBatch:
    """Everything in a span that belongs to one receiver. With no rows, it still says there were none."""

    span: OffsetRange
    batch: Batch
    skipped: Ints
    rejected: Ints
    carrier: OffsetRange | None = None
    """For rows of a fed file: the input offsets that are complete with them.

    The last is that of the message that brought them, unless more of its rows follow.
    """
    lost: bool = False
    """Whether the span is input that retention removed, and that the user chose to go on without."""
    timeline: Timeline | None = None
    """In a job with windows: that of the whole span, whichever partitions its events went to."""

    @classmethod
    def of(cls, span: OffsetRange, decoded: Decoded) -> Self:
        rejected = np.array([reject.id for reject in decoded.rejects], np.int64)
        return cls(span, decoded.batch, decoded.skipped, rejected, timeline=decoded.timeline)

    @property
    def has_rows(self) -> bool:
        return bool(len(self.batch) or len(self.skipped) or len(self.rejected))

    def between(self, start: int, end: int) -> Self:
        def inside(ids: Ints) -> Bools:
            places = positions(ids)
            return (start <= places) & (places < end)

        return replace(
            self,
            span=OffsetRange(self.span.name, start, end),
            batch=self.batch.take(inside(self.batch.ids)),
            skipped=self.skipped[inside(self.skipped)],
            rejected=self.rejected[inside(self.rejected)],
            timeline=self.timeline and self.timeline.take(inside(self.timeline.ids)),
        )

    def route(self, plan: Plan, partitions: int) -> list[Self]:
        """One batch for each partition. The first accounts for the rows that are not events."""
        first, *rest = plan.route(self.batch, partitions)
        others = [replace(self, batch=batch, skipped=_NO_IDS, rejected=_NO_IDS) for batch in rest]
        return [replace(self, batch=first), *others]

    def split_by_id(self, partitions: int) -> list[Self]:
        """One batch for each partition, which alone accounts for a row, whatever has become of that row."""
        homes = self.batch.ids % partitions
        return [
            replace(
                self,
                batch=self.batch.take(homes == number),
                skipped=self.skipped[self.skipped % partitions == number],
                rejected=self.rejected[self.rejected % partitions == number],
            )
            for number in range(partitions)
        ]

    def without_names(self) -> Self:
        return replace(self, batch=self.batch.without_names())

    def pack(self, events: EventKind, limit: int = MAX_VALUE_BYTES) -> Iterator["Packed"]:
        """Encode as consecutive batches that each fit a message. An event that cannot fit is rejected."""
        # Rows that came in one message may not fit another, if their writer encoded them more tightly.
        unfinished = self.carrier and self.carrier._replace(end=self.carrier.end - 1)
        return self._pack(events, limit, unfinished)

    def _pack(self, events: EventKind, limit: int, unfinished: OffsetRange | None) -> Iterator["Packed"]:
        data = self.to_bytes(events)
        _, start, end = self.span
        if len(data) <= limit:
            yield Packed(data, end, [])
        elif end - start == 1:
            ids = self.batch.ids
            refusal = replace(
                self, batch=self.batch.take(slice(0)), rejected=np.concatenate([self.rejected, ids])
            )
            yield Packed(refusal.to_bytes(events), end, ids.tolist())
        else:
            # A tenth to spare makes it rare that a piece must be cut again.
            pieces = min(len(data) * 11 // 10 // limit + 1, end - start)
            cuts = (start + (end - start) * piece // pieces for piece in range(pieces + 1))
            for low, high in pairwise(cuts):
                piece = replace(self.between(low, high), carrier=self.carrier if high == end else unfinished)
                yield from piece._pack(events, limit, unfinished)

    def to_bytes(self, events: EventKind) -> bytes:
        label = {
            "span": list(self.span),
            "skipped": self.skipped.tolist(),
            "rejected": self.rejected.tolist(),
            "carrier": self.carrier and list(self.carrier),
            "lost": self.lost,
        }
        if self.timeline:
            label["timeline"] = [column.tolist() for column in self.timeline]
        return encode_batch(self.batch, events, documents.versioned(label))

    @classmethod
    def from_bytes(cls, data: bytes, events: EventKind) -> Self:
        decoded, label = decode_batch(data, events, own=True)
        if decoded.rejects:
            raise UserError(f"a batch holds an event that this release cannot read: {decoded.rejects[0]}")
        return cls.labelled(decoded, label)

    @classmethod
    def labelled(cls, decoded: Decoded, stored: dict[str, Any]) -> Self:
        with documents.reading("a batch's label", stored) as label:
            return cls(
                _span(*label["span"]),
                decoded.batch,
                np.concatenate([np.array(label["skipped"], np.int64), decoded.skipped]),
                np.array(
                    [*map(int, label["rejected"]), *(reject.id for reject in decoded.rejects)], np.int64
                ),
                label["carrier"] and _span(*label["carrier"]),
                bool(label["lost"]),
                decoded.timeline and Timeline(*np.array(label["timeline"], np.int64)),
            )


class RoutedReader:
    """On a slow stream most batches have no rows, and every partition gets the same ones: read those once."""

    def __init__(self, events: EventKind) -> None:
        self._read = partial(RoutedBatch.from_bytes, events=events)
        self._recall = lru_cache(_RECALLED)(self._read)

    def __call__(self, data: bytes) -> RoutedBatch:
        return (self._recall if len(data) <= _SMALL_BYTES else self._read)(data)


class Packed(NamedTuple):
    data: bytes
    end: int
    """Where its span ends."""
    too_large: list[int]
    """The ids of events that were rejected for their size."""


def _span(name: str, start: int, end: int) -> OffsetRange:
    return OffsetRange(str(name), int(start), int(end))
