"""A state for each pane."""

import struct
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pyarrow as pa

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import MAX_MEMORY
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.state import State
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.times import TIME
from cutstream.pipeline.windows.spec import Windows

_PREFIX = struct.Struct("<8sQ")  # magic, size of the state
_MAGIC = b"CUTPANE1"


class Panes:
    """Only the panes last written are kept ready. The rest are compressed.

    A sketch may take its whole budget however few events it has seen, and a backlog or stray times can open
    any number of panes. Compressed, each costs about as much as its events.
    """

    def __init__(self, plan: Plan, ready: int, packed: Mapping[int, bytes] | None = None) -> None:
        self._plan = plan
        self._most_ready = ready
        self._ready: dict[int, State] = {}
        """From the least to the most recently written."""
        self._packed = dict(packed or {})
        """A pane that is in both has not changed since it was packed."""

    def update(self, pane: int, batch: Batch) -> None:
        state = self._find(pane) or State(self._plan)
        state.update(batch)
        self.drop([pane])
        self._ready[pane] = state
        if len(self._ready) > self._most_ready:
            oldest = next(iter(self._ready))
            self._pack(oldest)
            del self._ready[oldest]

    def merged(self, panes: range) -> State:
        """The state of a window. That of a single pane is the pane's own, and not a copy."""
        if len(panes) == 1:
            return self._find(panes[0]) or State(self._plan)
        return State.merged(filter(None, map(self._find, panes)), into=State(self._plan))

    def drop(self, panes: Iterable[int]) -> None:
        for pane in panes:
            self._ready.pop(pane, None)
            self._packed.pop(pane, None)

    def packed(self) -> dict[int, bytes]:
        for pane in self._ready:
            self._pack(pane)
        return dict(sorted(self._packed.items()))

    def _pack(self, pane: int) -> None:
        if pane not in self._packed:
            data = self._ready[pane].to_bytes()
            self._packed[pane] = _PREFIX.pack(_MAGIC, len(data)) + pa.compress(data, "zstd", asbytes=True)

    def _find(self, pane: int) -> State | None:
        if pane in self._ready or pane not in self._packed:
            return self._ready.get(pane)
        return State.from_bytes(unpacked(self._packed[pane]), self._plan)


def unpacked(data: bytes) -> bytes:
    """A stored state, from that of a packed pane or from itself."""
    if not data.startswith(_MAGIC):
        return data
    try:
        size = min(_PREFIX.unpack_from(data)[1], MAX_MEMORY)
        return pa.decompress(memoryview(data)[_PREFIX.size :], size, "zstd", asbytes=True)
    except (struct.error, OSError, pa.ArrowException) as error:
        raise UserError("the state of a pane is damaged") from error


def by_pane(batch: Batch, windows: Windows) -> Iterator[tuple[int, Batch]]:
    """Each pane's events in their order of arrival, from the earliest pane to the latest."""
    if not len(batch):
        return
    panes = windows.pane_of(batch[TIME])
    order = np.argsort(panes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(panes[order])) + 1):
        yield int(panes[rows[0]]), batch if len(rows) == len(batch) else batch.take(rows)
