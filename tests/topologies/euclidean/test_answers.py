import re
from concurrent.futures import CancelledError

import numpy as np
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.solving import Solving
from cutstream.topologies.euclidean.solver import most_cut
from tools.feeding import answer_of, make_batch, make_plan, state_of
from tools.truth import euclidean as truth


def solved(points, *settings, **options):
    plan = make_plan("euclidean", *settings, **options)
    state = state_of(plan, make_batch(plan.events, x=points))
    return state.finalize().answer, state


@pytest.mark.parametrize("norm", [1.0, 1.5, 2.0, 3.0, "inf"])
@pytest.mark.parametrize(
    ("method", "deletes"), [("auto", False), ("auto", True), ("quadtree", False), ("uniform", False)]
)
def test_tiny_sets_agree_with_brute_force(norm, method, deletes):
    random = np.random.default_rng(0)
    for size, dimension in [(1, 2), (2, 1), (7, 3), (12, 2), (13, 19)]:
        points = random.normal(size=(size, dimension))[random.integers(size, size=size)]
        answer, state = solved(points, method, "2MiB", deletes=deletes, norm=norm)
        matrix = truth.distances(points, norm)
        assert answer.lower == answer.estimate == answer.upper == pytest.approx(truth.brute_force(matrix))
        assert (answer.confidence, answer.total) == (1, size)
        assert truth.weigh(matrix, state.labeller()(points)) == pytest.approx(answer.estimate)


def test_the_certificate_holds_and_ties_do_not_spoil_the_oracle():
    answer, state = solved(np.eye(31))
    assert answer.estimate == pytest.approx(15 * 16 * 2**0.5)
    assert answer.estimate <= answer.upper <= 1.01 * answer.estimate
    assert state.labeller()(np.eye(31)).sum() == 15


def test_the_certificate_holds_even_from_a_poor_cut():
    random = np.random.default_rng(0)
    for salt in range(10):
        matrix = truth.distances(random.standard_cauchy((40, 3)))
        assert most_cut(matrix.copy(), random.choice([-1.0, 1.0], 40), salt) >= truth.local_search(matrix)


@pytest.mark.parametrize(("scale", "offset"), [(1e-60, 0), (1e90, 0), (1, 1e9)])
def test_any_range_of_coordinates_will_do(scale, offset):
    points = np.random.default_rng(0).normal(size=(1000, 2))
    answer, _ = solved(points * scale + offset, "grid", "16KiB")
    assert answer.estimate / scale == pytest.approx(truth.local_search(truth.distances(points)), rel=0.02)


def test_a_large_power_does_not_overflow():
    assert solved([[0.0, 0.0], [1e9, 1e8]], norm=500.0)[0].estimate == pytest.approx(1e9)


def test_no_points_are_a_clear_result():
    state = state_of(make_plan("euclidean"))
    answer = state.finalize().answer
    assert (answer.estimate, answer.upper, answer.confidence, answer.total) == (0, 0, 1, 0)
    with pytest.raises(UserError, match="holds no points"):
        state.labeller()


def test_many_held_points_are_weighed_exactly():
    points = np.random.default_rng(0).random((5000, 1))
    answer, state = solved(points)
    low, high = np.sort(points[:, 0]).reshape(2, -1)
    assert answer.method == "offline"
    assert answer.lower == answer.estimate <= 2500 * (high - low).sum() * (1 + 1e-12) <= answer.upper
    assert answer.estimate == pytest.approx(2500 * (high - low).sum(), rel=1e-3)
    assert answer.estimate == pytest.approx(truth.weigh(truth.distances(points), state.labeller()(points)))


@pytest.mark.parametrize(
    ("load", "norm", "memory"),
    [(truth.airports, 2.0, "32KiB"), (truth.airports, 1.0, "32KiB"), (truth.digits, 2.0, "256KiB")],
)
def test_real_points_in_a_budget_that_cannot_hold_them(load, norm, memory):
    points = load()
    matrix = truth.distances(points, norm)
    best, close = truth.local_search(matrix, starts=2), 0
    for seed in range(10):
        answer, state = solved(points, "grid", memory, seed, norm=norm)
        assert answer.details["sample"] < len(points) / 4
        assert truth.weigh(matrix, state.labeller()(points)) >= 0.97 * best
        close += abs(answer.estimate / best - 1) <= 0.02
    assert close >= 9


SHAPES = {
    "skewed": lambda random: random.lognormal(0, 1.5, (1200, 2)),
    "round": lambda random: random.normal(size=(1200, 24)),
    "far": lambda random: truth.close_and_far(1200, 6, 4),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("method", "memory", "options"),
    [
        ("grid", "20KiB", {}),
        ("uniform", "20KiB", {}),
        ("quadtree", "1500KiB", {}),
        ("grid", "12KiB", {"project": 6}),
    ],
)
def test_bounds_hold_at_their_rate(shape, method, memory, options):
    points = SHAPES[shape](np.random.default_rng(0))
    best = truth.local_search(truth.distances(points), starts=2)
    answers = [solved(points, method, memory, seed, **options)[0] for seed in range(40)]
    assert all(answer.confidence == 0.95 for answer in answers)
    assert sum(not answer.lower <= best * (1 + 1e-9) <= answer.upper for answer in answers) <= 4


