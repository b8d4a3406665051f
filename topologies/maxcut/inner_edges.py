"""The edges among the hubs, which decide how many can move together.

The paper neglects these edges, which is wrong for any graph of a real size.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from cutstream.operators.confidence import at_least
from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers.spins import anneal
from cutstream.pipeline.base.arrays import Array, Bools, Floats, Ints
from cutstream.pipeline.core.bounds import Bounds
from cutstream.topologies.maxcut.cuts import RISK, Z
from cutstream.topologies.maxcut.degrees import PairWeights, pair_keys
from cutstream.topologies.maxcut.sampled_graph import SampledGraph


class Choice(NamedTuple):
    """Some hubs to move. Their balance is the satisfied less the unsatisfied weight among them."""

    moved: Bools
    balance: float
    least_balance: float


class InnerEdges(Protocol):
    most_hubs: int

    def choices(self, hubs: Ints, sides: Array, gains: Floats) -> Iterator[Choice]:
        """Two promising sets of hubs, which come heaviest first, each with its gain if it moved alone.

        Hubs are indexes into the sampled graph's vertices, and `sides` has an entry for each of those.
        """


@dataclass
class SampledInnerEdges:
    """Chooses with one half of a sample, and weighs with the other."""

    fitting: SampledGraph
    held_out: SampledGraph
    most_hubs: int = 1 << 14

    def choices(self, hubs: Ints, sides: Array, gains: Floats) -> Iterator[Choice]:
        graph = self.fitting
        places = np.full(len(graph.keys), -1)
        places[hubs] = np.arange(len(hubs))
        ends = np.sort(places[graph.ends], axis=0)
        inside = ends[0] >= 0
        balances = np.where(graph.satisfied(sides), graph.weights, -graph.weights)[inside]
        earlier, later = ends[0][inside], ends[1][inside]
        heaviest = _heaviest(gains, later, balances)
        for moved in (heaviest, _one_by_one(gains, earlier, later, balances, heaviest)):
            yield Choice(moved, *self._weigh(hubs[moved], sides))

    def _weigh(self, hubs: Ints, sides: Array) -> tuple[float, float]:
        if len(hubs) < 2:
            return 0, 0
        graph = self.held_out
        inside, satisfied = np.isin(graph.ends, hubs).all(axis=0), graph.satisfied(sides)
        return _balance(graph.weigh(inside & satisfied), graph.weigh(inside & ~satisfied))


class CountedInnerEdges:
    """Looks every pair of hubs up in a CountMin sketch."""

    most_hubs = 768

    def __init__(self, pairs: PairWeights, keys: Ints, *, signed: bool) -> None:
        self._table, self._keys = pairs.table, keys
        self._signs = np.array([1, -1] if signed else [1])
        self._mean, self._variance = pairs.table.noise_moments()

    def choices(self, hubs: Ints, sides: Array, gains: Floats) -> Iterator[Choice]:
        later, earlier = (np.tile(places, len(self._signs)) for places in np.tril_indices(len(hubs), -1))
        signs = np.repeat(self._signs, len(later) // len(self._signs))
        u, v = hubs[later], hubs[earlier]
        most = self._table.at_most(pair_keys(self._keys[u], self._keys[v], signs)).astype(np.float64)
        satisfied = signs * sides[u] * sides[v] < 0
        balances = np.where(satisfied, 1, -1) * (most - self._mean)

        moved = _heaviest(gains, later, balances)
        inside = moved[later]
        yield Choice(
            moved, *_balance(self._sum(most[inside & satisfied]), self._sum(most[inside & ~satisfied]))
        )

        # A free choice among the hubs would fit the noise, so this one counts every pair at its worst.
        worst = np.where(satisfied, 0, -most)
        moved = _one_by_one(gains, earlier, later, worst, np.zeros(len(hubs), np.bool_))
        inside = moved[later] & moved[earlier]
        yield Choice(moved, float(balances[inside].sum()), float(worst[inside].sum()))

    def _sum(self, most: Floats) -> Bounds:
        # Two edges that share a cell are noise to each other, which at most doubles the variance.
        noise, variance = len(most) * self._mean, 2 * len(most) * self._variance
        # The number of hubs was chosen with this noise in view, so it gets twice the usual margin.
        least_noise = at_least(max(noise - self._mean, 0), variance, 2 * Z)
        most_noise = noise + math.sqrt(variance / RISK)  # Chebyshev's bound, as this tail can be heavy.
        lower, estimate, upper = (
            max(float(most.sum()) - part, 0) for part in (most_noise, noise, least_noise)
        )
        return Bounds(lower, estimate, upper, 1 - 2 * RISK)


def _balance(satisfied: Bounds, unsatisfied: Bounds) -> tuple[float, float]:
    return satisfied.estimate - unsatisfied.estimate, satisfied.lower - unsatisfied.upper


def _heaviest(gains: Floats, later: Ints, balances: Floats) -> Bools:
    """As many hubs from the front as does best: the paper's threshold θ, but fitted to the graph."""
    running = np.cumsum(gains + 2 * np.bincount(later, balances, len(gains)))
    return np.arange(len(gains)) < np.argmax(np.append(0, running))


def _one_by_one(gains: Floats, earlier: Ints, later: Ints, balances: Floats, start: Bools) -> Bools:
    """Move a hub, or move it back, for as long as that gains. It can part two that a heavy edge joins."""
    fields = gains + sum(np.bincount(ends, balances, len(gains)) for ends in (earlier, later))
    scale = 2.0**50 / (gains.sum() + np.abs(balances).sum() or 1)
    graph = Adjacency.of(len(gains), earlier, later, (-scale * balances).astype(np.int64))
    return anneal(graph, (scale * fields).astype(np.int64), np.where(start, 1, -1), sweeps=0, salt=0) > 0
