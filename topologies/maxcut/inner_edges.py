"""The edges among the hubs. The paper neglects them, which is wrong for any graph of a real size."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from operators.confidence import at_least
from pipeline.arrays import Array, Bools, Floats, Ints
from topologies.maxcut.cuts import RISK, Range, Z
from topologies.maxcut.degrees import PairWeights, pair_keys
from topologies.maxcut.sampled_graph import SampledGraph


class InnerEdges(Protocol):
    """Hubs are indexes into the sampled graph's vertices, and `sides` has an entry for each of those."""

    most_hubs: int

    def growth(self, hubs: Ints, sides: Array) -> Floats:
        """For each hub, a guess at its satisfied less its unsatisfied weight to the hubs before it."""

    def weigh(self, hubs: Ints, sides: Array) -> tuple[Range, Range]:
        """The satisfied and the unsatisfied weight among the hubs."""


@dataclass
class SampledInnerEdges:
    """Guesses from one half of a sample, and weighs with the other."""

    fitting: SampledGraph
    held_out: SampledGraph
    most_hubs: int = 1 << 14

    def growth(self, hubs: Ints, sides: Array) -> Floats:
        graph = self.fitting
        places = np.full(len(graph.keys), len(hubs))
        places[hubs] = np.arange(len(hubs))
        balance = np.where(graph.satisfied(sides), graph.weights, -graph.weights)
        return np.bincount(places[graph.ends].max(axis=0), balance, len(hubs) + 1)[:-1].astype(np.float64)

    def weigh(self, hubs: Ints, sides: Array) -> tuple[Range, Range]:
        graph = self.held_out
        inside, satisfied = np.isin(graph.ends, hubs).all(axis=0), graph.satisfied(sides)
        return graph.weigh(inside & satisfied), graph.weigh(inside & ~satisfied)


class CountedInnerEdges:
    """Looks every pair of hubs up in a CountMin sketch."""

    most_hubs = 768

    def __init__(self, pairs: PairWeights, keys: Ints, *, signed: bool) -> None:
        self._table, self._keys = pairs.table, keys
        self._signs = np.array([1, -1] if signed else [1])
        self._mean, self._variance = pairs.table.noise_moments()

    def growth(self, hubs: Ints, sides: Array) -> Floats:
        later, most, satisfied = self._pairs(hubs, sides)
        balance = np.where(satisfied, 1, -1) * (most - self._mean)
        return np.bincount(later, balance, len(hubs)).astype(np.float64)

    def weigh(self, hubs: Ints, sides: Array) -> tuple[Range, Range]:
        _, most, satisfied = self._pairs(hubs, sides)
        return self._sum(most[satisfied]), self._sum(most[~satisfied])

    def _pairs(self, hubs: Ints, sides: Array) -> tuple[Ints, Floats, Bools]:
        """For each pair and sign: the later hub's place, the most weight, and whether it is satisfied."""
        later, earlier = (np.tile(places, len(self._signs)) for places in np.tril_indices(len(hubs), -1))
        signs = np.repeat(self._signs, len(later) // len(self._signs))
        u, v = hubs[later], hubs[earlier]
        most = self._table.at_most(pair_keys(self._keys[u], self._keys[v], signs))
        return later, most.astype(np.float64), signs * sides[u] * sides[v] < 0

    def _sum(self, most: Floats) -> Range:
        # Two edges that share a cell are noise to each other, which at most doubles the variance.
        noise, variance = len(most) * self._mean, 2 * len(most) * self._variance
        # The number of hubs was chosen with this noise in view, so it gets twice the usual margin.
        least_noise = at_least(max(noise - self._mean, 0), variance, 2 * Z)
        most_noise = noise + math.sqrt(variance / RISK)  # Chebyshev's bound, as this tail can be heavy.
        return Range(*(max(float(most.sum()) - part, 0) for part in (most_noise, noise, least_noise)))
