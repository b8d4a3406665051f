import numpy as np
import pytest

from tools.feeding import answer_of, make_plan
from tools.graphs.signed import near_cliques
from tools.truth.cluster import complete_cost, optimum


@pytest.mark.parametrize("deletes", [False, True])
def test_it_finds_the_optimum_of_small_graphs(deletes):
    for seed in range(10):
        edges, _ = near_cliques([4, 4], missing=1, extra=2, seed=seed)
        matrix = np.triu(np.full((8, 8), -1), 1)
        matrix[edges["u"], edges["v"]] = 1
        answer = answer_of(make_plan("cluster", "repair", "1MiB", seed, deletes), **edges)
        assert complete_cost(edges, answer.solution.labels) == optimum(matrix) == answer.estimate


@pytest.mark.parametrize("deletes", [False, True])
def test_it_undoes_edits_to_large_and_small_cliques(deletes):
    edges, labels = near_cliques([300, 200, 100] + [10] * 20 + [3] * 20, missing=60, extra=60)
    answer = answer_of(make_plan("cluster", "repair", deletes=deletes), **edges)
    assert complete_cost(edges, answer.solution.labels) <= complete_cost(edges, labels)
    assert answer.estimate == pytest.approx(120, rel=0.05) and not answer.details["stopped_early"]
