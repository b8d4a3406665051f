"""The points that were solved, coloured by side."""

import numpy as np

from cutstream.operators.pictures import by_side
from cutstream.pipeline.core.picture import Picture
from cutstream.topologies.euclidean.oracle import Cut


def of_cut(cut: Cut, projected: bool) -> Picture:
    """Points of more than two dimensions are seen along the two directions in which they spread most."""
    points, sides = cut.anchors.points, (cut.sides > 0).astype(np.int64)
    title = "The points by side" if cut.anchors.complete else "The sample by side"
    title += ", after projection" if projected else ""
    if points.shape[1] == 1:
        return [by_side(title, "coordinate", "side", np.column_stack([points, sides]), sides)]
    if points.shape[1] == 2:
        return [by_side(title, "first coordinate", "second coordinate", points, sides)]
    left, spreads, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    flat = np.zeros((len(points), 2))
    flat[:, : len(spreads)] = (left * spreads)[:, :2]
    return [by_side(title, "first principal component", "second principal component", flat, sides)]
