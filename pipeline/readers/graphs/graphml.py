"""GraphML, as a stream."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from cutstream.pipeline.readers.graphs.records import SOURCE, TARGET, Malformed, Record

_WIDE = re.compile(rb"""\s*<\?xml[^>]*encoding=["']utf-?(16|32)""", re.IGNORECASE)


def parse(chunks: Iterator[bytes], encoding: str | None) -> Iterator[Record]:
    chunk = next(chunks, b"").lstrip()
    # Text that has been converted is UTF-8, whatever it declares.
    document = _Document("utf-8" if encoding or _WIDE.match(chunk) else None)
    while True:
        try:
            document.parser.Parse(chunk, not chunk)
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise Malformed(
                document.parser.ErrorLineNumber, f"this is damaged or cut short: {error}"
            ) from error
        yield from document.edges
        document.edges.clear()
        if not chunk:
            return
        chunk = next(filter(None, chunks), b"")


class _Document:
    """Collects edges from the parser's calls. An edge's `data` elements become its columns."""

    def __init__(self, encoding: str | None) -> None:
        self.parser = expat.ParserCreate(encoding)
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.EntityDeclHandler = lambda *_: self._refuse("XML entities are not read")
        self.edges: list[Record] = []
        self._titles: dict[str, str] = {}
        self._defaults: dict[str, str] = {}
        self._open: list[tuple[str, dict[str, str]]] = []
        self._cells: dict[str, str] = {}
        self._text: list[str] = []
        self._line = self._graphs = 0

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append((tag, attributes))
        self._text.clear()
        if tag == "key" and attributes.get("for", "all") in ("edge", "all") and "attr.name" in attributes:
            self._titles[attributes.get("id", "")] = attributes["attr.name"]
        elif tag == "edge":
            self._cells, self._line = dict(self._defaults), self.parser.CurrentLineNumber
        elif tag == "hyperedge":
            self._refuse("hyperedges are not read")
        elif tag == "graph" and len(self._open) == 2:
            self._graphs += 1
            if self._graphs > 1:
                self._refuse("a second graph starts here; save each in a file of its own")

    def _characters(self, text: str) -> None:
        if self._open[-1][0] in ("data", "default"):
            self._text.append(text)

    def _end(self, tag: str) -> None:
        attributes = self._open.pop()[1]
        parent, above = self._open[-1] if self._open else ("", {})
        if (parent, tag) == ("key", "default") and above.get("id") in self._titles:
            self._defaults[self._titles[above["id"]]] = "".join(self._text).strip()
        elif (parent, tag) == ("edge", "data"):
            key = attributes.get("key", "")
            self._cells[self._titles.get(key, key)] = "".join(self._text).strip()
        elif tag == "edge":
            usual = "false" if above.get("edgedefault") == "undirected" else "true"
            ends = {end: attributes.get(end, "") for end in (SOURCE, TARGET)}
            cells = ends | self._cells | ends
            text = " ".join(f'{title}="{value}"' for title, value in cells.items())
            undirected = attributes.get("directed", usual) in ("false", "0")
            self.edges.append(Record(self._line, f"<edge {text}>", cells, undirected))

    def _refuse(self, cause: str) -> None:
        raise Malformed(self.parser.CurrentLineNumber, cause)
