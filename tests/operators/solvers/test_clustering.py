from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array, csgraph

from cutstream.operators.solvers.clustering import Attraction, best_clustering, solve_parts
from cutstream.operators.solvers.components import components
from cutstream.pipeline.core.solving import Solving
from tools.graphs.signed import disagreements, hostile_minority
from tools.truth.cluster import partitions


def random_problem(random, vertices, repulsion, density=1.0):
    tails, heads = np.triu_indices(vertices, 1)
    problem = Attraction(tails, heads, random.normal(repulsion, 1, len(tails)), np.ones(vertices), repulsion)
    return problem.take(random.random(len(tails)) < density)


def signed_problem(edges):
    vertices = max(edges["u"].max(), edges["v"].max()) + 1
    return Attraction(edges["u"], edges["v"], edges["w"].astype(float), np.ones(vertices))


def side_by_side(problems, random):
    """One shuffled graph of them all, and where each one's vertices went."""
    firsts = np.cumsum([0] + [len(problem.sizes) for problem in problems])
    places = random.permutation(firsts[-1])
    moved = [places[first : first + len(each.sizes)] for first, each in zip(firsts, problems, strict=False)]
    tails = np.concatenate([where[each.tails] for where, each in zip(moved, problems, strict=True)])
    heads = np.concatenate([where[each.heads] for where, each in zip(moved, problems, strict=True)])
    weights = np.concatenate([each.weights for each in problems])
    return Attraction(tails, heads, weights, np.ones(len(places)), problems[0].repulsion), moved


def test_components_are_those_that_scipy_finds():
    tails, heads = np.random.default_rng(0).integers(3000, size=(2, 1700))
    links = coo_array((np.ones(1700), (tails, heads)), (3000, 3000))
    assert (components(3000, tails, heads) == csgraph.connected_components(links, directed=False)[1]).all()


@pytest.mark.parametrize("repulsion", [0.0, 1.0])
def test_contracting_changes_all_values_alike(repulsion):
    random = np.random.default_rng(0)
    problem, pieces = random_problem(random, 30, repulsion), np.arange(30) % 8
    coarse, level = problem.contract(pieces), problem.level().contract(pieces)
    for labels in random.integers(3, size=(5, 8)):
        assert level.values(labels).sum() == pytest.approx(coarse.value(labels))
        gap = problem.value(pieces) - coarse.value(np.arange(8))
        assert problem.value(labels[pieces]) - coarse.value(labels) == pytest.approx(gap)


@pytest.mark.parametrize("repulsion", [0.0, 0.3])
@pytest.mark.parametrize("cap", [0, 1, 2, 3])
def test_small_graphs_are_solved_exactly(repulsion, cap):
    random, every = np.random.default_rng(2), partitions(7)
    for _ in range(8):
        problem = random_problem(random, 7, repulsion, density=0.8)
        problem = replace(problem, cap=cap, sizes=random.integers(1, 3, 7).astype(float))
        solved = solve_parts(problem, 0)
        best = max(map(problem.value, every[every.max(axis=1) < (cap or 7)]))
        assert solved.proved.all() and solved.labels.max() < (cap or 7)
        assert problem.value(solved.labels) == pytest.approx(best)


@pytest.mark.parametrize("repulsion", [0.0, 1.0])
@pytest.mark.parametrize("cap", [0, 3])
def test_no_single_move_betters_the_result(repulsion, cap):
    problem = replace(random_problem(np.random.default_rng(1), 40, repulsion), cap=cap)
    labels = best_clustering(problem, salt=0)
    assert labels.max() < (cap or 40)
    for vertex in range(40):
        for label in range(cap or labels.max() + 2):
            moved = np.where(np.arange(40) == vertex, label, labels)
            assert problem.value(moved) <= problem.value(labels) + 1e-9


@pytest.mark.parametrize("repulsion", [0.0, 0.3])
def test_many_parts_are_solved_apart_and_alike_by_any_number_of_workers(repulsion):
    random = np.random.default_rng(3)
    problems = [random_problem(random, size, repulsion, 0.7) for size in [2, 6, 30, 40] * 100]
    whole, moved = side_by_side(problems, random)
    alone, shared = (
        Solving(workers=count).without_limit(lambda: solve_parts(whole, 5, effort=0.3)) for count in (1, 3)
    )
    assert (alone.labels == shared.labels).all()
    inside = whole.take((alone.labels[whole.tails] == alone.labels[whole.heads]) & (whole.weights > 0))
    assert components(len(whole.sizes), inside.tails, inside.heads).max() == alone.labels.max()
    for problem, where in list(zip(problems, moved, strict=True))[1:40:4]:
        assert alone.proved[where].all()
        assert problem.value(alone.labels[where]) == pytest.approx(max(map(problem.value, partitions(6))))


def test_a_start_is_kept_where_a_change_gains_nothing():
    problem = signed_problem(hostile_minority(2000, 8000)[0])
    start = best_clustering(problem, 0)
    again, afresh = best_clustering(problem, 1, start), best_clustering(problem, 1)

    def changed(labels):
        return np.count_nonzero(
            (labels[problem.tails] == labels[problem.heads]) != (start[problem.tails] == start[problem.heads])
        )

    assert problem.value(again) >= problem.value(start)
    assert changed(again) <= 20 * (problem.value(again) - problem.value(start)) < changed(afresh)


def test_a_hostile_minority_is_found_whatever_the_seed_and_the_order():
    edges, planted = hostile_minority(30_000, 170_000, minority=0.2, hostility=0.53, seed=2)
    for seed in range(3):
        order = np.random.default_rng(seed).permutation(len(planted))
        moved = edges | {"u": order[edges["u"]], "v": order[edges["v"]]}
        # With the minority swallowed, local search ends between 25,400 and 25,900.
        assert disagreements(moved, best_clustering(signed_problem(moved), seed)) < 25_050
