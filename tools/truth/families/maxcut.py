"""Graphs whose best cut parts the even vertices from the odd ones.

A positive edge within a side only ever comes with a triangle of its own, of which no cut takes all three.
"""

import numpy as np

from tools.truth.instance import Instance, heavy_tailed, in_order, label_array, shuffled, skewed, with_uuids

MAXIMISE = True
BUDGETS = ("4MiB", "128KiB", "32KiB")

_EDGES = 9000


def _instance(random, u, v, w, **predictions):
    """Unless they are given, four predictions in five are right."""
    vertices = np.arange(max(u.max(), v.max()) + 1)
    guesses = np.where((vertices % 2 == 1) == (random.random(len(vertices)) < 0.8), 1, -1)
    rows = shuffled(random, {"u": u, "v": v, "w": w, "yu": guesses[u], "yv": guesses[v]} | predictions)

    def worth(labels):
        sides = label_array(labels, rows) == 1
        return w[sides[u] != sides[v]].sum()

    optimum = w[(u + v) % 2 == 1].sum()
    return Instance(rows, optimum, optimum, worth, trivial=max(w.sum() / 2, 0))


def _with_triangles(random, vertices, skew, weigh, triangles=_EDGES // 6):
    rest = _EDGES - 3 * triangles
    a, b, c, left, right = (2 * skewed(random, vertices // 2, n, skew) for n in [triangles] * 3 + [rest] * 2)
    b, c = np.where(a == b, b + 2, b), c + 1
    w = np.append(np.tile(weigh(triangles), 3), weigh(rest))
    return np.concatenate([a, b, c, left]), np.concatenate([b, c, a, right + 1]), w


def _ones(count):
    return np.ones(count, np.int64)


def heavy_tails(random):
    return _instance(random, *_with_triangles(random, 400, 1, lambda count: heavy_tailed(random, count)))


def hubs(random):
    return _instance(random, *_with_triangles(random, 3000, 4, _ones))


def repeats(random):
    """Three busy vertices in a triangle have half of the rows."""
    u, v, w = _with_triangles(random, 1000, 1, _ones)
    corner = np.arange(_EDGES) % 3
    return _instance(random, np.append(u, corner), np.append(v, (corner + 1) % 3), np.append(w, w))


def conflicts(random):
    """Predictions follow the column, so the three busiest vertices have both."""
    corner, (even, odd) = np.arange(_EDGES // 3) % 3, 2 * random.integers(2, 2500, (2, _EDGES))
    u, v = np.append(even, corner), np.append(odd + 1, (corner + 1) % 3)
    return _instance(random, u, v, _ones(len(u)), yu=_ones(len(u)), yv=-_ones(len(u)))


def cancelling(random):
    """Each pair's sum fits the sides, but busy pairs have many rows of the other sign."""
    u, v = random.integers(400, size=(2, _EDGES // 2))
    u, v = u[u != v], v[u != v]
    votes = np.repeat([1, -1], [22, 18])
    w = np.where((u + v) % 2, 1, -1)
    u, v = (np.append(ends, ends[:150].repeat(len(votes))) for ends in (u, v))
    return _instance(random, u, v, np.append(w, np.outer(w[:150], votes)))


def ties(random):
    """A clique, in which every even split is best."""
    u, v = np.triu_indices(130, 1)
    return _instance(random, u, v, _ones(len(u)))


FAMILIES = {
    "heavy tails": heavy_tails,
    "repeats": repeats,
    "cancelling": cancelling,
    "hubs": hubs,
    "conflicts": conflicts,
    "ties": ties,
    "sorted": lambda random: in_order(hubs(random)),
    "text names": lambda random: with_uuids(random, heavy_tails(random)),
}
