"""An Excel workbook's sheet as CSV, so that its titles and header are found as in any other table."""

import csv
import datetime
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.events.kind import EventKind
from cutstream.pipeline.readers.raw import PREVIEW_ROWS

_ROWS_AT_ONCE = 1 << 13
_OTHER_DOCUMENTS = {
    "content.xml": "an OpenDocument file",
    "xl/workbook.bin": "a binary Excel workbook",
    "word/document.xml": "a Word document",
}


def is_workbook(name: str, file: IO[bytes]) -> bool:
    """Office files are zip archives. The kinds that cannot be read are refused here."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = set(archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, OSError, UnicodeError):
        return False
    for member in members & _OTHER_DOCUMENTS.keys():
        raise UserError(f"{name}: this is {_OTHER_DOCUMENTS[member]}; save it as .xlsx or CSV")
    return "xl/workbook.xml" in members


def sheet_as_csv(name: str, file: IO[bytes], events: EventKind) -> Iterator[bytes]:
    """The first sheet with titles that are known, or else the first that has anything in it."""
    import openpyxl  # type: ignore[import-untyped]

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it does not know
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        tops = {sheet: _top(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}
        sheets = [sheet for sheet, top in tops.items() if any(map(any, top))]
        sheets.sort(key=lambda sheet: not any(map(events.is_header, tops[sheet])))
        if len(sheets) > 1:
            message = "%s: of %d sheets only %s is read; save another as a file of its own"
            notes.warning(message, name, len(sheets), quoted(sheets[0].title))
        rows, width = itertools.chain.from_iterable(sheet.values for sheet in sheets[:1]), 0
        while some := [list(map(_spelt, row)) for row in itertools.islice(rows, _ROWS_AT_ONCE)]:
            width, text = max(width, *map(len, some)), io.StringIO()
            csv.writer(text, quoting=csv.QUOTE_ALL).writerows(row + [""] * (width - len(row)) for row in some)
            yield text.getvalue().encode()
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise UserError(f"{name}: this workbook is damaged: {error}") from error


def _top(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # Some programs state a wrong size, to which the rows would be cut.
    return [list(map(_spelt, row)) for row in itertools.islice(sheet.values, PREVIEW_ROWS)]


def _spelt(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return "" if cell is None else str(cell).strip()
