"""Edge events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cutstream.pipeline.base.arrays import Array, Floats, Ints
from cutstream.pipeline.base.errors import quoted
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events import edge_columns
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.binding import ColumnSpec, Preview
from cutstream.pipeline.events.columns import Column, cell, missing, numbers, why_no_number
from cutstream.pipeline.events.kind import Decoded, Faults, decode_ops, encode_ops
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import decode_field, encode_field

WEIGHT_LIMIT = 1 << 62
"""Weights and their sums, in units of 10^-decimals, stay below this."""


@dataclass(frozen=True)
class Edges:
    """Batches with the columns `u` and `v` (vertex keys) and `w` (int64, in units of 10^-decimals).

    Self-loops and edges of weight zero are skipped.
    """

    settings: Settings
    directed: bool = False
    signed: bool = False
    """Whether weights may be negative."""
    predictions: bool = False
    """Whether batches also have `yu` and `yv` (int8): the predicted sides ±1, or 0 for none."""

    @property
    def fields(self) -> Sequence[str]:
        return ("u", "v", "w", "op", "yu", "yv") if self.predictions else ("u", "v", "w", "op")

    def is_header(self, cells: Sequence[str]) -> bool:
        return edge_columns.is_header(cells)

    def bind(self, preview: Preview, spec: ColumnSpec) -> dict[str, int]:
        return edge_columns.bind(preview, spec)

    def decode(self, columns: Mapping[str, Column], ids: Ints, faults: Faults) -> Decoded:
        decoded, names = {"id": ids}, {}
        for end in ("u", "v"):
            decoded[end], text = decode_field(end, columns, faults)
            if text is not None:
                names[end] = text
        skip = decoded["u"] == decoded["v"]
        if "w" in columns and not missing(columns["w"]).all():
            decoded["w"] = self._weights(columns["w"], faults)
            skip |= decoded["w"] == 0
        else:
            decoded["w"] = np.full(len(ids), self.settings.unit)
        decoded["op"] = decode_ops(columns.get("op"), len(ids), self.settings.deletes, faults)
        if self.predictions:
            for side in ("yu", "yv"):
                decoded[side] = decode_sides(side, columns.get(side), len(ids), faults)
        return faults.sort_out(Batch(decoded, names), skip)

    def encode(self, batch: Batch) -> dict[str, Column]:
        columns: dict[str, Column] = {}
        for end in ("u", "v"):
            columns |= encode_field(end, batch[end], batch.names.get(end))
        unit = self.settings.unit
        if (batch["w"] != unit).any():
            whole, fraction = np.divmod(np.abs(batch["w"]), unit)
            columns["w"] = np.sign(batch["w"]) * (whole + fraction / unit)
        if self.predictions:
            columns |= {side: _encode_sides(batch[side]) for side in ("yu", "yv") if batch[side].any()}
        return columns | encode_ops(batch)

    def _weights(self, column: Column, faults: Faults) -> Ints:
        def fault(bad: Array, cause: str) -> None:
            faults.add(bad, lambda row: f"weight {quoted(cell(column, row))} {cause}")
            values[bad] = 1

        decimals = self.settings.decimals
        values = numbers(column)
        values[missing(column)] = 1
        faults.add(~np.isfinite(values), lambda row: f"weight {why_no_number(cell(column, row))}")
        values[~np.isfinite(values)] = 1
        if not self.signed:
            fault(values < 0, f"is negative, which {self.settings.topology} cannot take (op - deletes)")
        fault(np.abs(values) >= WEIGHT_LIMIT / self.settings.unit, f"is too large for --decimals {decimals}")
        weights = _fixed_point(values, self.settings.unit)
        fault((weights == 0) & (values != 0), f"rounds to nothing at --decimals {decimals}")
        return weights


def net_weights(batch: Batch) -> Ints:
    """What each event adds to its edge: its weight, or the opposite for a deletion."""
    return batch["w"] * batch["op"]


def _fixed_point(values: Floats, unit: int) -> Ints:
    # Scaling the whole part as an integer keeps large weights exact.
    whole = np.trunc(values)
    return whole.astype(np.int64) * unit + np.rint((values - whole) * unit).astype(np.int64)


def decode_sides(name: str, column: Column | None, rows: int, faults: Faults) -> Array:
    """Predicted sides as int8: ±1, or 0 for none."""
    if column is None:
        return np.zeros(rows, np.int8)
    values = numbers(column)
    plus, minus = values == 1, (values == -1) | (values == 0)
    faults.add(
        ~(plus | minus | missing(column)),
        lambda row: f"{name} must be 1, or -1 or 0 for the other side, not {quoted(cell(column, row))}",
    )
    return plus.view(np.int8) - minus.view(np.int8)


def _encode_sides(sides: Array) -> Column:
    if sides.all():
        return sides
    return Text.of(["-1", "", "1"]).take(sides + 1)
