"""Solutions as CSV."""

import csv
import re
from typing import IO

from cutstream.pipeline.core.result import Solution

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. Names that already
# start with such an apostrophe get one more, so that the reader can always take one off.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEGATIVE_INTEGER = re.compile(r"-[0-9]+")


def spreadsheet_safe(text: str) -> str:
    """Keep a user's text from becoming a formula. The delimited reader undoes this."""
    return "'" + text if _FORMULA.match(text) and not _NEGATIVE_INTEGER.fullmatch(text) else text


def write_labels(solution: Solution, file: IO[str]) -> None:
    """Write `vertex,label` rows that read back with the same names."""
    plain = csv.writer(file, lineterminator="\n")
    quoting = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    plain.writerow(("vertex", "label"))
    for name, label in zip(solution.vertex_names(), solution.labels.tolist(), strict=True):
        # Unquoted, these would be read as padding, a line end or a comment.
        fragile = name != name.strip() or "\r" in name or name.startswith(("#", "%"))
        (quoting if fragile else plain).writerow((spreadsheet_safe(name), label))
