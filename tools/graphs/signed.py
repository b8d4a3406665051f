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
