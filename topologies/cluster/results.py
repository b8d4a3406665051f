"""From a clustering and its cost to an answer, the same way for every method."""

import math
from typing import Any

import numpy as np

from cutstream.operators.edge_list import EdgeList
from cutstream.operators.sketches.vertex_list import VertexCount
from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.bounds import CONFIDENCE, Bounds
from cutstream.pipeline.core.result import Answer, plain_number
from cutstream.topologies.cluster import picture
from cutstream.topologies.cluster.model import Model

LISTED_VERTEX_BYTES = 160  # A vertex list's rows for a key and a name of 15 bytes, even under deletions.


def answer(
    method: str,
    guarantee: str,
    model: Model,
    graph: EdgeList,
    labels: Ints,
    cost: Bounds,
    lower: float,
    *,
    total: float | None = None,
    certain: bool = True,
    **details: Any,
) -> Answer:
    """`lower` bounds the optimum, in the model's units, and `certain` says whether it is sure to.

    `total` is the most that could disagree, if `graph` is not all that counts.
    """
    total = model.total(graph) if total is None else total
    sizes = np.bincount(labels)
    by_size = np.argsort(-sizes, kind="stable")
    lower = min(math.floor(lower), cost.upper)
    estimate = max(cost.estimate, lower)
    return Answer(
        method=method,
        estimate=estimate / model.unit,
        lower=lower / model.unit,
        upper=cost.upper / model.unit,
        confidence=1 if cost.certain and certain else CONFIDENCE,
        guarantee=guarantee,
        total=total / model.unit,
        details={
            "agreements": plain_number((total - estimate) / model.unit),
            "vertices": graph.vertices,
            "clusters": int(np.count_nonzero(sizes)),
            "largest": int(sizes.max(initial=0)),
            **details,
        },
        solution=graph.solution(np.argsort(by_size)[labels]),
        picture=lambda: picture.of_clusters(graph, labels, model.unit),
    )


def too_many_vertices(settings: Settings, count: VertexCount, bytes_per_vertex: float) -> UserError:
    """The error for a method that needs this much of the whole budget for each vertex."""
    vertices = float(f"{count.estimate():.2g}")
    needed = format_size(max(1.3 * vertices * bytes_per_vertex, 2 * settings.memory))
    these = f"about {vertices:,.0f} vertices" if vertices else "these vertices"
    return UserError(
        f"method {settings.method} needs memory for each vertex, and {these} with their names do not fit in "
        f"{format_size(settings.memory)}; try --memory {needed}"
    )
