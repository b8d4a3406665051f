import numpy as np
import pytest

from tools.graphs.undirected import FAMILIES, dense_bipartite, planted, power_law, stars
from tools.truth.maxcut import METHODS, SKETCHING, brute_force, run, small_graph


@pytest.mark.parametrize("family", ["bipartite", "stars", "dense bipartite"])
@pytest.mark.parametrize("method", SKETCHING)
def test_the_theorem_is_reached_where_half_of_the_total_falls_short(method, family):
    graph = FAMILIES[family](40_000)
    reached = 0
    for seed in range(20):
        accuracy = (0.65, 0.7, 0.8, 0.9, 1.0)[seed % 5]
        answer = run(method, "256KiB", seed, **graph.fields(graph.predictions(accuracy, seed)))
        line = (0.5 + (accuracy - 0.5) ** 2 / 16) * graph.optimum
        assert answer.total / 2 < line
        reached += answer.estimate >= line
    assert reached >= 19


@pytest.mark.parametrize("family", ["planted", "power law", "dense"])
@pytest.mark.parametrize("method", SKETCHING)
def test_the_lower_bound_holds_where_it_has_no_room_to_spare(method, family):
    """The predictions are the optimum, which is below the total, so any overstatement shows."""
    graph = FAMILIES[family](40_000)
    lowers = [
        run(method, "256KiB", seed, table=graph.predictions(1, seed), u=graph.u, v=graph.v).lower
        for seed in range(20)
    ]
    assert graph.optimum < 0.95 * len(graph.u) and min(lowers) >= 0.92 * graph.optimum
    assert np.count_nonzero(np.array(lowers) > graph.optimum) <= 1


@pytest.mark.parametrize("method", ["random-order", "sketch", "dynamic"])
def test_the_poorest_predictions_help_on_a_large_graph(method):
    graph = FAMILIES["bipartite"](400_000)
    for seed in range(3):
        answer = run(method, "256KiB", seed, table=graph.predictions(0.55, seed), u=graph.u, v=graph.v)
        assert answer.lower >= (0.5 + 0.05**2 / 16) * graph.optimum


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize(
    ("method", "memory"), [("auto", "5KiB"), *((method, "40KiB") for method in METHODS[1:])]
)
def test_bounds_hold_against_brute_force(method, memory, signed):
    """Heavy-tailed weights on few vertices, so that every edge is between hubs, and any predictions."""
    failures = 0
    for seed in range(60):
        u, v, w = small_graph(seed, 3000, signed)
        sides = np.random.default_rng(seed).choice([-1, 1], 12)
        answer = run(method, memory, seed, u=u, v=v, w=w, yu=sides[u], yv=sides[v])
        assert answer.method != "offline" and "unit weights" in answer.guarantee
        holds = answer.lower <= brute_force(u, v, w) <= answer.upper
        assert holds or answer.confidence < 1
        failures += not holds
    assert failures <= 3


@pytest.mark.parametrize("method", SKETCHING)
def test_edges_among_hubs_count_once(method):
    """A heavy triangle puts the optimum, 16,000, below the total, whose cap would hide a double count."""
    graph = dense_bipartite(10_000)
    u, v = np.append(graph.u, [1000, 1001, 1002]), np.append(graph.v, [1001, 1002, 1000])
    w = np.append(np.ones(10_000), [3000] * 3)
    sides = np.append(graph.predictions(0.75, 0), np.ones(1000))
    answer = run(method, "1MiB", u=u, v=v, w=w, yu=sides[u], yv=sides[v])
    assert answer.lower <= 16_000
    assert answer.total / 2 < answer.estimate <= 16_200


@pytest.mark.parametrize("rate", [0.55, 0.9])
def test_a_cut_is_weighed_fairly_when_the_sample_is_most_of_the_graph(rate):
    """Disjoint halves would mirror each other here, and flatter a cut that does badly on the first."""
    graph = FAMILIES["clique"](60_000)
    for seed in range(5):
        fields = graph.fields(graph.predictions(0.55, seed))
        answer = run("few-queries", seed=seed, options={"queries": int(120_000 * rate)}, **fields)
        assert answer.lower <= graph.optimum and answer.estimate <= 1.02 * graph.optimum


def test_a_heavy_pair_that_the_l0_sample_misses_is_not_counted_twice():
    graph = stars(20_000)
    u, v = np.append(graph.u, [0, 1, 2]), np.append(graph.v, [1, 2, 0])
    for seed in range(10):
        answer = run("dynamic", "1MiB", seed, u=u, v=v, w=np.append(np.ones(20_000), [5000] * 3))
        assert 25_000 < answer.lower <= 30_000 and answer.estimate <= 30_100


@pytest.mark.parametrize("method", SKETCHING)
def test_wrongly_predicted_hubs_are_put_right(method):
    graph = stars(20_000)
    sides = graph.predictions(1, 0) * np.where(np.arange(graph.v.max() + 1) < 5, -1, 1)
    answer = run(method, "256KiB", **graph.fields(sides))
    assert answer.details["predicted_cut"] == 0
    assert answer.lower >= 0.97 * graph.optimum


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("period", [None, 1, 4])
def test_useless_predictions_leave_half(method, period):
    graph = planted(20_000)
    ends = {"u": graph.u, "v": graph.v}
    fields = graph.fields(np.arange(2002) % period // 2) if period else ends
    answer = run(method, "128KiB", **fields)
    assert answer.total / 2 <= answer.lower <= graph.optimum <= answer.upper


def test_random_order_is_exact_on_a_sorted_stream_too():
    graph = power_law(20_000)
    order = np.argsort(-graph.u)
    answer = run("random-order", "64KiB", table=graph.predictions(0.9, 0), u=graph.u[order], v=graph.v[order])
    assert answer.details["predicted_cut"] < answer.lower == answer.estimate <= graph.optimum
    assert answer.confidence == 1


@pytest.mark.parametrize("method", ["counter", "few-queries"])
@pytest.mark.parametrize(("family", "accuracy"), [("power law", 0.8), ("stars", 0.9), ("planted", 0.65)])
def test_the_debiased_interval_covers_the_optimum(method, family, accuracy):
    graph = FAMILIES[family](20_000)
    covered = 0
    for seed in range(60):
        fields = graph.fields(graph.predictions(accuracy, seed))
        low, high = run(method, "128KiB", seed, options={"accuracy": accuracy}, **fields).details[
            "debiased_interval"
        ]
        covered += low <= graph.optimum <= high
    assert covered >= 57


def test_debiasing_is_close_and_leaves_out_vertices_with_no_prediction():
    graph = planted(400_000)
    sides = graph.predictions(0.8, 0)
    details = run("counter", options={"accuracy": 0.8}, **graph.fields(sides)).details
    assert details["debiased"] == pytest.approx(graph.optimum, rel=0.03)
    assert np.diff(details["debiased_interval"]) < 0.1 * graph.optimum
    some = np.where(np.arange(len(sides)) % 5, sides.astype(str), "")
    details = run("counter", options={"accuracy": 0.8}, **graph.fields(some)).details
    assert details["debiased"] == pytest.approx(graph.optimum, rel=0.03)
    assert details["unpredicted_vertices"] == pytest.approx(8000, rel=0.2)
