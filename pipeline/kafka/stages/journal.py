"""A partition's newest rows, kept for as long as they cost less to save than its state."""

from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.joining import size_of
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.kafka.job.saved import SavedPartition
from cutstream.pipeline.kafka.wire.deltas import Counted, DeltaRows

SMALL_BYTES = 32 << 10
"""A smaller delta is written again as part of the next, so that a trickle does not leave thousands."""
_LEAST_ROOM = 2 << 20
"""A state with few events may be small now, or not yet saved at all, and still have a large base."""
_MOST_ROOM = 512 << 20
_COUNTED_BYTES = 32
_BASE_BYTES_A_SECOND = 30e6
"""How much of a base is written and read in a second of CPU time."""
_TIMED_EVENTS = 10_000
"""The time for fewer says more about loading kernels than about the events."""


class Journal:
    """The deltas after a base may reach half of its size, which bounds what is stored and replayed.

    Events that are slow to fold count as the bytes that take as long, since each reader folds them again.
    """

    def __init__(self, saved: SavedPartition, memory: int, *, keeps_events: bool) -> None:
        self._least_room = min(memory, _LEAST_ROOM)
        self._keeps_events = keeps_events
        self.restart(
            saved.furthest.offset if saved.furthest else 0, len(saved.base.content) if saved.base else 0
        )
        self._written = sum(len(delta.content) for delta in saved.chain)

    @property
    def overflowed(self) -> bool:
        """Whether only a base can save the newest rows."""
        return self._size > self._room

    @property
    def base_is_due(self) -> bool:
        return self.overflowed or 2 * self._written > self._room

    def restart(self, offset: int, base_bytes: int) -> None:
        """Go on from a base."""
        self._room = min(max(base_bytes, self._least_room), _MOST_ROOM)
        self._written = 0
        self._clear(offset)

    def count(self, message: Counted) -> None:
        if not self.overflowed:
            self._counted.append(message)
            self._size += _COUNTED_BYTES

    def add(self, events: Batch, cpu_seconds: float) -> None:
        slow = int(cpu_seconds * _BASE_BYTES_A_SECOND) if len(events) >= _TIMED_EVENTS else 0
        self._slow += slow
        self._batches.append(events)
        self._size += max(size_of(events), slow) if self._keeps_events else self._room + 1
        if self.overflowed:
            self._batches.clear()

    def delta(self, offset: int, header: bytes, kind: EventKind) -> tuple[int, bytes]:
        """The first offset and the content of a delta that ends at this offset."""
        since, rows = self._since, DeltaRows.of(self._counted, self._batches, kind).to_bytes()
        if len(rows) >= SMALL_BYTES:
            self._written += max(len(header) + len(rows), self._slow)
            self._clear(offset)
        return since, header + rows

    def _clear(self, offset: int) -> None:
        self._since, self._size, self._slow = offset, 0, 0
        self._counted: list[Counted] = []
        self._batches: list[Batch] = []
