"""Lines that start with # or %, which are comments unless they are rows about `#` or `# 1 fan`."""

from enum import Enum, auto

import numpy as np

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.binding import is_number
from cutstream.pipeline.readers.delimited.layout import Layout
from cutstream.pipeline.readers.delimited.splitting import split
from cutstream.pipeline.readers.delimited.tokenizer import WHITESPACE
from cutstream.pipeline.readers.lines import Block


class _Verdict(Enum):
    COMMENT = auto()
    LIKELY_COMMENT = auto()
    LIKELY_ROW = auto()
    ROW = auto()


class Comments:
    """Judges the lines that the tokenizer has passed over, and keeps count of them."""

    def __init__(self, name: str, layout: Layout) -> None:
        self._name, self._layout = name, layout
        samples = map(layout.preview.sample, range(layout.preview.width))
        self._numeric = [bool(sample) and all(map(is_number, sample)) for sample in samples]
        self._names = {cell for cells in layout.preview.rows for cell in cells}
        self._seen: dict[_Verdict, tuple[int, int]] = {}
        """How many lines got each verdict, and the first of them."""

    def rows_among(self, block: Block, offsets: Ints) -> Ints:
        """The offsets of those that are data after all."""
        rows, number, before = [], block.first_line, 0
        for offset in offsets.tolist():
            number, before = number + block.data.count(b"\n", before, offset), offset
            below = number > self._layout.first_row
            verdict = self._judge(block.data[offset : block.data.index(b"\n", offset)].decode(), below)
            if below or verdict != _Verdict.COMMENT:
                count, first = self._seen.get(verdict, (0, number))
                self._seen[verdict] = count + 1, first
            if verdict in (_Verdict.ROW, _Verdict.LIKELY_ROW):
                rows.append(offset)
        return np.array(rows, np.int64)

    def report(self) -> None:
        for verdict, (count, first) in self._seen.items():
            lines = f"{self._name}: line {first}" + (f" and {count - 1:,} more" if count > 1 else "")
            if verdict == _Verdict.COMMENT:
                notes.info("%s passed over as comments among the rows", lines)
            elif verdict == _Verdict.LIKELY_COMMENT:
                notes.warning("%s could be data, but passed for comments; quote a name to keep it", lines)
            elif verdict == _Verdict.LIKELY_ROW:
                notes.warning("%s could be comments, but passed for data; start a comment with ##", lines)

    def _judge(self, line: str, below: bool) -> _Verdict:
        dialect = self._layout.dialect
        if not dialect.hash_names:
            return _Verdict.COMMENT
        cells = split(["_" + line], dialect.delimiter, quotes=dialect.quotes).rows[0].cells
        if len(cells) != dialect.width or any(
            numeric and cell and not is_number(cell)
            for cell, numeric in zip(cells, self._numeric, strict=True)
        ):
            return _Verdict.COMMENT
        if dialect.delimiter == WHITESPACE and dialect.width > 2 and all(self._numeric[1:]):
            return _Verdict.ROW
        if (
            dialect.delimiter == WHITESPACE
            or dialect.delimiter + " " in line
            or line.startswith(("##", "%%"))
        ):
            return _Verdict.LIKELY_COMMENT if below else _Verdict.COMMENT
        crossed_out = cells[0].lstrip("_#% ") in self._names
        return _Verdict.LIKELY_COMMENT if crossed_out or self._layout.commented else _Verdict.LIKELY_ROW
