"""The graphs of the DIMACS and PACE challenges."""

from collections.abc import Iterable, Iterator

from cutstream.pipeline.base.errors import quoted
from cutstream.pipeline.readers.graphs.records import Malformed, Record, edge

_LETTERS = {"edge": "e", "edges": "e", "col": "e", "sp": "a", "max": "a", "asn": "a"}
_UNLETTERED = ("tw", "tdp", "td", "cep", "ds")


def parse(lines: Iterable[tuple[int, str]]) -> Iterator[Record]:
    lines = ((number, text) for number, text in lines if text and text.split(None, 1)[0] not in ("c", "n"))
    top, text = next(lines, (1, ""))
    words = text.split()
    if len(words) != 4 or words[0] != "p" or not words[3].isdecimal() or len(words[3]) > 18:
        raise Malformed(top, "this should be like `p edge 5 7`")
    if words[1] not in (*_LETTERS, *_UNLETTERED):
        raise Malformed(top, f"this is a DIMACS problem of the kind {quoted(words[1])}, which is not read")
    letter, promised, count = _LETTERS.get(words[1]), int(words[3]), 0
    for number, text in lines:
        count, words = count + 1, text.split()
        if letter and words.pop(0) != letter:
            yield Record(number, text, {}, fault=f"an edge's line starts with {letter}")
        else:
            yield edge(number, text, words, undirected=letter != "a")
    if count < promised and 2 * count != promised:  # Some published files count each edge at both ends.
        raise Malformed(top, f"this promises {promised} edges, but {count} follow; the file is cut short")
