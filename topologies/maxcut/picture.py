"""A cut's vertices by where their weight goes, or else the cuts that a sketch weighed."""

from collections.abc import Mapping

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.pictures import by_side
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.core.picture import Bars, Picture


def of_sides(graph: EdgeList, sides: Ints, unit: int) -> Picture:
    """In a good cut, each colour keeps to its own half of the diagonal."""
    if not graph.vertices:
        return []
    toward = np.zeros((graph.vertices, 2))
    for here, there in ((graph.tails, graph.heads), (graph.heads, graph.tails)):
        np.add.at(toward, (here, sides[there]), graph.weights / unit)
    return [by_side("Vertices by side", "weight to side 0", "weight to side 1", toward, sides)]


def of_cuts(weights: Mapping[str, float], upper: float, unit: int) -> Picture:
    """Each named cut's estimated weight, beside what no cut exceeds."""
    values = [min(max(weight, 0), upper) / unit for weight in (*weights.values(), upper)]
    return [Bars("The cuts that were weighed", "cut", "estimated weight", [*weights, "upper bound"], values)]
