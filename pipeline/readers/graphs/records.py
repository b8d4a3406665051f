"""Rows that are parsed one at a time, as raw rows."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from cutstream.pipeline.events.binding import Preview
from cutstream.pipeline.events.kind import EventKind, Faults
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.readers.lines import Block
from cutstream.pipeline.readers.raw import PREVIEW_ROWS, RawRows, ReadOptions, choose_columns, is_directed

SOURCE, TARGET, WEIGHT = "source", "target", "weight"

_ROWS_AT_ONCE = 1 << 14


class Record(NamedTuple):
    line: int
    text: str
    cells: Mapping[str, str]
    """By title. The titles of cells that have none are 0, 1, …"""
    undirected: bool = False
    fault: str = ""


class Malformed(Exception):
    """The file as a whole does not follow its format. The arguments are a line and a cause."""


def edge(line: int, text: str, values: Sequence[str], *, undirected: bool) -> Record:
    """From two ends, and perhaps a weight."""
    if not 2 <= len(values) <= 3:
        return Record(line, text, {}, fault="expected two vertices and perhaps a weight")
    return Record(line, text, dict(zip((SOURCE, TARGET, WEIGHT), values, strict=False)), undirected)


def vertex_names(labels: dict[str, str]) -> dict[str, str]:
    """Vertices go by their labels, unless two share one or one has none. Then they go by their ids."""
    return labels if len(set(labels.values()) - {""}) == len(labels) else {}


def numbered_lines(blocks: Iterable[Block]) -> Iterator[tuple[int, str]]:
    for block in blocks:
        yield from enumerate(map(str.strip, block.data.decode().split("\n")[:-1]), block.first_line)


def in_batches(records: Iterable[Record]) -> Iterator[list[Record]]:
    records = iter(records)
    while batch := list(itertools.islice(records, _ROWS_AT_ONCE)):
        yield batch


def read_records(
    name: str, batches: Iterable[list[Record]], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    """The first batch fixes the columns, but for a weight, which many writers leave out where it is 1."""
    titles: list[str] = []
    for records in filter(None, batches):
        if not titles:
            titles = list(dict.fromkeys(title for record in records for title in record.cells))
            titles = titles or [SOURCE, TARGET]
            preview = _preview(titles, records)
            bound = choose_columns(name, events, preview, options)
            chosen = options.columns.listed or "w" in options.columns.mapped
            if preview.header and bound and "w" in events.fields and not ("w" in bound or chosen):
                bound, titles = bound | {"w": len(titles)}, [*titles, WEIGHT]
        if is_directed(events):
            records = list(_with_mirror_images(records))
        wanted = range(len(titles)) if options.steps else bound.values()
        columns = {i: Text.of(record.cells.get(titles[i], "") for record in records) for i in wanted}
        faults = Faults()
        for row, record in enumerate(records):
            if record.fault or (preview.header is None and len(record.cells) > len(titles)):
                faults.reasons[row] = (
                    record.fault or f"expected {len(titles)} fields, found {len(record.cells)}"
                )
        fields = {field: columns[column] for field, column in bound.items()}
        rows = RawRows(fields, len(records), faults, functools.partial(_locate, name, records))
        if options.steps:
            from cutstream.pipeline.readers.typed import with_table

            rows = with_table(rows, list(columns.values()), preview.header and titles, bound)
        yield rows


def _preview(titles: list[str], records: list[Record]) -> Preview:
    rows = [[record.cells.get(title, "") for title in titles] for record in records[:PREVIEW_ROWS]]
    return Preview(None if all(map(str.isdecimal, titles)) else titles, rows, len(titles))


def _with_mirror_images(records: list[Record]) -> Iterator[Record]:
    for record in records:
        yield record
        if record.undirected:
            cells = record.cells
            yield record._replace(cells={**cells, SOURCE: cells[TARGET], TARGET: cells[SOURCE]})


def _locate(name: str, records: list[Record], row: int) -> tuple[str, str]:
    return f"{name}, line {records[row].line}", records[row].text
