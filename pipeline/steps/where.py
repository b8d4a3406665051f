"""The step that keeps some of the rows."""

import pyarrow as pa
import pyarrow.compute as pc

from cutstream.pipeline.base.arrays import Bools
from cutstream.pipeline.base.errors import UserError, quoted, unknown
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.steps.conditions import evaluate
from cutstream.pipeline.steps.syntax import parse, titles_in


class Where:
    """Keeps the rows for which a condition holds."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise UserError('where takes a condition as text, like "amount > 10"; for a function, use map')
        self.text = text
        self._condition = parse(text)
        self.titles = tuple(dict.fromkeys(titles_in(self._condition)))

    def describe(self) -> str:
        return f"where: {self.text}"

    def select(self, table: pa.RecordBatch, seen: set[str] | None) -> tuple[Bools, Faults]:
        """The rows to keep, and those to reject.

        `seen` gathers the titles that an input has had so far; any other is a mistake. Without it, as for
        messages, which have no header, a column that is absent is only missing from these rows.
        """
        columns = {}
        for title in self.titles:
            column = _find(table, title)
            if column is not None and seen is not None:
                seen.add(title)
            if seen is not None and title not in seen:
                choices = map(quoted, pa.Table.from_batches([table]).flatten().column_names)
                raise UserError(f"--where {quoted(self.text)}: {unknown('column', title, choices)}")
            columns[title] = pa.nulls(len(table)) if column is None else column
        return evaluate(self._condition, columns, len(table))


def _find(table: pa.RecordBatch, path: str) -> pa.Array | None:
    """The column with this title, or else the nested field at this path."""
    return _inside(table.to_struct_array(), path)


def _inside(parent: pa.Array, path: str) -> pa.Array | None:
    if not pa.types.is_struct(parent.type):
        return None
    titles = [field.name for field in parent.type]
    if path in titles:
        return pc.struct_field(parent, titles.index(path))
    outer, dot, inner = path.partition(".")
    return _inside(pc.struct_field(parent, titles.index(outer)), inner) if dot and outer in titles else None
