import numpy as np
import pytest

from cutstream.operators.solvers import eigenvalues
from cutstream.pipeline.base.errors import UserError
from tools.feeding import data_file
from tools.graphs.undirected import clique, dense, planted
from tools.truth.maxcut import brute_force, run, small_graph


def cut_of(answer, u, v, w):
    labels = dict(zip(map(int, answer.solution.names()), answer.solution.labels, strict=True))
    return sum(weight for a, b, weight in zip(u, v, w, strict=True) if labels[a] != labels[b])


@pytest.mark.parametrize("signed", [False, True])
def test_small_graphs_are_solved_exactly(signed):
    for seed in range(30):
        u, v, w = small_graph(seed, 5 + seed, signed)
        answer = run("auto", "64KiB", u=u, v=v, w=w)
        assert answer.lower == answer.upper == brute_force(u, v, w) == cut_of(answer, u, v, w)


@pytest.mark.parametrize("seed", range(6))
def test_several_small_graphs_side_by_side_are_solved_exactly(seed):
    parts = [small_graph(10 * seed + part, 18 + 6 * part, signed=seed % 2 == 1) for part in range(6)]
    u, v, w = (np.concatenate([p[i] + 12 * n * (i < 2) for n, p in enumerate(parts)]) for i in range(3))
    answer, optimum = run("auto", "256KiB", u=u, v=v, w=w), sum(brute_force(*part) for part in parts)
    assert answer.estimate == cut_of(answer, u, v, w) == optimum == answer.upper and answer.confidence == 1


def test_a_long_odd_cycle_with_a_tail_loses_one_edge():
    u, v = np.arange(1500), np.arange(1, 1501)
    answer = run("auto", u=np.append(u, 0), v=np.append(v, 200))
    assert (answer.lower, answer.upper) == (1500, 1500)


def test_a_bound_without_a_factorisation_is_not_called_certain(monkeypatch):
    monkeypatch.setattr(eigenvalues, "MOST_CERTAIN_ROWS", 10)
    graph = planted(2000)
    answer = run("auto", u=graph.u, v=graph.v)
    assert answer.lower == graph.optimum <= answer.upper < answer.total
    assert answer.confidence == 0.95 and "1e-12" in answer.guarantee


@pytest.mark.parametrize(
    ("name", "best", "least", "most"),
    [("G1", 11624, 0.995, 1.05), ("G11", 564, 0.99, 1.01), ("G14", 3064, 0.995, 1.05), ("G48", 6000, 1, 1)],
)
def test_gset(cli, name, best, least, most):
    result = cli("run", "maxcut", data_file(f"gset/{name}.txt"), "--json").json
    assert least * best <= result["estimate"] <= best <= result["upper"] <= most * best
    assert result["confidence"] == 1


@pytest.mark.parametrize(
    ("family", "edges", "deletes", "memory"),
    [(dense, 40_000, False, "256KiB"), (clique, 250_000, True, "16MiB")],
)
def test_a_sample_bounds_a_graph_that_does_not_fit_from_both_sides(family, edges, deletes, memory):
    graph = family(edges)
    for seed in range(3):
        answer = run("auto", memory, seed, deletes, u=graph.u, v=graph.v)
        assert answer.total / 2 <= answer.lower <= graph.optimum <= answer.upper < answer.total
        assert "try --memory" in answer.solution


def test_deleting_an_edge_that_is_not_there_is_an_error():
    with pytest.raises(UserError, match="deleted than inserted between '3' and '4'"):
        run("auto", deletes=True, u=[1, 3], v=[2, 4], w=[5, 1], op=["+", "-"])
