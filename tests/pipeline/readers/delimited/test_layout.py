"""Tables as other tools write them, and guesses that the data contradict."""

import pytest

from cutstream.pipeline.base.errors import UserError
from tests.pipeline.readers.reading import edges_in, listed, points_in

MATRIX = "%%MatrixMarket matrix coordinate real general\n"

SURE = {
    "Gephi": ("Source,Target,Type\nx,y,Undirected\ny,z,Directed\n", "x y, y x, y z"),
    "Excel's hint over bare rows": ("sep=;\n7;8\n", "7 8"),
    "KONECT, bipartite": ("% bip posweighted\n% 2 1 2\n1 1 4\n1 2 5\n", "left:1 right:1 4, left:1 right:2 5"),
    "KONECT, undirected": ("% sym unweighted\n7 8\n", "7 8, 8 7"),
    "a comment that is not KONECT's": ("% sym links, by hand\n7 8\n", "7 8"),
    "Network Repository": ("%MatrixMarket matrix coordinate pattern symmetric\n9 9 1\n8 7\n", "8 7, 7 8"),
    "the same without sizes": ("%MatrixMarket matrix coordinate pattern general\n% 9 9 1\n8 7\n", "8 7"),
    "a matrix of large entries": (MATRIX + "3 3 1\n1 3 1700000000\n", "1 3 1700000000"),
    "Neo4j": (":START_ID(P),:END_ID(P),amount:int\nx,y,7\n", "x y 7"),
    "Neo4j, two id spaces": ("who:START_ID(P),:END_ID(Film)\n1,1\n", "P:1 Film:1"),
    "R's row names": ('"from" "to"\n"1" "x" "y"\n"2" "y" "z"\n', "x y, y z"),
    "R's row names, bare": ("from\tto\n1\tx\ty\n2\ty\tz\n3\tz\tx\n", "x y, y z, z x"),
    "R's round ids": ("from,to\n2e+06,7\n8,2000000\n", "2000000 7, 8 2000000"),
    "numpy's savetxt": ("1.200000000000000000e+01 0.000000000000000000e+00\n", "12 0"),
    "an edge from 0 to 1": ("0,1\n1,2\n2,0\n", "0 1, 1 2, 2 0"),
    "joined files": ("from,to,w\nx,y,2\nfrom,to,w\ny,z,3\n", "x y 2, y z 3"),
    "vertices called as the titles": ("u,v\nu,v\nv,w\n", "u v, v w"),
    "commas in names": ("Ng, Al|Li, Bo\nLi, Bo|Oz, Cy\n", "Ng,_Al Li,_Bo, Li,_Bo Oz,_Cy"),
    "prose among the rows": ("u,v\nx,y\n# the end\n", "x y"),
}

DOUBTED = {
    "a data frame's index and numbers": (
        ",0,1,2\n0,7,8,2.5\n1,8,9,4\n",
        "7 8 2.5, 8 9 4",
        "the ends are a guess",
    ),
    "R's default titles": ("V1,V2,V3\n7,8,2.5\n", "7 8 2.5", "the ends are a guess"),
    "a rectangular matrix": (
        MATRIX + "1 2 2\n1 1 3\n1 2 4\n",
        "row:1 column:1 3, row:1 column:2 4",
        "1 by 2",
    ),
    "numbered titles over strangers": ("0,1,2\n7,8,3\n8,9,4\n", "7 8 3, 8 9 4", "--columns u,v,w"),
    "numbered titles over words": ("0,1\nx,y\ny,z\n", "x y, y z", "--columns u,v"),
    "numbered titles over floats": ("0,1,2\n0,1,3.0\n1,2,0.5\n", "0 1 3, 1 2 0.5", "--columns u,v,w"),
    "numbers that may be titles": ("0,1,2\n1,2,3\n2,0,4\n", "0 1 2, 1 2 3, 2 0 4", "u=0,v=1,w=2"),
    "prefixes": ("gi|7,x\ngi|8,y\n", "gi|7 x, gi|8 y", "--format bars"),
    "stray quotes": ('x\t"y\ny\tz\nz\tx"\n', 'x "y, y z, z x"', "--format unquoted"),
    "round weights": (
        "7 8 2000000000\n8 9 400000000\n9 7 800000000\n",
        "7 8 2e9, 8 9 4e8, 9 7 8e8",
        "u,v,time",
    ),
    "times, or weights": ("7 8 1512345678\n8 9 1512345999\n", "7 8, 8 9", "--columns u,v,w"),
    "no size line": ("1 2\n5 6 3\n6 7 4\n", "1 2, 5 6 3, 6 7 4", "--format edgelist"),
    "a doubtful size line": ("3 2\n5 6 3\n6 7 4\n", "5 6 3, 6 7 4", "--format edgelist"),
    "names like comments": (
        "u,v\n% done,x\nx,y\n# 2,y\n",
        "%_done x, x y, #_2 y",
        "line 2 and 1 more could be",
    ),
    "a row crossed out": ("u,v\nx,y\n# y,x\n", "x y", "line 3 could be data"),
    "missing values": ('"u","v"\n"x",NA\n', "x NA", "line 2: the name 'NA' is read as one vertex"),
    "rounded ids": ("u,v\n4.00123E+15,7\n", "4.00123E+15 7", "was rounded"),
    "half brackets": ("(x;y) (z\n(y;z) (x\n", "(x y)_(z, (y z)_(x", "half of a pair of brackets"),
    "an unknown weight": ("u,v,score\nx,y,3\n", "x y", "ignoring 'score'; --columns"),
}


