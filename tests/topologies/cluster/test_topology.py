import numpy as np
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.embedded.conformance import check_plan
from tools.feeding import answer_of, make_batch, make_plan
from tools.truth.cluster import cost, optimum, random_instance

METHODS = ["auto", "bilinear", "repair", "max-agree", "two", "one-pass-pivot"]
MODELS = [("auto", False), ("offline", False), ("max-agree", False), ("two", False)] + [
    (method, True) for method in METHODS
]


@pytest.mark.parametrize(("method", "complete"), MODELS)
@pytest.mark.parametrize("deletes", [False, True])
def test_every_method_obeys_the_laws(method, complete, deletes):
    if deletes and method == "one-pass-pivot":
        with pytest.raises(UserError, match="cannot take --deletes"):
            make_plan("cluster", method, deletes=True)
        return
    random = np.random.default_rng(0)
    memory = "2MiB" if method in ("two", "offline") and not complete else "512KiB" if deletes else "48KiB"
    plan = make_plan("cluster", method, memory, deletes=deletes, complete=complete)
    u, v = np.triu_indices(100, 1)
    weights = np.round(random.lognormal(0, 1, len(u)), 3) * np.where((u - v) % 3 == 0, -1, 1)
    names = np.array([f"user-{number}" for number in range(100)])
    check_plan(plan, make_batch(plan.events, u=names[u], v=names[v], w=weights))


@pytest.mark.parametrize("method", ["auto", "max-agree"])
@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize("clusters", [None, 1, 2, 3])
def test_searches_find_the_optimum_of_small_graphs(method, complete, clusters):
    for seed in range(5):
        edges, matrix = random_instance(seed, complete=complete)
        answer = answer_of(make_plan("cluster", method, complete=complete, clusters=clusters), **edges)
        assert answer.lower <= optimum(matrix, clusters) == answer.estimate == answer.upper
        assert answer.estimate == cost(matrix, answer.solution.labels)
        assert answer.total == np.abs(matrix).sum() == answer.estimate + answer.details["agreements"]
        assert answer.details["clusters"] <= (clusters or 7) and answer.confidence == 1


@pytest.mark.parametrize("complete", [False, True])
def test_two_is_near_the_best_split_of_small_graphs(complete):
    for seed in range(5):
        edges, matrix = random_instance(seed, vertices=6, complete=complete)
        answer = answer_of(make_plan("cluster", "two", "2MiB", seed, complete=complete), **edges)
        best, found = optimum(matrix, 2), cost(matrix, answer.solution.labels)
        assert answer.lower <= best <= found <= min(1.1 * best, answer.upper)


def test_one_pass_pivot_is_within_its_ratio_on_average():
    for instance in range(3):
        edges, matrix = random_instance(instance, complete=True)
        answers = [
            answer_of(make_plan("cluster", "one-pass-pivot", seed=seed), **edges) for seed in range(10)
        ]
        assert all(answer.estimate == cost(matrix, answer.solution.labels) for answer in answers)
        assert max(answer.lower for answer in answers) <= optimum(matrix)
        assert np.mean([answer.estimate for answer in answers]) <= 3 * optimum(matrix)


@pytest.mark.parametrize("method", METHODS)
def test_empty_input_costs_nothing(method):
    answer = answer_of(make_plan("cluster", method, "1MiB"), u=[1], v=[1])
    assert (answer.estimate, answer.lower, answer.upper, answer.total) == (0, 0, 0, 0)


def test_a_pair_counts_by_its_sum():
    edges = {"u": [1, 2, 2, 1, 4, 5], "v": [2, 1, 3, 3, 5, 4], "w": [7, -2, 4, -2.5, 1, -1]}
    weighted, signs = (answer_of(make_plan("cluster", signs=signs), **edges) for signs in (False, True))
    assert (weighted.estimate, weighted.lower, weighted.total) == (2.5, 2.5, 11.5)
    assert (signs.estimate, signs.total, signs.details["vertices"]) == (1, 3, 5)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (["--method", "bilinear"], "needs --complete"),
        (["--method", "two", "--signs"], "cannot take --signs"),
        (["--method", "two", "--clusters", 3], "at most 2 clusters"),
        (["--method", "repair", "--clusters", 3], "cannot take --clusters"),
        (["--clusters", 0], "from 1 up"),
    ],
)
def test_options_that_cannot_be_met_are_refused(cli, write, flags, reason):
    assert reason in cli("run", "cluster", write("a,b,1\nb,c,-1\n"), *flags).error


def test_only_positive_weights_bring_a_warning(cli, write):
    path = write("a,b,0.9\nb,c,0.1\n")
    assert "entities" in cli("run", "cluster", path).err
    assert "entities" not in cli("run", "cluster", path, "--complete").err
    assert "entities" not in cli("run", "cluster", write("a,b,0.9\nb,c,-0.1\n", "signed.csv")).err


@pytest.mark.parametrize("method", ["auto", "offline", "max-agree", "lp", "sdp-low-rank"])
def test_only_a_path_of_positive_edges_puts_vertices_together(method):
    edges = {"u": [0, 2, 4, 4, 6], "v": [1, 3, 5, 6, 7], "w": [1, 1, -1, -1, -1]}
    labels = answer_of(make_plan("cluster", method), **edges).solution.labels
    assert labels[0] == labels[1] and labels[2] == labels[3] and len(set(labels)) == 6
