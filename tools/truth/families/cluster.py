"""Planted clusters, which disagree only in triangles that share no pair and that no clustering satisfies."""

import numpy as np
from scipy.sparse import coo_array, csgraph

from tools.truth.instance import (
    InfeasibleError,
    Instance,
    heavy_tailed,
    in_order,
    label_array,
    shuffled,
    skewed,
    with_uuids,
)

MAXIMISE = False
BUDGETS = ("4MiB", "256KiB", "64KiB")
SLOW = {"lp", "sdp", "sdp-low-rank"}

_FOR_MATCHES = {"bilinear", "repair", "one-pass-pivot", "pivot", "k-clusters"}
_FOR_A_CAP = {"two", "k-clusters"}
_NOT_FOR_A_CAP = {"bilinear", "repair", "one-pass-pivot", "pivot", "lp", "sdp", "sdp-low-rank"}


def _instance(random, u, v, w, planted, **options):
    rows, count = shuffled(random, {"u": u, "v": v, "w": w}), len(planted)
    sums = coo_array((w, (np.minimum(u, v), np.maximum(u, v))), (count, count))
    sums.sum_duplicates()
    net, (tails, heads) = np.sign(sums.data) if "signs" in options else sums.data, sums.coords
    joined = csgraph.connected_components(sums > 0, directed=False)[1]
    cap = options.get("clusters", count)

    def cost(labels):
        together = labels[tails] == labels[heads]
        sizes = np.unique(labels, return_counts=True)[1]
        unlisted = (sizes @ (sizes - 1)) // 2 - together.sum() if "complete" in options else 0
        return np.abs(net)[together != (net > 0)].sum() + unlisted

    def worth(labels):
        if len(set(labels.values())) > cap:
            raise InfeasibleError(f"more than {cap} clusters")
        labels = label_array(labels, rows)
        if cap == count and len(set(zip(labels, joined, strict=True))) > len(set(labels)):
            raise InfeasibleError("a cluster joins vertices that no path of positive pairs does")
        return cost(labels)

    trivial = min(cost(each) for each in (np.zeros(count), np.arange(count)) if each.max() < cap)
    others = (_NOT_FOR_A_CAP if cap < count else _FOR_A_CAP) | (
        set() if "complete" in options else _FOR_MATCHES
    )
    optimum = cost(planted)
    return Instance(
        rows, optimum, optimum, worth, trivial, options, others, dict(enumerate(planted.tolist()))
    )


def _triples(planted, share, mixed):
    """Disjoint triples, as three columns. Each lies in one cluster, but 2·`mixed` end in another."""
    members = [np.flatnonzero(planted == label) for label in range(planted.max() + 1)]
    triples = np.concatenate([each[: 3 * int(share * len(each) // 3)] for each in members]).reshape(-1, 3)
    triples[np.r_[:mixed, -mixed:0], 2] = triples[np.r_[-mixed:0, :mixed], 2]
    return triples.T


def _signed(random, vertices, clusters, pairs, weigh, skew=1):
    planted = np.arange(vertices) % clusters
    a, b, c = _triples(planted, 1, mixed=5)
    listed = np.zeros((vertices, vertices), bool)
    listed[skewed(random, vertices, pairs, skew), random.integers(vertices, size=pairs)] = True
    listed[np.arange(vertices), (np.arange(vertices) + 1) % vertices] = True
    listed |= listed.T
    for one, other in ((a, b), (b, c), (a, c)):
        listed[one, other] = listed[other, one] = False
    u, v = np.nonzero(np.triu(listed, 1))
    w, sides = weigh(len(u)) * np.where(planted[u] == planted[v], 1, -1), weigh(len(a))
    return (*map(np.concatenate, ([u, a, b, a], [v, b, c, c], [w, sides, sides, -sides])), planted)


def _ones(count):
    return np.ones(count, np.int64)


def heavy_tails(random, **options):
    graph = _signed(random, 210, 2, 16_000, lambda count: heavy_tailed(random, count))
    return _instance(random, *graph, **options)


def cancelling(random, **options):
    """Two camps. Busy pairs get many votes, split 55 to 45, whose sums all fit the camps."""
    planted, (u, v) = np.arange(200) % 2, np.triu_indices(200, 1)
    chosen = random.choice(len(u), 11_000, replace=False)
    u, v, votes = u[chosen], v[chosen], np.repeat([1, -1], [55, 45])
    w = np.where(planted[u] == planted[v], 1, -1)
    u, v = (np.append(ends[100:], ends[:100].repeat(len(votes))) for ends in (u, v))
    return _instance(random, u, v, np.append(w[100:], np.outer(w[:100], votes)), planted, **options)


def hubs(random):
    """Sparse, and with many clusters that no positive pair joins."""
    return _instance(random, *_signed(random, 1200, 30, 10_000, _ones, skew=4))


def repeats(random):
    """A pair's weight is the number of its rows."""
    u, v, w, planted = _signed(random, 210, 5, 12_000, lambda count: 1 + skewed(random, 200, count, 300))
    return _instance(random, *(column.repeat(np.abs(w)) for column in (u, v, np.sign(w))), planted)


def _matches(random, sizes, **options):
    """Cliques, with a few matches too few and too many."""
    planted = np.repeat(np.arange(len(sizes)), sizes)
    listed = np.triu(planted[:, None] == planted, 1)
    a, b, c = _triples(planted, 0.6, mixed=3)
    listed[b, c], listed[a, c] = True, False
    u, v = np.nonzero(listed)
    return _instance(random, u, v, _ones(len(u)), planted, complete=True, **options)


def matches(random):
    return _matches(random, [120, 60, 30, *[6] * 20, *[2] * 40])


def ties(random):
    """Two cliques of one size."""
    return _matches(random, [100, 100], clusters=2)


FAMILIES = {
    "heavy tails": heavy_tails,
    "repeats": repeats,
    "cancelling": cancelling,
    "cancelling signs": lambda random: cancelling(random, signs=True),
    "two heavy camps": lambda random: heavy_tails(random, clusters=2),
    "two cancelling camps": lambda random: cancelling(random, clusters=2),
    "hubs": hubs,
    "ties": ties,
    "sorted": lambda random: in_order(matches(random)),
    "text names": lambda random: with_uuids(random, _matches(random, [80, 40, *[5] * 60])),
}
