"""Files that are known by their first bytes, and cannot be read."""

import re

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.formats.state import MAGIC as STATE_MAGIC

_EXPORT = "export the data as CSV or Parquet"
_UNPACK = "unpack it first"
_CONVERT = "save the graph as an edge list or GraphML"
_BINARY = (
    (re.escape(STATE_MAGIC), "a saved state, not data; `cutstream merge` gives its result"),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook; save it as .xlsx or CSV"),
    (rb"7z\xbc\xaf\x27\x1c", f"a 7-Zip archive; {_UNPACK}"),
    (rb"Rar!\x1a\x07", f"a RAR archive; {_UNPACK}"),
    (rb"\xff\x06\0\0sNaPpY|\x82SNAPPY\0", f"compressed with Snappy; {_UNPACK}"),
    (rb"\x1f\x9d", f"compressed with Unix compress; {_UNPACK}"),
    (rb"SQLite format 3\0", f"an SQLite database; {_EXPORT}"),
    (rb".{8}DUCK.\0", f"a DuckDB database; {_EXPORT}"),
    (rb"\x89HDF\r\n", f"an HDF5 file; {_EXPORT}"),
    (rb"MATLAB \d\.\d MAT-file", f"a MATLAB file; {_EXPORT}"),
    (rb"RD[XA][23]\n|X\n\0\0\0[\2\3]", f"an R data file; {_EXPORT}"),
    (rb"<stata_dta>", f"a Stata file; {_EXPORT}"),
    (rb"\$FL[23]@\(#\)", f"an SPSS file; {_EXPORT}"),
    (rb"ORC[\0-\x1f]", f"an ORC file; {_EXPORT}"),
    (rb"FEA1\0", f"a Feather file of version 1; {_EXPORT}"),
    (rb"\x80[\2-\5]", f"a Python pickle, which could run code; {_EXPORT}"),
    (rb"%PDF-\d", "a PDF document, not data"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a.{2,9}\0", "an image, not data"),
)
_TEXT = (
    (rb"version https?://\S*git-lfs\S*\s", "a Git LFS pointer, not the data; fetch that with `git lfs pull`"),
    (rb"/annex/objects/\S+\s*\Z", "a git-annex pointer, not the data; fetch that with `git annex get`"),
    (rb"(?i:(<\?xml[^>]*>\s*)?<(!doctype html|html[\s>]))", "an HTML page; download the raw file instead"),
    (rb"(<\?xml[^>]*>\s*)?<gexf[\s>]", f"GEXF; {_CONVERT}"),
    (rb"<\?xml\s", f"XML, but not GraphML; {_EXPORT}"),
    (rb'(strict\s+)?(di)?graph(\s+(\w+|"[^"\n]*"))?\s*\{\s', f"Graphviz's DOT; {_CONVERT}"),
    (rb">>(graph|sparse|digraph)6<<", f"nauty's graph6; {_CONVERT}"),
    (rb"LEDA\.GRAPH\s", f"a LEDA graph; {_CONVERT}"),
    (rb"(?i:dl[\s,]+n\s*=\s*\d)", f"UCINET's DL; {_CONVERT}"),
    (rb"(?i:nodedef>)", f"a GDF graph; {_CONVERT}"),
    (rb"NAME ?:[^\n]*\n(COMMENT|TYPE) ?:", f"a TSPLIB instance; {_EXPORT}"),
    (rb"(?i:(%[^\n]*\n\s*)*+@relation\s)", f"Weka's ARFF; {_EXPORT}"),
    (
        rb'\{\s*"(directed"\s*:\s*\w+\s*,\s*"multigraph|(nodes|links|edges|elements)"\s*:\s*\[\s*\{)',
        "a graph as one JSON document; take out its array of edges, as `jq '.edges // .links'` does",
    ),
    (rb'\{\s*?\n\s*"', "JSON with objects of several lines; put each on one line, as `jq -c` does"),
    (
        rb'\{"[^"]*":\{"0":[^\n]*\s*\Z|\{"columns":\[[^\n]*\s*\Z',
        'a data frame as one JSON document; write it with orient="records"',
    ),
)


def refuse_known_binary(name: str, opening: bytes) -> None:
    _refuse(name, opening, _BINARY)


def refuse_known_text(name: str, opening: bytes) -> None:
    _refuse(name, opening.lstrip(), _TEXT)


def _refuse(name: str, opening: bytes, known: tuple[tuple[bytes, str], ...]) -> None:
    for pattern, what in known:
        if re.match(pattern, opening, re.DOTALL):
            raise UserError(f"{name}: this is {what}")
