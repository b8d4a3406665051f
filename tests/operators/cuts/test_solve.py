"""The solver's parts against brute force, with and without fields."""

import numpy as np
import pytest

from cutstream.operators.cuts import exact
from cutstream.operators.cuts.keeping import recombined
from cutstream.operators.cuts.odd_cycles import least_unsatisfied
from cutstream.operators.cuts.problem import SpinProblem
from cutstream.operators.cuts.solve import solve
from cutstream.operators.edge_list import Adjacency
from cutstream.operators.solvers.spins import best_spins
from cutstream.pipeline.core.solving import Solving
from tools.graphs.undirected import torus


def random_problem(seed, vertices=14):
    random = np.random.default_rng(seed)
    edges = random.integers(vertices, 5 * vertices)
    tails = random.integers(vertices, size=edges)
    heads = (tails + random.integers(1, vertices, edges)) % vertices
    weights = random.integers(-3, 9, edges) * random.choice([1, 1, 1, 40], edges)
    fields = random.integers(-9, 10, vertices) * (seed % 2)
    return SpinProblem(Adjacency.of(vertices, tails, heads, weights), fields).among(
        np.arange(vertices), fields
    )


def optimum(problem):
    return problem.value(best_spins(problem.graph, problem.fields))


def solved(problem, **how):
    return solve(problem, np.zeros(problem.vertices, np.int8), 0, **how)


def test_peeling_and_the_exact_search_reach_the_optimum():
    for problem in map(random_problem, range(200)):
        found = solved(problem)
        assert (problem.value(found.spins), found.gap, found.certain) == (optimum(problem), 0, True)


def test_without_the_exact_search_the_gap_still_covers_the_optimum(monkeypatch):
    monkeypatch.setattr(exact, "MOST_VERTICES", 0)
    gaps = []
    for problem in map(random_problem, range(40)):
        found = solved(problem)
        assert 0 <= optimum(problem) - problem.value(found.spins) <= found.gap
        gaps.append(found.gap / problem.ceiling)
    assert 0 < np.mean(gaps) < 0.01


def test_a_part_that_runs_out_of_branches_is_searched_instead(monkeypatch):
    monkeypatch.setattr(exact, "_BRANCHES_EACH", (30, 30))
    problem = random_problem(4, 18)
    assert not exact.solve_small(problem, np.array([0, 18])).any()
    assert problem.value(solved(problem).spins) == optimum(problem)


def test_cycles_bound_the_loss_whatever_spins_they_are_found_from():
    reached = 0
    for seed in range(60):
        problem = random_problem(seed)
        graph, least = problem.without_fields(), (problem.ceiling - optimum(problem)) // 2
        best = np.append(best_spins(problem.graph, problem.fields), np.int8(1))[: graph.vertices]
        any_spins = np.random.default_rng(seed).choice(np.array([-1, 1], np.int8), graph.vertices)
        assert least_unsatisfied(graph, any_spins) <= least >= least_unsatisfied(graph, best)
        reached += least_unsatisfied(graph, best) >= 0.9 * least
    assert reached >= 45


def test_recombining_is_as_good_as_either_and_at_times_better():
    better = 0
    for seed in range(60):
        problem = random_problem(seed, 200)
        starts = np.random.default_rng(seed).choice([-1, 1], (2, 200))
        first, second = map(problem.descend, starts)
        gain = problem.value(recombined(problem, first, second)) - max(map(problem.value, (first, second)))
        assert gain >= 0
        better += gain > 0
    assert better >= 10


def test_the_answer_does_not_depend_on_the_workers():
    parts = [torus(side, side) for side in (4, 5, 6, 20, 30)]
    offsets = np.cumsum([0, 16, 25, 36, 400])
    u, v = (
        np.concatenate([part[end] + at for part, at in zip(parts, offsets, strict=True)]) for end in (0, 1)
    )
    problem = SpinProblem.of_cut(1377, u, v, np.concatenate([part[2] for part in parts]), directed=False)
    one, three = (Solving(workers=n).without_limit(lambda: solved(problem, effort=0.1)) for n in (1, 3))
    assert np.array_equal(one.spins, three.spins) and one.gap == three.gap < 0.02 * problem.ceiling


@pytest.mark.parametrize("seed", range(20))
def test_earlier_spins_that_are_optimal_stay_as_they_are(seed):
    problem = random_problem(seed)
    earlier = best_spins(problem.graph, problem.fields) * np.int8(-1 if problem.symmetric else 1)
    assert np.array_equal(solved(problem, earlier=earlier).spins, earlier)
    assert problem.value(solved(problem, earlier=np.ones(14, np.int8)).spins) == optimum(problem)
