"""The snapshot, coarse enough to read: how much weight runs from senders to receivers."""

import numpy as np

from cutstream.operators.edge_list import EdgeList, vertex_sums
from cutstream.operators.pictures import table_of
from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.core.picture import HeatMap, Picture
from cutstream.topologies.dicut.sampled_edges import SampledEdges

_BIASES = np.linspace(-1, 1, 9)


def of_graph(graph: EdgeList) -> Picture:
    out, into = (vertex_sums(graph.vertices, ends, graph.weights) for ends in (graph.tails, graph.heads))
    biases = (out - into) / np.maximum(out + into, 1)
    return _snapshot("Edges by the bias of each end", biases, graph.tails, graph.heads, graph.weights)


def of_sample(edges: SampledEdges) -> Picture:
    title = "Edges by the bias of each end, estimated from the sample"
    return _snapshot(title, edges.vertices.bias, edges.tails, edges.heads, edges.weights)


def _snapshot(title: str, biases: Floats, tails: Ints, heads: Ints, weights: Array) -> Picture:
    if not weights.any():
        return []
    nearest = np.searchsorted((_BIASES[1:] + _BIASES[:-1]) / 2, biases)
    table = table_of(nearest[tails], nearest[heads], weights, len(_BIASES))
    return [
        HeatMap(
            title,
            "bias of the head (−1 only receives, +1 only sends)",
            "bias of the tail",
            [f"{bias:+g}".replace("-", "−") if bias else "0" for bias in _BIASES],
            (100 * table / table.sum()).round(1).tolist(),
            "% of the total weight",
        )
    ]
