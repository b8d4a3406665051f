import gzip

import numpy as np
import pytest

import cutstream
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.embedded.conformance import check_plan
from tools.feeding import data_file, make_batch, make_plan
from tools.graphs.matches import noisy_cliques
from tools.graphs.signed import disagreements, hostile_minority, planted, with_churn
from tools.truth.cluster import complete_cost, cost, optimum, random_instance


def restream(edges, **options):
    result = cutstream.run("cluster", edges, method="restream", **options)
    labels = np.arange(max(result.labels) + 1) + len(result.labels)
    labels[list(result.labels)] = list(result.labels.values())
    return result, labels


@pytest.mark.parametrize("options", [{}, {"complete": True}, {"signs": True, "clusters": 3}])
@pytest.mark.parametrize(("memory", "deletes"), [("20KiB", False), ("96KiB", True)])
def test_every_pass_obeys_the_laws(options, memory, deletes):
    edges, _ = planted(200, 4, 5000, flips=0.1)
    plan = make_plan("cluster", "restream", memory, deletes=deletes, passes=5, **options)
    check_plan(plan, make_batch(plan.events, **edges))


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize("clusters", [None, 2])
def test_a_graph_that_fits_is_solved_whole_in_three_passes(complete, clusters):
    for seed in range(3):
        edges, matrix = random_instance(seed, complete=complete)
        result, labels = restream(edges, complete=complete, clusters=clusters)
        assert (
            result.lower
            <= optimum(matrix, clusters)
            == result.estimate
            == result.upper
            == cost(matrix, labels)
        )
        assert (result.confidence, result.details["passes"]) == (1, 3)


@pytest.mark.parametrize(("memory", "deletes"), [("48KiB", False), ("256KiB", True)])
@pytest.mark.parametrize("clusters", [None, 4])
def test_planted_clusters_are_found_in_a_little_of_the_graphs_memory(memory, deletes, clusters):
    edges, truth = planted(600, 4, 70_000, flips=0.1)
    kept = {name: column[:60_000] for name, column in edges.items()}
    stream = with_churn(edges, 60_000) if deletes else kept
    result, labels = restream(stream, memory=memory, deletes=deletes, clusters=clusters)
    assert 0 < result.lower < result.estimate == result.upper == disagreements(kept, labels)
    assert result.estimate <= 1.01 * disagreements(kept, truth) and result.confidence == 1


def test_matches_that_are_listed_both_ways_count_once():
    edges, truth = noisy_cliques([120] + [30] * 10 + [4] * 50, 0.003)
    twice = {"u": np.append(edges["u"], edges["v"]), "v": np.append(edges["v"], edges["u"])}
    result, labels = restream(twice, memory="48KiB", complete=True)
    assert (
        result.estimate
        == complete_cost(edges, labels)
        <= min(result.upper, 1.05 * complete_cost(edges, truth))
    )


def test_rows_that_cancel_are_not_counted_against_the_clustering():
    edges, _ = planted(300, 2, 20_000, flips=0)
    rows = {
        "u": np.tile(edges["u"], 2),
        "v": np.tile(edges["v"], 2),
        "w": np.outer([3, -1], edges["w"]).ravel(),
    }
    result, labels = restream(rows, memory="32KiB")
    assert result.lower == result.estimate == disagreements(edges, labels) == 0 and result.upper == 20_000


@pytest.mark.parametrize("passes", [2, 3, 4])
def test_few_passes_give_no_worse_than_a_trivial_clustering(passes):
    edges, _ = hostile_minority(3000, 20_000)
    result, labels = restream(edges, memory="128KiB", passes=passes)
    assert result.details["passes"] == passes
    assert result.estimate == disagreements(edges, labels) <= np.count_nonzero(edges["w"] < 0)


def test_it_goes_on_from_earlier_labels():
    edges, _ = hostile_minority(3000, 20_000)
    best = cutstream.run("cluster", edges)
    result, _ = restream(edges, memory="128KiB", previous=dict(best.labels))
    assert result.estimate <= 1.001 * best.estimate
    assert sum(result.labels[vertex] != label for vertex, label in best.labels.items()) < 10


def test_text_names_are_found_in_the_input(cli, write, tmp_path):
    path, out = write("ann,bo,2\nbo,cy,3\nann,cy,-4\n"), tmp_path / "labels.csv"
    assert cli("run", "cluster", path, "--method", "restream", "--out", out, "--json").json["estimate"] == 2
    assert sorted(out.read_text().splitlines()[1:]) == ["ann,1", "bo,0", "cy,0"]


def test_passes_are_refused_for_other_methods():
    with pytest.raises(UserError, match="--passes is for --method restream"):
        cutstream.run("cluster", [(1, 2, -1)], passes=4)


def test_slashdot_in_a_quarter_of_the_memory():
    with gzip.open(data_file("signed/soc-sign-Slashdot090221.txt.gz")) as file:
        u, v, w = np.loadtxt(file, np.int64).T
    result, labels = restream((u, v, w), memory="4MiB", signs=True, passes=8)
    pairs, index = np.unique(np.minimum(u, v) << 32 | np.maximum(u, v), return_inverse=True)
    found = disagreements(
        {"u": pairs >> 32, "v": pairs & 0xFFFFFFFF, "w": np.sign(np.bincount(index, w * (u != v)))}, labels
    )
    assert result.estimate == pytest.approx(found, rel=0.01) and found <= min(result.upper, 1.05 * 67_400)
