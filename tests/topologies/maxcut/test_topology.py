import numpy as np
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.embedded.conformance import check_plan, check_sketch
from cutstream.topologies.maxcut.predictions import FunctionPredictor
from tools.feeding import make_batch, make_plan, state_of
from tools.graphs.undirected import power_law
from tools.truth.maxcut import METHODS, run

RUNS = [(method, False) for method in METHODS] + [(method, True) for method in ("auto", "counter", "dynamic")]


def events(plan, edges=4000):
    graph, random = power_law(edges), np.random.default_rng(0)
    fields = graph.fields(graph.predictions(0.8, 0))
    fields["yu"] = np.where(graph.u % 7, fields["yu"].astype(str), "")
    fields["v"] = np.where(graph.v % 5, graph.v.astype(str), np.char.add("a long name ", graph.v.astype(str)))
    return make_batch(plan.events, **fields, w=random.choice([1, 1, 2.5, -1, 4000], edges))


@pytest.mark.parametrize("memory", ["64KiB", "1MiB"])
@pytest.mark.parametrize(("method", "deletes"), RUNS)
def test_methods_conform(method, deletes, memory):
    plan = make_plan("maxcut", method, memory, deletes=deletes, accuracy=0.8)
    check_plan(plan, events(plan))


@pytest.mark.parametrize(
    ("method", "deletes"), [("sketch", False), ("dynamic", True), ("few-queries", False)]
)
def test_sketches_conform(method, deletes):
    plan = make_plan("maxcut", method, deletes=deletes)
    for name, batch in plan.graph.deliver(events(plan), plan.settings).items():
        check_sketch(plan.graph.stateful[name].sketch, SketchSpec(0, 10_000, deletes), batch)


@pytest.mark.parametrize("method", ["sketch", "few-queries"])
def test_methods_conform_with_a_function(method):
    plan = Plan(
        Settings("maxcut", method, 64 << 10),
        predictions=FunctionPredictor(lambda names: [len(str(n)) % 2 for n in names]),
    )
    check_plan(plan, events(plan))


@pytest.mark.parametrize("method", ["auto", "counter", "dynamic"])
def test_an_edge_can_be_deleted_from_its_other_end_and_in_parts(method):
    plan = make_plan("maxcut", method, "256KiB", deletes=True)
    kept = make_batch(plan.events, u=[1, 5], v=[2, 6], yu=[1, 1], yv=[-1, 1])
    gone = make_batch(
        plan.events, u=[2, 3, 3], v=[3, 2, 2], w=[3, 1, 2], op=list("+--"), yu=[-1, 1, 1], yv=[1, -1, -1]
    )
    assert state_of(plan, kept, gone).digest() == state_of(plan, kept).digest()


@pytest.mark.parametrize(("method", "deletes"), RUNS)
def test_no_edges_and_one_edge(method, deletes):
    empty = run(method, "256KiB", deletes=deletes, options={"accuracy": 0.7}, u=[1], v=[1])
    assert (empty.lower, empty.estimate, empty.upper, empty.total, empty.confidence) == (0, 0, 0, 0, 1)
    assert empty.details["debiased"] is None
    one = run(method, "256KiB", deletes=deletes, u=[1], v=[2], w=[2.5], yu=[1], yv=[0])
    assert (one.lower, one.estimate, one.upper) == (2.5, 2.5, 2.5)


@pytest.mark.parametrize("method", METHODS)
def test_an_overflow_is_an_error(method):
    with pytest.raises(UserError, match="overflows"):
        run(method, "256KiB", u=[1, 2, 3], v=[2, 3, 1], w=[4e12] * 3)


@pytest.mark.parametrize("options", [{"accuracy": 0.5}, {"accuracy": "0.8"}, {"queries": 100}])
def test_options_from_python_are_checked(options):
    with pytest.raises(UserError, match=f"--{next(iter(options))}"):
        make_plan("maxcut", "sketch", **options)
