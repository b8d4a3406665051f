"""The same payments as CSV, JSON Lines and Parquet: two UUIDs, an amount, a currency and a time."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from benchmarks.harness import SCRATCH
from tools.graphs.directed import power_law

_PIECE = 1_000_000
_LINES = {
    "CSV": "{payer},{payee},{amount},{currency},{time}\n",
    "JSON Lines": '{"payer":"{payer}","payee":"{payee}","amount":{amount},'
    '"currency":"{currency}","time":"{time}"}\n',
}


def payment_file(millions: int, form: str) -> Path:
    """Written unless an earlier run has left it."""
    path = SCRATCH / f"payments-{millions}M.{form.replace(' ', '').lower()}"
    if not path.exists():
        SCRATCH.mkdir(exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.part")
        _write(_payments(millions), form, draft)
        draft.replace(path)
    return path


def _payments(millions: int) -> Iterator[pa.Table]:
    """One account for every ten payments, with heavy-tailed degrees."""
    random, count = np.random.default_rng(0), millions * _PIECE
    tails, heads = power_law(count)
    digits = np.frombuffer(b"0123456789abcdef", np.uint8)[
        random.integers(16, size=(count // 10, 36), dtype=np.uint8)
    ]
    digits[:, [8, 13, 18, 23]] = ord("-")
    accounts = pa.FixedSizeBinaryArray.from_buffers(pa.binary(36), len(digits), [None, pa.py_buffer(digits)])
    accounts = accounts.cast(pa.string())
    for start in range(0, count, _PIECE):
        rows = np.arange(start, start + _PIECE)
        yield pa.table(
            {
                "payer": accounts.take(tails[rows]),
                "payee": accounts.take(heads[rows]),
                "amount": np.ceil(100 * random.lognormal(3, 1, _PIECE)) / 100,
                "currency": pa.array(["EUR", "USD", "GBP"]).take(random.integers(3, size=_PIECE)),
                "time": pa.array(1_700_000_000_000 + 7 * rows, pa.timestamp("ms")),
            }
        )


def _write(tables: Iterator[pa.Table], form: str, path: Path) -> None:
    if form == "Parquet":
        first = next(tables)
        with pyarrow.parquet.ParquetWriter(path, first.schema) as writer:
            writer.write_table(first)
            for table in tables:
                writer.write_table(table)
        return
    with path.open("wb") as file:
        if form == "CSV":
            file.write(_LINES[form].replace("{", "").replace("}", "").encode())
        for table in tables:
            columns = {name: table[name].combine_chunks().cast(pa.string()) for name in table.column_names}
            columns["time"] = pc.binary_join_element_wise(
                pc.binary_replace_slice(columns["time"], 10, 11, "T"), "Z", ""
            )
            pieces = re.split(r"\{(\w+)\}", _LINES[form])
            lines = pc.binary_join_element_wise(*(columns.get(piece, piece) for piece in pieces), "")
            file.write(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()])
