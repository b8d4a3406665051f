"""Graphs for the multi-pass methods, and the algorithm that `pivot` must reproduce."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import coo_array

from tools.graphs.signed import Columns


def noisy_cliques(sizes: Sequence[int], flips: float, seed: int = 0) -> tuple[Columns, np.ndarray]:
    """The matches of disjoint cliques, once each pair has been flipped with this chance."""
    random = np.random.default_rng(seed)
    labels = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
    u, v = np.triu_indices(len(labels), 1)
    listed = (labels[u] == labels[v]) != (random.random(len(u)) < flips)
    return {"u": u[listed], "v": v[listed]}, labels


def communities(vertices: int, rows: int, size: int, seed: int = 0) -> Iterator[Columns]:
    """Random pairs, nine in ten of them inside a block of `size` vertices, a million at a time."""
    random = np.random.default_rng(seed)
    for done in range(0, rows, 1_000_000):
        u, anyone = random.integers(vertices, size=(2, min(1_000_000, rows - done)))
        yield {"u": u, "v": np.where(random.random(len(u)) < 0.9, u - u % size + anyone % size, anyone)}


def sequential_pivot(edges: Columns, ranks: np.ndarray) -> np.ndarray:
    """Each vertex's pivot, by the algorithm of Ailon, Charikar and Newman as it is printed."""
    shape = (len(ranks), len(ranks))
    one_way = coo_array((np.ones(len(edges["u"]), np.bool_), (edges["u"], edges["v"])), shape).tocsr()
    lists, labels = one_way + one_way.T, np.full(len(ranks), -1)
    for vertex in np.argsort(ranks).tolist():
        if labels[vertex] < 0:
            around = lists.indices[lists.indptr[vertex] : lists.indptr[vertex + 1]]
            labels[around[labels[around] < 0]] = labels[vertex] = vertex
    return labels


def same_clusters(labels: np.ndarray, others: np.ndarray) -> bool:
    both = np.unique(labels * (others.max() + 1) + others)
    return len(both) == len(np.unique(labels)) == len(np.unique(others))
