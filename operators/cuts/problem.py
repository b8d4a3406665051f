"""Choose a spin s = ±1 for each vertex, to maximise Σ field(i)·s(i) − Σ weight(i, j)·s(i)·s(j).

Without fields, that is twice a cut's weight less the sum of the weights. With out-degree less in-degree for
fields, it is four times a directed cut's weight less that sum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutstream.operators.edge_list import Adjacency, vertex_sums
from cutstream.operators.solvers.spins import anneal, pulls_on
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.kernels.compiling import kernel


@dataclass(frozen=True)
class SpinProblem:
    """Weights and fields are int64, and spins int8."""

    graph: Adjacency
    fields: Ints

    @classmethod
    def of_cut(
        cls, vertices: int, tails: Ints, heads: Ints, weights: Ints, *, directed: bool
    ) -> "SpinProblem":
        fields = np.zeros(vertices, np.int64)
        if directed:
            fields = vertex_sums(vertices, tails, weights) - vertex_sums(vertices, heads, weights)
        return cls(Adjacency.of(vertices, tails, heads, weights), fields)

    @property
    def vertices(self) -> int:
        return len(self.fields)

    @property
    def size(self) -> int:
        """The vertices and edge ends that one sweep visits."""
        return len(self.fields) + len(self.graph.weights)

    @property
    def edges(self) -> tuple[Ints, Array, Ints]:
        """For kernels."""
        return self.graph.starts, self.graph.neighbours, self.graph.weights

    @cached_property
    def symmetric(self) -> bool:
        """Whether swapping the two sides changes nothing."""
        return not self.fields.any()

    @cached_property
    def ceiling(self) -> int:
        """The value if every edge and every field had its way."""
        return int(np.abs(self.fields).sum()) + int(np.abs(self.graph.weights).sum()) // 2

    def pulls(self, spins: Array) -> Ints:
        return pulls_on(*self.edges, self.fields, spins)

    def value(self, spins: Array) -> int:
        return int(self.fields @ spins) + int((self.pulls(spins) - self.fields) @ spins) // 2

    def descend(self, spins: Array) -> Array:
        """Flip single spins for as long as that gains."""
        return anneal(self.graph, self.fields, spins, sweeps=0, salt=0)

    def completed(self, spins: Array) -> Array:
        """Replace each 0 so as to satisfy the edge by which its vertex is reached.

        From no spins at all, this satisfies every edge if any choice does.
        """
        spins = spins.astype(np.int8)
        _spread(*self.edges, spins)
        return spins

    def parts(self) -> Ints:
        """Each vertex's connected part, numbered from 0."""
        return connected(*self.edges, np.ones(self.vertices, np.bool_))

    def among(self, vertices: Ints, fields: Ints) -> "SpinProblem":
        """The edges among some vertices, which are numbered in the order given, with fields of their own."""
        return SpinProblem(Adjacency(*_among(*self.edges, vertices)), fields)

    def stretch(self, first: int, end: int) -> "SpinProblem":
        """Consecutive vertices that no edge joins to the others."""
        starts, neighbours, weights = self.edges
        ends = slice(starts[first], starts[end])
        graph = Adjacency(
            starts[first : end + 1] - starts[first], neighbours[ends] - np.int32(first), weights[ends]
        )
        return SpinProblem(graph, self.fields[first:end])

    def without_fields(self) -> Adjacency:
        """The same problem, with the fields as edges to one more vertex, whose spin is +1."""
        if self.symmetric:
            return self.graph
        starts, neighbours, weights = self.edges
        tied = np.flatnonzero(self.fields)
        after = starts[tied + 1]
        moved = starts + np.append(0, np.cumsum(self.fields != 0))
        return Adjacency(
            np.append(moved, moved[-1] + len(tied)),
            np.append(np.insert(neighbours, after, self.vertices), tied.astype(np.int32)),
            np.append(np.insert(weights, after, -self.fields[tied]), -self.fields[tied]),
        )


@kernel
def connected(starts: Ints, neighbours: Array, weights: Ints, included: Array) -> Ints:
    """Number the connected parts of the included vertices from 0. The other vertices get −1."""
    parts, queue, count = np.full(len(included), -1), np.empty(len(included), np.int64), 0
    for root in range(len(included)):
        if included[root] and parts[root] < 0:
            parts[root], queue[0], done, queued = count, root, 0, 1
            while done < queued:
                for at in range(starts[queue[done]], starts[queue[done] + 1]):
                    other = neighbours[at]
                    if weights[at] and included[other] and parts[other] < 0:
                        parts[other], queue[queued] = count, other
                        queued += 1
                done += 1
            count += 1
    return parts


@kernel
def _among(starts: Ints, neighbours: Array, weights: Ints, vertices: Ints) -> tuple[Ints, Array, Ints]:
    places = np.full(len(starts) - 1, -1, np.int32)
    for place in range(len(vertices)):
        places[vertices[place]] = place
    kept_starts, count = np.zeros(len(vertices) + 1, np.int64), 0
    kept_neighbours, kept_weights = np.empty_like(neighbours), np.empty_like(weights)
    for place in range(len(vertices)):
        for at in range(starts[vertices[place]], starts[vertices[place] + 1]):
            if weights[at] and places[neighbours[at]] >= 0:
                kept_neighbours[count], kept_weights[count] = places[neighbours[at]], weights[at]
                count += 1
        kept_starts[place + 1] = count
    return kept_starts, kept_neighbours[:count], kept_weights[:count]


@kernel
def _spread(starts: Ints, neighbours: Array, weights: Ints, sides: Array) -> None:
    queue = np.empty(len(sides), np.int64)
    done = queued = 0
    for vertex in range(len(sides)):
        if sides[vertex]:
            queue[queued] = vertex
            queued += 1
    for root in range(len(sides)):
        while done < queued:
            vertex = queue[done]
            done += 1
            for at in range(starts[vertex], starts[vertex + 1]):
                if weights[at] and not sides[neighbours[at]]:
                    sides[neighbours[at]] = -sides[vertex] if weights[at] > 0 else sides[vertex]
                    queue[queued] = neighbours[at]
                    queued += 1
        if not sides[root]:
            sides[root], queue[queued] = 1, root
            queued += 1
