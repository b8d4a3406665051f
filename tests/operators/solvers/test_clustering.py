from dataclasses import replace

import numpy as np
import pytest

from cutstream.operators.solvers.clustering import Attraction, best_clustering, improve


def random_problem(random, vertices, repulsion):
    tails, heads = np.triu_indices(vertices, 1)
    weights = random.normal(repulsion, 1, len(tails))
    return Attraction(tails, heads, weights, np.ones(vertices), repulsion)


@pytest.mark.parametrize("repulsion", [0.0, 1.0])
def test_contracting_changes_all_values_alike(repulsion):
    random = np.random.default_rng(0)
    problem, pieces = random_problem(random, 30, repulsion), np.arange(30) % 8
    coarse = problem.contract(pieces)
    gaps = [
        problem.value(labels[pieces]) - coarse.value(labels) for labels in random.integers(3, size=(5, 8))
    ]
    assert np.ptp(gaps) < 1e-9


@pytest.mark.parametrize("repulsion", [0.0, 1.0])
@pytest.mark.parametrize("cap", [0, 3])
def test_no_single_move_betters_the_result(repulsion, cap):
    random = np.random.default_rng(1)
    problem, start = replace(random_problem(random, 25, repulsion), cap=cap), random.integers(3, size=25)
    assert problem.value(improve(problem, start, random)) > problem.value(start)
    labels = best_clustering(problem, salt=0)
    assert labels.max() < (cap or 25)
    for vertex in range(25):
        for label in range(cap or labels.max() + 2):
            assert (
                problem.value(np.where(np.arange(25) == vertex, label, labels))
                <= problem.value(labels) + 1e-9
            )
