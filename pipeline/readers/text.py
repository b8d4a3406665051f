"""Which format a text is in."""

import itertools
import re
from collections.abc import Iterator

from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.events.vectors import VECTOR_FIELD
from cutstream.pipeline.readers.delimited.reading import read_delimited
from cutstream.pipeline.readers.format_names import GRAPH_FORMATS
from cutstream.pipeline.readers.graphs import literals
from cutstream.pipeline.readers.graphs.reading import read_graph, recognise_graph
from cutstream.pipeline.readers.json_array import items_as_lines, placed_by_item
from cutstream.pipeline.readers.json_lines import read_json_lines
from cutstream.pipeline.readers.lines import Block, line_blocks, unwidened
from cutstream.pipeline.readers.raw import RawRows, ReadOptions
from cutstream.pipeline.readers.refusals import refuse_known_text

_OPENING_BYTES = 1 << 16
_LEAST_OPENING_BYTES = 64
_JSON_ARRAY = re.compile(rb'\s*\[\s*(\{\s*["}]|\]\s*\Z|[\[(])')
_ROW_OF_TUPLES = re.compile(rb"\s*\[[^\n]*[\])]\s*\n\s*\[")
_JSON_POINT = re.compile(rb"\s*\[\s*-?\d")
_JSON_LINE = re.compile(rb"\s*([^\n]*\n)?\s*\{\s*[\"'}]")  # The first line may be a bad one.


def read_text(
    name: str, chunks: Iterator[bytes], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    opening, chunks = _peek(unwidened(name, chunks, options.encoding))
    form = options.format or recognise_graph(name, opening, events, whole=len(opening) < _OPENING_BYTES)
    if form in GRAPH_FORMATS:
        return read_graph(name, form, chunks, events, options)
    if form is None:
        refuse_known_text(name, opening)
        if _JSON_ARRAY.match(opening) and not _ROW_OF_TUPLES.match(opening):
            items = line_blocks(name, items_as_lines(name, chunks))
            return map(placed_by_item, _read_lines(name, items, events, options))
    return _read_lines(name, line_blocks(name, chunks), events, options)


def _read_lines(
    name: str, blocks: Iterator[Block], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    first = next((block for block in blocks if not block.data.isspace()), None)
    if first is None:
        return iter(())
    read = read_json_lines if options.format == "jsonl" else read_delimited
    if options.format in (None, "jsonl"):
        if (VECTOR_FIELD in events.fields and _JSON_POINT.match(first.data)) or _JSON_LINE.match(first.data):
            read = read_json_lines
        elif literals.recognise(first.data[:_OPENING_BYTES], options.columns):
            read = literals.read_literals
    return read(name, itertools.chain([first], blocks), events, options)


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The opening, and all the chunks. A live pipe is waited on for three lines at most, or one of JSON."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= _LEAST_OPENING_BYTES or head.count(b"\n") > 2 or head.rstrip().endswith((b"}", b"]")):
            break
    return head[:_OPENING_BYTES], itertools.chain([head] if head else [], chunks)
