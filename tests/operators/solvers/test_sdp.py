import math

import numpy as np
import pytest
from scipy import sparse

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers import eigenvalues, sdp
from cutstream.operators.solvers.spins import best_spins


def value(edges, spins):
    tails, heads, weights = edges
    return -(weights * spins[tails] * spins[heads]).sum()


@pytest.mark.parametrize("seed", range(12))
def test_the_dual_bounds_the_optimum_whatever_the_vectors(seed):
    random = np.random.default_rng(seed)
    tails = random.integers(12, size=40)
    edges = tails, (tails + random.integers(1, 12, 40)) % 12, random.integers(-5 * (seed % 2), 9, 40)
    graph = Adjacency.of(14, *edges)  # Two vertices have no edges.
    optimum = value(edges, best_spins(graph, np.zeros(14, np.int64)))
    vectors = sdp.relax(graph, seed)
    tight, loose = (sdp.dual_bound(graph, rows, seed) for rows in (vectors, random.permutation(vectors)))
    assert tight.certain and optimum <= tight.upper <= loose.upper
    assert max(value(edges, spins) for spins in sdp.roundings(vectors, 30, seed)) >= 0.85 * optimum


@pytest.mark.parametrize("size", [5, 31])
def test_an_odd_cycle_has_its_known_relaxation(size):
    graph = Adjacency.of(size, np.arange(size), (np.arange(size) + 1) % size, np.ones(size, np.int64))
    bound = sdp.dual_bound(graph, sdp.relax(graph, 0), 0).upper
    assert 0 <= bound - size * math.cos(math.pi / size) < 1e-3


def test_a_graph_without_weight_has_the_bound_zero():
    graph = Adjacency.of(3, np.array([0, 0]), np.array([1, 1]), np.array([2, -2]))
    assert sdp.dual_bound(graph, sdp.relax(graph, 0), 0).upper == 0


@pytest.mark.parametrize(("rows", "certain"), [(1, True), (1500, True), (9000, False)])
def test_the_floor_is_below_a_spectrum_with_no_gap(rows, certain):
    path = sparse.diags_array([np.ones(rows - 1)] * 2, offsets=[-1, 1], shape=(rows, rows)).tocsr()
    floor = eigenvalues.least_eigenvalue(path, 2, 0)
    assert floor.certain == certain
    assert 0 < -2 * math.cos(math.pi / (rows + 1)) - floor.lower < 0.01
