"""A graph with capacities, and the pairs of vertices that a multicut must separate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutstream.operators.edge_list import Adjacency
from cutstream.pipeline.base.arrays import Array, Floats, Ints


@dataclass(frozen=True)
class Network:
    """Edges are distinct, capacities positive, and no pair's two ends are one vertex."""

    vertices: int
    tails: Ints
    heads: Ints
    capacities: Array
    sources: Ints
    sinks: Ints

    @cached_property
    def links(self) -> tuple[Ints, Array, Ints]:
        """Where each vertex's links start; and each link's far end and edge."""
        graph = Adjacency.of(self.vertices, self.tails, self.heads, np.arange(len(self.tails)))
        return graph.starts, graph.neighbours, graph.weights

    @cached_property
    def isolation(self) -> Floats:
        """What it costs to separate each pair by cutting off the lighter of its ends."""
        degrees = np.bincount(np.append(self.tails, self.heads), np.tile(self.capacities, 2), self.vertices)
        return np.minimum(degrees[self.sources], degrees[self.sinks]).astype(np.float64)

    def parts(self, components: Ints, least_edges: int) -> list[tuple[Ints, "Network"]]:
        """The components that hold a pair, as networks with their vertices. Small ones go together."""
        joined = components[self.sources] == components[self.sinks]
        wanted = np.unique(components[self.sources[joined]])
        sizes = np.bincount(components[self.tails])[wanted]
        small = sizes < least_edges
        numbers = np.where(
            small, len(wanted) + np.cumsum(sizes * small) // least_edges, np.arange(len(wanted))
        )
        homes = np.full(self.vertices, -1)
        homes[wanted] = np.unique(numbers, return_inverse=True)[1]
        homes = homes[components]
        places, found = np.empty(self.vertices, np.int64), []
        lists = (homes, homes[self.tails], np.where(joined, homes[self.sources], -1))
        for members, edges, pairs in zip(*map(_indices_by_value, lists), strict=True):
            places[members] = np.arange(len(members))
            tails, heads = places[self.tails[edges]], places[self.heads[edges]]
            sources, sinks = places[self.sources[pairs]], places[self.sinks[pairs]]
            part = Network(len(members), tails, heads, self.capacities[edges], sources, sinks)
            found.append((members, part))
        return found

    def cut(self, labels: Ints) -> float:
        return self.capacities[labels[self.tails] != labels[self.heads]].sum().item()

    def separates(self, labels: Ints) -> bool:
        return bool((labels[self.sources] != labels[self.sinks]).all())

    def components(self, labels: Ints | None = None) -> Ints:
        """Each vertex's connected component, once the edges between different labels are gone."""
        from scipy.sparse import coo_array, csgraph

        kept = slice(None) if labels is None else labels[self.tails] == labels[self.heads]
        ends = self.tails[kept], self.heads[kept]
        links = coo_array((np.ones(len(ends[0]), np.int8), ends), (self.vertices, self.vertices))
        return csgraph.connected_components(links, directed=False)[1].astype(np.int64)


def _indices_by_value(values: Ints) -> list[Ints]:
    """For each value from 0 up. Those of −1 are left out."""
    return np.split(np.argsort(values, kind="stable"), np.cumsum(np.bincount(values + 1)))[1:-1]
