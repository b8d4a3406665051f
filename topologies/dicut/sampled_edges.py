"""Sampled edges between known vertices, weighted to stand for the whole graph."""

import math
from dataclasses import dataclass

import numpy as np

from cutstream.operators.confidence import at_least
from cutstream.operators.edge_list import vertex_sums
from cutstream.operators.sketches.edge_sample import chances
from cutstream.operators.sketches.ranked import Sample
from cutstream.pipeline.base.arrays import Bools, Floats, Ints
from cutstream.topologies.dicut.readings import Readings


@dataclass(frozen=True)
class SampledEdges:
    """For any value f of an edge, Σ weights · f is an unbiased estimate of the graph's Σ w · f."""

    vertices: Readings
    tails: Ints
    heads: Ints
    """Indexes into `vertices`."""
    weights: Floats
    coin_chance: Floats
    """The probability that the edge's own coin let it in."""
    induced: Bools
    """Whether it is from the induced sample, which also needs both hashes below `induced_rate`."""
    induced_rate: float = 1.0

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def complete(self) -> bool:
        """Whether this is the whole graph, with exact degrees."""
        sure = self.induced_rate == 1 and (self.coin_chance == 1).all()
        return bool(
            sure and len(self) and (self.vertices.chance == 1).all() and not self.vertices.grain.any()
        )

    def cut_chances(self, sides: Floats) -> Floats:
        """Each edge's chance of being cut, given each vertex's chance of side 1."""
        return sides[self.tails] * (1 - sides[self.heads])

    def mean(self, values: Floats) -> float:
        """The weighted mean. Scaled by the true total, it has far less variance than the plain sum."""
        return float(self.weights @ values / self.weights.sum())

    def at_least(self, values: Floats, z: float) -> float:
        """A lower bound on Σ w · f, for f ≥ 0.

        Edges at one vertex come and go together, so their terms are added before they are squared. Each edge
        is counted at both ends, which overstates the variance by at most a factor of two.
        """
        terms = self.weights * values
        chance = self.vertices.chance
        every, induced = self.at_vertices(terms), self.at_vertices(terms * self.induced)
        variance = (
            (1 - chance) @ np.square(every)
            + np.maximum(chance - self.induced_rate, 0) @ np.square(induced)
            + (1 - self.coin_chance) @ np.square(terms)
        )
        return at_least(float(terms.sum()), float(variance), z)

    def at_vertices(self, terms: Floats) -> Floats:
        """Add each edge's term at both of its ends."""
        count = len(self.vertices.hashes)
        return vertex_sums(count, self.tails, terms) + vertex_sums(count, self.heads, terms)


def combine(vertices: Readings, induced: Sample, edges: Sample, pair_weight: float | None) -> SampledEdges:
    """Pool the two edge samples, each of which could stand for the graph alone.

    The induced sample is the one with many edges between light vertices, and the edge sample the one that
    does not miss a hub. Each edge is shared between them in inverse proportion to the variance it would add.
    """
    _, higher, lower, down, up = induced.rows.T
    _, tail, head, weight, _ = edges.rows.T
    tails, tail_known = vertices.find(np.concatenate([higher, lower, tail]))
    heads, head_known = vertices.find(np.concatenate([lower, higher, head]))
    weights = np.concatenate([down, up, weight]).astype(np.float64)
    coin = np.append(np.ones(2 * len(down)), chances(edges, by_weight=not pair_weight))
    used = np.flatnonzero(tail_known & head_known & (weights > 0))
    tails, heads, weights, coin, is_induced = (
        tails[used],
        heads[used],
        weights[used],
        coin[used],
        used < 2 * len(down),
    )

    induced_rate = math.sqrt(induced.rate)
    chance, degree = vertices.chance, vertices.degree
    narrowed = np.minimum(chance, induced_rate)
    if not (induced.rate and edges.rate) or induced_rate == 1:
        induced_share = np.full(len(used), float(induced.rate > 0))
    else:
        usual_weight = float(np.median(np.maximum(down, up))) if len(down) else 0.0
        coin_grain = (pair_weight or 1) / edges.rate
        induced_cost = _cost(usual_weight, degree, narrowed, tails, heads)
        edge_cost = _cost(coin_grain, degree, chance, tails, heads)
        induced_share = edge_cost / (edge_cost + induced_cost)
    weights *= np.where(
        is_induced,
        induced_share / np.maximum(narrowed[tails] * narrowed[heads], np.finfo(float).tiny),
        (1 - induced_share) / (coin * chance[tails] * chance[heads]),
    )
    kept = weights > 0
    return SampledEdges(
        vertices, tails[kept], heads[kept], weights[kept], coin[kept], is_induced[kept], induced_rate
    )


def _cost(grain: float, degree: Floats, chance: Floats, tails: Ints, heads: Ints) -> Floats:
    """The variance that a unit of an edge's weight adds: by its own luck, and by that of each end."""
    by_vertex = degree * (1 / chance - 1)
    return grain / (chance[tails] * chance[heads]) + by_vertex[tails] + by_vertex[heads]
