import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.edges import Edges
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.readers.files import read_file
from cutstream.pipeline.readers.memory import read_data
from cutstream.pipeline.readers.raw import ReadOptions
from cutstream.pipeline.readers.tables import bind_table
from cutstream.pipeline.readers.typed import typed

EDGES = Edges(Settings("test"))


def seen_by_steps(data):
    seen = []

    def steps(rows):
        seen.extend(rows)
        return iter(())

    options = ReadOptions(steps=steps)
    assert not list((read_file if isinstance(data, str) else read_data)(data, EDGES, options))
    (rows,) = seen
    return rows


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1", "", "-20", "0"], [1, None, -20, 0]),
        (["1", "0.5", "1e30"], [1.0, 0.5, 1e30]),
        (["7", "007"], ["7", "007"]),
        (["1", "9007199254740993"], ["1", "9007199254740993"]),
        (["1", "", "-", "é"], ["1", None, "-", "é"]),
        (["", ""], [None, None]),
    ],
)
def test_text_becomes_numbers_only_where_nothing_is_lost(cells, values):
    assert repr(typed(Text.of(cells)).to_pylist()) == repr(values)


def test_steps_see_every_column_of_text(tmp_path):
    (path := tmp_path / "e").write_text("payer;payee;amount;unit\n-10;2;1,5;EUR\n-1;3;2;USD\n")
    rows = seen_by_steps(str(path))
    expected = {"payer": ["-10", "-1"], "payee": [2, 3], "amount": [1.5, 2], "unit": ["EUR", "USD"]}
    assert rows.table.to_pydict() == expected
    assert rows.bound == {"u": "payer", "v": "payee", "w": "amount"}


def test_columns_without_a_header_are_titled_by_their_fields(tmp_path):
    (tmp_path / "e").write_text("1 2 3\n")
    np.save(tmp_path / "e.npy", [[1, 2, 3]])
    for data in (str(tmp_path / "e"), str(tmp_path / "e.npy"), [(1, 2, 3)]):
        assert seen_by_steps(data).table.to_pydict() == {"u": [1], "v": [2], "w": [3]}


def test_a_step_may_add_the_ends(tmp_path):
    table = pa.table({"a": pa.array([1], pa.int8()), "b": ["x"], "c": [True]})
    pyarrow.parquet.write_table(table, tmp_path / "e")
    rows = seen_by_steps(str(tmp_path / "e"))
    assert (rows.table.schema, rows.columns, rows.bound) == (table.schema, {}, {})
    mapped = rows.table.rename_columns(["from", "to", "c"])
    assert bind_table("e", mapped, EDGES, ColumnSpec(), rows.bound) == {"u": "from", "v": "to"}


@pytest.mark.parametrize(("read", "warnings"), [(["unit"], 0), (["u"], 1), (None, 0)])
def test_a_column_that_a_step_may_read_is_not_warned_of(warned, read, warnings):
    list(read_data({"u": [1], "v": [2], "unit": ["EUR"]}, EDGES, ReadOptions(steps=iter, step_columns=read)))
    assert len(warned) == warnings
