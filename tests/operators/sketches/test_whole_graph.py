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


@pytest.mark.parametrize("count", [40, 150, 4000])
def test_a_lazy_graph_obeys_the_laws_on_either_side_of_its_capacity(count):
    u, v, w = np.random.default_rng(0).integers(1, 50, (3, count))
    lazy = partial(WholeGraph, directed=True, lazy=True)
    check_sketch(lazy, SketchSpec(0, 4000, deletes=True), make_batch(EDGES, u=u, v=v, w=w))


def test_a_lazy_graph_takes_only_what_it_holds():
    sketch = WholeGraph(SketchSpec(0, 60 << 30, deletes=True), directed=True, lazy=True)
    sketch.update(make_batch(EDGES, u=[1, 2, 1], v=[2, 3, 2], op=list("++-")))
    assert named_edges(sketch) == {("2", "3"): 1}
    assert sum(array.nbytes for array in sketch.dump().values()) == 24


@pytest.mark.parametrize(("deletes", "lazy"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("name", ["{}", "{:036}", "{:0300}"], ids=["numbers", "uuids", "long"])
def test_the_memory_that_it_asks_for_is_enough_and_little_more(name, deletes, lazy):
    random = np.random.default_rng(0)
    leaves = [name.format(leaf) for leaf in random.integers(10, 3000, 20_000)]
    batch = make_batch(EDGES, u=random.zipf(2, 20_000) % 10, v=leaves)

    def filled(memory):
        sketch = WholeGraph(SketchSpec(0, int(memory), deletes), directed=False, lazy=lazy)
        sketch.update(batch)
        return sketch

    needed = filled(4000).memory_needed()
    assert filled(needed).held and not filled(0.7 * needed).held
