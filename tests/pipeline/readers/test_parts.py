import datetime
import gzip
import io
import tarfile
import uuid
import zipfile

import fastavro
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from cutstream.pipeline.base.errors import UserError
from tests.pipeline.readers.reading import edges_in, listed


def parquet(**columns):
    pyarrow.parquet.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


def as_zip(files, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def as_tar(files, path, mode="w"):
    with tarfile.open(path, mode) as archive:
        for name, content in files.items():
            member = tarfile.TarInfo("./" + name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return path


def as_folder(files, path):
    for name, content in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(content)
    return path


PACKERS = {"zip": as_zip, "tar": as_tar, "tgz": lambda *given: as_tar(*given, "w:gz"), "folder": as_folder}
packers = pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)


@packers
def test_one_file_is_found_among_its_readmes(tmp_path, pack):
    files = {"g/README.g": b"a b", "g/meta.g": b"c d", "g/out.g": b"1 2\n", "__MACOSX/g/._out.g": b"\0"}
    assert edges_in(pack(files, tmp_path / "g")) == listed("1 2")


@packers
def test_parts_are_read_in_order_with_one_note(tmp_path, warned, pack):
    files = {f"part-{n}-{uuid.UUID(int=n << 70)}.parquet": parquet(u=[n], v=[0], k=[1]) for n in (10, 9, 1)}
    assert edges_in(pack(files | {"_SUCCESS": b""}, tmp_path / "g")) == listed("1 0, 9 0, 10 0")
    assert len(warned) == 1


@packers
def test_unrelated_files_are_not_taken_for_one_table(tmp_path, pack):
    with pytest.raises(UserError, match=r"not the parts of one table \('edges.csv', 'nodes.csv'\)"):
        edges_in(pack({"edges.csv": b"1,2\n", "nodes.csv": b"1,x\n"}, tmp_path / "g"))


@pytest.mark.parametrize("pack", [as_zip, as_tar])
def test_an_archive_that_is_cut_short_is_an_error(tmp_path, write, pack):
    whole = pack({f"{n}.csv": b"1,2\n" * 100 for n in range(3)}, tmp_path / "g").read_bytes()
    for kept in (1024, 1700, 2048) if pack is as_tar else (40, len(whole) - 9):
        with pytest.raises(UserError, match="archive"):
            edges_in(write(whole[:kept]))


def test_a_folder_may_hold_more_than_its_files_show(tmp_path, warned):
    assert edges_in(as_folder({"op=-/0.csv.gz": gzip.compress(b"1,2\n")}, tmp_path)) == listed("1 2")
    assert "'op' is in the folders' names only" in warned[0]
    with pytest.raises(UserError, match="Delta Lake"):
        edges_in(as_folder({"_delta_log/0.json": b"{}"}, tmp_path))


def test_a_workbook_is_read_from_its_first_sheet_of_edges(tmp_path, warned):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    rows = [
        ["March"],
        [],
        ["from", "to", "date", "weight"],
        ["x, y", 7, datetime.date(2024, 3, 1), 1.5],
        [7, "007"],
    ]
    for title in ("paid", "owed"):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "book")
    assert edges_in(tmp_path / "book") == [("x, y", "7", 1.5), ("7", "007", 1)]
    assert "of 3 sheets only 'paid' is read" in warned[0]
    with pytest.raises(UserError, match="workbook is damaged"):
        edges_in(as_zip({"xl/workbook.xml": b"<"}, tmp_path / "bad"))


def test_uuids_have_one_spelling_in_every_format(write):
    u, v = uuid.UUID(int=2**127 + 10), uuid.UUID(int=5)
    columns = {end: pa.array([name.bytes], pa.uuid()) for end, name in (("u", u), ("v", v))}
    schema = {"type": "record", "name": "e", "fields": [{"name": end, "type": "string"} for end in "uv"]}
    fastavro.writer(avro := io.BytesIO(), schema, [{"u": str(u), "v": str(v)}])
    for data in (write(parquet(**columns), "p"), write(avro.getvalue(), "a"), [(u, v)]):
        assert edges_in(data) == [(str(u), str(v), 1)]
