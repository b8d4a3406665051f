import csv
import gzip
from collections import Counter

import numpy as np
import pytest

import cutstream
from tools.feeding import answer_of, data_file, make_plan
from tools.graphs.signed import disagreements, hostile_minority, near_cliques, planted, with_churn
from tools.truth.cluster import complete_cost


def test_the_tribes_split_as_they_must(cli):
    result = cli("run", "cluster", data_file("signed/highlandtribes.txt"), "--clusters", 2, "--json").json
    assert result["estimate"] == 7


@pytest.mark.parametrize(("flags", "target"), [([], 1196), (["--clusters", 2], 1225)])
def test_bitcoin_costs_what_its_labels_say(cli, tmp_path, flags, target):
    path, out = data_file("signed/soc-sign-bitcoinotc.csv.gz"), tmp_path / "labels.csv"
    result = cli("run", "cluster", path, "--signs", "--json", "--out", out, *flags).json
    labels, sums = dict(csv.reader(out.read_text().splitlines())), Counter()
    with gzip.open(path, "rt") as file:
        for u, v, rating, _ in csv.reader(file):
            sums[min(u, v), max(u, v)] += int(rating)
    recomputed = sum((labels[u] == labels[v]) != (w > 0) for (u, v), w in sums.items() if w)
    assert result["estimate"] / 2 <= result["lower"] <= result["estimate"] == recomputed <= target


@pytest.mark.parametrize("method", ["auto", "max-agree"])
@pytest.mark.parametrize(("memory", "deletes"), [("512KiB", False), ("3MiB", True)])
def test_planted_clusters_are_found_in_a_sparsifier(method, memory, deletes):
    edges, labels = planted(400, 2, 70_000, flips=0.05)
    kept = {name: column[:60_000] for name, column in edges.items()}
    plan = make_plan("cluster", method, memory, deletes=deletes)
    answer = answer_of(plan, **(with_churn(edges, 60_000) if deletes else kept))
    found = disagreements(kept, answer.solution.labels)
    assert answer.details["edges"] < 30_000 and answer.confidence == 0.95
    assert found / 2 < answer.lower <= found <= min(answer.upper, 1.05 * disagreements(kept, labels))


def test_the_complete_model_is_solved_in_a_sparsifier():
    edges, labels = near_cliques([200, 150, 100], missing=2000, extra=1000)
    answer = answer_of(make_plan("cluster", memory="400KiB", complete=True), **edges)
    assert answer.method == "sparsifier"
    assert complete_cost(edges, answer.solution.labels) == complete_cost(edges, labels) <= answer.upper


def test_two_finds_planted_sides_from_a_sample_of_vertices():
    edges, labels = planted(200, 2, 19_000, flips=0.1)
    answer = answer_of(make_plan("cluster", "two", "3500KiB"), **edges)
    assert answer.details["sampled"] < 200
    assert disagreements(edges, answer.solution.labels) == disagreements(edges, labels)
    assert answer.estimate == pytest.approx(disagreements(edges, labels), rel=0.15)


def test_a_long_cycle_with_one_negative_edge_is_certified():
    ring = np.arange(200)
    answer = answer_of(make_plan("cluster"), u=ring, v=np.roll(ring, 1), w=np.where(ring == 0, -5, 3))
    assert answer.lower == answer.estimate == 3


@pytest.mark.parametrize("method", ["auto", "max-agree", "lp"])
def test_pairs_with_votes_both_ways_bring_no_false_bound(method):
    edges, _ = planted(300, 2, 30_000, flips=0)
    votes = np.repeat([1, -1], [110, 90])
    rows = {end: np.append(edges[end][300:], edges[end][:300].repeat(200)) for end in "uv"}
    rows["w"] = np.append(edges["w"][300:], np.outer(edges["w"][:300], votes))
    for seed in range(3):
        answer = answer_of(
            make_plan("cluster", method, "1600KiB" if method == "lp" else "600KiB", seed), **rows
        )
        assert answer.lower == 0


def test_less_memory_costs_a_little_at_a_time():
    edges, _ = hostile_minority(8000, 60_000)
    edges["u"], edges["v"] = np.unique([edges["u"], edges["v"]], return_inverse=True)[1].reshape(2, -1)
    costs = []
    for memory in ("4MiB", "800KiB", "400KiB"):
        answer = answer_of(make_plan("cluster", memory=memory, signs=True), **edges)
        costs.append(disagreements(edges, answer.solution.labels))
        assert answer.lower <= costs[0] <= costs[-1] <= answer.upper
    assert costs[1] < 1.1 * costs[0] and costs[2] < np.count_nonzero(edges["w"] < 0)


def test_clusters_keep_their_numbers_when_an_unrelated_one_arrives(tmp_path):
    edges, _ = hostile_minority(2000, 6000)
    first = cutstream.run("cluster", edges).labels
    more = {"u": [5000, 5001, 5002], "v": [5001, 5002, 5003], "w": [1, 1, 1]}
    grown = {name: np.append(edges[name], more[name]) for name in edges}

    def changed(labels):
        return sum(labels[vertex] != label for vertex, label in first.items())

    kept = cutstream.run("cluster", grown, previous=dict(first)).labels
    assert changed(kept) < 0.01 * len(first) and changed(cutstream.run("cluster", grown).labels) > 0.05 * len(
        first
    )
    assert kept[5000] > max(first.values())


def test_a_single_forest_whose_pairs_may_cancel_gives_no_worse_than_one_cluster():
    u, v = np.random.default_rng(0).integers(2000, size=(2, 30_000))
    w = np.where(np.arange(30_000) % 10, 1, -1)
    rows = {"u": np.append(u, u[:6000]), "v": np.append(v, v[:6000]), "w": np.append(w, -w[:6000])}
    answer = answer_of(make_plan("cluster", memory="80KiB", signs=True), **rows)
    left = {"u": u[6000:], "v": v[6000:], "w": w[6000:]}
    assert answer.details["edges"] < 2000
    assert disagreements(left, answer.solution.labels) <= np.count_nonzero(left["w"] < 0)
