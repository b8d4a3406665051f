import csv
import gzip
from collections import Counter

import numpy as np
import pytest

from tools.feeding import answer_of, data_file, make_plan
from tools.graphs.signed import disagreements, near_cliques, planted, with_churn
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
