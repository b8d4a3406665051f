import csv
import io
import logging
import random

import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.readers import source
from tests.pipeline.readers.reading import edges_in

EDGES = [("1", "2", 1.5), ("2", "3", 4), ("3", "1", 0.25)]

SAVED_AS = {
    "plain": "1,2,1.5\n2,3,4\n3,1,0.25\n",
    "no final line end": "1,2,1.5\n2,3,4\n3,1,0.25",
    "CRLF": "u,v,w\r\n1,2,1.5\r\n2,3,4\r\n3,1,0.25\r\n",
    "CR": "u,v,w\r1,2,1.5\r2,3,4\r3,1,0.25\r",
    "byte-order mark": "\ufeffu,v,w\n1,2,1.5\n2,3,4\n3,1,0.25\n",
    "tabs": "1\t2\t1.5\n2\t3\t4\n3\t1\t0.25\n",
    "runs of spaces": "  1   2 1.5 \n2 \t3    4\n3 1 0.25\n",
    "bars": "1|2|1.5\n2|3|4\n3|1|0.25\n",
    "decimal commas": "Source;Target;Weight\n1;2;1,5\n2;3;4\n3;1;0,25\n",
    "decimal commas and spaces": "1 2 1,5\n2 3 4,0\n3 1 0,25\n",
    "quoted decimal commas": '1,2,"1,5"\n2,3,4\n3,1,"0,25"\n',
    "Excel's separator line": "sep=;\nu;v;w\n1;2;1.5\n2;3;4\n3;1;0.25\n",
    "quotes": '"u","v","w"\n"1","2","1.5"\n"2","3","4"\n"3","1","0.25"\n',
    "padding": ' U , V , W \n 1 , "2" , 1.5\n2,  3,4  \n3,1,0.25\n',
    "other column order": "amount,note,to,from\n1.5,a,2,1\n4,b,3,2\n0.25,c,1,3\n",
    "unknown titles": "boss,worker,weight\n1,2,1.5\n2,3,4\n3,1,0.25\n",
    "a data frame's index": ",src,dst,w\n0,1,2,1.5\n1,2,3,4\n2,3,1,0.25\n",
    "a title": "Payments in March\n\nsource,target,weight\n1,2,1.5\n2,3,4\n3,1,0.25\n",
    "two header rows": "Ends,,Values\nu,v,w\n1,2,1.5\n2,3,4\n3,1,0.25\n",
    "a header in a comment": "# made by hand\n# to from w\n2 1 1.5\n3 2 4\n1 3 0.25\n",
    "comments": "% top\n1 2 1.5\n# 9 9 9\n#8 7 1\n2 3 4\n3 1 0.25\n#end\n",
    "blank rows": "\n1,2,1.5\n\n,,\n2,3,4\n \n3,1,0.25\n\n",
    "an empty last field": "1,2,1.5,\n2,3,4,\n3,1,0.25,\n",
    "spreadsheet numbers": "1.0,2.0,1.5\n2.00,3,4e0\n3,1.0,+.25\n",
    "Unix times": "1 2 1.5 1082040961\n2 3 4 1082155839\n3 1 0.25 1082414391\n",
    "dates": "1,2,2024-03-01,1.5\n2,3,2024-03-02 10:00,4\n3,1,3/4/2024,0.25\n",
    "Gset": "3 3\n1 2 1.5\n2 3 4\n3 1 0.25\n",
    "Matrix Market": "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 1.5\n2 3 4\n3 1 0.25\n",
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_clean_result(write, form):
    assert edges_in(write(SAVED_AS[form])) == EDGES


def test_names_are_text(write):
    names = ["007", "7", "NA", "c#", "#python", "12345678901234567890", "12345678901234567891", "-5", "Zoë"]
    path = write("u,v\n" + "".join(f"{name},hub\n" for name in names))
    assert [u for u, _, _ in edges_in(path)] == names


def test_a_spreadsheet_error_is_not_taken_for_a_comment(write):
    assert edges_in(write("1\t2\n#N/A\t3\n#4\t5\n")) == [("1", "2", 1), ("#N/A", "3", 1)]


def test_a_third_column_of_unix_times_is_no_weight(write, caplog):
    logging.getLogger("cutstream").addHandler(caplog.handler)
    caplog.set_level(logging.INFO, "cutstream")
    path = write("1 2 1082040961\n3 4 1082155839\n")
    assert edges_in(path) == [("1", "2", 1), ("3", "4", 1)]
    assert "columns read as u, v, time" in caplog.text
    assert edges_in(path, "u,v,w")[0][2] == 1082040961


def test_columns_can_be_listed_or_mapped(write):
    path = write("id,payer,payee,fee,amount\n0,a,b,9,2\n1,b,c,9,3\n")
    assert edges_in(path, "_,v,u,_,w") == [("b", "a", 2), ("c", "b", 3)]
    assert edges_in(path, "u=Payee,v=payer,w=fee") == [("b", "a", 9), ("c", "b", 9)]
    assert edges_in(path, "u=payer,v=payee") == [("a", "b", 1), ("b", "c", 1)]


def test_a_column_of_signs_deletes(write):
    assert edges_in(write("1,2,+\n1,2,-\n")) == [("1", "2", 1), ("1", "2", -1)]


def test_a_symmetric_matrix_is_mirrored_only_for_directed_problems(write):
    path = write("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n")
    assert edges_in(path) == [("2", "1", 1), ("1", "2", 1), ("3", "2", 1), ("2", "3", 1)]
    assert edges_in(path, directed=False) == [("2", "1", 1), ("3", "2", 1)]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("# c\n1 2\n\n3\n4 5\n", None, r"line 4: expected 2 fields, found 1: '3'"),
        ("1,2\n3,4\n5,6,7\n", None, r"line 3: expected 2 fields, found 3"),
        ("1,2,x\n3,4,1\n", None, r"line 1: weight 'x' is not a finite number"),
        ("u,v\n1,2\n,3\n", None, r"line 3: u is missing"),
        ('u,v\n"a,b\nc,d\n', None, r"line 2: a quote is not closed"),
        ("u,v,op\n1,2,del\n", None, r"line 2: op must be \+ or -"),
        ("u,v,w\n1,2,1e-9\n", None, r"rounds to nothing at --decimals 6"),
        ("u,v,w\n1,2,1e13\n", None, r"too large for --decimals 6"),
        ("1\t2\t1,500\n2\t3\t2\n", None, r"line 1: .*--decimal-comma"),
        ("1,2,3,4\n5,6,7,8\n", None, r"cannot tell what column 4 is.*--columns"),
        ("a,b,c\n1,2,3\n", None, r"cannot tell which columns.*--columns"),
        ("u,v,count,amount\n1,2,3,4\n", None, r"several columns could be w"),
        ("u,v\n1,2\n", "u=uu,v=v", r"no column 'uu'"),
        ("1,2\n", "u,v,weight", r"no --columns field 'weight'"),
        ("1,2\n", "u,u", r"names 'u' twice"),
        ("4 3\n1 2 1\n2 3 1\n", None, r"promises 3 rows, but 2 follow"),
        (
            "%%MatrixMarket matrix array real general\n1 1\n1\n",
            None,
            r"only general and symmetric coordinate",
        ),
        ("u,v\n1," + "x" * 40_000, None, r"line 2: v is over 32768 bytes long"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_fault_is_named_with_its_place(write, text, columns, message):
    with pytest.raises(UserError, match=message):
        edges_in(write(text), columns)


def test_the_decimal_comma_can_be_declared(write):
    assert edges_in(write("1\t2\t1,500\n"), decimal_comma=True) == [("1", "2", 1.5)]


@pytest.mark.parametrize("text", ["", "\n\n", "# nothing\n", "u,v\n"])
def test_a_file_without_rows_is_empty(write, text):
    assert edges_in(write(text)) == []


@pytest.mark.parametrize("chunk", [7, 64, 1 << 20])
def test_any_quoted_text_is_read_as_the_csv_module_wrote_it(write, monkeypatch, chunk):
    monkeypatch.setattr(source, "CHUNK_BYTES", chunk)
    choose = random.Random(chunk).choices
    rows = [["a" + "".join(choose('xé ,;"\n#\t', k=5)) + "z", f"n{row}", row + 1] for row in range(300)]
    text = io.StringIO()
    csv.writer(text).writerows([["u", "v", "w"], ["p", "q", 1], ["q", "r", 1], *rows])
    assert edges_in(write(text.getvalue()))[2:] == [tuple(row) for row in rows]


def test_line_numbers_hold_across_blocks(write, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 50)
    lines = [f"{n},{n + 1}" if n % 37 else "oops" for n in range(1, 200)]
    rejects = []
    edges = edges_in(write("\n".join(lines)), on_reject=rejects.append)
    assert [reject.place.rpartition(" ")[2] for reject in rejects] == ["37", "74", "111", "148", "185"]
    assert len(edges) + len(rejects) == len(lines)


def test_random_bytes_are_read_or_refused_but_never_crash(write):
    choose = random.Random(0).choices
    outcomes = set()
    for _ in range(400):
        text = "".join(
            choose(['"', ",", "\n", "\r", " ", "\t", "#", "1", "a", ";", "'", "=", "{", "é"], k=30)
        )
        try:
            outcomes.add(type(edges_in(write(text), on_reject=lambda _: None)))
        except UserError:
            outcomes.add(UserError)
    assert outcomes == {list, UserError}
