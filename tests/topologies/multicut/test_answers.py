import math

import numpy as np
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.embedded.conformance import check_plan
from tools.feeding import answer_of, data_file, make_batch, make_plan
from tools.truth.multicut import checked_cut, minimum_cut, optima, random_instance, two_blocks


@pytest.mark.parametrize("seed", range(30))
def test_small_instances_against_highs(seed):
    edges, pairs = random_instance(seed)
    relaxed, best = optima(edges, pairs)
    answer = answer_of(make_plan("multicut", seed=seed, pairs=pairs), **edges)
    assert 0.98 * relaxed <= answer.lower <= relaxed + 1e-7 <= answer.details["relaxation"] + 2e-7
    assert answer.estimate == answer.upper == pytest.approx(checked_cut(answer, edges, pairs))
    assert best - 1e-7 <= answer.estimate <= answer.details["rounded"] <= 3 * math.log(len(pairs) + 1) * best
    assert answer.confidence == 1 and "Theorem 8" in answer.guarantee


def test_a_star_has_a_fractional_flow():
    pairs = [["1", "2"], ["1", "3"], ["2", "3"]]
    answer = answer_of(make_plan("multicut", pairs=pairs), u=[0, 0, 0], v=[1, 2, 3])
    assert answer.estimate == 2 and 1.48 <= answer.lower <= 1.5


def test_g22_with_fifty_pairs():
    u, v, w = np.loadtxt(data_file("gset/G22.txt"), np.int64, skiprows=1).T
    pairs = (1 + np.random.default_rng(0).permutation(2000)[:100]).astype(str).reshape(-1, 2).tolist()
    answer = answer_of(make_plan("multicut", pairs=pairs), u=u, v=v, w=w)
    assert answer.estimate == checked_cut(answer, {"u": u, "v": v, "w": w}, pairs) <= 1.02 * answer.lower


@pytest.mark.parametrize(("deletes", "memory"), [(False, "256KiB"), (True, "1MiB")])
@pytest.mark.parametrize(("bridges", "sink"), [(3, 150), (60, 150), (3000, 150), (3, 1)])
def test_beyond_memory_pairs_are_separated_and_bounds_hold(deletes, memory, bridges, sink):
    pairs, held = [["0", str(sink)]], 0
    for seed in range(5):
        edges = two_blocks(seed, 150, bridges)
        answer = answer_of(make_plan("multicut", "auto", memory, seed, deletes, pairs=pairs), **edges)
        best = minimum_cut(edges, 0, sink)
        assert answer.method == "sparsifier" and checked_cut(answer, edges, pairs) <= 1.3 * best
        held += answer.lower <= best <= answer.upper
        assert bridges > 3 or sink == 1 or answer.lower == answer.upper
    assert held == 5


@pytest.mark.parametrize(("deletes", "memory"), [(False, "48KiB"), (True, "512KiB")])
def test_the_laws(deletes, memory):
    plan = make_plan("multicut", "auto", memory, deletes=deletes, pairs=[["n1", "n2"], ["n3", "n70"]])
    edges = two_blocks(0, 60, 5)
    u, v = (np.char.add("n", edges[end].astype(str)) for end in "uv")
    check_plan(plan, make_batch(plan.events, u=u, v=v, w=edges["w"]))


def test_a_deleted_edge_need_not_be_cut():
    plan = make_plan("multicut", deletes=True, pairs=[["a", "c"]])
    answer = answer_of(plan, u=list("abaa"), v=list("bccc"), w=[2, 3, 9, 9], op=list("+++-"))
    assert (answer.estimate, answer.lower, answer.total) == (2, 2, 5)
    with pytest.raises(UserError, match="deleted"):
        answer_of(plan, u=list("ab"), v=list("bc"), w=[5, 1], op=list("+-"))


def test_empty_input_costs_nothing():
    answer = answer_of(make_plan("multicut", pairs=[["a", "b"]]), u=[1], v=[1])
    assert (answer.estimate, answer.lower, answer.upper, answer.details["absent"]) == (0, 0, 0, 2)


def test_too_many_vertices_names_a_budget_that_works():
    edges, pairs = {"u": np.arange(9000), "v": np.arange(9000) + 1}, [["0", "9000"]]
    with pytest.raises(UserError, match="try --memory") as refusal:
        answer_of(make_plan("multicut", memory="128KiB", pairs=pairs), **edges)
    answer = answer_of(make_plan("multicut", memory=str(refusal.value).split()[-1], pairs=pairs), **edges)
    assert answer.estimate == 1 and answer.lower > 0.99
