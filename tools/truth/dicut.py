"""Exact values, computed without the product's code."""

import numpy as np

INTERCEPT = 149 / 309


def brute_force(u, v, w):
    """The maximum directed cut of a graph on a few small integers."""
    sides = np.arange(1 << (max(*u, *v) + 1))[:, None]
    return (((sides >> np.asarray(u)) & ~(sides >> np.asarray(v)) & 1) @ np.asarray(w)).max()


def degrees(u, v, w=None):
    size = max(u.max(), v.max()) + 1
    return np.bincount(u, w, size), np.bincount(v, w, size)


def oblivious_value(u, v, w=None):
    """The weight that the unstepped oblivious rule is expected to cut."""
    out, into = degrees(u, v, w)
    side = np.clip(0.5 + (out - into) / np.maximum(out + into, 1e-300) / (2 * INTERCEPT), 0, 1)
    return float((side[u] * (1 - side[v]) * (1 if w is None else w)).sum())


def gadgets(copies, arcs):
    """Disjoint copies of a small weighted graph, as (u, v, w, optimum)."""
    u, v, w = np.array(arcs).T
    shift = np.repeat(np.arange(copies) * (max(*u, *v) + 1), len(arcs))
    return (
        np.tile(u, copies) + shift,
        np.tile(v, copies) + shift,
        np.tile(w, copies),
        copies * brute_force(u, v, w),
    )


def one_way_and_two_way(edges):
    """Both bounds are nearly tight here, which leaves their errors nowhere to hide."""
    return gadgets(edges // 3, [(0, 1, 1), (2, 3, 1), (3, 2, 1)])


def hidden_heavy_pairs(edges):
    """Single edges, all cut, beside one two-way pair that holds half of the weight."""
    u, v, w, optimum = gadgets(edges - 2, [(2, 3, 1)])
    return np.append(u, [0, 1]), np.append(v, [1, 0]), np.append(w, [edges // 2] * 2), optimum + edges // 2


def mixed_stars(edges):
    """A star's best cut takes all of its outward edges or all of its inward ones."""
    hub, leaf = np.arange(edges) % 5, 5 + np.arange(edges)
    outward = np.random.default_rng(0).random(edges) < 0.1 + 0.2 * hub
    optimum = np.maximum(np.bincount(hub, outward), np.bincount(hub, ~outward)).sum()
    return np.where(outward, hub, leaf), np.where(outward, leaf, hub), np.ones(edges), optimum


def triangles(edges):
    return gadgets(edges // 3, [(0, 1, 1), (1, 2, 1), (2, 0, 1)])


KNOWN_OPTIMA = {
    graph.__name__.replace("_", " "): graph
    for graph in (one_way_and_two_way, hidden_heavy_pairs, mixed_stars, triangles)
}
