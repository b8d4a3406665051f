"""Tells the graph formats apart, and reads them."""

import re
from collections.abc import Iterator

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.readers.doubts import doubt_mirror_images
from cutstream.pipeline.readers.graphs import adjacency, dimacs, gml, graphml, pajek
from cutstream.pipeline.readers.graphs.records import Malformed, in_batches, numbered_lines, read_records
from cutstream.pipeline.readers.lines import line_blocks
from cutstream.pipeline.readers.raw import RawRows, ReadOptions

_OPENINGS = {
    "dimacs": re.compile(rb"\s*(c(\s[^\n]*)?\n\s*)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s"),
    "pajek": re.compile(rb"\s*(%[^\n]*\n\s*)*+(\*network\b[^\n]*\n\s*)?\*vertices\s+\d", re.IGNORECASE),
    "gml": re.compile(rb'\s*(#[^\n]*\n\s*|(Creator|Version)\s+("[^"]*"|\S+)\s+)*+graph\s*\[\s*[\w\]#]'),
    "graphml": re.compile(rb"\s*(<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>]*>\s*)*+<graphml[\s>]", re.DOTALL),
}
_LINE_PARSERS = {
    "metis": adjacency.parse_metis,
    "adjlist": adjacency.parse_adjlist,
    "dimacs": dimacs.parse,
    "pajek": pajek.parse,
    "gml": gml.parse,
}


def recognise_graph(name: str, opening: bytes, events: EventKind, *, whole: bool) -> str | None:
    """`whole` says that the opening does not stop in the middle of a line."""
    lines = opening.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    lines += b"\n" if whole and not lines.endswith(b"\n") else b""
    if form := next((form for form, pattern in _OPENINGS.items() if pattern.match(lines)), None):
        return form
    if "u" not in events.fields:
        return None
    if adjacency.NETWORKX_BANNER.match(lines):
        return "adjlist"
    if adjacency.looks_like_metis(lines):
        notes.warning(
            "%s: read as METIS, as its lines list each other; --format metis or edgelist says which", name
        )
        return "metis"
    return None


def read_graph(
    name: str, form: str, chunks: Iterator[bytes], events: EventKind, options: ReadOptions
) -> Iterator[RawRows]:
    if "u" not in events.fields:
        raise UserError(f"{name}: this is a graph in the format {form}, and edges are not what is read here")
    if form == "graphml":
        records = graphml.parse(chunks, options.encoding)
    else:
        records = _LINE_PARSERS[form](numbered_lines(line_blocks(name, chunks)))
    rows = read_records(name, in_batches(records), events, options)
    try:
        yield from doubt_mirror_images(name, rows, events, options) if form in ("dimacs", "adjlist") else rows
    except Malformed as error:
        line, cause = error.args
        raise UserError(f"{name}, line {line}: read as {form}, {cause}") from error
