"""Rows of `vertex,label`: a clustering to score, predicted sides, or what `--out` wrote."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.binding import ColumnSpec, Preview, simplified
from cutstream.pipeline.events.columns import Column, cell, missing
from cutstream.pipeline.events.edges import decode_sides
from cutstream.pipeline.events.kind import Decoded, Faults, Read
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY, decode_vertices, vertex_keys

_TITLES = {
    "vertex": ("vertex", "node", "vertexid", "nodeid", "id", "name", "record", "recordid"),
    "label": ("label", "prediction", "side", "cluster", "clusterid", "community", "entity", "class", "group"),
}
NEXT_LABEL = "next_label"
"""The title of the column by which `--out` tells a later `--previous` which labels are retired."""


@dataclass(frozen=True)
class Labels:
    """Distinct vertex keys in ascending order, each with its label."""

    keys: Ints
    labels: Ints
    """Equal exactly where the file's labels are. A plain whole number stands for itself."""
    next_label: int | None = None
    """Labels below this have been used, even those that no vertex has any more."""
    memo: object = None
    """What the solver that found them left for its next solve in the same process. It is never stored."""


@dataclass(frozen=True)
class LabelRows:
    """Batches with the columns `vertex` (its key) and `label` (int64), and perhaps `next_label`."""

    sides: bool = False
    """Whether labels must be ±1 or 0/1, and are read as ±1. A vertex with an empty one is then skipped."""

    @property
    def fields(self) -> Sequence[str]:
        return (*_TITLES, NEXT_LABEL)

    def is_header(self, cells: Sequence[str]) -> bool:
        return len(_titled(cells)) == len(_TITLES)

    def bind(self, preview: Preview, spec: ColumnSpec) -> dict[str, int]:
        bound = _titled(preview.header or ())
        if len(bound) == len(_TITLES):
            titles = preview.header or ()
            return bound | ({NEXT_LABEL: titles.index(NEXT_LABEL)} if NEXT_LABEL in titles else {})
        if preview.width != len(_TITLES):
            raise UserError("expected two columns, or a header that names the columns vertex and label")
        swapped = bound.get("vertex") == 1 or bound.get("label") == 0
        return {"label": 0, "vertex": 1} if swapped else {"vertex": 0, "label": 1}

    def decode(self, columns: Mapping[str, Column], ids: Ints, faults: Faults) -> Decoded:
        keys, names = decode_vertices("vertex", columns["vertex"], faults)
        if self.sides:
            labels = decode_sides("label", columns["label"], len(ids), faults).astype(np.int64)
        else:
            labels, _ = decode_vertices("label", columns["label"], faults)
        decoded: dict[str, Array] = {
            "id": ids,
            "op": np.ones(len(ids), np.int8),
            "vertex": keys,
            "label": labels,
        }
        if NEXT_LABEL in columns:
            decoded[NEXT_LABEL], _ = vertex_keys(columns[NEXT_LABEL])
            faults.add(decoded[NEXT_LABEL] >= FIRST_TEXT_KEY, lambda _: f"{NEXT_LABEL} is not a whole number")
        batch = Batch(decoded, {} if names is None else {"vertex": names})
        return faults.sort_out(batch, missing(columns["label"]))

    def encode(self, batch: Batch) -> dict[str, Column]:
        return {"vertex": batch.names.get("vertex", batch["vertex"]), "label": batch["label"]}


def as_label_table(labels: Any) -> Any:
    """Columns for a mapping or a Series by vertex, or for one label for each of the vertices 0, 1, …"""
    if hasattr(labels, "items") and not hasattr(labels, "columns"):
        pairs = dict(labels.items())
        return {"vertex": list(pairs), "label": list(pairs.values())}
    if isinstance(labels, list | np.ndarray) and np.ndim(labels) == 1:
        return {"vertex": np.arange(len(labels)), "label": labels}
    return labels


def read_labels(labels: Any, read: Read, *, sides: bool = False) -> Labels:
    """Read all of a file or an object. A vertex may repeat, but only with one label."""
    kind = LabelRows(sides)
    place, rows = read(as_label_table(labels), kind)
    return _collect(place, kind, rows)


def _collect(place: str, kind: LabelRows, rows: Iterable[Decoded]) -> Labels:
    batches = [decoded.batch for decoded in rows]
    keys, labels, ids = (
        np.concatenate([np.empty(0, np.int64), *(batch[name] for batch in batches)])
        for name in ("vertex", "label", "id")
    )
    marks = [int(batch[NEXT_LABEL].max(initial=0)) for batch in batches if NEXT_LABEL in batch.columns]
    next_label = max(marks, default=0) or None
    if (keys[:-1] < keys[1:]).all():
        return Labels(keys, labels, next_label)
    distinct, first, index = np.unique(keys, return_index=True, return_inverse=True)
    for row in np.flatnonzero(labels != labels[first][index])[:1]:
        batch = next(batch for batch in batches if ids[row] in batch.ids)
        name = cell(kind.encode(batch)["vertex"], int(np.searchsorted(batch.ids, ids[row])))
        both = f"{ids[first[index[row]]] + 1} and {ids[row] + 1}"
        raise UserError(f"{place}: vertex {quoted(name)} has two different labels, in data rows {both}")
    return Labels(distinct, labels[first], next_label)


def _titled(cells: Sequence[str]) -> dict[str, int]:
    """The column of each field that has one of its usual titles."""
    titles = [simplified(title) for title in cells]
    found = {field: [title for title in usual if title in titles] for field, usual in _TITLES.items()}
    return {field: titles.index(present[0]) for field, present in found.items() if present}
