"""NetworkX's graphs and views, and adjacency matrices."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.readers.objects.columns import EDGE_FIELDS, NAME, Table, table_of

_ROUNDING = 1e-9


def from_graph(graph: Any, *, directed: bool) -> Table:
    """An undirected edge runs both ways where direction matters."""
    rows = list(graph.edges(data="weight", default=1))
    if directed and not graph.is_directed():
        rows += [(v, u, weight) for u, v, weight in rows]
    return table_of(dict(zip(EDGE_FIELDS, zip(*rows, strict=True) if rows else ([], [], []), strict=True)))


def is_edge_view(data: object) -> bool:
    names = [kind.__name__ for kind in type(data).__mro__ if kind.__module__.startswith("networkx.")]
    return any(name.endswith(("EdgeView", "EdgeDataView")) for name in names)


def view_rows(view: Any, *, directed: bool) -> Iterable[tuple[Any, ...]]:
    """The edges that a view lists, without a multigraph's keys, which would pass for weights."""
    if directed and type(view).__name__.startswith(("Edge", "MultiEdge")):
        notes.warning("%s: each undirected edge runs as it is listed; pass the graph for both ways", NAME)
    if isinstance(view, Mapping):
        if any("weight" in attributes for attributes in view.values()):
            notes.warning("%s: this view has no weights; pass the graph, or edges(data='weight')", NAME)
        return view(data=False)  # type: ignore[operator]
    return (row[:2] + row[3:] for row in view) if getattr(view, "keys", False) is True else view


def from_sparse(matrix: Any, *, directed: bool) -> Table:
    """Where direction does not matter, a symmetric matrix lists each edge twice, and it counts once."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise UserError(f"{NAME}: an adjacency matrix must be square, not {matrix.shape}")
    entries = matrix.tocoo()
    summed = entries.tocsr().astype(np.float64)
    doubled = not directed and not (abs(summed - summed.T) > _ROUNDING * abs(summed)).nnz
    wanted = entries.row <= entries.col if doubled else slice(None)
    weights = entries.data[wanted].astype(np.float64)
    return table_of({"u": entries.row[wanted], "v": entries.col[wanted], "w": weights})


def doubt_adjacency(array: Any) -> None:
    """A larger matrix is refused for its width, but these have that of an edge list."""
    if (
        array.shape == (3, 3)
        and array.dtype.kind in "fiub"
        and (array == array.T).all()
        and not array.trace()
    ):
        notes.warning("%s: each row is read as an edge; pass an adjacency matrix as a SciPy sparse one", NAME)
