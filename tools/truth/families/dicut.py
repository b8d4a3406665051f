"""Directed graphs made of parts whose best cuts agree, so that the optimum is the sum of theirs."""

import numpy as np

from tools.truth.instance import Instance, heavy_tailed, in_order, label_array, shuffled, skewed, with_uuids

MAXIMISE = True
BUDGETS = ("4MiB", "128KiB", "32KiB")

_EDGES = 9000


def _instance(random, u, v, w, optimum):
    rows = shuffled(random, {"u": u, "v": v, "w": w})

    def worth(labels):
        sides = label_array(labels, rows) == 1
        return w[sides[u] & ~sides[v]].sum()

    return Instance(rows, optimum, optimum, worth, trivial=w.sum() / 4)


def _partly_returned(random, payers, payees, w):
    """Half of the payments come back in part. No cut takes both directions of a pair."""
    back = random.random(len(w)) < 0.5
    returned = np.ceil(w * random.random(len(w))).astype(np.int64)
    u, v = np.append(payers, payees[back]), np.append(payees, payers[back])
    return _instance(random, u, v, np.append(w, returned[back]), w.sum())


def heavy_tails(random):
    payers, payees = random.integers(300, size=(2, 2 * _EDGES // 3))
    return _partly_returned(random, payers, 300 + payees, heavy_tailed(random, len(payers)))


def repeats(random):
    """Half of the rows are on a few dozen pairs."""
    pairs = random.integers(1000, size=(_EDGES, 2))[skewed(random, _EDGES, 2 * _EDGES, 8)]
    return _partly_returned(random, pairs[:, 0], 1000 + pairs[:, 1], np.ones(len(pairs), np.int64))


def one_way_hubs(random):
    w = np.round(random.pareto(1.3, _EDGES) + 1, 2)
    return _instance(random, skewed(random, 40, _EDGES, 3), 40 + skewed(random, 2500, _EDGES, 2), w, w.sum())


def hidden_pair(random):
    """Single edges, and one pair that holds half of the weight and runs both ways."""
    u, w = 2 * np.arange(_EDGES // 2), np.ones(_EDGES // 2 + 1, np.int64)
    w[0] = w[-1] = _EDGES // 4
    return _instance(random, np.append(u, 1), np.append(u + 1, 0), w, w[:-1].sum())


def ties(random):
    """Directed triangles: every bias is 0, and a cut takes one edge of each."""
    u = np.arange(_EDGES)
    return _instance(random, u, u - u % 3 + (u + 1) % 3, np.ones(_EDGES, np.int64), _EDGES // 3)


FAMILIES = {
    "heavy tails": heavy_tails,
    "repeats": repeats,
    "hubs": one_way_hubs,
    "hidden pair": hidden_pair,
    "ties": ties,
    "sorted": lambda random: in_order(repeats(random)),
    "text names": lambda random: with_uuids(random, one_way_hubs(random)),
}
