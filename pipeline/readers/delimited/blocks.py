"""A delimited file's blocks of lines, as blocks of rows."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from cutstream.pipeline.base.arrays import Array, Ints
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.columns import Column
from cutstream.pipeline.readers.delimited.comments import Comments
from cutstream.pipeline.readers.delimited.integers import integer_columns
from cutstream.pipeline.readers.delimited.layout import Layout
from cutstream.pipeline.readers.delimited.tokenizer import WHITESPACE, Dialect, Tokens, tokenize
from cutstream.pipeline.readers.lines import Block
from cutstream.pipeline.readers.parallel import in_order
from cutstream.pipeline.readers.raw import MAX_LINE_BYTES

_LONG_ROWS_CHECKED = 20


@dataclass(frozen=True)
class Rows:
    """Without tokens, each line is a good row of whole numbers."""

    name: str
    block: Block
    columns: Mapping[int, Column]
    tokens: Tokens | None = None

    def __len__(self) -> int:
        return len(self.tokens.offsets) if self.tokens else self.block.lines

    def take(self, rows: Array) -> "Rows":
        assert self.tokens
        tokens = self.tokens.take(rows)
        return replace(self, columns=dict(zip(self.columns, tokens.fields, strict=True)), tokens=tokens)

    def locate(self, row: int) -> tuple[str, str]:
        """A row's place, and its text, of however many lines."""
        ends = self.line_ends
        first = last = row
        if self.tokens:
            first, last = ends.searchsorted([self.tokens.offsets[row], self.tokens.stops[row] - 1]).tolist()
        text = self.block.data[ends[first - 1] + 1 if first else 0 : ends[last]].decode().rstrip("\r")
        return f"{self.name}, line {self.block.first_line + first}", text

    @functools.cached_property
    def line_ends(self) -> Ints:
        """Most blocks have no bad row, so this waits for the first."""
        return np.flatnonzero(np.frombuffer(self.block.data, np.uint8) == ord("\n"))


def split_blocks(
    name: str, blocks: Iterable[Block], layout: Layout, wanted: list[int], workers: int, *, as_text: bool
) -> Iterator[Rows]:
    """Split each block as if it began a row, and again in the rare case that a quoted field was open."""
    dialect, comments, warned = layout.dialect, Comments(name, layout), False

    def split(block: Block) -> tuple[Block, Tokens | Ints]:
        numbers = None if as_text else integer_columns(block, dialect)
        return block, tokenize(block, dialect, wanted, final=False) if numbers is None else numbers

    def finish(block: Block, tokens: Tokens, final: bool) -> Rows:
        nonlocal warned
        if len(rescued := comments.rows_among(block, tokens.comments)):
            tokens = tokenize(block, dialect, wanted, final=final, rows_at=rescued)
        if layout.decimal_comma:
            tokens = replace(tokens, fields=[replace(text, decimal_comma=True) for text in tokens.fields])
        rows = Rows(name, block, dict(zip(wanted, tokens.fields, strict=True)), tokens)
        warned = warned or _doubt_quotes(rows, tokens, dialect)
        return rows

    unfinished = None
    for block, tokens in in_order(split, blocks, workers):
        final = False
        if unfinished:
            block = unfinished + block
            final = len(block.data) > 2 * MAX_LINE_BYTES
            tokens = tokenize(block, dialect, wanted, final=final)
        if not isinstance(tokens, Tokens):
            yield Rows(name, block, {column: tokens[column] for column in wanted})
            continue
        rows = finish(block, tokens, final)
        consumed = (rows.tokens or tokens).consumed
        unfinished = block.after(consumed) if consumed < len(block.data) else None
        yield rows
    if unfinished:
        yield finish(unfinished, tokenize(unfinished, dialect, wanted, final=True), final=True)
    comments.report()


def _doubt_quotes(rows: Rows, tokens: Tokens, dialect: Dialect) -> bool:
    """Warn of a row of several lines, each of which could be a row."""
    if len(rows) + len(tokens.comments) >= rows.block.lines:
        return False
    first, last = rows.line_ends.searchsorted([tokens.offsets, tokens.stops - 1])
    separator = None if dialect.delimiter == WHITESPACE else dialect.delimiter
    for row in np.flatnonzero(last > first)[:_LONG_ROWS_CHECKED]:
        place, text = rows.locate(row)
        lines = list(filter(str.strip, text.split("\n")))
        if len(lines) > 1 and all(len(line.split(separator)) == dialect.width for line in lines):
            message = (
                "%s: a quote joins %d lines that each look like a row; if they are, say --format unquoted"
            )
            notes.warning(message, place, len(lines))
            return True
    return False
