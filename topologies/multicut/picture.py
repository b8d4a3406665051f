"""The components' sizes, and the weight that is cut between them."""

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.pictures import Groups
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.core.picture import HeatMap, Picture


def of_components(graph: EdgeList, capacities: Array, labels: Ints, unit: int) -> Picture:
    """`capacities` are the edges' weights, scaled up where the edges are a sample."""
    if not len(capacities):
        return []
    groups, cut = Groups(labels), labels[graph.tails] != labels[graph.heads]
    names, table = groups.between(graph.tails[cut], graph.heads[cut], capacities[cut] / unit)
    cells = np.where(table > 0, table.astype(object), np.array(None)).tolist()
    between = HeatMap("The cut, by component", "component", "component", names, cells, "weight")
    return [groups.sizes("component"), between] if cut.any() else [groups.sizes("component")]
