"""Every method against brute force, real graphs, and graphs whose optimum is known."""

import csv

import numpy as np
import pytest

from cutstream.pipeline.readers.files import read_file
from cutstream.topologies.dicut import imbalance
from tools.feeding import answer_of, data_file, make_batch, make_plan, state_of
from tools.graphs.directed import FAMILIES
from tools.truth.dicut import KNOWN_OPTIMA, brute_force, oblivious_value

SLASHDOT = "directed/soc-Slashdot0902.txt.gz"


def small_graph(seed):
    random = np.random.default_rng(seed)
    u = random.integers(9, size=random.integers(1, 30))
    return {"u": u, "v": (u + random.integers(1, 9, len(u))) % 9, "w": random.integers(1, 20, len(u))}


@pytest.mark.parametrize("deletes", [False, True])
def test_auto_equals_brute_force(deletes):
    for graph in map(small_graph, range(40)):
        answer = answer_of(make_plan("dicut", memory="256KiB", deletes=deletes), **graph)
        assert answer.lower == answer.estimate == answer.upper == brute_force(**graph)


def test_many_small_graphs_together_are_solved_exactly():
    graphs = list(map(small_graph, range(60)))
    u, v = (np.concatenate([g[end] + 9 * i for i, g in enumerate(graphs)]) for end in "uv")
    answer = answer_of(make_plan("dicut"), u=u, v=v, w=np.concatenate([g["w"] for g in graphs]))
    optimum = sum(brute_force(**graph) for graph in graphs)
    assert answer.estimate == optimum == answer.upper


@pytest.mark.parametrize("method", ["snapshot", "random-order"])
def test_with_everything_sampled_the_papers_guarantee_holds_for_certain(method):
    for graph in map(small_graph, range(40)):
        answer, optimum = answer_of(make_plan("dicut", method), **graph), brute_force(**graph)
        assert answer.confidence == 1
        assert 0.4848 * optimum <= answer.lower <= answer.estimate <= optimum + 1e-9
        assert optimum <= answer.upper + 1e-9
        assert answer.details["oblivious"] == pytest.approx(
            oblivious_value(**graph), abs=0.005 * answer.total
        )


def test_bias_is_within_four_ninths():
    for graph in map(small_graph, range(40)):
        answer, optimum = answer_of(make_plan("dicut", "bias"), **graph), brute_force(**graph)
        assert 4 / 9 * optimum <= answer.estimate + 1e-9
        assert answer.lower - 1e-9 <= optimum <= answer.upper + 1e-9


@pytest.mark.parametrize(
    ("name", "best_found", "gap"),
    [
        ("directed/wiki-Vote.txt", 70_931, 1),
        ("directed/p2p-Gnutella08.txt", 14_290, 1),
        ("directed/CollegeMsg.txt.gz", 28_231, 1.04),
        (SLASHDOT, 382_828, 1.02),
    ],
)
def test_auto_matches_the_best_known_cuts_and_writes_the_cut_that_it_reports(
    cli, tmp_path, name, best_found, gap
):
    path, out = data_file(name), tmp_path / "cut.csv"
    result = cli("run", "dicut", path, "--memory", "64MiB", "--json", "--out", out).json
    with out.open() as file:
        side = {int(row["vertex"]): int(row["label"]) for row in csv.DictReader(file)}
    edges = np.loadtxt(path, np.int64, usecols=(0, 1)).tolist()
    assert result["estimate"] == sum(u != v and side[u] > side[v] for u, v in edges)
    assert 0.999 * best_found <= result["estimate"]
    assert best_found <= result["upper"] <= gap * result["estimate"]


def test_snapshot_on_slashdot_in_one_mebibyte():
    batches = [decoded.batch for decoded in read_file(data_file(SLASHDOT), make_plan("dicut").events)]
    plans = (make_plan("dicut", "snapshot", "1MiB", seed) for seed in range(10))
    answers = [state_of(plan, *batches).finalize().answer for plan in plans]
    assert sum(abs(answer.details["oblivious"] - 261_967.1) <= 0.02 * 870_161 for answer in answers) >= 9
    assert sum(answer.estimate >= 0.78 * 382_828 for answer in answers) >= 9


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("scale", [None, 0.001, 1000])
def test_snapshot_finds_the_oblivious_value_at_any_scale_of_weights(family, scale):
    u, v = FAMILIES[family](300_000)
    graph = {"u": u[u != v], "v": v[u != v]}
    if scale:
        graph["w"] = scale * np.random.default_rng(0).integers(1, 30, len(graph["u"]))
    answer = answer_of(make_plan("dicut", "snapshot", "1MiB"), **graph)
    assert answer.details["oblivious"] == pytest.approx(oblivious_value(**graph), abs=0.02 * answer.total)


