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
