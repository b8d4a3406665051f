import itertools

import numpy as np
import pytest

from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers.spins import anneal, best_spins


@pytest.mark.parametrize("seed", range(10))
def test_both_solvers_find_the_optimum_of_a_small_problem(seed):
    random = np.random.default_rng(seed)
    tails = random.integers(10, size=40)
    heads = (tails + random.integers(1, 10, 40)) % 10
    weights, fields = random.integers(-9, 10, 40), random.integers(-5, 6, 10)

    def value(spins):
        return spins @ fields - (spins[..., tails] * spins[..., heads]) @ weights

    best = value(np.array(list(itertools.product((-1, 1), repeat=10)))).max()
    graph = Adjacency.of(10, tails, heads, weights)
    assert value(best_spins(graph, fields)) == best
    assert max(value(anneal(graph, fields, np.ones(10), 500, salt)) for salt in range(5)) == best
