"""One partition's state. It is a function of its offset in the routed topic, and of any pass."""

import copy
import time
from collections.abc import Iterator

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.joining import FULL_BYTES, joined, size_of
from cutstream.pipeline.formats.batch import is_batch
from cutstream.pipeline.kafka.client.brokers import Message
from cutstream.pipeline.kafka.client.membership import Delivery
from cutstream.pipeline.kafka.job.pass_orders import PassOrder
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.saved import Parts, SavedPartition
from cutstream.pipeline.kafka.stages.journal import Journal
from cutstream.pipeline.kafka.stages.window_state import WindowState
from cutstream.pipeline.kafka.wire.deltas import Counted
from cutstream.pipeline.kafka.wire.routed_batch import RoutedBatch, RoutedReader
from cutstream.pipeline.kafka.wire.snapshots import Snapshot
from cutstream.pipeline.kafka.wire.source_offsets import SourceOffsets
from cutstream.pipeline.kafka.wire.window_snapshots import Watermark


class Partition:
    """After an exception it is of no further use."""

    def __init__(
        self,
        job: Job,
        plan: Plan,
        number: int,
        saved: SavedPartition,
        order: PassOrder | None = None,
        read: RoutedReader | None = None,
    ) -> None:
        self._job, self._kind, self._order = job, plan.events, order
        self._read = read or RoutedReader(plan.events)
        self.pin = order.pins[number] if order else None
        """Where its pass ends."""
        if order:
            own = order.own(saved.base)
            saved = SavedPartition(own or Snapshot(0, SourceOffsets(dict(job.starts)), order.empty))
        last = saved.furthest
        self.offset = last.offset if last else 0
        """The next offset to read from the routed topic."""
        self.source_offsets = copy.deepcopy(last.source_offsets) if last else SourceOffsets(dict(job.starts))
        self.state: State | WindowState
        if job.windows:
            self.state = WindowState(plan, job.windows, saved)
        else:
            bases = [saved.base.content] if saved.base else []
            self.state = Parts(bases, saved.rows_after_base(None)).fold(plan, None, None)
        # Readers of a delta put its events through the graph, and they do not have the job's attachments.
        attached = any(o.stand_in and o.name in job.settings.options for o in plan.topology.options)
        self._journal = Journal(saved, job.settings.memory, keeps_events=not (attached or order))
        self._waiting: list[Batch] = []
        self._waiting_bytes = 0

    @property
    def needs_base(self) -> bool:
        """Whether its next snapshot costs as much as its state."""
        return self._order is not None or self._journal.overflowed

    @property
    def in_pass(self) -> tuple[int, int] | None:
        """The number of its pass, and its pin."""
        return (
            (self.state.plan.number, self.pin)
            if isinstance(self.state, State) and self.pin is not None
            else None
        )

    @property
    def nameless(self) -> bool:
        """Whether later batches need no text names. It stays so for whoever reads the same offsets again."""
        return isinstance(self.state, State) and not self.state.uses_names

    def describe(self) -> str:
        if isinstance(self.state, WindowState):
            return f"starting with {self.state.progress.events:,} events"
        which = f"pass {self.state.plan.number}, " if self._order else ""
        return f"{which}starting with {self.state.rows.events:,} events"

    def fold(self, delivery: Delivery) -> list[Message]:
        """Count what is new, and return dead letters for the events that no window takes."""
        end = delivery.end if self.pin is None else min(delivery.end, self.pin)
        assert self.offset in (delivery.start, self.pin)
        letters = []
        for record in delivery.records:
            if record.offset >= end or not self._job.wrote(record):
                continue
            if isinstance(self.state, WindowState) and not is_batch(record.value):
                self.state.obey(Watermark.from_bytes(record.value), record.timestamp)
                continue
            for fresh in self.source_offsets.admit(self._read(record.value)):
                letters += self._take_in(fresh, record.offset, record.timestamp)
        self.offset = end
        return letters

    def snapshots(self) -> Iterator[Snapshot]:
        """A delta or a base, or both, so that the finalizer need not merge anew.

        They share the source offsets, so they must be written before the next `fold`.
        """
        self._update()
        if not self.needs_base:
            header = self.state.delta_header() if isinstance(self.state, WindowState) else b""
            since, content = self._journal.delta(self.offset, header, self._kind)
            yield Snapshot(self.offset, self.source_offsets, content, since)
        if self.needs_base or self._journal.base_is_due:
            base = Snapshot(self.offset, self.source_offsets, self.state.to_bytes())
            self._journal.restart(self.offset, len(base.content))
            yield self._order.label(base) if self._order else base

    def _take_in(self, fresh: RoutedBatch, offset: int, timestamp: int) -> list[Message]:
        if isinstance(self.state, WindowState):
            (events, letters), unused = self.state.admit(fresh, timestamp), (0, 0)
        else:
            events, letters, unused = fresh.batch, [], (len(fresh.skipped), len(fresh.rejected))
            self.state.count_unused(*unused)
        if len(events) or any(unused):
            self._journal.count(Counted(offset, len(events), *unused))
        if len(events):
            self._waiting.append(events := events.without_names() if self.nameless else events)
            self._waiting_bytes += size_of(events)
        if self._waiting_bytes >= FULL_BYTES:
            self._update()
        return letters

    def _update(self) -> None:
        if self._waiting:
            events, self._waiting, self._waiting_bytes = joined(self._waiting), [], 0
            began = time.thread_time()
            self.state.update(events)
            self._journal.add(events, time.thread_time() - began)
