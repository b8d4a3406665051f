"""The semidefinite relaxation of the most agreements, its certificate and its rounding.

Each vertex is a unit vector, and X holds their products. A positive edge earns its weight times X(i, j), and
a negative one its size times 1 − X(i, j). X(i, j) may not be negative on an edge. X is never formed.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cutstream.operators.edge_list import Adjacency, vertex_sums
from cutstream.operators.solvers.eigenvalues import least_eigenvalue
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.bounds import Bounds
from cutstream.pipeline.core.solving import in_time
from cutstream.pipeline.kernels.compiling import kernel

RATIO = 0.7666
"""The share of the relaxation's value that the better of Swamy's two roundings keeps on average."""

_MOST_CERTAIN_ROWS = 128  # A proof takes a dense matrix, so it is only for graphs where that is nothing.


@dataclass(frozen=True)
class Relaxed:
    vectors: Array
    """A unit vector for each vertex, as rows."""
    optimum: Bounds
    """Of the relaxation, which no clustering exceeds. The estimate is the vectors' value."""


class Program:
    """The relaxation of a graph in which every vertex has an edge.

    Multipliers are relative: `lifts` (z ≥ 0, for X(i, j) ≥ 0) to each edge's size, and `prices` (y, for
    X(i, i) = 1) to each vertex's degree. Matrices are scaled by D^−½ on both sides.
    """

    def __init__(self, vertices: int, tails: Ints, heads: Ints, weights: Floats) -> None:
        self.vertices, self.tails, self.heads = vertices, tails, heads
        self.signs, self.sizes = np.sign(weights), np.abs(weights)
        self.total = float(self.sizes.sum())
        self.degrees = self.vertex_sums(self.sizes)
        self._graph = Adjacency.of(vertices, tails, heads, np.arange(len(weights)))
        self._scaled = self.sizes / np.sqrt(self.degrees[tails] * self.degrees[heads])

    def vertex_sums(self, values: Floats) -> Floats:
        return vertex_sums(self.vertices, self.tails, values) + vertex_sums(self.vertices, self.heads, values)

    def matrix(self, lifts: Floats, dtype: type = np.float64) -> Any:
        """The edges' part of the Lagrangian."""
        from scipy.sparse import csr_array

        entries: Array = (self._scaled * (self.signs + lifts)).astype(dtype)[self._graph.weights]
        return csr_array((entries, self._graph.neighbours, self._graph.starts), (self.vertices,) * 2)

    def radii(self, lifts: Floats) -> Floats:
        """Gershgorin's discs for `matrix`, which is similar to one with these absolute row sums."""
        return self.vertex_sums(self.sizes * np.abs(self.signs + lifts)) / self.degrees

    def products(self, vectors: Array) -> Floats:
        return _products(self.tails, self.heads, vectors)

    def value(self, products: Floats) -> float:
        """As in Lemma 14, an edge earns nothing extra from a negative product."""
        return float(self.sizes @ ((self.signs < 0) + self.signs * products.clip(0, 1)))

    def prices(self, vectors: Array, lifts: Floats) -> Floats:
        """The multipliers under which these vectors would be optimal."""
        return self.vertex_sums(self.sizes * (self.signs + lifts) * self.products(vectors)) / self.degrees

    def conclude(self, vectors: Array, lifts: Floats, prices: list[Floats], salt: int) -> Relaxed:
        """The vectors' value, and the best certificate that these multipliers give in the time left."""
        bounds = [Bounds(0, 0, self.total)]
        bounds += [self._certificate(each, lifts, salt) for each in in_time(prices, at_least=0)]
        bound = min(bounds, key=lambda bound: bound.upper)
        return Relaxed(vectors, replace(bound, estimate=min(self.value(self.products(vectors)), bound.upper)))

    def _certificate(self, prices: Floats, lifts: Floats, salt: int) -> Bounds:
        """Any multipliers give a bound: with diag(y) − A − Z ⪰ λD, no X has (A + Z)∘X above Σy − λ·tr D."""
        from scipy.sparse import diags_array

        radius = float((np.abs(prices) + self.radii(lifts)).max()) + 1e-9
        slack = (diags_array(prices) - self.matrix(lifts).sorted_indices()).tocsr()
        least = least_eigenvalue(slack, radius, salt, _MOST_CERTAIN_ROWS)
        bound = float(self.sizes[self.signs < 0].sum() + self.degrees @ (prices - least.lower) / 2)
        return Bounds(0, 0, max(bound, 0), least.confidence)


def unit_rows(vectors: Array) -> Array:
    return vectors / np.sqrt(np.maximum(np.einsum("ij,ij->i", vectors, vectors), 1e-36))[:, None]


def rank_for(program: Program) -> int:
    """Vectors this long are enough for a small graph's optimum, and measure as enough for a large one's."""
    return min(program.vertices, max(16, min(32, math.isqrt(4_000_000 // len(program.sizes)))))


def roundings(vectors: Array, count: int, salt: int) -> Iterator[Ints]:
    """Swamy's two, in turn: four clusters from two hyperplanes, and six by the nearest of six directions."""
    random = np.random.default_rng(salt % 2**64)
    for turn in range(count):
        heights = vectors @ random.standard_normal((vectors.shape[1], 6 if turn % 2 else 2), np.float32)
        yield heights.argmax(axis=1) if turn % 2 else (heights > 0) @ np.array([1, 2])


@kernel
def _products(tails: Ints, heads: Ints, vectors: Array) -> Floats:
    products = np.empty(len(tails))
    for edge in range(len(tails)):
        tail, head, product = vectors[tails[edge]], vectors[heads[edge]], np.float32(0)
        for k in range(len(tail)):
            product += tail[k] * head[k]
        products[edge] = product
    return products
