import math
import tracemalloc

import numpy as np
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.embedded.conformance import check_plan
from tools.feeding import answer_of, data_file, make_batch, make_plan, state_of
from tools.truth.cluster import cost, optimum, random_instance
from tools.truth.convex import fewest_disagreements, sdp_optimum, weighted_instance

SDPS = ["sdp", "sdp-low-rank"]
METHODS = ["lp", *SDPS]


@pytest.mark.parametrize("seed", range(24))
def test_lp_against_highs(seed):
    edges, matrix = weighted_instance(seed, vertices=9)
    signs = seed % 2 == 1
    matrix = np.sign(matrix) if signs else matrix
    relaxed, best = fewest_disagreements(matrix, whole=False), optimum(matrix)
    answer = answer_of(make_plan("cluster", "lp", seed=seed, signs=signs), **edges)
    assert 0.98 * relaxed - 1e-7 <= answer.lower <= relaxed + 1e-7 <= answer.details["relaxation"] + 2e-7
    assert answer.estimate == answer.upper == pytest.approx(cost(matrix, answer.solution.labels))
    ratio = 3 * math.log(np.count_nonzero(matrix < 0) + 1)
    assert best - 1e-7 <= answer.estimate <= answer.details["rounded"] <= ratio * best


@pytest.mark.parametrize("method", SDPS)
@pytest.mark.parametrize("seed", range(6))
def test_sdp_against_scs(method, seed):
    edges, matrix = weighted_instance(seed, vertices=9)
    answer = answer_of(make_plan("cluster", method, seed=seed), **edges)
    details, best = answer.details, optimum(matrix)
    assert answer.estimate == pytest.approx(cost(matrix, answer.solution.labels))
    assert answer.lower <= best + 1e-7 and answer.confidence == 1 and "Theorem 11" in answer.guarantee
    assert details["agreements"] + 1e-7 >= details["rounded"] >= 0.7666 * (answer.total - best)
    assert details["relaxation"] == pytest.approx(sdp_optimum(matrix, all_pairs=True), rel=0.03)
    reference = sdp_optimum(matrix, all_pairs=False)
    assert details["relaxation"] == pytest.approx(reference, rel=0.01)
    assert reference * (1 - 1e-5) <= details["certificate"] <= 1.02 * reference


@pytest.mark.parametrize("method", METHODS)
def test_the_complete_model(method):
    for seed in range(3):
        edges, matrix = random_instance(seed, complete=True)
        # A second copy, which no match joins to the first.
        twice = {"u": np.append(edges["u"], edges["u"] + 7), "v": np.append(edges["v"], edges["v"] + 7)}
        answer = answer_of(make_plan("cluster", method, complete=True), **twice)
        assert answer.lower <= 2 * optimum(matrix) == answer.estimate and answer.total == 91
        assert answer.details.get("certificate", 91) >= answer.details["agreements"] - 1e-7
        if method == "lp":
            assert answer.lower == pytest.approx(2 * fewest_disagreements(matrix, whole=False), rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_rows_of_a_pair_add_up_and_empty_input_costs_nothing(method):
    plan = make_plan("cluster", method)
    answer = answer_of(plan, u=list("abbade"), v=list("bacced"), w=[7, -2, 4, -2.5, 1, -1])
    assert (answer.estimate, answer.total) == (2.5, 11.5) and sorted(answer.solution.names()) == list("abcde")
    answer = answer_of(plan, u=[1], v=[1])
    assert (answer.estimate, answer.lower, answer.upper, answer.total) == (0, 0, 0, 0)


def factions(seed, vertices=200):
    """Two cliques and a few negative rows, some of them on pairs with a positive row too."""
    random = np.random.default_rng(seed)
    u, v = np.triu_indices(vertices, 1)
    friendly = ((u - v) % 2 == 0) | (random.random(len(u)) < 0.002)
    hostile = random.random(len(u)) < 0.02
    w = np.append(np.ones(friendly.sum(), np.int64), random.choice([-1, -3], hostile.sum()))
    edges = {"u": np.append(u[friendly], u[hostile]), "v": np.append(v[friendly], v[hostile]), "w": w}
    matrix = np.zeros((vertices, vertices))
    np.add.at(matrix, (edges["u"], edges["v"]), w)
    return edges, matrix


@pytest.mark.parametrize(("method", "seeds"), [("lp", 6), ("sdp", 1), ("sdp-low-rank", 1)])
def test_beyond_memory_the_clustering_is_good_and_the_bounds_hold(method, seeds):
    for seed in range(seeds):
        edges, matrix = factions(seed)
        answer = answer_of(make_plan("cluster", method, "160KiB", seed), **edges)
        planted, found = cost(matrix, np.arange(200) % 2), cost(matrix, answer.solution.labels)
        assert answer.confidence == 0.95 and answer.lower <= found <= min(1.05 * planted, answer.upper)
        assert method != "lp" or answer.lower > 0.4 * planted


@pytest.mark.parametrize(("deletes", "memory"), [(False, "96KiB"), (True, "1MiB")])
def test_lp_obeys_the_laws(deletes, memory):
    plan = make_plan("cluster", "lp", memory, deletes=deletes)
    check_plan(plan, make_batch(plan.events, **factions(0, 140)[0]))


def test_a_state_of_lp_scores_labels():
    edges, matrix = factions(0, 40)
    plan, labels = make_plan("cluster", "lp"), np.arange(40) % 3
    sketches = state_of(plan, make_batch(plan.events, **edges)).sketches
    assert plan.topology.score(plan.settings, sketches, np.arange(40), labels).estimate == cost(
        matrix, labels
    )


def test_too_many_negative_edges_names_a_budget_that_works():
    u, v = np.triu_indices(100, 1)
    with pytest.raises(UserError, match="every negative edge") as refusal:
        answer_of(make_plan("cluster", "lp", "64KiB"), u=u, v=v, w=-np.ones(len(u)))
    memory = str(refusal.value).split("--memory ")[1].split(",")[0]
    assert answer_of(make_plan("cluster", "lp", memory), u=u, v=v, w=-np.ones(len(u))).estimate == 0


@pytest.mark.parametrize("method", METHODS)
def test_what_cannot_be_met_is_refused(method):
    with pytest.raises(UserError, match="cannot take --clusters"):
        make_plan("cluster", method, clusters=2)
    with pytest.raises(UserError, match="over its limit"):
        answer_of(make_plan("cluster", method, complete=True), u=np.arange(2000), v=np.arange(2000) + 1)


def test_sdp_forms_no_square_matrix():
    plan, ring = make_plan("cluster", "sdp"), np.arange(1500)
    state = state_of(plan, make_batch(plan.events, u=ring, v=np.roll(ring, 1), w=np.where(ring % 3, 1, -1)))
    answer_of(plan, u=[1, 2], v=[2, 3])  # Compiling takes memory too.
    tracemalloc.start()
    try:
        assert state.finalize().answer.estimate == 0
        assert tracemalloc.get_traced_memory()[1] < 2 * len(ring) ** 2
    finally:
        tracemalloc.stop()


def test_lp_solves_bitcoin_otc(cli):
    path = data_file("signed/soc-sign-bitcoinotc.csv.gz")
    result = cli("run", "cluster", path, "--signs", "--method", "lp", "--json").json
    assert 1175 <= result["lower"] <= 1193 and result["estimate"] <= 1200
