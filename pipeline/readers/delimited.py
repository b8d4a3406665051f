"""CSV, TSV and whitespace-separated text, including SNAP, KONECT, Gset and Matrix Market files."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.columns import Column, missing
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.events.kind import EventKind, Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.readers.integers import integer_columns
from cutstream.pipeline.readers.layout import Layout, detect_layout, is_content
from cutstream.pipeline.readers.lines import Block
from cutstream.pipeline.readers.parallel import in_order
from cutstream.pipeline.readers.raw import MAX_LINE_BYTES, PREVIEW_ROWS, RawRows, ReadOptions, choose_columns
from cutstream.pipeline.readers.tokenizer import BAD_QUOTES, Tokens, tokenize
from cutstream.pipeline.windows.timed import untimed

_LEAST_PREVIEW_LINES = 3  # A live pipe is not kept waiting for more than these.


def read_delimited(
    name: str, blocks: Iterator[Block], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    head, lines = _read_head(blocks)
    try:
        layout = detect_layout(lines, events, options.columns)
    except UserError as error:
        raise UserError(f"{name}: {error}") from error
    if layout is None:
        return
    bound = choose_columns(name, events, layout.preview, options)
    wanted = list(range(layout.dialect.width) if options.steps else bound.values())

    def raw_rows(columns: Mapping[int, Column], count: int, faults: Faults, places: _Places) -> RawRows:
        rows = RawRows({key: columns[column] for key, column in bound.items()}, count, faults, places)
        if not options.steps:
            return rows
        from cutstream.pipeline.readers.typed import with_table

        return with_table(rows, list(columns.values()), layout.preview.header, bound)

    start = sum(len(line.encode()) + 1 for line in lines[: layout.skip_lines])
    comma = options.decimal_comma or layout.decimal_comma
    mirror = layout.symmetric and isinstance(kind := untimed(events), Edges) and kind.directed
    rows, weightless = 0, False
    for block, tokens in _tokenized(
        itertools.chain([head.after(start)], blocks), layout, wanted, options.workers
    ):
        if not isinstance(tokens, Tokens):
            rows += block.lines
            yield raw_rows(dict(enumerate(tokens)), block.lines, Faults(), _Places(name, block))
            continue
        rows += len(tokens.offsets)
        columns = {
            key: replace(text, decimal_comma=comma) for key, text in zip(wanted, tokens.fields, strict=True)
        }
        if mirror:
            columns, tokens = _mirrored(columns, tokens)
        places = _Places(name, block, tokens.offsets)
        if "w" in bound and not weightless:
            for row in np.flatnonzero(missing(columns[bound["w"]]) & (tokens.found == 0))[:1]:
                weightless = True
                notes.info("%s: the weight is empty; here and further on, that counts as 1", places(row)[0])
        yield raw_rows(columns, len(tokens.offsets), _faults(tokens, layout), places)
    if layout.promised_rows not in (None, rows):
        raise UserError(
            f"{name}, line {layout.skip_lines}: as a size line this promises {layout.promised_rows} rows, "
            f"but {rows} follow; the file is cut short, or the line is a bad row"
        )


def _read_head(blocks: Iterator[Block]) -> tuple[Block, list[str]]:
    """Enough of the input to tell its layout, and its first lines."""
    head = Block(b"", 1, 0)
    lines: list[str] = []
    content = 0
    for block in blocks:
        head = head + block if lines else block
        for line in block.data.split(b"\n")[:-1]:
            lines.append(line.decode())
            content += is_content(lines[-1])
            if content > 2 * PREVIEW_ROWS:
                break
        if content >= _LEAST_PREVIEW_LINES:
            break
        if len(head.data) > MAX_LINE_BYTES and not content:  # Nothing but comments need not be held.
            lines = []
    return head, lines


def _tokenized(
    blocks: Iterable[Block], layout: Layout, wanted: list[int], workers: int
) -> Iterator[tuple[Block, Tokens | Ints]]:
    """Split each block as if it began a row, and again in the rare case that a quoted field was open."""
    dialect = layout.dialect

    def split(block: Block) -> tuple[Block, Tokens | Ints]:
        numbers = None if layout.symmetric else integer_columns(block, dialect)
        return block, tokenize(block, dialect, wanted, final=False) if numbers is None else numbers

    unfinished = None
    for block, tokens in in_order(split, blocks, workers):
        if unfinished:
            block = unfinished + block
            tokens = tokenize(block, dialect, wanted, final=len(block.data) > 2 * MAX_LINE_BYTES)
        if isinstance(tokens, Tokens):
            unfinished = block.after(tokens.consumed) if tokens.consumed < len(block.data) else None
        yield block, tokens
    if unfinished:
        yield unfinished, tokenize(unfinished, dialect, wanted, final=True)


def _faults(tokens: Tokens, layout: Layout) -> Faults:
    def reason(row: int) -> str:
        if tokens.found[row] == BAD_QUOTES:
            return "a quote is not closed where its field ends"
        return f"expected {layout.dialect.width} fields, found {tokens.found[row]}"

    faults = Faults()
    faults.add(tokens.found != 0, reason)
    return faults


def _mirrored(columns: dict[int, Text], tokens: Tokens) -> tuple[dict[int, Text], Tokens]:
    """Follow each entry of a symmetric matrix with its mirror image."""
    twice = np.repeat(np.arange(len(tokens.offsets)), 2)
    columns = {name: text.take(twice) for name, text in columns.items()}
    for u, v in ((columns[0].starts, columns[1].starts), (columns[0].ends, columns[1].ends)):
        u[1::2], v[1::2] = v[::2], u[::2]
    return columns, replace(tokens, offsets=tokens.offsets[twice], found=tokens.found[twice])


class _Places:
    """Finds a row's line. Most blocks have no bad row, so the work waits for the first."""

    def __init__(self, name: str, block: Block, offsets: Ints | None = None) -> None:
        """Without the rows' offsets, each line is a row."""
        self.name, self.block, self.offsets = name, block, offsets

    def __call__(self, row: int) -> tuple[str, str]:
        ends = self._line_ends
        index = row if self.offsets is None else int(np.searchsorted(ends, self.offsets[row]))
        text = self.block.data[ends[index - 1] + 1 if index else 0 : ends[index]].decode().rstrip("\r")
        return f"{self.name}, line {self.block.first_line + index}", text

    @functools.cached_property
    def _line_ends(self) -> Ints:
        return np.flatnonzero(np.frombuffer(self.block.data, np.uint8) == ord("\n"))
