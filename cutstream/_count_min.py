"""CountMin, on its own."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cutstream._arguments import size_in_bytes
from cutstream.operators.sketches import count_min
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.arrow import from_arrow
from cutstream.pipeline.events.counts import RowCounts
from cutstream.pipeline.events.vertices import NO_KEY, vertex_keys
from cutstream.pipeline.formats.state import StoredState, overhead
from cutstream.pipeline.kernels.hashing import salt
from cutstream.pipeline.output.writing import Destination, write_bytes
from cutstream.pipeline.readers.memory import to_array
from cutstream.pipeline.readers.states import read_stored

_KIND = "count-min"


class CountMin:
    """Approximate counts by name, in fixed memory. Names are text or numbers, as for vertices.

    While no true count is negative, no estimate is too low, and one is too high by more than
    90 · total / memory with probability under 2%. From Cormode and Muthukrishnan, "An Improved Data Stream
    Summary: The Count-Min Sketch and its Applications".

    >>> cutstream.CountMin("64KiB").update(["ann", "bob", "ann"]).estimate(["ann", "cy"]).tolist()
    [2, 0]
    """

    def __init__(self, memory: int | str = "1MiB", *, seed: int = 0) -> None:
        self._settings = Settings(_KIND, memory=size_in_bytes(memory), seed=int(seed))
        room = self._settings.memory - overhead(self._settings, 1)
        self._table = count_min.CountMin(room, salt(seed, _KIND))

    def update(self, names: ArrayLike, counts: ArrayLike = 1) -> Self:
        """Add a whole number to each name's count. A negative one takes away."""
        keys, amounts = _keys(names), np.asarray(counts)
        if amounts.dtype.kind not in "iub" or amounts.shape not in ((), keys.shape):
            raise UserError("counts must be one whole number, or one for each name")
        self._table.add(keys, np.full(keys.shape, amounts, np.int64))
        return self

    def estimate(self, names: ArrayLike) -> NDArray[np.int64]:
        """Each name's count."""
        return self._table.at_most(_keys(names))

    def merge(self, other: "CountMin") -> Self:
        """Take in the counts of another with the same memory and seed."""
        if differences := self._settings.differences(other._settings):
            raise UserError(f"the sketches' settings differ: {', '.join(differences)}")
        self._table.merge(other._table)
        return self

    def save(self, path: Destination) -> None:
        """Write it to a path or a binary file object."""
        write_bytes(path, StoredState(self._settings, RowCounts(), {_KIND: self._table.dump()}).to_bytes())

    @classmethod
    def load(cls, path: Destination) -> Self:
        """Open one that was saved."""
        stored = read_stored(path, StoredState.from_bytes)
        loaded = cls(stored.settings.memory, seed=stored.settings.seed)
        try:
            loaded._table.restore({"cells": stored.arrays[_KIND]["cells"].astype(np.int64)})
        except (KeyError, ValueError) as error:
            raise UserError(f"{path}: this state does not hold a CountMin sketch") from error
        return loaded


def _keys(names: Any) -> NDArray[np.int64]:
    if isinstance(names, str) or not hasattr(names, "__len__"):
        raise UserError("names must be a sequence; put a single one in a list")
    keys, _ = vertex_keys(from_arrow(to_array(names), "names"))
    if (keys == NO_KEY).any():
        raise UserError(f"name {np.argmax(keys == NO_KEY)} is missing")
    return keys
