import numpy as np
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.state import State
from cutstream.pipeline.embedded.conformance import check_plan, check_sketch
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.events.vectors import Vectors
from tools.feeding import answer_of, make_batch, make_plan, state_of

METHODS = [
    ("auto", False, "48KiB"),
    ("grid", False, "6KiB"),
    ("uniform", False, "48KiB"),
    ("quadtree", False, "1MiB"),
    ("quadtree", True, "1MiB"),
    ("auto", True, "128KiB"),
]


def awkward_points(size, dimension=3):
    """Of every magnitude, with repeats and both zeros."""
    random = np.random.default_rng(size)
    points = random.standard_cauchy((size, dimension)) * random.choice([0, -0.0, 1, 1e-3], (size, dimension))
    return points[random.integers(size, size=size)]


def with_strays(points, strays):
    return Vectors.joined([Vectors.of(np.ones((1, length))) for length in strays] + [Vectors.of(points)])


def batch_of(plan, vectors):
    return plan.events.decode({"x": vectors}, np.arange(len(vectors)), Faults()).batch


@pytest.mark.parametrize(("method", "deletes", "memory"), METHODS)
@pytest.mark.parametrize("size", [40, 9000])
def test_every_method_obeys_the_laws(method, deletes, memory, size):
    plan = make_plan("euclidean", method, memory, deletes=deletes)
    check_plan(plan, make_batch(plan.events, x=awkward_points(size)))


@pytest.mark.parametrize(("method", "deletes", "memory"), METHODS)
def test_every_sketch_obeys_the_laws_among_points_of_other_dimensions(method, deletes, memory):
    plan = make_plan("euclidean", method, memory, deletes=deletes)
    batch = batch_of(plan, with_strays(awkward_points(3000), [1, 40, 40, 9]))
    for name, events in plan.graph.deliver(batch, plan.settings).items():
        check_sketch(plan.graph.stateful[name].sketch, plan.specs[name], events)


@pytest.mark.parametrize("deletes", [False, True])
def test_projection_does_not_depend_on_batches(deletes):
    plan = make_plan("euclidean", memory="128KiB", deletes=deletes, project=7)
    check_plan(plan, make_batch(plan.events, x=awkward_points(2000, 50)))


@pytest.mark.parametrize("deletes", [False, True])
def test_a_few_points_of_another_dimension_are_left_out_and_reported(deletes):
    plan, points = make_plan("euclidean", memory="1MiB", deletes=deletes), awkward_points(100)
    answer = state_of(plan, batch_of(plan, with_strays(points, [2, 30]))).finalize().answer
    assert answer.estimate == pytest.approx(answer_of(plan, x=points).estimate)
    assert (answer.total, answer.details["other_dimensions"]) == (100, 2)
    assert "left out" in answer.guarantee


def test_a_real_mixture_of_dimensions_is_an_error_only_when_solving():
    plan = make_plan("euclidean")
    state = state_of(plan, make_batch(plan.events, x=np.eye(5)), make_batch(plan.events, x=np.eye(3)))
    with pytest.raises(UserError, match="5 have dimension 5 and 3 have dimension 3"):
        State.from_bytes(state.to_bytes()).finalize()


@pytest.mark.parametrize(("method", "deletes"), [("auto", False), ("quadtree", True)])
def test_state_size_is_flat_in_points_and_at_most_linear_in_dimension(method, deletes):
    def size(points, dimension):
        plan = make_plan("euclidean", method, "1MiB", deletes=deletes)
        x = np.random.default_rng(0).normal(size=(points, dimension))
        return len(state_of(plan, make_batch(plan.events, x=x)).to_bytes())

    assert size(40_000, 8) <= 1.1 * size(20_000, 8) <= 1.1 * 2**20
    assert size(50, 768) <= 8 * size(50, 96)


@pytest.mark.parametrize("method", ["grid", "uniform", "quadtree"])
def test_too_little_memory_for_the_dimension_is_explained(method):
    with pytest.raises(UserError, match=r"too small to sample points of dimension 9000.*--project"):
        answer_of(make_plan("euclidean", method, "64KiB"), x=np.eye(3, 9000))


def test_projection_is_for_l2_only():
    with pytest.raises(UserError, match="only ℓ2"):
        make_plan("euclidean", norm=1.0, project=8)
