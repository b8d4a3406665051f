"""Decoded events, as columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import Vectors


@dataclass(frozen=True)
class Batch:
    """Columns of equal length, contiguous and writable so that each kernel compiles once.

    Every batch has `id` (int64) and `op` (int8: 1 inserts, −1 deletes). The event kind names the rest.
    """

    columns: Mapping[str, Array]
    names: Mapping[str, Text] = field(default_factory=dict)
    """The text behind a column of vertex keys. Absent where all of its keys are their own names.

    For a method that says it has no further use for them, names may be absent or empty.
    """
    vectors: Mapping[str, Vectors] = field(default_factory=dict)
    """The columns whose rows are arrays."""

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    @property
    def ids(self) -> Ints:
        """Each event's ordinal among the rows of its file, or its position in a topic."""
        return self.columns["id"]

    def take(self, rows: Array | slice) -> Self:
        """Select events by index, mask or slice."""
        return type(self)(
            {name: column[rows] for name, column in self.columns.items()},
            {name: text.take(rows) for name, text in self.names.items()},
            {name: vectors.take(rows) for name, vectors in self.vectors.items()},
        )

    def with_columns(self, **columns: Array) -> Self:
        return type(self)({**self.columns, **columns}, self.names, self.vectors)

    def without_names(self) -> Self:
        return type(self)(self.columns, {}, self.vectors)
