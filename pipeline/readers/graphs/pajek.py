"""Pajek's .net files."""

import re
from collections.abc import Iterable, Iterator

from cutstream.pipeline.base.errors import quoted
from cutstream.pipeline.events.binding import is_number
from cutstream.pipeline.readers.graphs.records import Malformed, Record, edge, vertex_names

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def parse(lines: Iterable[tuple[int, str]]) -> Iterator[Record]:
    labels: dict[str, str] = {}
    section, networks, row, first_column = "", 0, 0, 1
    for number, text in lines:
        if not text or text.startswith("%"):
            continue
        words = [inside or bare for inside, bare in _WORD.findall(text)]
        if text.startswith("*"):
            section, row, labels = words[0].lower(), 0, vertex_names(labels)
            networks += section == "*vertices"
            if section not in ("*network", "*vertices", *_EDGE_SECTIONS) or networks > 1:
                raise Malformed(number, f"{quoted(text)} is not part of one network; save the network alone")
            if section == "*vertices" and len(words) == 3 and words[2].isdecimal():
                first_column = int(words[2][:18]) + 1  # In a two-mode matrix the columns follow the rows.
        elif section == "*vertices":
            labels[words[0]] = words[1] if len(words) > 1 else words[0]
        elif section in _EDGE_SECTIONS:
            row += 1
            for tail, head, *weight in _edges(section, words, row, first_column):
                values = [labels.get(tail, tail), labels.get(head, head), *weight] if head else [tail]
                yield edge(number, text, values, undirected=section.startswith("*edges"))
        else:
            raise Malformed(number, "this should start a section, like *Vertices 5")


def _edges(section: str, words: list[str], row: int, first_column: int) -> list[list[str]]:
    if section == "*matrix":
        return [[str(row), str(column), w] for column, w in enumerate(words, first_column) if w.strip("0.")]
    if section.endswith("list"):
        return [[words[0], other] for other in words[1:]]
    drawn = len(words) > 3 and not is_number(words[2])  # Hints like `c Blue` may follow the ends at once.
    return [[*words, ""][: 2 if drawn or len(words) < 3 else 3]]
