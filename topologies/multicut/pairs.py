"""The file that `--pairs` names: two vertices a row."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.topology import Option
from cutstream.pipeline.events import edge_columns
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.binding import ColumnSpec, Preview, is_number, simplified
from cutstream.pipeline.events.columns import Column, as_text
from cutstream.pipeline.events.kind import Decoded, Faults, Read
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY, decode_vertices

_ENDS = ("u", "v")
_TITLES = (("s", "t"), ("source", "sink"))  # besides those of an edge's ends


class PairRows:
    """Batches with the columns `u` and `v`, which are vertex keys."""

    fields: Sequence[str] = _ENDS

    def is_header(self, cells: Sequence[str]) -> bool:
        return _titled(cells) is not None or edge_columns.is_header(cells)

    def bind(self, preview: Preview, spec: ColumnSpec) -> dict[str, int]:
        if bound := _titled(preview.header or ()):
            return bound
        if edge_columns.is_header(preview.header or ()):
            return {end: edge_columns.bind(preview, spec)[end] for end in _ENDS}
        if preview.width != len(_ENDS):
            raise UserError("expected two columns of vertices, or a header that names the columns s and t")
        # Words over one column of numbers pass for a header, and a pair that was lost so would stay joined.
        if preview.header and sum(all(map(is_number, preview.sample(column))) for column in range(2)) == 1:
            raise UserError("cannot tell whether the first row is a pair or a header; give it the header s,t")
        return {"u": 0, "v": 1}

    def decode(self, columns: Mapping[str, Column], ids: Ints, faults: Faults) -> Decoded:
        decoded: dict[str, Array] = {"id": ids, "op": np.ones(len(ids), np.int8)}
        names = {}
        for end, place in zip(_ENDS, ("first", "second"), strict=True):
            decoded[end], text = decode_vertices(f"the pair's {place} vertex", columns[end], faults)
            if text is not None:
                names[end] = text
        faults.add(decoded["u"] == decoded["v"], lambda _: "a vertex cannot be separated from itself")
        return faults.sort_out(Batch(decoded, names))

    def encode(self, batch: Batch) -> dict[str, Column]:
        return {end: batch.names.get(end, batch[end]) for end in _ENDS}


def _load(given: Any, read: Read) -> list[list[str]]:
    """One form for a set of pairs, whatever their order, direction, repeats and spelling of numbers."""
    place, rows = read(given, PairRows())
    pairs = {
        (min(pair), max(pair))
        for decoded in rows
        for pair in zip(*(_names(decoded.batch, end) for end in _ENDS), strict=True)
    }
    if not pairs:
        raise UserError(f"{place}: there are no pairs in it")
    return [list(pair) for pair in sorted(pairs)]


PAIRS = Option("pairs", "Each row names two vertices to separate.", metavar="FILE", required=True, load=_load)
"""The settings hold the pairs themselves, as a sorted list of [name, name]."""


def _names(batch: Batch, end: str) -> list[str]:
    spelt = as_text(batch.names.get(end, batch[end])).to_list()
    keys = batch[end].tolist()
    return [str(key) if key < FIRST_TEXT_KEY else name for key, name in zip(keys, spelt, strict=True)]


def _titled(cells: Sequence[str]) -> dict[str, int] | None:
    titles = [simplified(title) for title in cells]
    for first, second in _TITLES:
        if first in titles and second in titles:
            return {"u": titles.index(first), "v": titles.index(second)}
    return None
