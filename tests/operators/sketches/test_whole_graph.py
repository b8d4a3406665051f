from functools import partial

import numpy as np
import pytest

from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.whole_graph import WholeGraph
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.embedded.conformance import check_sketch
from cutstream.pipeline.events.edges import Edges
from tools.feeding import make_batch

EDGES = Edges(Settings("test", deletes=True), signed=True)
LONG = "a name that is long enough to be cut into many pieces, with an é on a boundary"


def named_edges(sketch):
    graph = sketch.read()
    names = graph.spell(graph.keys)
    return {
        (names[u], names[v]): w / 1e6 for u, v, w in zip(graph.tails, graph.heads, graph.weights, strict=True)
    }


@pytest.mark.parametrize("deletes", [False, True])
@pytest.mark.parametrize("count", [40, 4000])
@pytest.mark.parametrize("sketch", [Totals, partial(WholeGraph, directed=False)], ids=["totals", "graph"])
def test_laws(sketch, count, deletes):
    u, v, w = np.random.default_rng(0).integers(-50, 50, (3, count))
    check_sketch(sketch, SketchSpec(0, 8000, deletes), make_batch(EDGES, u=u, v=v, w=w))


@pytest.mark.parametrize("deletes", [False, True])
def test_repeats_add_up_and_names_come_back(deletes):
    batch = make_batch(EDGES, u=["1", LONG, "1", "007"], v=[LONG, "1", LONG, "1"], w=[2, 0.5, -1, 4])
    directed, undirected = (WholeGraph(SketchSpec(0, 8000, deletes), directed=flag) for flag in (True, False))
    directed.update(batch)
    undirected.update(batch)
    assert named_edges(directed) == {("1", LONG): 1, (LONG, "1"): 0.5, ("007", "1"): 4}
    assert named_edges(undirected) == {("1", LONG): 1.5, ("1", "007"): 4}


def test_a_graph_fits_again_once_enough_is_deleted():
    sketch = WholeGraph(SketchSpec(0, 8000, deletes=True), directed=True)
    names = [f"user-{number}" for number in range(2000)]
    sketch.update(make_batch(EDGES, u=names, v=[0] * 2000, w=[3] * 2000))
    assert sketch.read() is None
    for part in (1, 2):
        sketch.update(make_batch(EDGES, u=names[1:], v=[0] * 1999, w=[part] * 1999, op=["-"] * 1999))
    assert named_edges(sketch) == {("user-0", "0"): 3}
