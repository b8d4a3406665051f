import math

import numpy as np
import pytest

import cutstream
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.embedded.conformance import check_plan
from tools.feeding import answer_of, data_file, make_batch, make_plan, state_of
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


@pytest.mark.parametrize("deletes", [False, True])
@pytest.mark.parametrize("method", ["auto", "offline"])
@pytest.mark.parametrize("name", ["{}", "{:036}x"])
def test_too_many_vertices_names_a_budget_that_works(name, method, deletes):
    names = np.array([name.format(vertex) for vertex in range(6001)])
    edges, pairs = (
        {"u": names[np.arange(6000) % 3], "v": names[np.arange(6000) + 1]},
        [names[[4, 7]].tolist()],
    )
    with pytest.raises(UserError, match="try --memory") as refusal:
        answer_of(make_plan("multicut", method, "64KiB", 0, deletes, pairs=pairs), **edges)
    answer = answer_of(
        make_plan("multicut", method, str(refusal.value).split()[-1], 0, deletes, pairs=pairs), **edges
    )
    assert answer.estimate == 1 and answer.lower > 0.99


@pytest.mark.parametrize(("deletes", "memory"), [(False, "96KiB"), (True, "1MiB")])
@pytest.mark.parametrize("tail", ["lognormal", "one bridge", "one much repeated bridge"])
def test_a_heavy_edge_that_was_not_sampled_fools_neither_the_bound_nor_the_cut(tail, deletes, memory):
    edges, pairs = two_blocks(0, 150, 60), [["0", "150"]]
    bridge = np.flatnonzero((edges["u"] < 150) != (edges["v"] < 150))[30]
    if tail == "lognormal":
        edges["w"] = np.ceil(np.random.default_rng(0).lognormal(2, 2, len(edges["w"]))).astype(np.int64)
    elif tail == "one bridge":
        edges["w"][bridge] = 1000
    else:
        edges = {name: np.append(column, column[[bridge] * 1000]) for name, column in edges.items()}
    best = minimum_cut(edges, 0, 150)
    isolating = min(edges["w"][(edges["u"] == end) | (edges["v"] == end)].sum() for end in (0, 150))
    for seed in range(4):
        answer = answer_of(make_plan("multicut", "auto", memory, seed, deletes, pairs=pairs), **edges)
        assert answer.method == "sparsifier"
        assert answer.lower <= best <= checked_cut(answer, edges, pairs) <= answer.upper <= isolating


def test_components_are_solved_apart_whatever_the_workers():
    blocks = [two_blocks(seed, size, 4) for seed, size in enumerate([90, 90, 5, 5, 5])]
    edges = {
        name: np.concatenate([block[name] + (name != "w") * 200 * at for at, block in enumerate(blocks)])
        for name in "uvw"
    }
    ends = [(0, 90), (200, 290), (400, 405), (600, 605), (1, 201)]
    plan = make_plan("multicut", pairs=[[str(s), str(t)] for s, t in ends])
    state = state_of(plan, make_batch(plan.events, **edges))
    one, three = (state.finalize(Solving(workers=workers)).answer for workers in (1, 3))
    assert one.estimate == sum(minimum_cut(edges, *pair) for pair in ends) <= 1.011 * one.lower
    assert one.lower == three.lower and (one.solution.labels == three.solution.labels).all()


def test_an_earlier_cut_and_its_numbers_are_kept_among_equals():
    path = [("a", "b"), ("b", "c"), ("c", "d")]
    for earlier in ({"a": 7, "b": 3, "c": 3, "d": 3}, {"a": 7, "b": 7, "c": 7, "d": 3}):
        assert dict(cutstream.run("multicut", path, pairs=[("a", "d")], previous=earlier).labels) == earlier
