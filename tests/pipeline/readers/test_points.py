import gzip
import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.points import Points, points_of
from cutstream.pipeline.formats.batch import decode_batch, encode_batch
from cutstream.pipeline.readers.files import read_file
from cutstream.pipeline.readers.messages.decoding import message_paths
from cutstream.pipeline.readers.raw import ReadOptions
from tools.feeding import decode_messages

EVENTS = Points(Settings("euclidean", deletes=True))
POINTS = [[1.5, -2.0], [3.0, 4.0], [0.25, 6.0]]


def rows(batch):
    return [points_of(batch)[row].tolist() for row in range(len(batch))]


def read(path, columns=None):
    options = ReadOptions(ColumnSpec.parse(columns))
    return [row for decoded in read_file(str(path), EVENTS, options) for row in rows(decoded.batch)]


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file)
    return file.getvalue()


FORMS = {
    "bare": ("1.5,-2\n3,4\n.25,6\n", None),
    "spaces and signs": ("+ 1.5 -2\n+ 3 4\n- .25 6\n", None),
    "header": ("id,name,x,y\n1,a,1.5,-2\n2,b,3,4\n3,c,.25,6\n", None),
    "data frame": (",a,b\n0,1.5,-2\n1,3,4\n2,.25,6\n", None),
    "named": ("lon,height,lat\n-2,9,1.5\n4,9,3\n6,9,.25\n", "lat,lon"),
    "by position": ("9,1.5,-2\n9,3,4\n9,.25,6\n", "_,a,b"),
    "lists in cells": ('n,e\n7,"[1.5, -2]"\n8,"[3, 4]"\n9,"[0.25, 6]"\n', None),
    "objects": ('{"x":[1.5,-2]}\n{"x":[3,4],"op":"-"}\n{"x":[0.25,6]}\n', None),
    "other key": ('{"n":1,"e":[1.5,-2]}\n{"n":2,"e":[3,4]}\n{"n":3,"e":[0.25,6]}\n', None),
    "nested": ('{"p":{"e":[1.5,-2]}}\n{"p":{"e":[3,4]}}\n{"p":{"e":[0.25,6]}}\n', "x=p.e"),
    "scalar keys": ('{"x":1.5,"y":-2}\n{"x":3,"y":4}\n{"x":0.25,"y":6}\n', None),
    "named keys": ('{"b":-2,"a":1.5}\n{"b":4,"a":3}\n{"b":6,"a":0.25}\n', "a,b"),
    "arrays": ("[1.5,-2]\n[3,4]\n[0.25,6]\n", None),
    "list column": (parquet(n=[1, 2, 3], e=POINTS), None),
    "fixed lists": (parquet(e=pa.array(POINTS, pa.list_(pa.float32(), 2)), f=POINTS), "e"),
    "number columns": (parquet(a=[1.5, 3, 0.25], b=[-2, 4, 6]), None),
    "npy": (npy(np.array(POINTS, np.float32)), None),
    "npy by column": (npy(np.asfortranarray(POINTS, ">f8")), None),
    "npy in part": (npy(np.insert(POINTS, 0, 9, axis=1)), "_,a,b"),
    "npy zipped": (gzip.compress(npy(np.array(POINTS))), None),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_points(write, form):
    content, columns = FORMS[form]
    assert read(write(content), columns) == POINTS


@pytest.mark.parametrize("content", ["1\n2\n3\n", "depth\n1\n2\n3\n", npy(np.arange(1, 4))])
def test_one_column_is_one_dimension(write, content):
    assert read(write(content)) == [[1], [2], [3]]


MISTAKES = {
    "line 3: coordinate 2: 'NaN' is not a finite": "a,b\n1,2\n3,NaN\n",
    "line 3: coordinate 1: it is missing": "a,b\n1,2\n,4\n",
    "line 2: coordinate 1: '1e200' is out of range": "1,2\n1e200,4\n",
    "line 2: the point has dimension 3, not 2": '{"x":[1,2]}\n{"x":[1,2,3]}\n',
    "line 2: x must be an array": '{"x":[1,2]}\n{"x":"far"}\n',
    "line 2: coordinate 2": '{"x":[1,2]}\n{"x":[1,true]}\n',
    "row 2: coordinate 1: 'inf'": npy(np.array([[1, 2], [np.inf, 2]])),
    "row 2: coordinate 2": parquet(x=[[1, 2], [1, None]]),
    "row 2: x must be an array": parquet(x=[[1.0, 2], None]),
    "all hold arrays": parquet(a=POINTS, b=POINTS),
    "no column holds coordinates": "x,name\nleft,b\nright,d\n",
    "cut short": npy(np.eye(3))[:-1],
    "more data follows": npy(np.eye(3)) * 2,
    "header is damaged": npy(np.eye(3)).replace(b"shape", b"shap("),
    "holds object": npy(np.array([{}])),
    "must be rows by columns": npy(np.ones((2, 2, 2))),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_name_their_place_and_cause(write, message):
    with pytest.raises(UserError, match=message):
        read(write(MISTAKES[message]))


def test_a_message_fares_the_same_whatever_is_polled_with_it():
    messages = [b'{"x":[1,2,3]}', b'{"x":[1,2]}', b'{"x":7}', b"[5,6]", b"{", b'{"x":[[1],[2]]}', b'{"x":[]}']
    paths = message_paths(EVENTS, ColumnSpec())
    together = decode_messages(messages, np.arange(7), EVENTS, paths)
    apart = [decode_messages([message], np.arange(1), EVENTS, paths) for message in messages]
    assert (
        rows(together.batch)
        == [row for one in apart for row in rows(one.batch)]
        == [[1, 2, 3], [1, 2], [5, 6]]
    )
    assert [bad.reason for bad in together.rejects] == [bad.reason for one in apart for bad in one.rejects]
    for batch in (together.batch, together.batch.take(slice(0))):
        assert rows(decode_batch(encode_batch(batch, EVENTS), EVENTS)[0].batch) == rows(batch)


def test_a_declared_dimension_rejects_the_others():
    events = Points(Settings("euclidean"), dimension=2)
    decoded = decode_messages([b"[1,2,3]", b"[1,2]"], np.arange(2), events, {"x": "x"})
    assert [bad.reason for bad in decoded.rejects] == ["the point has dimension 3, not 2"]
