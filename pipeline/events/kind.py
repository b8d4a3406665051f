"""What a kind of event must tell the readers, and the parts of decoding that all kinds share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from cutstream.pipeline.base.arrays import Array, Bools, Ints
from cutstream.pipeline.base.errors import quoted
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.events.binding import ColumnSpec, Preview
from cutstream.pipeline.events.columns import Column, as_text, cell, missing
from cutstream.pipeline.events.text import Text


@dataclass(frozen=True)
class Reject:
    """A bad row."""

    row: int
    """Its index among the rows that were decoded together."""
    id: int
    reason: str
    place: str = ""
    """Its file and line, where a reader knows them."""
    text: str = ""

    def __str__(self) -> str:
        place = f"{self.place}: " if self.place else ""
        return place + self.reason + (f": {quoted(self.text)}" if self.text else "")


class Timeline(NamedTuple):
    """The ids and times of some good rows, in order."""

    ids: Ints
    times: Ints

    def take(self, rows: Array) -> "Timeline":
        return Timeline(self.ids[rows], self.times[rows])


@dataclass(frozen=True)
class Decoded:
    """Some rows, each of which became an event, was validly skipped, or was rejected."""

    batch: Batch
    skipped: Ints
    """The ids of the skipped rows."""
    rejects: Sequence[Reject]
    timeline: Timeline | None = None
    """Under `--window`: the rows that may move the clock, and those that were skipped."""
    locate: Callable[[int], tuple[str, str]] | None = None
    """Under `--window`: the place and text of the row with an id, for an event that turns out to be late."""


class Faults:
    """The bad rows among those being decoded, each with the first reason found."""

    def __init__(self) -> None:
        self.reasons: dict[int, str] = {}

    def add(self, bad: Bools, reason: Callable[[int], str]) -> None:
        for row in bad.nonzero()[0].tolist():
            if row not in self.reasons:
                self.reasons[row] = reason(row)

    def sort_out(self, batch: Batch, skip: Bools | None = None) -> Decoded:
        """Split rows into events, skipped rows and rejects."""
        if not self.reasons and (skip is None or not skip.any()):
            return Decoded(batch, np.empty(0, np.int64), [])
        good = np.ones(len(batch), np.bool_)
        good[list(self.reasons)] = False
        skipped = np.zeros_like(good) if skip is None else skip & good
        rejects = [Reject(row, int(batch.ids[row]), why) for row, why in sorted(self.reasons.items())]
        return Decoded(batch.take(good & ~skipped), batch.ids[skipped], rejects)


class EventKind(Protocol):
    """The shape of a topology's events."""

    @property
    def fields(self) -> Sequence[str]:
        """The keys that a JSON event may have."""

    def is_header(self, cells: Sequence[str]) -> bool:
        """Whether these are column names that it knows."""

    def bind(self, preview: Preview, spec: ColumnSpec) -> dict[str, int]:
        """Choose the table's column for each field, or raise UserError where that is ambiguous."""

    def decode(self, columns: Mapping[str, Column], ids: Ints, faults: Faults) -> Decoded:
        """Check and convert raw fields. A row's outcome must not depend on the rows beside it."""

    def encode(self, batch: Batch) -> dict[str, Column]:
        """Raw fields that decode to the same batch."""


Read = Callable[[Any, EventKind], tuple[str, Iterable[Decoded]]]
"""Reads a path or a Python object as some kind of rows. Gives its name for messages, and the rows."""


def decode_ops(column: Column | None, rows: int, deletes: bool, faults: Faults) -> Array:
    """The `op` column of a batch: 1 for `+` or nothing, −1 for `-`."""
    ops = np.ones(rows, np.int8)
    if column is None or missing(column).all():
        return ops
    text = as_text(column)
    lengths = text.lengths
    symbols = np.zeros(rows, np.uint8)
    symbols[lengths == 1] = text.data[text.starts[lengths == 1]]
    deleting = symbols == ord("-")
    faults.add(
        ~deleting & (symbols != ord("+")) & (lengths > 0),
        lambda row: f"op must be + or -, not {quoted(cell(column, row))}",
    )
    if not deletes:
        faults.add(deleting, lambda _: "this is a deletion, which needs --deletes")
    ops[deleting] = -1
    return ops


def encode_ops(batch: Batch) -> dict[str, Column]:
    """The inverse of `decode_ops`, which is nothing at all for insertions only."""
    deleting = batch["op"] < 0
    if not deleting.any():
        return {}
    symbols = np.where(deleting, ord("-"), ord("+")).astype(np.uint8)
    return {"op": Text.packed(symbols, np.ones(len(batch), np.int64))}