def test_far_points_are_found_where_uniform_fails():
    points = truth.close_and_far(60_000, 20, 8)
    best = truth.far_cut(points, 20)
    for method, memory in [("auto", "64KiB"), ("quadtree", "4MiB")]:
        assert solved(points, method, memory)[0].estimate == pytest.approx(best, rel=0.05)
    missed, _ = solved(points, "uniform", "64KiB")
    assert missed.estimate != pytest.approx(best, rel=0.5)
    assert missed.lower <= best <= missed.upper


@pytest.mark.parametrize("method", ["auto", "quadtree"])
def test_deleted_far_points_no_longer_count(method):
    points = truth.close_and_far(60_000, 40, 8)
    events, ops = np.concatenate([points, points[::2]]), ["+"] * len(points) + ["-"] * (len(points) // 2)
    answer = answer_of(make_plan("euclidean", method, "6MiB", deletes=True), x=events, op=ops)
    assert answer.method == "quadtree"
    assert answer.estimate == pytest.approx(truth.far_cut(points[1::2], 20), rel=0.1)


@pytest.mark.parametrize(("method", "deletes"), [("grid", False), ("quadtree", False), ("quadtree", True)])
def test_a_point_that_is_most_of_the_stream_is_not_lost_among_the_rest(method, deletes):
    crowd = np.random.default_rng(0).normal(size=(20_000, 4))
    points = np.concatenate([crowd, np.full((30_000, 4), 3.0)])
    answer, _ = solved(points, method, "64KiB" if method == "grid" else "4MiB", deletes=deletes)
    best = 30_000 * np.linalg.norm(crowd - 3, axis=1).sum()
    assert answer.estimate == pytest.approx(best, rel=0.03)
    assert answer.lower <= best * 1.001 and best <= answer.upper


def test_deleting_what_was_never_inserted_is_an_error():
    plan = make_plan("euclidean", memory="1MiB", deletes=True)
    with pytest.raises(UserError, match=r"the point \(3.0, -4.5\) was deleted more often than inserted"):
        answer_of(plan, x=[[1.0, 2.0], [1.0, 3.0], [3.0, -4.5]], op=["+", "+", "-"])
    with pytest.raises(UserError, match="was deleted more often"):
        answer_of(plan, x=[[1.0, 2.0], [3.0, -4.5]], op=["+", "-"])
    with pytest.raises(UserError, match="more points were deleted"):
        answer_of(plan, x=[[1.0, 2.0]], op=["-"])


@pytest.mark.parametrize(
    ("method", "memory", "options"),
    [("auto", "2MiB", {}), ("auto", "512KiB", {"project": 256}), ("quadtree", "16MiB", {"deletes": True})],
)
def test_768_dimensions(method, memory, options):
    random = np.random.default_rng(0)
    points = random.normal(size=(600, 768)) + random.normal(size=(5, 768))[random.integers(5, size=600)]
    matrix = truth.distances(points)
    best = truth.local_search(matrix)
    answer, state = solved(points, method, memory, **options)
    assert answer.lower <= best <= answer.upper
    assert answer.estimate == pytest.approx(best, rel=0.05)
    assert truth.weigh(matrix, state.labeller()(points)) >= 0.93 * best


TIES = {
    "one-hot": lambda random: np.eye(300)[random.integers(300, size=900)],
    "distinct one-hot": lambda random: np.eye(300),
    "nearly one-hot": lambda random: (
        np.eye(200)[random.integers(200, size=800)] + random.random((800, 200)) / 100
    ),
    "three categories": lambda random: np.hstack(np.eye(60)[random.integers(60, size=(3, 800))]),
}


@pytest.mark.parametrize("shape", TIES)
@pytest.mark.parametrize(("method", "deletes"), [("auto", False), ("uniform", False), ("auto", True)])
def test_where_distances_tie_the_sides_are_worth_coin_flips_and_the_estimate(shape, method, deletes):
    points = TIES[shape](np.random.default_rng(0))
    matrix = truth.distances(points)
    for seed in range(3):
        answer, state = solved(points, method, "4MiB" if deletes else "256KiB", seed, deletes)
        worth = truth.weigh(matrix, state.labeller()(points))
        assert worth >= 0.97 * max(matrix.sum() / 4, answer.estimate)


def test_repeated_whole_numbers_under_deletes():
    points = np.round(np.random.default_rng(0).lognormal(2, 1.5, (100_000, 2)))
    whole = solved(points)[0].estimate
    for seed in range(6):
        answer, _ = solved(points, "auto", "1MiB", seed, deletes=True)
        assert answer.method == "quadtree" and answer.estimate == pytest.approx(whole, rel=0.1)


@pytest.mark.parametrize(
    ("method", "deletes", "memory", "dimension"),
    [
        ("auto", False, "8KiB", 900),
        ("uniform", False, "8KiB", 900),
        ("auto", True, "64KiB", 200),
        ("auto", True, "4KiB", 8),
    ],
)
def test_the_advised_memory_is_enough(method, deletes, memory, dimension):
    points = np.random.default_rng(0).normal(size=(300, dimension))
    with pytest.raises(UserError, match="try --memory") as refusal:
        solved(points, method, memory, deletes=deletes)
    advice = re.search(r"try --memory ([\d.]+\w+)", str(refusal.value))[1]
    assert solved(points, method, advice, deletes=deletes)[0].details["sample"] >= 16


def test_a_cancelled_solve_stops():
    _, state = solved(np.eye(30))
    solving = Solving()
    solving.cancelled.set()
    with pytest.raises(CancelledError):
        solving.without_limit(state.labeller)
