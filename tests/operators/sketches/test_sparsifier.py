import numpy as np
import pytest

from cutstream.operators.sketches.forests import forest_depths
from cutstream.operators.sketches.pairs import PairSample
from cutstream.operators.sketches.sparsifier import Sparsifier
from cutstream.operators.sketches.vertex_list import VertexCount, VertexList
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.embedded.conformance import check_sketch
from cutstream.pipeline.events.edges import Edges
from tools.feeding import make_batch
from tools.graphs.signed import bridged_blocks, with_churn

EVENTS = Edges(Settings("test", deletes=True, decimals=0), signed=True)
SIZE = 300


def fed(factory, spec, edges):
    sketch, batch = factory(spec), make_batch(EVENTS, **edges)
    for start in range(0, len(batch), 10_000):
        sketch.update(batch.take(slice(start, start + 10_000)))
    return sketch


def cut(tails, heads, weights, side):
    return weights[side[tails] != side[heads]].sum()


@pytest.mark.parametrize("factory", [Sparsifier, PairSample, VertexList, VertexCount])
@pytest.mark.parametrize("deletes", [False, True])
@pytest.mark.parametrize("vertices", [20, 150, 5000])
def test_the_laws_hold_whole_sparsified_and_overflowed(factory, deletes, vertices):
    random = np.random.default_rng(0)
    u, v = random.integers(vertices, size=(2, 6000))
    events = make_batch(EVENTS, u=[f"n{number}" for number in u], v=v, w=random.integers(-9, 9, 6000))
    check_sketch(factory, SketchSpec(0, 48 << 10, deletes), events)


@pytest.mark.parametrize(("memory", "deletes"), [(512 << 10, False), (4 << 20, True)])
@pytest.mark.parametrize("seed", range(3))
def test_cuts_are_within_epsilon_and_thin_ones_are_exact(memory, deletes, seed):
    random = np.random.default_rng(seed)
    edges = bridged_blocks(SIZE, 0.9, seed=seed)
    leaf = {"u": [0, 1], "v": [2 * SIZE] * 2, "w": [1, 1]}
    edges = {name: np.append(column, leaf[name]) for name, column in edges.items()}
    stream = edges
    if deletes:  # For a while the blocks are joined by far more than the bridge.
        u, v = random.integers(SIZE, size=(2, 20_000))
        churn = {"u": u, "v": v + SIZE, "w": np.ones_like(u)}
        stream = with_churn({name: np.append(edges[name], churn[name]) for name in edges}, len(edges["u"]))
    sparse = fed(Sparsifier, SketchSpec(seed, memory, deletes), stream).read()
    assert len(sparse.rates) < len(edges["u"]) / 3

    def ratio(side):
        return cut(sparse.graph.tails, sparse.graph.heads, sparse.weights, side) / cut(*edges.values(), side)

    vertices = np.arange(2 * SIZE + 1)
    assert ratio((vertices >= SIZE) & (vertices < 2 * SIZE)) == ratio(vertices == 2 * SIZE) == 1
    assert max(abs(ratio(vertices == vertex) - 1) for vertex in vertices[::3]) <= sparse.epsilon
    assert max(abs(ratio(random.random(len(vertices)) < 0.5) - 1) for _ in range(10)) < 0.05


def test_heavy_and_repeated_pairs_are_not_left_to_chance():
    edges = bridged_blocks(SIZE, 0.9)
    more = {"u": [1] + [3] * 20_000, "v": [2] + [4] * 20_000, "w": [50_000] + [1] * 20_000}
    edges = {name: np.append(column, more[name]) for name, column in edges.items()}
    for seed in range(3):
        sparse = fed(Sparsifier, SketchSpec(seed, 256 << 10), edges).read()
        for vertex, weight in ((1, 50_000), (3, 20_000)):
            alone = np.arange(2 * SIZE) == vertex
            found = cut(sparse.graph.tails, sparse.graph.heads, sparse.weights, alone)
            assert found == pytest.approx(weight, rel=0.3)


def test_each_edge_goes_to_the_first_forest_that_it_fits():
    tails, heads = np.random.default_rng(0).integers(15, size=(2, 300))
    tails, heads = tails[tails != heads], heads[tails != heads]
    trees, expected = np.tile(np.arange(15), (len(tails), 1)), []
    for u, v in zip(tails, heads, strict=True):
        expected.append(np.argmax(trees[:, u] != trees[:, v]))
        forest = trees[expected[-1]]
        forest[forest == forest[u]] = forest[v]
    assert forest_depths(15, tails, heads, 1000).tolist() == expected
    assert forest_depths(15, tails, heads, 4).tolist() == np.minimum(expected, 4).tolist()


@pytest.mark.parametrize("vertices", [10, 1000, 100_000])
def test_vertices_are_counted_roughly(vertices):
    count = fed(
        VertexCount, SketchSpec(0, 1 << 16), {"u": np.arange(1, vertices), "v": np.arange(vertices - 1)}
    )
    assert count.estimate() == pytest.approx(vertices, rel=0.2)
