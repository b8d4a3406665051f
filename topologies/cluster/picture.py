"""The clusters' sizes, and the weight within and between them."""

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.pictures import Groups
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.core.picture import HeatMap, Picture


def of_clusters(graph: EdgeList, labels: Ints, unit: int) -> Picture:
    """`graph` has the edges that the method holds, which may be a sample, or none."""
    if not graph.vertices:
        return []
    groups = Groups(labels)
    if not len(graph.weights):
        return [groups.sizes("cluster")]
    names, table = groups.between(graph.tails, graph.heads, graph.weights / unit)
    title = f"The {len(graph.weights):,} edges held, by cluster"
    return [
        groups.sizes("cluster"),
        HeatMap(title, "cluster", "cluster", names, table.tolist(), "net weight"),
    ]
