"""A graph in memory, as solvers take it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.result import Solution
from cutstream.pipeline.kernels.compiling import kernel


@dataclass(frozen=True)
class EdgeList:
    """Distinct edges between the vertices 0 to len(keys) − 1, with weights in units of 10^-decimals."""

    keys: Ints
    tails: Ints
    heads: Ints
    weights: Ints
    spell: Callable[[Ints], list[str]]
    """Gives the user's names for vertex keys."""

    @property
    def vertices(self) -> int:
        return len(self.keys)

    def take(self, edges: Array) -> "EdgeList":
        """Some of the edges, by index or mask, and all of the vertices."""
        return replace(self, tails=self.tails[edges], heads=self.heads[edges], weights=self.weights[edges])

    def solution(self, labels: Array) -> Solution:
        return Solution(lambda: self.spell(self.keys), labels, self.keys)


@dataclass(frozen=True)
class Adjacency:
    """An undirected graph: vertex i's edges are at starts[i]:starts[i + 1] of the other two arrays."""

    starts: Ints
    neighbours: Array
    weights: Array

    @classmethod
    def of(cls, vertices: int, tails: Ints, heads: Ints, weights: Array) -> "Adjacency":
        """List each edge at both of its ends, and add up parallel ones."""
        return cls(*_adjacency(vertices, tails, heads, weights))

    @property
    def vertices(self) -> int:
        return len(self.starts) - 1


@kernel
def vertex_sums(vertices: int, ends: Ints, values: Array) -> Array:
    """`np.bincount` with weights, but exact for integers."""
    sums = np.zeros(vertices, values.dtype)
    for edge in range(len(ends)):
        sums[ends[edge]] += values[edge]
    return sums


@kernel
def _adjacency(vertices: int, tails: Ints, heads: Ints, weights: Array) -> tuple[Ints, Array, Array]:
    starts = np.zeros(vertices + 2, np.int64)
    for edge in range(len(tails)):
        starts[tails[edge] + 2] += 1
        starts[heads[edge] + 2] += 1
    for vertex in range(vertices):
        starts[vertex + 2] += starts[vertex + 1]
    neighbours, summed = np.empty(2 * len(tails), np.int32), np.empty(2 * len(tails), weights.dtype)
    for edge in range(len(tails)):
        for here, there in ((tails[edge], heads[edge]), (heads[edge], tails[edge])):
            neighbours[starts[here + 1]], summed[starts[here + 1]] = there, weights[edge]
            starts[here + 1] += 1

    kept, last_at = 0, np.full(vertices, -1)
    for vertex in range(vertices):
        begin, starts[vertex] = starts[vertex], kept
        for at in range(begin, starts[vertex + 1]):
            other = neighbours[at]
            if last_at[other] >= starts[vertex]:
                summed[last_at[other]] += summed[at]
            else:
                neighbours[kept], summed[kept], last_at[other] = other, summed[at], kept
                kept += 1
    starts[vertices] = kept
    return starts[: vertices + 1], neighbours[:kept], summed[:kept]
