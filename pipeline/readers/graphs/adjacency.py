"""Formats with a line of neighbours for each vertex: METIS's, and NetworkX's adjlist."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cutstream.pipeline.readers.graphs.records import Malformed, Record, edge

NETWORKX_BANNER = re.compile(rb"#[^\n]*\n# GMT [^\n]*\n#[^\n]*\n(?![^\n]*\n[^\n]*\{)")
"""What `write_adjlist` starts with. Its multi-line sibling goes on with attributes in braces."""

_SIZES = re.compile(r"(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,4}))?)?")
_LINES_CHECKED = 1000


class _Sizes(NamedTuple):
    vertices: int
    edges: int
    leading: int
    """How many numbers describe the vertex itself."""
    weighted: bool

    def neighbours(self, text: str) -> list[tuple[int, str]] | None:
        """Each with its weight. None if the line is not such a list."""
        words = text.split()[self.leading :]
        names, weights = (words[::2], words[1::2]) if self.weighted else (words, [""] * len(words))
        if len(names) != len(weights) or not all(name.isdecimal() and len(name) <= 18 for name in names):
            return None
        found = list(zip(map(int, names), weights, strict=True))
        return found if all(1 <= other <= self.vertices for other, _ in found) else None


def parse_adjlist(lines: Iterable[tuple[int, str]]) -> Iterator[Record]:
    for number, text in lines:
        if not text.startswith("#"):
            names = text.replace(",", " ").split()
            yield from (edge(number, text, (names[0], other), undirected=False) for other in names[1:])


def parse_metis(lines: Iterable[tuple[int, str]]) -> Iterator[Record]:
    """Line i lists the neighbours of vertex i, so each edge is there twice."""
    lines = ((number, text) for number, text in lines if not text.startswith("%"))
    top, text = next(((number, text) for number, text in lines if text), (1, ""))
    if (sizes := _sizes(text)) is None:
        raise Malformed(top, "this should give the numbers of vertices and edges")
    entries = balance = 0
    for vertex, (number, text) in enumerate(lines, 1):
        if (neighbours := sizes.neighbours(text)) is None or (text and vertex > sizes.vertices):
            raise Malformed(number, f"this should list neighbours among {sizes.vertices} vertices")
        entries += len(neighbours)
        for other, weight in neighbours:
            balance += hash((vertex, other)) - hash((other, vertex))
            if other >= vertex:
                ends = (str(vertex), str(other))
                yield edge(number, text, (*ends, weight) if sizes.weighted else ends, undirected=True)
    if entries != 2 * sizes.edges or balance:
        raise Malformed(top, f"this promises {sizes.edges} edges, each listed at both ends, but they are not")


def looks_like_metis(opening: bytes) -> bool:
    """Whether the first vertices list each other, as the rows of an edge list all but never would."""
    lines = opening.decode(errors="replace").split("\n")[:-1]
    top, *lines = [line.strip() for line in lines[:_LINES_CHECKED] if not line.startswith("%")] or [""]
    if (sizes := _sizes(top)) is None or any(lines[sizes.vertices :]):
        return False
    arcs = []
    for vertex, text in enumerate(lines, 1):
        if (neighbours := sizes.neighbours(text)) is None:
            return False
        arcs += [(vertex, other) for other, _ in neighbours]
    inner = {(u, v) for u, v in arcs if v <= len(lines)}
    if len(set(arcs)) < len(arcs) or any(u == v or (v, u) not in inner for u, v in inner):
        return False
    if len(lines) >= sizes.vertices:
        return len(arcs) == 2 * sizes.edges > 0
    return len(inner) >= 20 or (len(lines) >= 100 and len({len(text.split()) for text in lines}) > 3)


def _sizes(text: str) -> _Sizes | None:
    if not (found := _SIZES.fullmatch(text)):
        return None
    sized, weighed, weighted = (flag == "1" for flag in (found[3] or "").zfill(3))
    return _Sizes(int(found[1]), int(found[2]), sized + weighed * int(found[4] or 1), weighted)