@pytest.mark.parametrize("family", ["power law", "uniform", "20 stars"])
def test_snapshot_sees_through_deletions(family):
    u, v = FAMILIES[family](150_000)
    plan = make_plan("dicut", "snapshot", "8MiB", deletes=True)
    noise = {"u": v[:50_000], "v": u[:50_000]}
    stream = [noise, {"u": u, "v": v}, noise | {"op": ["-"] * 50_000}]
    answer = state_of(plan, *(make_batch(plan.events, **part) for part in stream)).finalize().answer
    assert answer.details["oblivious"] == pytest.approx(
        oblivious_value(u[u != v], v[u != v]), abs=0.03 * len(u)
    )


@pytest.mark.parametrize("name", KNOWN_OPTIMA)
@pytest.mark.parametrize(
    ("method", "memory", "deletes"),
    [("snapshot", "6KiB", False), ("snapshot", "48KiB", False), ("snapshot", "128KiB", True)],
)
def test_the_bounds_hold_at_their_rate_even_with_too_little_memory(name, method, memory, deletes):
    *graph, optimum = KNOWN_OPTIMA[name](3000)
    batch = make_batch(make_plan("dicut").events, **dict(zip("uvw", graph, strict=True)))
    plans = (make_plan("dicut", method, memory, seed, deletes) for seed in range(40))
    answers = [state_of(plan, batch).finalize().answer for plan in plans]
    assert np.mean([answer.lower - 1e-6 <= optimum <= answer.upper + 1e-6 for answer in answers]) >= 0.95
    assert all(answer.lower <= answer.estimate <= answer.upper <= answer.total for answer in answers)


def one_way_hubs(seed, edges=150_000):
    random = np.random.default_rng(seed)
    payers, payees = (
        (40 * random.random(edges) ** 3).astype(int),
        40 + (25_000 * random.random(edges) ** 2).astype(int),
    )
    return payers, payees, np.round(random.pareto(1.3, edges) + 1, 2)


@pytest.mark.parametrize(("deletes", "least"), [(False, 0.85), (True, 0.9)])
@pytest.mark.parametrize("seed", range(4))
def test_auto_proves_that_hubs_flow_one_way(seed, deletes, least):
    payers, payees, w = one_way_hubs(seed)
    u, v = (payers, payees) if seed % 2 else (payees, payers)
    answer = answer_of(make_plan("dicut", memory="1MiB", seed=seed, deletes=deletes), u=u, v=v, w=w)
    assert answer.method == "snapshot" and "0.4848" not in answer.guarantee
    assert answer.lower >= least * answer.total


def test_the_cells_do_not_overstate_the_imbalance():
    """Hubs that pay, beside as much weight in two-way pairs, which no cut takes more than half of."""
    payers, payees, w = one_way_hubs(0, 6000)
    pairs = 10**5 + np.arange(600)
    heavy = np.full(600, round(w.sum() / 600))
    batch = make_batch(
        make_plan("dicut").events,
        u=np.append(payers, pairs),
        v=np.append(payees, pairs ^ 1),
        w=np.append(w, heavy),
    )
    plans = (make_plan("dicut", "snapshot", "2MiB", seed, deletes=True) for seed in range(30))
    shares = []
    for plan in plans:
        vertices = state_of(plan, batch).sketches["vertices"]
        sample = vertices.read()
        shares.append(imbalance.from_cells(sample.rows, vertices.sums_beyond(sample), w.sum() * 1e6, z=2.6))
    assert np.median(shares) > 0.8 and np.count_nonzero(np.array(shares) > 1) <= 1


def test_random_order_is_accurate_on_a_shuffled_stream_and_owns_up_on_a_sorted_one():
    u, v = FAMILIES["power law"](200_000)
    u, v = u[u != v], v[u != v]
    plan = make_plan("dicut", "random-order", "512KiB")
    shuffled = answer_of(plan, u=u, v=v)
    assert shuffled.details["oblivious"] == pytest.approx(oblivious_value(u, v), abs=0.01 * len(u))
    assert len(u) / 4 < shuffled.lower < shuffled.upper < len(u)
    for order in (np.argsort(u), np.argsort(-v)):
        in_order = answer_of(plan, u=u[order], v=v[order])
        assert "not in random order" in in_order.guarantee
        assert (in_order.lower, in_order.upper) == (len(u) / 4, len(u))
