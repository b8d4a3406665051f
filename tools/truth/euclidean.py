"""Reference answers that share no code with the topology."""

import csv
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from tools.feeding import data_file


def distances(points, norm=2):
    return cdist(points, points, "chebyshev") if norm == "inf" else cdist(points, points, "minkowski", p=norm)


def weigh(matrix, labels):
    return labels @ matrix @ (1 - labels)


def brute_force(matrix):
    labels = np.arange(1 << (len(matrix) - 1))[:, None] >> np.arange(len(matrix)) & 1
    return ((labels @ matrix) * (1 - labels)).sum(axis=1).max()


def local_search(matrix, starts=5):
    """The best of some runs of steepest ascent, from random sides."""
    random, best = np.random.default_rng(0), 0
    for _ in range(starts):
        sides = random.choice([-1.0, 1.0], len(matrix))
        pulls = matrix @ sides
        while (gains := sides * pulls).max() > 1e-9 * matrix[0].sum():
            point = gains.argmax()
            sides[point] *= -1
            pulls += 2 * sides[point] * matrix[point]
        best = max(best, weigh(matrix, (sides + 1) / 2))
    return best


def airports():
    with Path(data_file("points/airports.csv")).open() as file:
        return np.array([(row["latitude"], row["longitude"]) for row in csv.DictReader(file)], float)


def digits():
    from sklearn.datasets import load_digits

    return load_digits().data


def close_and_far(close, far, dimension, seed=0):
    """Standard normal points, after a few that are so far out that they carry most of the cut."""
    points = np.random.default_rng(seed).normal(size=(far + close, dimension))
    points[:far] *= close / 10
    return points


def far_cut(points, far):
    """The optimum for `close_and_far` with 20 or so far points, to 0.1%: those against the rest.

    A close point that changed sides would lose more distance to the far points than it gains to the others.
    """
    return (len(points) - far) * np.linalg.norm(points[:far], axis=1).sum()
