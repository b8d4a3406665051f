"""The Graph Modelling Language. Nodes may follow their edges, so the edges are held until the end."""

import html
import re
from collections.abc import Iterable, Iterator

from cutstream.pipeline.readers.graphs.records import SOURCE, TARGET, Malformed, Record, vertex_names

_TOKEN = re.compile(r'"[^"]*"|[\[\]]|#.*|[^\s\[\]"]+')


def parse(lines: Iterable[tuple[int, str]]) -> Iterator[Record]:
    labels: dict[str, str] = {}
    edges, directed, graphs = [], False, 0
    for number, path, values in _lists(lines):
        if path == ["graph", "node"] and "id" in values:
            labels[values["id"]] = values.get("label") or values.get("name", values["id"])
        elif path == ["graph", "edge"]:
            edges.append((number, values))
        elif path == ["graph"]:
            directed, graphs = values.get("directed") == "1", graphs + 1
            if graphs > 1:
                raise Malformed(number, "a second graph starts here; save each in a file of its own")
    if not graphs:
        raise Malformed(1, "there should be a list `graph [ … ]`")
    names = vertex_names(labels)
    for number, values in edges:
        text = " ".join(f"{key} {value}" for key, value in values.items())
        ends = {end: names.get(values.get(end, ""), values.get(end, "")) for end in (SOURCE, TARGET)}
        rest = {key: value for key, value in values.items() if key not in (*ends, "id", "key")}
        yield Record(number, f"edge [ {text} ]", ends | rest, not directed)


def _lists(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str], dict[str, str]]]:
    """As each list closes: the line where it opened, the keys that lead to it, and its plain values."""
    opened: list[tuple[int, str, dict[str, str]]] = [(1, "", {})]
    key = None
    for number, token in _tokens(lines):
        if key is None and token == "]" and len(opened) > 1:
            yield opened[-1][0], [name for _, name, _ in opened[1:4]], opened[-1][2]
            opened.pop()
        elif token == "]" or (key is None and token[0] in '["'):
            raise Malformed(number, "keys and values do not alternate")
        elif key is None:
            key = token
        elif token == "[":
            opened.append((number, key, {}))
            key = None
        else:
            opened[-1][2][key], key = html.unescape(token.strip('"')), None
    if len(opened) > 1:
        raise Malformed(opened[-1][0], "this list is never closed; the file is cut short")


def _tokens(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    held: list[str] = []
    for number, text in lines:
        if held or not text.startswith("#"):
            held.append(text)
            if (text.count('"') + (len(held) > 1)) % 2 == 0:  # Else a string goes on in the next line.
                yield from ((number, token) for token in _TOKEN.findall(" ".join(held)) if token[0] != "#")
                held.clear()
