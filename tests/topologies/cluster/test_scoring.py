import numpy as np
import pytest

from tools.feeding import make_batch, make_plan, state_of
from tools.graphs.signed import disagreements, near_cliques, planted, with_churn
from tools.truth.cluster import complete_cost, cost, random_instance

SEEDS = 40


def score(plan, edges, labels):
    state = state_of(plan, make_batch(plan.events, **edges))
    return plan.topology.score(plan.settings, state.sketches, np.arange(len(labels)), labels)


def scores(edges, labels, method, memory, **options):
    return [
        score(make_plan("cluster", method, memory, seed, **options), edges, labels) for seed in range(SEEDS)
    ]


def covered(answers, truth):
    return sum(answer.lower <= truth <= answer.upper for answer in answers)


@pytest.mark.parametrize("shuffle", [False, True])
def test_the_bilinear_sketch_has_a_small_relative_error(shuffle):
    edges, labels = near_cliques([400, 50, 5, 2], missing=100, extra=100)
    labels = np.roll(labels, 1) if shuffle else labels
    answers, truth = scores(edges, labels, "bilinear", "1MiB"), complete_cost(edges, labels)
    assert max(abs(answer.estimate / truth - 1) for answer in answers) < 0.05
    assert covered(answers, truth) >= SEEDS - 2


def test_the_bilinear_sketch_agrees_with_the_definition_on_small_graphs():
    for seed in range(10):
        edges, matrix = random_instance(seed, complete=True)
        labels = np.random.default_rng(seed).integers(3, size=7)
        assert score(make_plan("cluster", "bilinear", "1MiB"), edges, labels).estimate == cost(matrix, labels)


@pytest.mark.parametrize("flips", [0.005, 0.2])
def test_the_node_sketch_is_within_a_tenth_after_deletions(flips):
    edges, labels = planted(40, 2, 700, flips)
    edges["w"] = edges["w"] * np.round(np.random.default_rng(0).lognormal(0, 2, 700) + 0.01, 2)
    truth = disagreements({name: column[:600] for name, column in edges.items()}, labels)
    answers = scores(with_churn(edges, 600), labels, "two", "2MiB", deletes=True)
    assert truth > 0 and sum(abs(answer.estimate / truth - 1) < 0.1 for answer in answers) >= 0.95 * SEEDS
    assert covered(answers, truth) >= SEEDS - 4


def test_the_node_sketch_lets_opposite_rows_cancel():
    edges, labels = planted(40, 2, 700, flips=0.3)
    truth = 3 * disagreements(edges, labels)
    rows = {
        "u": np.tile(edges["u"], 2),
        "v": np.tile(edges["v"], 2),
        "w": np.outer([4, -1], edges["w"]).ravel(),
    }
    answers = scores(rows, labels, "two", "2MiB")
    assert covered(answers, truth) >= SEEDS - 4
    assert np.mean([answer.estimate for answer in answers]) == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("kind", ["signs", "skewed", "complete"])
def test_sampled_intervals_hold_at_their_rate(kind):
    edges, labels = planted(200, 3, 12_000, flips=0.05)
    if kind == "skewed":
        edges["w"] = edges["w"] * np.ceil(np.random.default_rng(0).lognormal(0, 2, 12_000))
    truth = disagreements(edges, labels)
    if kind == "complete":
        edges = {name: column[edges["w"] > 0] for name, column in edges.items()}
        truth = complete_cost(edges, labels)
    answers = scores(edges, labels, "auto", "64KiB", signs=kind == "signs", complete=kind == "complete")
    assert all(answer.confidence == 0.95 for answer in answers)
    assert covered(answers, truth) >= SEEDS - 4  # A true rate of 95% fails this for one set of seeds in 20.
    assert np.mean([answer.estimate for answer in answers]) == pytest.approx(truth, rel=0.1)


@pytest.fixture
def saved(cli, write, tmp_path):
    def save(*flags, rows="ann,bo,2\nbo,cy,3\nann,cy,-4\ncy,di,-1\n", topology="cluster"):
        cli(
            "run", topology, write("u,v,w\n" + rows), "--save", tmp_path / "state", "--memory", "1MiB", *flags
        )
        return tmp_path / "state"

    return save


def test_the_command_scores_the_labels_that_a_run_wrote(cli, saved, tmp_path):
    state = saved("--out", tmp_path / "labels.csv")
    result = cli("score", state, tmp_path / "labels.csv", "--json").json
    assert [result[name] for name in ("estimate", "lower", "upper", "confidence")] == [2, 2, 2, 1]
    assert "exactly 2, for certain" in cli("score", state, tmp_path / "labels.csv").out


def test_a_vertex_without_a_label_is_alone(cli, saved, write):
    result = cli("score", saved(), write("vertex,label\nann,x\ncy,x\n", "labels.csv"), "--json").json
    assert (result["estimate"], result["details"]["unlabelled"]) == (9, 2)


@pytest.mark.parametrize(
    ("labels", "reason"),
    [
        ("ann,0\nbo,1\ncy,2\ndi,0\n", "Theorem 17"),
        ("ann,0\nbo,1\ncy,1\n", "'di' has no label"),
        ("", "no labels"),
    ],
)
def test_the_node_sketch_refuses_what_it_cannot_answer(cli, saved, write, labels, reason):
    assert (
        reason in cli("score", saved("--method", "two"), write("vertex,label\n" + labels, "labels.csv")).error
    )


def test_the_bilinear_sketch_refuses_repeated_matches(cli, saved, write):
    state = saved("--method", "bilinear", rows="a,b,1\nb,a,1\n")
    assert "each match once" in cli("score", state, write("vertex,label\na,1\n", "labels.csv")).error


def test_other_topologies_do_not_score(cli, saved, write):
    state = saved(rows="a,b,1\n", topology="dicut")
    assert "cannot score" in cli("score", state, write("vertex,label\na,1\n", "labels.csv")).error
