"""One partition of a job with windows. Like any other, it is a function of its offset in the routed topic."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import orjson

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.events.kind import EventKind, Reject
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.times import TIME
from cutstream.pipeline.formats.batch import is_batch
from cutstream.pipeline.kafka.client.brokers import Message
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire import dead_letters, documents, window_snapshots
from cutstream.pipeline.kafka.wire.routed_batch import RoutedBatch, positions
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets
from cutstream.pipeline.windows.panes import Panes, by_pane
from cutstream.pipeline.windows.progress import WindowProgress, why_late
from cutstream.pipeline.windows.spec import format_time
from cutstream.pipeline.windows.timed import untimed


class Watermark(NamedTuple):
    """The finalizer's word to the partitions. Both times only rise, so a repeated or stale one is harmless.

    It travels in the routed topic, so that whoever reads that again obeys it at the same place.
    """

    closed: int
    reported: int

    def to_bytes(self) -> bytes:
        return documents.dump(self._asdict())

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        with documents.reading("an order to close windows", data) as fields:
            return cls(int(fields["closed"]), int(fields["reported"]))


@dataclass
class WindowPartition:
    plan: Plan
    account: WindowProgress
    panes: Panes
    ledger: SourceOffsets
    offset: int
    """The next offset to read from the routed topic."""

    @classmethod
    def restore(cls, job: Job, plan: Plan, snapshot: Snapshot | None) -> Self:
        assert job.windows
        ready = job.windows.open_panes
        if snapshot is None:
            return cls(
                plan,
                WindowProgress(job.windows),
                Panes(plan, ready),
                SourceOffsets(positions=dict(job.starts)),
                0,
            )
        account = window_snapshots.read_account(job.windows, snapshot.state)
        panes = Panes(plan, ready, window_snapshots.read_panes(snapshot.state))
        return cls(plan, account, panes, snapshot.ledger, snapshot.offset)

    @property
    def events(self) -> int:
        return self.account.events

    def fold(self, job: Job, delivery: Delivery) -> list[Message]:
        """Count what is new, and return dead letters for what is late. An exception spoils the partition."""
        assert delivery.start == self.offset
        letters: list[Message] = []
        for record in filter(job.wrote, delivery.records):
            if not is_batch(record.value):
                order = Watermark.from_bytes(record.value)
                self.account.close(order.closed)
                self.panes.drop(self.account.release(order.reported))
            elif fresh := self.ledger.admit(RoutedBatch.from_bytes(record.value, self.plan.events)):
                letters += _letters(fresh, self._take_in(fresh), untimed(self.plan.events))
        self.offset = delivery.end
        return letters

    def snapshot(self) -> Snapshot:
        """It shares the ledger, so it must be written before the next `fold`."""
        return Snapshot(self.offset, self.ledger, window_snapshots.dump(self.account, self.panes.packed()))

    def _take_in(self, parcel: RoutedBatch) -> Batch:
        """Returns the late events."""
        assert parcel.timeline is not None
        source = (parcel.carrier or parcel.span).name  # Fed files follow one another under one clock.
        batch, late = self.account.admit(
            source, parcel.batch, parcel.timeline, parcel.skipped, parcel.rejected
        )
        for pane, events in by_pane(batch, self.account.windows):
            self.panes.update(pane, events)
        return late


def _letters(parcel: RoutedBatch, late: Batch, events: EventKind) -> Iterator[Message]:
    """The message itself stayed with the router, so each letter has the event as it was understood."""
    columns = events.encode(late) if len(late) else {}
    for row, (position, time) in enumerate(
        zip(positions(late.ids).tolist(), late[TIME].tolist(), strict=True)
    ):
        text = orjson.dumps(
            {**{name: _value(c, row) for name, c in columns.items()}, TIME: format_time(time)}
        )
        if parcel.carrier:
            yield dead_letters.for_row(
                parcel.span.name, Reject(row, position, why_late(time), "", text.decode())
            )
        else:
            yield dead_letters.for_offset(parcel.span.name, position, why_late(time), text)


def _value(column: Column, row: int) -> Any:
    return column[row] if isinstance(column, Text) else column[row].tolist()
