"""What a job's snapshots hold, and how a state is made from it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.joining import filled
from cutstream.pipeline.events.times import TIME
from cutstream.pipeline.kafka.job.results import Coverage
from cutstream.pipeline.kafka.wire import window_snapshots
from cutstream.pipeline.kafka.wire.deltas import DeltaRows
from cutstream.pipeline.kafka.wire.snapshots import Snapshot, leading_on, widest_first
from cutstream.pipeline.windows.panes import unpacked
from cutstream.pipeline.windows.plan import with_windows
from cutstream.pipeline.windows.progress import WindowProgress
from cutstream.pipeline.windows.spec import Windows


@dataclass(frozen=True)
class SavedPartition:
    """One partition's furthest base, if it has one, and its deltas."""

    base: Snapshot | None = None
    deltas: Sequence[Snapshot] = ()
    """Those that lead up to the base are still here, for a reader that has folded in only some of them."""

    def with_snapshots(self, snapshots: Iterable[Snapshot]) -> Self:
        """They come from a `ChunkAssembler`, so each base is further than the last."""
        base, deltas = self.base, list(self.deltas)
        for snapshot in snapshots:
            if snapshot.since is not None:
                deltas.append(snapshot)
            else:
                base, deltas = snapshot, [delta for delta in deltas if not base or delta.offset > base.offset]
        needed: list[Snapshot] = []
        for delta in widest_first(deltas):
            if not needed or delta.offset > needed[-1].offset:
                needed.append(delta)
        return type(self)(base, needed)

    @cached_property
    def chain(self) -> list[Snapshot]:
        """The deltas that lead on from the base."""
        return leading_on(self.base.offset if self.base else None, self.deltas)

    @property
    def furthest(self) -> Snapshot | None:
        return self.chain[-1] if self.chain else self.base

    def rows_since(self, offset: int, windows: Windows | None) -> list[DeltaRows] | None:
        """All the rows from a routed offset on, or None if the deltas do not have them."""
        found = []
        for delta in leading_on(offset, self.deltas):
            content = delta.content.partition(b"\n")[2] if windows else delta.content
            found.append(DeltaRows.from_bytes(content).since(offset))
            offset = delta.offset
        if offset != (self.furthest.offset if self.furthest else 0):
            return None
        return [rows for rows in found if rows.counted]

    def rows_after_base(self, windows: Windows | None) -> list[DeltaRows]:
        return self.rows_since(self.base.offset if self.base else 0, windows) or []


class Parts(NamedTuple):
    """What makes up the state of a job or of one of its windows, or what it has gained."""

    states: Iterable[bytes]
    rows: Iterable[DeltaRows]

    def fold(
        self, plan: Plan, windows: Windows | None, window_end: int | None, into: State | None = None
    ) -> State:
        states = (State.from_bytes(unpacked(data), plan) for data in self.states)
        state = State.merged(states, into=into or next(states, None) or State(plan))
        kind = with_windows(plan, windows).events

        def events() -> Iterator[Batch]:
            for rows in self.rows:
                if not windows:
                    skipped = sum(message.skipped for message in rows.counted)
                    state.count_unused(skipped, sum(message.rejected for message in rows.counted))
                if batch := rows.events(kind):
                    yield batch

        for batch in filled(events()):
            if windows and window_end is not None:
                state.update(
                    batch.take((window_end - windows.length <= batch[TIME]) & (batch[TIME] < window_end))
                )
            else:
                state.update(batch)
        return state


class Saved:
    """Snapshots of all of a job's partitions."""

    def __init__(self, partitions: Sequence[SavedPartition], windows: Windows | None = None) -> None:
        self._partitions = partitions
        self._windows = windows
        self._furthest = [partition.furthest for partition in partitions if partition.furthest]
        assert len(self._furthest) == len(partitions)
        self.coverage = Coverage.of(self._furthest)

    def progresses(self) -> list[WindowProgress]:
        """Each partition's, in a job with windows."""
        assert self._windows
        return [window_snapshots.read_progress(self._windows, last.content) for last in self._furthest]

    def parts(self, window_end: int | None = None) -> Parts:
        states = [partition.base.content for partition in self._partitions if partition.base]
        if self._windows and window_end is not None:
            panes = self._windows.panes_before(window_end)
            states = [held[pane] for held in self._panes for pane in panes if pane in held]
        return Parts(states, self._in_window(self._rows, window_end))

    def parts_since(self, offsets: Sequence[int], window_end: int | None = None) -> Parts | None:
        """What came after a routed offset of each partition, or None if only a base has some of that."""
        found = []
        for partition, offset in zip(self._partitions, offsets, strict=True):
            if (rows := partition.rows_since(offset, self._windows)) is None:
                return None
            found += rows
        return Parts([], self._in_window(found, window_end))

    def state(self, plan: Plan, window_end: int | None = None) -> State:
        return self.parts(window_end).fold(plan, self._windows, window_end)

    @cached_property
    def _panes(self) -> list[Mapping[int, bytes]]:
        return [window_snapshots.read_panes(p.base.content) for p in self._partitions if p.base]

    @cached_property
    def _rows(self) -> list[DeltaRows]:
        return [rows for partition in self._partitions for rows in partition.rows_after_base(self._windows)]

    def _in_window(self, found: list[DeltaRows], end: int | None) -> list[DeltaRows]:
        if self._windows is None or end is None:
            return found
        return [rows for rows in found if rows.may_fall_in(end - self._windows.length, end)]
