"""A flow as a pool of paths, and the multiplicative update that ties it to the edges' lengths.

Sending δ more over an edge of capacity c multiplies its length by exp(3δ/c). A path shorter than 1 is a
violated constraint of the multicut LP, and gains flow; a longer one gives flow back.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutstream.pipeline.base.arrays import Floats, Ints
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import salt, uniform_each

_RATE = 3.0
_SALT = salt(0, "paths")


@dataclass(frozen=True)
class Paths:
    """Path i carries flows[i] over edges[starts[i]:starts[i + 1]]."""

    starts: Ints
    edges: Ints
    flows: Floats

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(1, np.int64), np.empty(0, np.int64), np.empty(0))

    def joined(self, other: "Paths", room: int) -> "Paths":
        """Both pools, with each path once. The fullest paths stay, up to `room` edges in all."""
        starts = np.append(self.starts, self.starts[-1] + other.starts[1:])
        edges, sizes = np.append(self.edges, other.edges), np.diff(starts)
        if not len(sizes):
            return self
        marks = np.add.reduceat(uniform_each(_SALT, edges), starts[:-1])
        _, first, same = np.unique(marks, return_index=True, return_inverse=True)
        flows = np.zeros(len(sizes))
        flows[first] = np.bincount(same, np.append(self.flows, other.flows))
        kept, fullest = flows > 0, np.argsort(-flows, kind="stable")
        kept[fullest[np.cumsum(sizes[fullest]) > room]] = False
        return Paths(np.append(0, np.cumsum(sizes[kept])), edges[np.repeat(kept, sizes)], flows[kept])

    def loads(self, edges: int) -> Floats:
        return np.bincount(self.edges, np.repeat(self.flows, np.diff(self.starts)), edges).astype(np.float64)

    def balance(self, capacities: Floats, lengths: Floats) -> None:
        """Move each path's flow, and so the lengths, towards the point where it is 1 long."""
        _balance(self.starts, self.edges, self.flows, capacities, lengths)

    def feasible_value(self, capacities: Floats) -> float:
        """The value of a flow on these paths that exceeds no capacity. It is checked in whole numbers."""
        scale = 2.0 ** (61 - math.ceil(math.log2(capacities.sum())))
        congestion = np.maximum(self.loads(len(capacities)) / capacities, 1)
        room = (capacities * scale).astype(np.int64)
        return _fit(self.starts, self.edges, self.flows * scale, congestion, room) / scale


@kernel
def send(path: Ints, flow: float, capacities: Floats, lengths: Floats) -> float:
    """One Newton step on the logarithm of a path's length. Returns its new flow."""
    length, slope, narrowest = 0.0, 0.0, np.inf
    for edge in path:
        length += lengths[edge]
        slope += lengths[edge] / capacities[edge]
        narrowest = min(narrowest, capacities[edge])
    change = max(-flow, min(-math.log(length) * length / (_RATE * slope), narrowest))
    if change:
        for edge in path:
            lengths[edge] *= math.exp(max(_RATE * change / capacities[edge], -30.0))
    return flow + change


@kernel
def _balance(starts: Ints, edges: Ints, flows: Floats, capacities: Floats, lengths: Floats) -> None:
    for path in range(len(flows)):
        flows[path] = send(edges[starts[path] : starts[path + 1]], flows[path], capacities, lengths)


@kernel
def _fit(starts: Ints, edges: Ints, flows: Floats, congestion: Floats, room: Ints) -> int:
    """Scale each path down by its worst congestion, and then fill whatever room is left."""
    value = 0
    for filling in range(2):
        for path in range(len(flows)):
            worst, sent = 1.0, 1 << 62
            for at in range(starts[path], starts[path + 1]):
                worst, sent = max(worst, congestion[edges[at]]), min(sent, room[edges[at]])
            if not filling:
                sent = min(sent, int(flows[path] / worst))
            for at in range(starts[path], starts[path + 1]):
                room[edges[at]] -= sent
            value += sent
    return value