@pytest.mark.parametrize("case", SURE)
def test_what_can_be_recognised_is_read_without_a_warning(write, warned, case):
    text, edges = SURE[case]
    assert (edges_in(write(text)), warned) == (listed(edges), [])


@pytest.mark.parametrize("case", DOUBTED)
def test_a_doubt_names_its_cause_or_its_flag(write, warned, case):
    text, edges, warning = DOUBTED[case]
    assert edges_in(write(text)) == listed(edges)
    assert any(warning in text for text in warned), warned


@pytest.mark.parametrize(
    ("text", "columns", "form", "edges"),
    [
        ("0,1,2\n7,8,3\n8,9,4\n", "u,v,w", None, "0 1 2, 7 8 3, 8 9 4"),
        ("0,1,2\n1,2,3\n2,0,4\n", "u=0,v=1,w=2", None, "1 2 3, 2 0 4"),
        ("gi|7,x\ngi|8,y\n", None, "bars", "gi 7,x, gi 8,y"),
        ("3 2\n5 6 3\n6 7\n", None, "edgelist", "3 2, 5 6 3, 6 7"),
        ('u,v\nx,"y\nz,x"\n', None, "unquoted", 'x "y, z x"'),
    ],
)
def test_the_advised_flag_settles_it(write, warned, text, columns, form, edges):
    assert (edges_in(write(text), columns, format=form), warned) == (listed(edges), [])


def test_a_late_quote_that_joins_rows_is_reported(write, warned):
    edges_in(write("u\tv\n" + "x\ty\n" * 300 + 'x\t"y\ny\tz\nz\tx"\n'))
    (warning,) = warned
    assert "line 302: a quote joins 3 lines" in warning


@pytest.mark.parametrize(("last", "warnings"), [("2 1 5", 1), ("2 1 6", 0), ("2 3 5", 0)])
def test_a_general_matrix_that_is_symmetric_is_reported(write, warned, last, warnings):
    edges_in(write(MATRIX + f"3 3 2\n1 2 5\n{last}\n"), directed=False)
    assert ["counts twice" in warning for warning in warned] == [True] * warnings


def test_mostly_bad_rows_are_not_blamed_one_by_one(write, warned):
    def advise(reject):
        raise UserError(f"{reject}; --rejects")

    path = write("x y on\ny z off\nz x 1\n")
    with pytest.raises(UserError, match=r"line 1: .*2 of the first 3 rows are bad.*--format\)$"):
        edges_in(path, on_reject=advise)
    assert edges_in(path, on_reject=lambda _: None) == listed("z x")
    assert "may be misread" in warned[0]


def test_a_reject_keeps_every_line_of_its_row(write):
    rejects = []
    edges_in(write('u,v,w\nx,y,1\n"two\r\nlines",y,?\r\ny,z,1\n'), on_reject=rejects.append)
    assert [(bad.place[-6:], bad.text) for bad in rejects] == [("line 3", '"two\r\nlines",y,?')]


@pytest.mark.parametrize(
    "text",
    [
        "3 2\nsea 1.5 2.5\n7 3.5 4.5\nsky 5.5 6.5\n",
        "3 2\n10 1.5 2.5\n11 3.5 4.5\n12 5.5 6.5\n",
        'sea 1.5 2.5\n" 3.5 4.5\n# 5.5 6.5\n',
        "0,1\n1.5,2.5\n3.5,4.5\n5.5,6.5\n",
        "shopId,a,b\n900,1.5,2.5\n17,3.5,4.5\n33,5.5,6.5\n",
        '"a" "b"\n"1" 1.5 2.5\n"2" 3.5 4.5\n"3" 5.5 6.5\n',
    ],
)
def test_words_ids_and_titles_are_not_coordinates(write, text):
    assert points_in(write(text)) == [[1.5, 2.5], [3.5, 4.5], [5.5, 6.5]]


def test_a_coordinate_that_looks_like_an_id_is_reported(write, warned):
    assert points_in(write("shop,a,b\n900,1.5,2\n17,3,4.5\n33,5,6\n"))[0] == [900, 1.5, 2]
    assert "column 1 looks like an id" in warned[0]


def test_a_coordinate_with_grouped_thousands_is_refused_and_not_left_out(write):
    with pytest.raises(UserError, match="thousands take no mark"):
        points_in(write('a,b\n1,"2,000.5"\n2,"3,100.5"\n3,7\n'))
