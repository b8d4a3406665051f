"""What is known when a table's columns are matched to event fields: the user's wishes, and its first rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from cutstream.pipeline.base.errors import UserError, quoted, unknown

IGNORED = "_"

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class ColumnSpec:
    """The value of `--columns`: a list of names in order, or a map from fields to the input's own names."""

    listed: Sequence[str] = ()
    mapped: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str | None) -> Self:
        if text is None:
            return cls()
        items = [[word.strip() for word in item.split("=", 1)] for item in text.split(",")]
        if len(set(map(len, items))) > 1 or not all(map(all, items)):
            raise UserError(f"--columns {quoted(text)} must look like u,v,w or like u=payer,v=payee")
        named = [item[0] for item in items if item[0] != IGNORED]
        if repeated := [name for name in named if named.count(name) > 1]:
            raise UserError(f"--columns names {quoted(repeated[0])} twice")
        if "=" in text:
            return cls(mapped={item[0]: item[1] for item in items})
        return cls(listed=[name for (name,) in items])


@dataclass(frozen=True)
class Preview:
    """The top of a table."""

    header: Sequence[str] | None
    rows: Sequence[Sequence[str]]
    """The first data rows, each `width` cells long."""
    width: int

    def sample(self, column: int) -> list[str]:
        """A column's first values that are not empty."""
        return [row[column] for row in self.rows if row[column]]

    def find(self, name: str) -> int:
        """The column with this name: spelt exactly so, or else in any case and spacing."""
        if self.header is None:
            raise UserError(f"--columns looks for {quoted(name)}, but there is no header")
        if name in self.header:
            return self.header.index(name)
        for column, title in enumerate(self.header):
            if simplified(title) == simplified(name):
                return column
        raise unknown("column", name, map(quoted, self.header))


def simplified(name: str) -> str:
    """A column name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold()) or name


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None
