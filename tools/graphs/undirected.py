"""Generated graphs whose maximum cut is known exactly: it parts the even vertices from the odd ones.

An edge within a side only ever comes in a triangle of its own, and no cut takes more than two edges of a
triangle. The clique is the exception, and any even split of it is best.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Planted:
    u: np.ndarray
    v: np.ndarray

    @property
    def optimum(self) -> int:
        return int(((self.u + self.v) % 2).sum())

    def predictions(self, accuracy: float, seed: int) -> np.ndarray:
        """A side for each vertex, each right with probability `accuracy`."""
        truth = np.where(np.arange(max(self.u.max(), self.v.max()) + 1) % 2, 1, -1)
        return np.where(np.random.default_rng([seed, 1]).random(len(truth)) < accuracy, truth, -truth)

    def fields(self, predictions: np.ndarray) -> dict[str, np.ndarray]:
        return {"u": self.u, "v": self.v, "yu": predictions[self.u], "yv": predictions[self.v]}


def _mixed(edges: int, vertices: int, skew: float, in_triangles: float, seed: int) -> Planted:
    random = np.random.default_rng(seed)

    def draw(count: int) -> np.ndarray:
        return 2 * (vertices // 2 * random.random(count) ** skew).astype(np.int64)

    triangles = int(edges * in_triangles / 3)
    side, a, b = random.integers(2, size=triangles), draw(triangles), draw(triangles)
    a, b, c = a + side, np.where(a == b, b + 2, b) + side, draw(triangles) + 1 - side
    rest = edges - 3 * triangles
    return _shuffled(np.concatenate([a, b, c, draw(rest)]), np.concatenate([b, c, a, draw(rest) + 1]), seed)


def _shuffled(u: np.ndarray, v: np.ndarray, seed: int) -> Planted:
    order = np.random.default_rng(seed).permutation(len(u))
    return Planted(u[order], v[order])


def bipartite(edges: int, seed: int = 0) -> Planted:
    return _mixed(edges, edges // 10, 1, 0, seed)


def planted(edges: int, seed: int = 0) -> Planted:
    """Degrees of about 20, and a cut of 90%."""
    return _mixed(edges, edges // 10, 1, 0.3, seed)


def power_law(edges: int, seed: int = 0) -> Planted:
    """Degrees with exponent about 2.3, and a cut of 80%."""
    return _mixed(edges, edges // 10, 4, 0.6, seed)


def stars(edges: int, seed: int = 0) -> Planted:
    """Five hubs that hold an end of every edge."""
    hubs = np.random.default_rng(seed).integers(5, size=edges)
    return Planted(hubs, 2 * np.arange(3, edges + 3) + (hubs + 1) % 2)


def dense_bipartite(edges: int, seed: int = 0) -> Planted:
    """Complete, so every vertex is a hub. The algorithm as printed finds up to twice the total here."""
    left, right = np.indices([round(edges**0.5)] * 2).reshape(2, -1)
    return _shuffled(2 * left, 2 * right + 1, seed)


def dense(edges: int, seed: int = 0) -> Planted:
    """About as many edges as pairs, and a cut of 2/3."""
    return _mixed(edges, int((2 * edges) ** 0.5), 1, 1, seed)


def clique(edges: int, seed: int = 0) -> Planted:
    return _shuffled(*np.triu_indices(int((2 * edges) ** 0.5), 1), seed)


FAMILIES = {
    family.__name__.replace("_", " "): family
    for family in (bipartite, planted, power_law, stars, dense_bipartite, dense, clique)
}


def torus(side: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A square grid that wraps around, as (u, v, w) with random weights of ±1. Its optimum is not known."""
    cells = np.arange(side * side)
    below, beside = (cells + side) % len(cells), cells // side * side + (cells + 1) % side
    return (
        np.tile(cells, 2),
        np.append(below, beside),
        np.random.default_rng(seed).choice([-1, 1], 2 * len(cells)),
    )
