"""What every method `restream` shares: memory for each vertex, and passes that only add up sums.

The first pass lists the vertices. Each later one holds a few numbers for each, from the pass before, and adds
what its edges say into a fixed table. So passes merge, ignore order and take deletions.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Self

import numpy as np

from cutstream.operators.advice import try_memory
from cutstream.operators.key_index import KeyIndex
from cutstream.operators.sketches.counter_table import CounterTable
from cutstream.operators.sketches.exact_rows import exact_rows, memory_for
from cutstream.operators.sketches.totals import Totals
from cutstream.operators.sketches.vertex_list import VertexCount
from cutstream.operators.stateful import Counter
from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.core.graph import Router, Stateful, Transform
from cutstream.pipeline.core.pass_context import Learnt
from cutstream.pipeline.core.sketch import SketchSpec
from cutstream.pipeline.core.topology import Option
from cutstream.pipeline.events.batch import Batch
from cutstream.pipeline.kernels.hashing import salt

DEFAULT_PASSES = 12
MOST_PASSES = 100

_COUNT_BYTES = 57 << 10  # all that a VertexCount can use
_COUNT_SHARE = 0.2
_HEADER_BYTES = 1 << 10  # for the names and shapes of a dozen learnt arrays


def _passes(text: str) -> int:
    if not text.isdecimal() or not 2 <= int(text) <= MOST_PASSES:
        raise ValueError(f"it must be a whole number from 2 to {MOST_PASSES}, not {text}")
    return int(text)


PASSES = Option(
    "passes",
    f"The most times that method restream reads the input. By default {DEFAULT_PASSES}.",
    _passes,
    metavar="N",
)


def pass_limit(settings: Settings) -> int:
    """`--passes`, checked. Call it for every method, since it refuses the flag for any but `restream`."""
    if (value := PASSES.value(settings)) is None:
        return DEFAULT_PASSES
    if settings.method != "restream":
        raise UserError(f"--passes is for --method restream, not {settings.method}")
    try:
        return _passes(repr(value))  # Settings from Python or from a file have passed no parser.
    except ValueError as error:
        raise UserError(f"--passes: {error}") from error


class Degrees:
    """Every vertex with its degree, while they fit.

    Rows are (key; absolute degree), or (key; out, in) if directed. Names are not kept.
    """

    def __init__(self, spec: SketchSpec, *, directed: bool) -> None:
        self.spec, self.width, self._directed = spec, 2 + directed, directed
        cells = salt(spec.seed, "degree cells")
        self._store: Any = exact_rows(1, self.width - 1, spec.memory, cells, deletes=spec.deletes)

    def update(self, batch: Batch) -> None:
        for rows in degree_rows(batch, directed=self._directed):
            self._store.add(rows)

    def merge(self, other: Self) -> None:
        self._store.merge(other._store)

    def read(self) -> Ints | None:
        """The rows in order of key, or None if they do not fit."""
        return self._store.decode()

    def dump(self) -> Mapping[str, Array]:
        return self._store.dump()

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._store.restore(arrays)


def degree_rows(batch: Batch, *, directed: bool) -> list[Ints]:
    """What the events add to `Degrees`, at their tails and at their heads."""
    tails, heads = np.zeros((2, len(batch), 2 + directed), np.int64)
    tails[:, 0], heads[:, 0] = batch["u"], batch["v"]
    tails[:, 1] = heads[:, -1] = np.abs(batch["w"]) * batch["op"]
    return [tails, heads]


def first_pass(
    settings: Settings, edges: Router | Transform, *, directed: bool = False
) -> dict[str, Stateful]:
    """The operators `totals`, `degrees` and `count`. Their shares add up to 1."""
    counting = min(_COUNT_SHARE, _COUNT_BYTES / settings.memory)
    return {
        "totals": Counter(edges, Totals),
        "degrees": Counter(edges, partial(Degrees, directed=directed), share=1 - counting),
        "count": Counter(edges, VertexCount, share=counting),
    }


def known_vertices(
    settings: Settings, degrees: Degrees, count: VertexCount, *, bytes_each: float, besides: int = 0
) -> Ints:
    """The rows of `degrees`, if the later passes have room for them.

    Those take `bytes_each` for each vertex, in what is learnt and what is summed, and `besides` in all.
    """
    rows = degrees.read()
    vertices = count.at_most() if rows is None else len(rows)
    later = vertices * bytes_each + besides
    if rows is None or not has_room(degrees, count, later):
        listing = memory_for(vertices, degrees.width, deletes=settings.deletes)
        first = min(listing / (1 - _COUNT_SHARE), listing + _COUNT_BYTES)
        advice = try_memory(settings, max(first, later + _HEADER_BYTES, settings.memory))
        raise UserError(
            f"method {settings.method} holds every vertex, and they do not fit in "
            f"{format_size(settings.memory)}; {advice}"
        )
    if (rows[:, 1:] < 0).any():
        raise UserError("more weight was deleted than inserted at some vertex")
    return rows


def has_room(degrees: Degrees, count: VertexCount, size: float) -> bool:
    """Whether a later pass can take so many bytes, in the place of these two sketches."""
    return size + _HEADER_BYTES <= degrees.spec.memory + count.counters.nbytes


class Locator:
    """Find each edge's ends among the vertices.

    It adds the columns `iu` and `iv`, which are positions in `keys`. An edge with an end that is not there is
    dropped: all of that vertex's edges are deleted, so they add up to nothing.
    """

    def __init__(self, keys: Ints) -> None:
        self._index = KeyIndex(keys)

    def __call__(self, batch: Batch, _: Settings) -> Batch:
        tails, heads = self._index(batch["u"]), self._index(batch["v"])
        located, known = batch.with_columns(iu=tails, iv=heads), (tails | heads) >= 0
        return located if known.all() else located.take(known)


class Sums(CounterTable):
    """Sums for each vertex.

    `add(counters, batch)` must be linear in each event's net weight, so that a deletion leaves no trace.
    """

    def __init__(self, shape: tuple[int, ...], add: Callable[[Ints, Batch], None], _: SketchSpec) -> None:
        self.counters, self._add = np.zeros(shape, np.int64), add

    def update(self, batch: Batch) -> None:
        self._add(self.counters, batch)


def recall(learnt: Learnt, name: str, dtype: type, *shape: int) -> Array:
    """One array that an earlier pass handed on, which may come from a file. A length of −1 is any."""
    array = learnt[name]
    fits = array.ndim == len(shape) and all(n in (-1, m) for n, m in zip(shape, array.shape, strict=True))
    if array.dtype != dtype or not fits:
        raise ValueError(f"{name} has the wrong type or shape")
    return array
