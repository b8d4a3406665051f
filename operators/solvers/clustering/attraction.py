"""The problem, as callers state it."""

from dataclasses import dataclass, replace

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers.clustering.level import Level
from cutstream.operators.solvers.components import components
from cutstream.pipeline.base.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Attraction:
    """Maximise the weight inside clusters, less `repulsion` for each pair of vertices in one cluster."""

    tails: Ints
    heads: Ints
    weights: Floats
    sizes: Floats
    """How many vertices each one stands for."""
    repulsion: float = 0.0
    cap: int = 0
    """The most clusters allowed, or 0 for any number."""

    def value(self, labels: Ints) -> float:
        inside = self.weights[labels[self.tails] == labels[self.heads]].sum()
        return float(inside - self.repulsion * np.square(np.bincount(labels, self.sizes)).sum() / 2)

    def take(self, edges: Bools) -> "Attraction":
        return replace(self, tails=self.tails[edges], heads=self.heads[edges], weights=self.weights[edges])

    def contract(self, pieces: Ints) -> "Attraction":
        """Make one vertex of each piece. All clusterings' values change alike."""
        sizes = np.bincount(pieces, self.sizes).astype(np.float64)
        moved = replace(self, tails=pieces[self.tails], heads=pieces[self.heads], sizes=sizes)
        level = moved.take(moved.tails != moved.heads).level()
        tails = np.repeat(np.arange(len(sizes)), np.diff(level.starts))
        summed = replace(moved, tails=tails, heads=level.neighbours.astype(np.int64), weights=level.weights)
        return summed.take((tails < level.neighbours) & (level.weights != 0))

    def parts(self) -> Ints:
        """Each vertex's independent part. Without a cap, no cluster gains by spanning two of them."""
        price = self.repulsion and self.repulsion * self.sizes[self.tails] * self.sizes[self.heads]
        attracting = self.weights > price
        return components(len(self.sizes), self.tails[attracting], self.heads[attracting])

    def level(self, parts: Ints | None = None) -> Level:
        """The graph as the search takes it. No edge may join two of the `parts`."""
        sizes = np.asarray(self.sizes, np.float64)
        graph = Adjacency.of(len(sizes), self.tails, self.heads, np.asarray(self.weights, np.float64))
        parts = np.zeros(len(sizes), np.int64) if parts is None else parts
        arrays = graph.starts, graph.neighbours, graph.weights
        return Level(*arrays, sizes, float(self.repulsion), self.cap, parts)
