"""Generated signed graphs, as columns of events, with the clusters that were planted in them."""

import numpy as np

Columns = dict[str, np.ndarray]


def planted(
    vertices: int, clusters: int, edges: int, flips: float, seed: int = 0
) -> tuple[Columns, np.ndarray]:
    """Distinct random pairs, positive inside a cluster and negative between, with some signs flipped."""
    random = np.random.default_rng(seed)
    labels = random.permutation(vertices) % clusters
    tails, heads = np.triu_indices(vertices, 1)
    chosen = random.choice(len(tails), edges, replace=False)
    u, v = tails[chosen], heads[chosen]
    signs = np.where((labels[u] == labels[v]) != (random.random(edges) < flips), 1, -1)
    return {"u": u, "v": v, "w": signs}, labels


def near_cliques(sizes: list[int], missing: int, extra: int, seed: int = 0) -> tuple[Columns, np.ndarray]:
    """The matches of disjoint cliques, less `missing` of them, and with `extra` between the cliques."""
    random = np.random.default_rng(seed)
    labels = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
    tails, heads = np.triu_indices(len(labels), 1)
    inside = labels[tails] == labels[heads]
    listed = inside.copy()
    listed[random.choice(np.flatnonzero(inside), missing, replace=False)] = False
    listed[random.choice(np.flatnonzero(~inside), extra, replace=False)] = True
    order = random.permutation(np.flatnonzero(listed))
    return {"u": tails[order], "v": heads[order]}, labels


def bridged_blocks(size: int, density: float, bridges: int = 3, seed: int = 0) -> Columns:
    """Two dense blocks, of the vertices below `size` and of the next `size`, with a few edges between."""
    random = np.random.default_rng(seed)
    tails, heads = np.triu_indices(size, 1)
    first, second = random.random((2, len(tails))) < density
    left, right = (random.choice(size, bridges, replace=False) for _ in range(2))
    u = np.concatenate([tails[first], tails[second] + size, left])
    v = np.concatenate([heads[first], heads[second] + size, right + size])
    order = random.permutation(len(u))
    return {"u": u[order], "v": v[order], "w": np.ones(len(u), np.int64)}


def with_churn(edges: Columns, kept: int) -> Columns:
    """Insert all the edges, and then delete those after the first `kept`."""
    stream = {name: np.append(column, column[kept:]) for name, column in edges.items()}
    return stream | {"op": np.where(np.arange(len(stream["u"])) < len(edges["u"]), "+", "-")}


def disagreements(edges: Columns, labels: np.ndarray) -> float:
    together = labels[edges["u"]] == labels[edges["v"]]
    return float(np.abs(edges["w"])[together != (edges["w"] > 0)].sum())


def hostile_minority(
    vertices: int, edges: int, minority: float = 0.1, hostility: float = 0.6, seed: int = 0
) -> tuple[Columns, np.ndarray]:
    """A trust network with heavy-tailed degrees, and a minority whose ties to the rest are mostly negative.

    Distrust goes to and from a few of its members. Most of the others have more friends outside the minority
    than in it, so once the majority has swallowed it, no small move brings it back.
    """
    random = np.random.default_rng(seed)
    labels = (random.random(vertices) < minority).astype(np.int64)
    activity = np.minimum(random.pareto(1.1, vertices) + 0.3, vertices / 100)
    u, v = random.choice(vertices, (2, edges), p=activity / activity.sum())
    members = np.flatnonzero(labels)
    inward = np.flatnonzero((labels[u] == 1) & (random.random(edges) < 0.35))
    v[inward] = random.choice(members, len(inward), p=activity[members] / activity[members].sum())
    u, v = np.divmod(np.unique((np.minimum(u, v) * vertices + np.maximum(u, v))[u != v]), vertices)
    notoriety = random.beta(4 * hostility, 4 * (1 - hostility), vertices)
    distrust = np.where(labels[u] == labels[v], 0.06, notoriety[np.where(labels[u], u, v)])
    return {"u": u, "v": v, "w": np.where(random.random(len(u)) < distrust, -1, 1)}, labels
