import math

import numpy as np
import pytest

import cutstream
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.embedded.conformance import check_plan
from cutstream.topologies.cluster.sketches.best_neighbours import pivot_ranks
from tools.feeding import make_batch, make_plan
from tools.graphs.matches import communities, noisy_cliques, same_clusters, sequential_pivot
from tools.truth.cluster import complete_cost, cost, optimum, random_instance


def cluster(edges, method, **options):
    result = cutstream.run("cluster", edges, method=method, **options)
    return result, np.array([result.labels[vertex] for vertex in range(len(result.labels))])


@pytest.mark.parametrize(
    ("method", "memory", "clusters"),
    [("pivot", "24KiB", None), ("k-clusters", "160KiB", 2), ("k-clusters", "160KiB", 5)],
)
def test_every_pass_obeys_the_laws(method, memory, clusters):
    edges, _ = noisy_cliques([200, 40, 10, 5, 5], 0.03)
    names = np.array([f"v{number}" for number in range(260)])
    plan = make_plan("cluster", method, memory, clusters=clusters)
    check_plan(plan, make_batch(plan.events, u=names[edges["u"]], v=names[edges["v"]]))


@pytest.mark.parametrize("memory", ["128KiB", "16MiB"])
@pytest.mark.parametrize("seed", range(3))
def test_pivot_is_sequential_pivot_and_holds_few_edges(memory, seed):
    edges, _ = noisy_cliques([100] * 15 + [4] * 125, 0.001, seed)
    result, labels = cluster(edges, "pivot", memory=memory, seed=seed, partitions=3)
    assert same_clusters(labels, sequential_pivot(edges, pivot_ranks(seed, np.arange(2000))))
    assert 3 < result.details["passes"] <= 9
    assert result.details["edges"] <= 2000 * math.log(2001) + 1


@pytest.mark.parametrize("method", ["pivot", "one-pass-pivot"])
@pytest.mark.parametrize("memory", ["64KiB", "16MiB"])
def test_a_pivot_gives_way_to_a_trivial_clustering_that_costs_less(method, memory):
    (rows,) = communities(500, 8000, size=100)
    u, v = np.unique(np.sort([rows["u"], rows["v"]], axis=0)[:, rows["u"] != rows["v"]], axis=1)
    edges = {"u": u, "v": v}
    result, labels = cluster(edges, method, memory=memory)
    assert complete_cost(edges, sequential_pivot(edges, pivot_ranks(0, np.arange(500)))) > len(u)
    assert complete_cost(edges, labels) <= len(u) and "trivial" in result.guarantee


def test_pivot_averages_within_three_times_the_optimum():
    edges, matrix = random_instance(1, complete=True)
    runs = [cluster(edges, "pivot", seed=seed) for seed in range(20)]
    for result, labels in runs:
        assert result.lower <= optimum(matrix) <= result.estimate == result.upper == cost(matrix, labels)
    assert np.mean([result.estimate for result, _ in runs]) <= 3 * optimum(matrix)


def test_a_sampled_cost_is_bounded_at_the_stated_rate():
    edges, _ = noisy_cliques([150, 100, 50], 0.05)
    runs = [cluster(edges, "pivot", memory="32KiB", seed=seed) for seed in range(60)]
    assert {result.confidence for result, _ in runs} == {0.95}
    assert sum(complete_cost(edges, labels) <= result.upper for result, labels in runs) >= 57


@pytest.mark.parametrize(
    ("sizes", "passes"),
    [((500, 100), 1), ((400, 150, 50), 2), ((560, 30, 10), 2), ((400, 130, 45, 17, 8), 3)],
)
def test_k_clusters_finds_unequal_planted_clusters(sizes, passes):
    edges, planted = noisy_cliques(sizes, 0.1)
    result, labels = cluster(edges, "k-clusters", clusters=len(sizes), memory="1MiB")
    assert complete_cost(edges, labels) <= 1.05 * complete_cost(edges, planted)
    assert result.details["passes"] <= passes and result.details["clusters"] <= len(sizes)
    assert result.state_bytes < 24 * len(edges["u"])


@pytest.mark.parametrize("clusters", [1, 2, 3, 50])
def test_k_clusters_is_optimal_on_a_small_graph(clusters):
    edges, matrix = random_instance(2, complete=True)
    result, labels = cluster(edges, "k-clusters", clusters=clusters)
    assert result.lower <= optimum(matrix, clusters) == result.estimate == cost(matrix, labels)


def test_a_small_cost_is_not_lost_among_many_matches():
    edges, _ = noisy_cliques([300, 200], 0.01)
    result, labels = cluster(edges, "k-clusters", clusters=2, memory="1MiB")
    assert result.confidence < 1
    assert result.estimate == pytest.approx(complete_cost(edges, labels), rel=0.3)


def test_k_clusters_spreads_vertices_that_match_nothing_sampled():
    (edges,) = communities(2000, 30_000, size=50)
    _, labels = cluster(edges, "k-clusters", clusters=4, memory="256KiB")
    assert np.bincount(labels).max() < 550


@pytest.mark.parametrize("options", [{"method": "pivot"}, {"method": "k-clusters", "clusters": 3}])
def test_no_edges_and_no_matches(options):
    assert cutstream.run("cluster", [], **options).labels == {}
    result = cutstream.run("cluster", [("a", "b", -1), ("b", "c", -1)], complete=True, **options)
    assert (result.estimate, result.details["clusters"]) == (0, 3)


def test_mistakes():
    edges, _ = noisy_cliques([300, 100], 0.1)
    for options, message in [
        ({"method": "k-clusters"}, "needs --clusters"),
        ({"method": "pivot", "clusters": 2}, "use --method k-clusters"),
        ({"method": "pivot", "deletes": True}, "cannot take --deletes"),
        ({"method": "pivot", "memory": "8KiB"}, "needs memory for each vertex"),
        ({"method": "k-clusters", "clusters": 3, "memory": "56KiB"}, "matches of 8 vertices"),
    ]:
        with pytest.raises(UserError, match=message):
            cutstream.run("cluster", edges, **options)
