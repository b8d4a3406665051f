"""The state of the paper's Algorithm 2: a prefix of the stream, and then exact counters for its hubs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream.operators.edge_list import vertex_sums
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix

_MOST_HUBS = 1024
_EDGE_COLUMNS = ("u", "v", "w", "su", "sv")
_SLOTS = 1 << 15  # So few are taken that a vertex which is no hub nearly always finds its own free.


@dataclass(frozen=True)
class Hubs:
    """The paper's H̃, from the highest degree in the prefix down, with all that the cuts need of its edges."""

    rows: Ints
    """(key, side, weight to other vertices, the same with each edge times its other end's side)."""
    among: Ints
    """The weights between hubs, as a lower triangle row by row."""

    @classmethod
    def of(cls, prefix: Ints, most: int) -> Self:
        u, v, w, su, sv = prefix.T
        keys, first, ends = np.unique(np.append(u, v), return_index=True, return_inverse=True)
        chosen = np.argsort(-vertex_sums(len(keys), ends, np.abs(np.tile(w, 2))), kind="stable")[:most]
        rows = np.zeros((len(chosen), 4), np.int64)
        rows[:, 0], rows[:, 1] = keys[chosen], np.append(su, sv)[first[chosen]]
        hubs = cls(rows, np.zeros(math.comb(len(rows), 2), np.int64))
        hubs.count(prefix)
        return hubs

    def count(self, edges: Ints) -> None:
        _count(self.rows, self.among, edges)


class Watch:
    """The first edges to arrive, and after them the exact weights at their heaviest ends."""

    def __init__(self, spec: SketchSpec) -> None:
        self._capacity = max(1, spec.memory // (8 * len(_EDGE_COLUMNS)))
        # The counters take the prefix's place, and k hubs need less than 4(k + 4)² bytes.
        self._most_hubs = min(max(math.isqrt(spec.memory // 4) - 4, 1), _MOST_HUBS)
        self._prefix = [np.empty((0, len(_EDGE_COLUMNS)), np.int64)]
        self._hubs = Hubs.of(self._prefix[0], 0)

    def update(self, batch: Batch) -> None:
        edges = np.stack([batch[name] for name in _EDGE_COLUMNS], axis=1)
        if not len(self._hubs.rows):
            room = self._capacity - sum(map(len, self._prefix))
            self._prefix.append(edges[:room])
            if len(edges) < room:
                return
            self._hubs, self._prefix, edges = self.read(), [edges[:0].copy()], edges[room:]
        self._hubs.count(edges)

    def merge(self, other: Self) -> None:
        """The engine merges ordered states only where one of them is empty."""
        arrays = {name: array.copy() for name, array in other.dump().items()}
        if len(arrays["prefix"]) or len(arrays["hubs"]):
            self.restore(arrays)

    def read(self) -> Hubs:
        return self._hubs if len(self._hubs.rows) else Hubs.of(np.concatenate(self._prefix), self._most_hubs)

    def dump(self) -> Mapping[str, Array]:
        self._prefix = [np.concatenate(self._prefix)]
        return {"prefix": self._prefix[0], "hubs": self._hubs.rows, "among": self._hubs.among}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        prefix, rows, among = arrays["prefix"], arrays["hubs"], arrays["among"]
        shapes = prefix.shape[1], rows.shape[1], len(among)
        fits = len(prefix) < self._capacity and len(rows) <= self._most_hubs
        if not fits or shapes != (len(_EDGE_COLUMNS), 4, math.comb(len(rows), 2)):
            raise ValueError("its tables have the wrong shape")
        self._prefix, self._hubs = [prefix], Hubs(rows, among)


@kernel
def _slot(slots: Array, hubs: Ints, key: int) -> int:
    """The slot that holds this hub's index, or else a free one."""
    slot = mix(0, key) & (_SLOTS - 1)
    while slots[slot] >= 0 and hubs[slots[slot], 0] != key:
        slot = (slot + 1) & (_SLOTS - 1)
    return slot


@kernel
def _count(hubs: Ints, among: Ints, edges: Ints) -> None:
    slots = np.full(_SLOTS, -1, np.int16)
    for hub in range(len(hubs)):
        slots[_slot(slots, hubs, hubs[hub, 0])] = hub
    for i in range(len(edges)):
        at_u, at_v = slots[_slot(slots, hubs, edges[i, 0])], slots[_slot(slots, hubs, edges[i, 1])]
        later, earlier, weight = np.int64(max(at_u, at_v)), min(at_u, at_v), edges[i, 2]
        if earlier < 0 <= later:
            hubs[later, 2] += weight
            hubs[later, 3] += weight * edges[i, 4 if later == at_u else 3]
        elif 0 <= earlier < later:
            among[later * (later - 1) // 2 + earlier] += weight
