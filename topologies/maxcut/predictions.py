"""Predicted sides that come from outside the stream: a table, or a function such as a model's `predict`.

Only a fingerprint goes into the settings. So a predictor costs no memory budget, a stored state names no file
and no code, and states that were made with different predictions do not merge.
"""

import hashlib
import os
import threading
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.core.topology import Option
from cutstream.pipeline.events.kind import Read
from cutstream.pipeline.events.labels import read_labels
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import FIRST_TEXT_KEY
from cutstream.pipeline.kernels.compiling import kernel
from cutstream.pipeline.kernels.hashing import mix

Predict = Callable[[Array], Any]
"""Takes distinct vertices, and gives each a side: ±1 or 0/1, with None or NaN where it cannot say.

Vertices whose names are plain whole numbers come as int64. Any others come as str, in a call of their own.
"""

_FREE = -1
_MOST_SPREAD = 16
_FUNCTION = "function"


class Predictor(Protocol):
    """A fixed side for some vertices."""

    fingerprint: str

    def sides(self, keys: Ints, names: Text | None) -> Array:
        """For each vertex key an int8: ±1, or 0 for no prediction. `names` is as in a batch."""


class TablePredictor:
    """Sides ±1 for distinct vertex keys, which are in ascending order."""

    def __init__(self, keys: Ints, sides: Ints) -> None:
        entries = 2 * keys + (sides > 0)
        self.fingerprint = _fingerprint("table", entries.astype("<i8").tobytes())
        # Vertices that are numbered closely index a byte each, which is several times faster than hashing.
        self._direct = len(keys) > 0 and keys[-1] < _MOST_SPREAD * len(keys)
        if self._direct:
            self._slots = np.zeros(keys[-1] + 2, np.int8)
            self._slots[keys] = sides
        else:
            self._slots = np.full(1 << (2 * len(keys)).bit_length(), _FREE)
            _fill(self._slots, entries)

    def sides(self, keys: Ints, names: Text | None) -> Array:
        return self._slots.take(keys, mode="clip") if self._direct else _look_up(self._slots, keys)


class FunctionPredictor:
    """Asks a function, a batch at a time and from one thread at a time.

    What a function will say cannot be hashed. Give a `version` that changes when the model does; without
    one, only the function's name tells it from another.
    """

    def __init__(self, predict: Predict, version: str | None = None) -> None:
        name = getattr(predict, "__qualname__", type(predict).__qualname__)
        self.fingerprint = _fingerprint(_FUNCTION, (name if version is None else version).encode())
        self._predict = predict
        self._lock = threading.Lock()

    def sides(self, keys: Ints, names: Text | None) -> Array:
        distinct, first, index = np.unique(keys, return_index=True, return_inverse=True)
        numbers = int(np.searchsorted(distinct, FIRST_TEXT_KEY))
        texts = np.array([] if names is None else names.take(first[numbers:]).to_list(), object)
        return np.concatenate([self._ask(distinct[:numbers]), self._ask(texts)])[index]

    def _ask(self, vertices: Array) -> Array:
        if not len(vertices):
            return np.empty(0, np.int8)
        with self._lock:
            answer = self._predict(vertices)
        try:
            values = np.asarray(answer, np.float64).reshape(len(vertices))
        except (TypeError, ValueError) as error:
            raise UserError(
                f"the predictions must be one number for each of the {len(vertices)} vertices asked about"
            ) from error
        for row in np.flatnonzero(~np.isin(values, (-1, 0, 1)) & ~np.isnan(values))[:1]:
            vertex = quoted(str(vertices[row]))
            raise UserError(f"the prediction for vertex {vertex} must be ±1 or 0/1, not {values[row]:g}")
        return np.where(np.isnan(values), 0, np.where(values > 0, 1, -1)).astype(np.int8)


class AbsentPredictor:
    """Stands in when a stored state is opened, which can merge and finalize for as long as nothing asks."""

    def __init__(self, fingerprint: str) -> None:
        self.fingerprint = fingerprint

    def sides(self, keys: Ints, names: Text | None) -> Array:
        raise UserError(f"this needs the predictions that the state was made with ({self.fingerprint})")


def is_costly(predictor: Predictor) -> bool:
    """Whether asking runs the user's own code, as opposed to a look-up."""
    return predictor.fingerprint.startswith(_FUNCTION)


def _load(given: Any, read: Read) -> Predictor:
    """From a function, or from a file, a mapping or an array of sides."""
    if isinstance(given, FunctionPredictor):
        return given
    if callable(given):
        return FunctionPredictor(given, getattr(given, "version", None))
    table = read_labels(given, read, sides=True)
    if not len(table.keys) and isinstance(given, str | os.PathLike):
        raise UserError(f"{given}: there are no predictions in it")
    return TablePredictor(table.keys, table.labels)


PREDICTIONS = Option(
    "predictions",
    "Predicted sides, as rows of vertex,label with ±1 or 0/1.",
    metavar="FILE",
    load=_load,
    stand_in=AbsentPredictor,
)


def _fingerprint(kind: str, content: bytes) -> str:
    return f"{kind} {hashlib.sha256(content).hexdigest()[:16]}"


@kernel
def _fill(slots: Ints, entries: Ints) -> None:
    mask = len(slots) - 1
    for entry in entries:
        slot = mix(0, entry >> 1) & mask
        while slots[slot] != _FREE:
            slot = (slot + 1) & mask
        slots[slot] = entry


@kernel
def _look_up(slots: Ints, keys: Ints) -> Array:
    mask = len(slots) - 1
    # A first pass without branches lets the processor wait for many cache misses at once.
    entries = np.empty(len(keys), np.int64)
    for row in range(len(keys)):
        entries[row] = slots[mix(0, keys[row]) & mask]
    sides = np.empty(len(keys), np.int8)
    for row in range(len(keys)):
        entry, slot = entries[row], mix(0, keys[row])
        while entry != _FREE and entry >> 1 != keys[row]:
            slot += 1
            entry = slots[slot & mask]
        sides[row] = 0 if entry == _FREE else 2 * (entry & 1) - 1
    return sides
