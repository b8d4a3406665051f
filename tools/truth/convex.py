"""The optima of the convex programs, from HiGHS and SCS. A matrix holds weights above its diagonal."""

import math

import numpy as np
import scs
from scipy import sparse

from tools.truth.multicut import best_metric


def weighted_instance(seed, vertices):
    """Events and their matrix. The weights are equal, uneven or wildly uneven, by the seed."""
    random = np.random.default_rng(seed)
    u, v = np.triu_indices(vertices, 1)
    listed = (v == u + 1) | (random.random(len(u)) < random.uniform(0.3, 1))
    sizes = np.ceil(random.lognormal(0, (0, 1, 2)[seed % 3], len(u)) * 100) / 100
    w = sizes * np.where(random.random(len(u)) < random.uniform(0.3, 0.7), 1, -1)
    matrix = np.zeros((vertices, vertices))
    matrix[u[listed], v[listed]] = w[listed]
    return {"u": u[listed], "v": v[listed], "w": w[listed]}, matrix


def fewest_disagreements(matrix, *, whole):
    """By the triangle inequalities: the linear program's optimum or, if `whole`, the true one."""
    return best_metric(matrix, whole=whole) - matrix[matrix < 0].sum()


def sdp_optimum(matrix, *, all_pairs):
    """The most agreements, with products that are not negative on all pairs or only on the edges."""
    rows, columns = np.triu_indices(len(matrix))  # SCS's order for a symmetric matrix
    weights, identity = matrix[rows, columns], sparse.eye_array(len(rows), format="csr")
    units, signed = rows == columns, (rows != columns) & (all_pairs | (weights != 0))
    cone = sparse.diags_array(np.where(units, 1, math.sqrt(2)))
    constraints = sparse.csc_matrix(sparse.vstack([identity[units], -identity[signed], -cone]))
    limits = np.append(np.ones(len(matrix)), np.zeros(constraints.shape[0] - len(matrix)))
    cones = {"z": len(matrix), "l": int(signed.sum()), "s": [len(matrix)]}
    data = {"A": constraints, "b": limits, "c": -weights.astype(float)}
    solved = scs.solve(data, cones, eps_abs=1e-7, eps_rel=1e-7, verbose=False)["info"]
    assert solved["status"].startswith("solved")
    return -solved["pobj"] - matrix[matrix < 0].sum()
