"""Small random instances, and their costs straight from the definition."""

import functools

import numpy as np


def random_instance(seed, vertices=7, complete=False):
    """Events, and the matrix of weights that they stand for. Every vertex has a positive edge."""
    random = np.random.default_rng(seed)
    u, v = np.triu_indices(vertices, 1)
    spine = v == u + 1
    listed = spine | (random.random(len(u)) < (0.35 if complete else 0.8))
    w = np.ones(len(u), np.int64) if complete else random.choice([-5, -3, -2, -1, 1, 2], len(u))
    w[spine] = np.abs(w[spine])
    matrix = np.triu(np.full((vertices, vertices), -1 if complete else 0), 1)
    matrix[u[listed], v[listed]] = w[listed]
    return {"u": u[listed], "v": v[listed], "w": w[listed]}, matrix


def cost(matrix, labels):
    """Of one clustering, or of each row of several."""
    together = labels[..., :, None] == labels[..., None, :]
    return (np.abs(matrix) * (together != (matrix > 0))).sum(axis=(-1, -2))


@functools.cache
def partitions(vertices):
    found = [(0,)]
    for _ in range(vertices - 1):
        found = [(*labels, label) for labels in found for label in range(max(labels) + 2)]
    return np.array(found)


def optimum(matrix, clusters=None):
    every = partitions(len(matrix))
    return cost(matrix, every[every.max(axis=1) < (clusters or len(matrix))]).min()


def complete_cost(edges, labels):
    together = int((labels[edges["u"]] == labels[edges["v"]]).sum())
    sizes = np.bincount(labels)
    return len(edges["u"]) + int((sizes * (sizes - 1) // 2).sum()) - 2 * together
