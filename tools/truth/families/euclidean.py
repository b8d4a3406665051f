"""Points with few enough distinct ones that local search and an eigenvalue bracket the optimum."""

import numpy as np
from scipy.linalg import eigvalsh
from scipy.spatial.distance import cdist

from tools.truth.instance import Instance, skewed

MAXIMISE = True
BUDGETS = ("4MiB", "256KiB", "64KiB")

_LUCK = 0.95
"""Coin flips cut half of all distances. With one toss for equal points, often only this of that."""


def _instance(points, **options):
    distinct, owners, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    distances = cdist(distinct, distinct, "cityblock" if options.get("norm") == 1 else "euclidean")
    pairs = distances * counts * counts[:, None]
    sides = min((_descend(pairs, seed) for seed in range(5)), key=lambda sides: sides @ pairs @ sides)

    def worth(labels):
        ones = np.bincount(owners, [labels[row] for row in range(len(points))])
        return ones @ distances @ (counts - ones)

    firmness = -sides * (pairs @ sides)
    floor = max(_floor(pairs, firmness + part * pairs.sum(axis=1)) for part in (0.01, 0.3))
    least, most = (pairs.sum() + firmness.sum()) / 4, (pairs.sum() - floor) / 4
    return Instance({"x": points}, least, most, worth, _LUCK * pairs.sum() / 4, options)


def _floor(pairs, diagonal):
    """No sides s make sᵀAs less than this, whatever the positive diagonal."""
    return diagonal.sum() * eigvalsh(pairs / np.sqrt(np.outer(diagonal, diagonal)), subset_by_index=(0, 0))[0]


def _descend(pairs, seed):
    sides = np.random.default_rng(seed).choice([-1.0, 1.0], len(pairs))
    pulls = pairs @ sides
    while (gains := sides * pulls).max() > 1e-12 * pairs[0].sum():
        point = gains.argmax()
        sides[point] *= -1
        pulls += 2 * sides[point] * pairs[point]
    return sides


def heavy_tails(random):
    return _instance(random.standard_cauchy((1200, 6)))


def far_points(random):
    points = random.normal(size=(1200, 6))
    points[:5] *= 500
    return _instance(points)


def repeats(random):
    """Heavy-tailed whole numbers."""
    return _instance(np.round(random.lognormal(0.5, 1.2, (20_000, 2))))


def hubs(random):
    """A few points are most of the stream."""
    return _instance(random.normal(size=(1200, 6))[skewed(random, 1200, 15_000, 8)])


def one_hot(random):
    """All distances but those between repeats are equal."""
    return _instance(np.eye(150)[random.integers(150, size=500)])


def binary(random):
    return _instance((random.random((1000, 40)) < 0.05).astype(np.float64), norm=1)


def in_order(random):
    points = random.normal(size=(1200, 6)) + 5 * random.integers(3, size=(1200, 1))
    return _instance(points[np.argsort(points[:, 0])])


FAMILIES = {
    "heavy tails": heavy_tails,
    "far points": far_points,
    "repeats": repeats,
    "hubs": hubs,
    "ties": one_hot,
    "binary": binary,
    "sorted": in_order,
}
