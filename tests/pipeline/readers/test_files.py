import bz2
import decimal
import gzip
import io
import json
import lzma

import pyarrow as pa
import pyarrow.parquet
import pytest

from cutstream.pipeline.base.errors import UserError
from tests.pipeline.readers.reading import edges_in
from tools.feeding import data_file

TEXT = "u,v,w\nZoë,José,1.5\nJosé,7,2\n"
EDGES = [("Zoë", "José", 1.5), ("José", "7", 2)]
TABLE = pa.table({"u": ["Zoë", "José"], "v": ["José", "7"], "w": [1.5, 2]})

COMPRESSORS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}


def as_parquet(table):
    file = io.BytesIO()
    pyarrow.parquet.write_table(table, file)
    return file.getvalue()


def as_ipc(table, opener):
    file = io.BytesIO()
    with opener(file, table.schema) as writer:
        writer.write_table(table)
    return file.getvalue()


TABLE_FORMATS = {
    "parquet": as_parquet,
    "arrow file": lambda table: as_ipc(table, pa.ipc.new_file),
    "arrow stream": lambda table: as_ipc(table, pa.ipc.new_stream),
}


@pytest.mark.parametrize("codec", COMPRESSORS)
def test_archives_are_read_whatever_their_name(write, codec):
    assert edges_in(write(COMPRESSORS[codec](TEXT.encode()))) == EDGES


@pytest.mark.parametrize("codec", COMPRESSORS)
def test_a_truncated_archive_is_an_error(write, codec):
    whole = COMPRESSORS[codec]("".join(f"{n},{n * n}\n" for n in range(2, 5000)).encode())
    for kept in (len(whole) // 2, len(whole) - 2):
        with pytest.raises(UserError, match=r"cut short|to its end"):
            edges_in(write(whole[:kept]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_common_encodings_are_detected(write, encoding):
    assert edges_in(write(TEXT.encode(encoding))) == EDGES


def test_another_encoding_can_be_named(write):
    assert edges_in(write("Анна,Борис\n".encode("cp1251")), encoding="cp1251") == [("Анна", "Борис", 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a\xff,b\nZo\xc3\xab,c\n", r"line 1: this is not utf-8 text.*--encoding"),
        (b"1,2\n3,\x004\n", r"line 2: has a zero byte"),
        (b"PK\x03\x04rest", r"zip archive or a workbook"),
        (b'[\n  {"u": 1, "v": 2},\n', r"JSON array is cut short"),
        (b"1,2\n" + b"9" * (18 << 20), r"line 2: longer than the limit of 16MiB"),
    ],
    ids=lambda value: str(value[:20]),
)
def test_what_cannot_be_read_is_refused_with_the_cause(write, content, message):
    with pytest.raises(UserError, match=message):
        edges_in(write(content))


def test_json_lines_take_numbers_and_text_as_the_same_names(write):
    lines = [
        '{"u": 7, "v": "8"}',
        "",
        '{"u": "7", "v": 8.0, "w": 2, "op": "-"}',
        '{"v": "007", "u": 7, "w": 0.5}',
    ]
    assert edges_in(write("\n".join(lines))) == [("7", "8", 1), ("7", "8", -2), ("7", "007", 0.5)]


def test_json_lines_keep_long_integers_apart(write):
    names = [10**22, 10**22 + 1, 2**63]
    path = write("".join(json.dumps({"u": name, "v": 0}) + "\n" for name in names))
    assert [u for u, _, _ in edges_in(path)] == list(map(str, names))


def test_json_fields_may_have_other_names_or_be_nested(write):
    assert edges_in(write('{"Source": 1, "Target": 2, "Weight": 3}')) == [("1", "2", 3)]
    nested = write('{"payer": {"id": "a"}, "payee": {"id": "b"}}\n')
    assert edges_in(nested, "u=payer.id,v=payee.id") == [("a", "b", 1)]


def test_each_bad_json_line_is_rejected_alone(write):
    bad = ["// exported", "[1, 2]", '{"u": 1}', '{"u": true, "v": 2}', '{"u": 1, "v": 2, "w": NaN}']
    bad.append('{"u": 1, "v": 2, "x": ' + "[" * 5000 + "]" * 5000 + "}")
    rejects = []
    path = write("".join(f'{line}\n{{"u": 1, "v": 2}}\n\n' for line in bad))
    assert edges_in(path, on_reject=rejects.append) == [("1", "2", 1)] * len(bad)
    assert [(reject.place, reject.text) for reject in rejects] == [
        (f"{path}, line {3 * index + 1}", line) for index, line in enumerate(bad)
    ]


@pytest.mark.parametrize("form", TABLE_FORMATS)
def test_binary_tables(write, form):
    data = TABLE_FORMATS[form](TABLE)
    assert edges_in(write(data)) == EDGES
    with pytest.raises(UserError, match="damaged or cut short"):
        edges_in(write(data[:-30]))


def test_parquet_columns_of_any_scalar_type(write):
    table = pa.table(
        {
            "source": pa.array(["a", "b"]).dictionary_encode(),
            "target": pa.array([2**64 - 1, 5], pa.uint64()),
            "amount": [decimal.Decimal("1.25"), None],
            "tags": [[1], [2, 3]],
        }
    )
    assert edges_in(write(as_parquet(table))) == [("a", str(2**64 - 1), 1.25), ("b", "5", 1)]


def test_a_bad_parquet_row_is_named(write):
    with pytest.raises(UserError, match="row 2: v is missing"):
        edges_in(write(as_parquet(pa.table({"u": [1, 2], "v": [2.0, None]}))))


@pytest.mark.parametrize(
    ("name", "rows", "total"),
    [
        ("directed/p2p-Gnutella08.txt", 20_777, 20_777),
        ("directed/CollegeMsg.txt.gz", 59_835, 59_835),
        ("directed/polblogs.mtx", 19_022, None),
        ("directed/flights-airport.csv", 5_366, None),
        ("gset/G11.txt", 1_600, 1_600),
        ("gset/G14.txt", 4_694, 4_694),
        ("signed/highlandtribes.txt", 58, 58),
        ("signed/soc-sign-bitcoinotc.csv.gz", 35_592, None),
        ("signed/out.soc-sign-bitcoinalpha", 24_186, None),
    ],
)
def test_public_files_read_as_published(name, rows, total):
    edges = edges_in(data_file(name))
    assert len(edges) == rows
    assert total in (None, sum(abs(weight) for _, _, weight in edges))
