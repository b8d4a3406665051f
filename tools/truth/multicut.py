"""Small random instances, and their optima from HiGHS."""

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csgraph


def random_instance(seed, most=11):
    """Edges, and pairs of vertex names. The weights are equal, uneven or wildly uneven, by the seed."""
    random = np.random.default_rng(seed)
    vertices = int(random.integers(5, most + 1))
    u, v = np.triu_indices(vertices, 1)
    listed = (v == u + 1) | (random.random(len(u)) < random.uniform(0.1, 0.7))
    w = np.ceil(random.lognormal(0, (0, 1, 3)[seed % 3], len(u)) * 100) / 100
    chosen = random.permutation(len(u))[: random.integers(1, vertices + 1)]
    pairs = [[str(s), str(t)] for s, t in zip(u[chosen], v[chosen], strict=True)]
    return {"u": u[listed], "v": v[listed], "w": w[listed]}, pairs


def best_metric(costs, apart=(), *, whole):
    """The least Σ costs[i, j]·x[i, j] over metrics within 0 and 1, or over partitions if `whole`."""
    u, v = np.triu_indices(len(costs), 1)
    index = np.zeros(costs.shape, np.int64)
    index[u, v] = index[v, u] = np.arange(len(u))
    triangles = [
        (index[i, j], index[i, k], index[k, j])
        for i, j in zip(u, v, strict=True)
        for k in range(len(costs))
        if k not in (i, j)
    ]
    entries = np.tile([1, -1, -1], len(triangles)), np.ravel(triangles), 3 * np.arange(len(triangles) + 1)
    least = np.zeros(len(u))
    least[[index[int(s), int(t)] for s, t in apart]] = 1
    return milp(
        costs[u, v],
        constraints=LinearConstraint(sparse.csr_array(entries), ub=0),
        integrality=np.full(len(u), whole),
        bounds=(least, 1),
        options={"mip_rel_gap": 0},
    ).fun


def optima(edges, pairs):
    """Of the linear program, and of the problem itself."""
    costs = sparse.coo_array((edges["w"], (edges["u"], edges["v"])), (edges["v"].max() + 1,) * 2).toarray()
    return best_metric(costs, pairs, whole=False), best_metric(costs, pairs, whole=True)


def checked_cut(answer, edges, pairs):
    """The weight between the answer's labels, once no path is found to join a pair without it."""
    labels = dict(zip(map(int, answer.solution.names()), answer.solution.labels, strict=True))
    table = np.array([labels.get(vertex, -1) for vertex in range(max(labels) + 1)])
    kept = table[edges["u"]] == table[edges["v"]]
    rest = sparse.coo_array((np.ones(kept.sum()), (edges["u"][kept], edges["v"][kept])), (len(table),) * 2)
    components = csgraph.connected_components(rest, directed=False)[1]
    assert all(components[int(s)] != components[int(t)] for s, t in pairs)
    assert len(set(components[table >= 0])) <= answer.details["components"]
    return edges["w"][~kept].sum()


def two_blocks(seed, size, bridges):
    """Two dense blocks, joined by some edges. Vertex 0 is in one, and vertex `size` in the other."""
    random = np.random.default_rng(seed)
    u, v = np.triu_indices(2 * size, 1)
    across = np.flatnonzero((u < size) != (v < size))
    listed = random.random(len(u)) < 0.8
    listed[across] = False
    listed[random.choice(across, bridges, replace=False)] = True
    return {"u": u[listed], "v": v[listed], "w": random.integers(1, 4, listed.sum())}


def minimum_cut(edges, source, sink):
    ends = np.append(edges["u"], edges["v"]), np.append(edges["v"], edges["u"])
    return csgraph.maximum_flow(sparse.csr_array((np.tile(edges["w"], 2), ends)), source, sink).flow_value
