"""Delimited text as raw rows."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.columns import as_text, missing
from cutstream.pipeline.events.kind import EventKind, Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.delimited.blocks import Rows, split_blocks
from cutstream.pipeline.readers.delimited.layout import Layout, detect_layout
from cutstream.pipeline.readers.delimited.splitting import is_content
from cutstream.pipeline.readers.delimited.tokenizer import BAD_QUOTES
from cutstream.pipeline.readers.doubts import doubt_mirror_images
from cutstream.pipeline.readers.lines import Block
from cutstream.pipeline.readers.raw import (
    MAX_LINE_BYTES,
    PREVIEW_ROWS,
    RawRows,
    ReadOptions,
    choose_columns,
    is_directed,
)

_LEAST_PREVIEW_LINES = 3  # A live pipe is not kept waiting for more than these.


def read_delimited(
    name: str, blocks: Iterator[Block], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    head, lines = _read_head(blocks)
    try:
        layout = detect_layout(lines, events, options)
    except UserError as error:
        raise UserError(f"{name}: {error}") from error
    if layout is None:
        return
    for doubt in layout.doubts:
        notes.warning("%s: %s", name, doubt)
    fields = layout.banner.fields[: layout.preview.width]
    if options.columns == ColumnSpec() and ("u" in fields) != (VECTOR_FIELD in events.fields):
        options = replace(options, columns=ColumnSpec(listed=fields))
    start = sum(len(line.encode()) + 1 for line in lines[: layout.skip_lines])
    rows = _raw_rows(name, itertools.chain([head.after(start)], blocks), layout, events, options)
    yield from doubt_mirror_images(name, rows, events, options) if layout.banner.may_mirror else rows


def _raw_rows(
    name: str, blocks: Iterator[Block], layout: Layout, events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    banner, preview = layout.banner, layout.preview
    if preview.header and options.columns == ColumnSpec():  # Gephi's Type is neither a field nor ignored.
        titles = ["" if i == layout.direction_column else title for i, title in enumerate(preview.header)]
        preview = replace(preview, header=titles)
    bound = choose_columns(name, events, preview, options)
    ends = [bound["u"], bound["v"]] if {"u", "v"} <= bound.keys() else []
    mirror = bool(ends) and is_directed(events) and (banner.undirected or layout.direction_column is not None)
    wanted = list(range(layout.dialect.width) if options.steps else bound.values())
    if mirror and layout.direction_column is not None and layout.direction_column not in wanted:
        wanted.append(layout.direction_column)
    if ends and banner.sides:
        notes.info("%s: the two columns are named apart, as %sNAME and %sNAME", name, *banner.sides)

    count, weightless = 0, False
    for rows in split_blocks(name, blocks, layout, wanted, options.workers, as_text=mirror):
        count += len(rows)
        rows = _without_headers(rows, layout, bound)
        if mirror:
            rows = _mirrored(rows, ends, layout.direction_column)
        if "w" in bound and rows.tokens and not weightless:
            for row in np.flatnonzero(missing(rows.columns[bound["w"]]) & (rows.tokens.found == 0))[:1]:
                weightless, place = True, rows.locate(row)[0]
                notes.info("%s: the weight is empty; here and further on, that counts as 1", place)
        columns = dict(rows.columns)
        for column, side in zip(ends, banner.sides or (), strict=False):
            columns[column] = _prefixed(side, as_text(columns[column]))
        fields = {field: columns[column] for field, column in bound.items()}
        raw = RawRows(fields, len(rows), _faults(rows, layout), rows.locate)
        if options.steps:
            from cutstream.pipeline.readers.typed import with_table

            raw = with_table(raw, list(columns.values()), layout.preview.header, bound)
        yield raw
    if banner.promised_rows not in (None, count):
        raise UserError(
            f"{name}, line {layout.skip_lines}: as a size line this promises {banner.promised_rows} rows, "
            f"but {count} follow; the file is cut short, or the line is a row, as --format edgelist would say"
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


def _faults(rows: Rows, layout: Layout) -> Faults:
    def reason(row: int) -> str:
        if found[row] == BAD_QUOTES:
            return "a quote is not closed where its field ends"
        return f"expected {layout.dialect.width} fields, found {found[row]}"

    faults = Faults()
    if rows.tokens:
        found = rows.tokens.found
        faults.add(found != 0, reason)
    return faults


def _without_headers(rows: Rows, layout: Layout, bound: Mapping[str, int]) -> Rows:
    """Files that were joined have their header again. It is an edge only if its words are vertices."""
    header = layout.preview.header
    if not (rows.tokens and header and bound) or all(header[column].isdecimal() for column in bound.values()):
        return rows
    texts = [(as_text(rows.columns[column]), header[column]) for column in bound.values()]
    repeats = texts[0][0].where(texts[0][1])
    if not len(repeats):
        return rows
    for text, title in texts:
        repeats = repeats[text.take(repeats).where(title)]
    named = sum(len(text.where(title)) for text, _ in texts[:2] for _, title in texts[:2])
    if not len(repeats) or (len(texts) == 2 and named > 2 * len(repeats)):
        return rows
    notes.info("%s: the header comes again, and is passed over", rows.locate(repeats[0])[0])
    return rows.take(np.delete(np.arange(len(rows)), repeats))


def _mirrored(rows: Rows, ends: list[int], direction_column: int | None) -> Rows:
    """Follow each undirected edge with its mirror image."""
    copies = np.full(len(rows), 2 if direction_column is None else 1)
    if direction_column is not None:
        for word in ("Undirected", "undirected", "UNDIRECTED"):
            copies[as_text(rows.columns[direction_column]).where(word)] = 2
    rows = rows.take(np.repeat(np.arange(len(rows)), copies))
    images = (np.cumsum(copies) - 1)[copies == 2]
    u, v = (as_text(rows.columns[column]) for column in ends)
    for tails, heads in ((u.starts, v.starts), (u.ends, v.ends)):
        tails[images], heads[images] = heads[images], tails[images]
    return rows


def _prefixed(prefix: str, names: Text) -> Text:
    opening, present = np.frombuffer(prefix.encode(), np.uint8), names.lengths > 0
    places = (np.cumsum(names.lengths) - names.lengths)[present]
    data = np.insert(names.pack(), np.repeat(places, len(opening)), np.tile(opening, len(places)))
    return Text.packed(data, names.lengths + len(opening) * present)
