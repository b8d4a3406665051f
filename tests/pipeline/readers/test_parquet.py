import pyarrow as pa
import pyarrow.parquet
import pytest

from cutstream.pipeline.readers import parquet, tables
from tests.pipeline.readers.reading import edges_in


@pytest.mark.parametrize("workers", [1, 3])
def test_a_bad_row_is_kept_with_the_columns_that_were_not_read(tmp_path, monkeypatch, workers):
    monkeypatch.setattr(tables, "_BATCH_ROWS", 16)
    monkeypatch.setattr(parquet, "_ROWS_AT_ONCE", 7)
    monkeypatch.setattr(parquet, "_BATCHES_KEPT", 1)
    rows, bad = range(1, 200), [3, 4, 50, 51, 64, 199]
    heads = [None if row in bad else 0 for row in rows]
    table = pa.table({"note": [f"n{row}" for row in rows], "v": heads, "time": rows, "u": rows})
    pyarrow.parquet.write_table(table, tmp_path / "e", row_group_size=50)
    rejects = []
    edges = edges_in(tmp_path / "e", on_reject=rejects.append, workers=workers)
    assert edges == [(str(row), "0", 1) for row in rows if row not in bad]
    found = [(reject.place.rpartition(" ")[2], reject.text) for reject in rejects]
    assert found == [(str(row), f"n{row},,{row},{row}") for row in bad]
