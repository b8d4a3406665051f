import numpy as np
import pytest

from cutstream._arguments import read_option
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.result import Solution
from cutstream.pipeline.events.labels import read_labels
from cutstream.pipeline.events.text import Text
from cutstream.pipeline.events.vertices import vertex_keys
from cutstream.pipeline.output.labels import vertex_labels
from cutstream.pipeline.output.tables import write_table


def labels_of(path, names, **options):
    read = read_labels(path, read_option, **options)
    assert len(read.keys) == len(names)
    table = dict(zip(read.keys.tolist(), read.labels.tolist(), strict=True))
    return [table[key] for key in vertex_keys(Text.of(names))[0].tolist()]


@pytest.mark.parametrize(
    "names",
    [
        [
            "7",
            "007",
            "-3",
            "=1+1",
            "'=x",
            " padded ",
            "#tag",
            "%p",
            "a,b",
            'say "hi"',
            "two\nlines",
            "é",
            "label",
        ],
        ["a b", "c d", "e f", "g h"],
        ["a;b", "c;d", "e;f"],
        ["only"],
    ],
)
def test_reads_back_what_out_writes(tmp_path, names):
    write_table(vertex_labels(Solution(lambda: names, np.arange(len(names)))), tmp_path / "out.csv")
    assert labels_of(tmp_path / "out.csv", names) == list(range(len(names)))


@pytest.mark.parametrize(
    "text",
    [
        "a,red\nb,blue\nc,red\n",
        "a -1\nb 1\nc -1\na -1\n",
        "cluster,score,node\nx,0.5,a\ny,0.1,b\nx,0.2,c\n",
        "account,team\na,4\nb,5\nc,4\n",
        '{"vertex":"a","label":"x"}\n{"vertex":"b","label":2}\n{"vertex":"c","label":"x"}\n',
    ],
)
def test_labels_may_be_anything(write, text):
    a, b, c = labels_of(write(text), ["a", "b", "c"])
    assert a == c != b


def test_sides_are_signs_or_bits_and_may_be_left_out(write):
    path = write("vertex,label\n1,1\n2,0\n3,-1\n4,\n5,+1\n")
    assert labels_of(path, ["1", "2", "3", "5"], sides=True) == [1, -1, -1, 1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("vertex,label,next_label\nb,1,9\na,2,\nc,2,12\n", 12),
        ('{"vertex":"a","label":1,"next_label":7}\n', 7),
        ('{"vertex":"a","label":1}\n', None),
        ("vertex,label\na,1\n", None),
    ],
)
def test_the_next_label_is_the_highest_given(write, text, expected):
    assert read_labels(write(text), read_option).next_label == expected


def test_an_empty_file_has_no_labels(write):
    assert labels_of(write("vertex,label\n"), []) == labels_of(write(""), []) == []


@pytest.mark.parametrize(
    ("text", "sides", "message"),
    [
        ("vertex,label\na,1\nb,2\n", True, "line 3: label must be 1, or -1 or 0"),
        ("vertex,label\na,1\nb,\n", False, "line 3: label is missing"),
        ("vertex,label\na,1\nb,0\na,0\n", False, "'a' has two different labels, in data rows 1 and 3"),
        ("vertex,label,next_label\na,1,soon\n", False, "line 2: next_label is not a whole number"),
        ("1,2,3\n4,5,6\n", False, "expected two columns"),
    ],
)
def test_mistakes_are_named(write, text, sides, message):
    with pytest.raises(UserError, match=message):
        read_labels(write(text), read_option, sides=sides)
