import collections
import datetime
import gzip
import io
import itertools

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse

import cutstream
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.readers.objects import own_keys
from cutstream.pipeline.readers.objects.own_keys import OwnKeys
from tests.pipeline.readers.reading import edges_in, listed

ROWS = [(4, 5, 2), (5, 6, 3), (6, 4, 7)]
EDGES = listed("4 5 2, 5 6 3, 6 4 7")
FRAME = pd.DataFrame(ROWS, columns=["source", "target", "weight"])
GRAPH = nx.from_pandas_edgelist(FRAME, edge_attr=True, create_using=nx.DiGraph)
TEXT = FRAME.to_csv(index=False)

FORMS = {
    "edges with attributes": lambda: GRAPH.edges(data=True),
    "edges with weights": lambda: GRAPH.edges(data="weight"),
    "edges with keys": lambda: nx.MultiDiGraph(GRAPH).edges(keys=True, data="weight"),
    **{
        orient: lambda orient=orient: FRAME.to_dict(orient) for orient in ("dict", "list", "records", "index")
    },
    "itertuples": FRAME.itertuples,
    "itertuples in another order": lambda: FRAME[["weight", "target", "source"]].itertuples(index=False),
    "itertuples without titles": pd.DataFrame(ROWS).itertuples,
    "named tuples": lambda: itertools.starmap(collections.namedtuple("Edge", "u v cost"), ROWS),
    "ends in the index": lambda: FRAME.set_index(["source", "target"]),
    "one end in the index": lambda: FRAME.set_index("source"),
    "unknown titles in the index": lambda: FRAME.set_index(["source", "target"]).rename_axis(["a", "b"]),
    "a series by pairs": lambda: FRAME.groupby(["source", "target"]).weight.sum(),
    "a counter of pairs": lambda: collections.Counter({(u, v): w for u, v, w in ROWS}),
    "tuples of rows": lambda: [tuple(ROWS), ()],
    "a lazy frame": lambda: pl.from_pandas(FRAME).lazy(),
    "wide integers": lambda: pl.from_pandas(FRAME).cast(pl.Int128),
    "big-endian": lambda: np.array(ROWS, ">f8"),
    "an open text file": lambda: io.StringIO(TEXT),
    "an open archive": lambda: io.BytesIO(gzip.compress(TEXT.encode("utf-16"))),
    "open Parquet": lambda: io.BytesIO(FRAME.to_parquet()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_edges(warned, form):
    assert (edges_in(FORMS[form]()), warned) == (EDGES, [])


def test_a_file_is_read_from_where_it_stands_and_left_open(write):
    with write("9 9 9 9\n" + TEXT).open("rb") as file:
        file.readline()
        assert (edges_in(file), file.closed) == (EDGES, False)


@pytest.mark.parametrize("graph", [GRAPH, nx.MultiDiGraph(GRAPH)])
def test_a_plain_edge_view_has_no_weights_and_says_so(warned, graph):
    assert edges_in(graph.edges) == listed("4 5, 5 6, 6 4")
    assert "has no weights" in warned[0]


def test_tuples_may_be_names():
    grid = nx.grid_2d_graph(2, 2)
    expected = edges_in(grid, directed=False)
    assert edges_in(list(grid.edges)) == edges_in(list(grid.edges(data=True))) == expected
    assert edges_in([((0, 1), 2), (2, (0, 1))]) == listed("(0,_1) 2, 2 (0,_1)")


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, dict])
def test_nan_is_no_weight(library):
    with pytest.raises(UserError, match="row 2: weight 'nan'"):
        edges_in(library({"u": [1, 2], "v": [2, 3], "w": np.array([5, np.nan])}))


@pytest.mark.parametrize("library", [lambda c: pd.DataFrame(c).convert_dtypes(), pl.DataFrame, dict])
def test_a_null_weight_is_one_with_a_warning(warned, library):
    assert edges_in(library({"u": [1, 2], "v": [2, 3], "w": [0.5, None]})) == listed("1 2 0.5, 2 3")
    assert "row 2: the weight is null" in warned[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.array([[2**53 + 2, 1, 0.5]]), r"beyond 2\*\*53"),
        (np.array([[2**24 + 2, 1]], np.float32), r"beyond 2\*\*24"),
        (nx.to_dict_of_dicts(nx.path_graph(3)), "networkx.Graph"),
        ({5: [6, 7], 6: [5, 7]}, "networkx.Graph"),
        (FRAME.iterrows(), "pass the data frame itself"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_would_be_misread_is_refused(data, message):
    with pytest.raises(UserError, match=message):
        edges_in(data)


@pytest.mark.parametrize(("error", "edges"), [(1e-13, 1), (1e-3, 2)])
def test_a_matrix_is_symmetric_up_to_rounding(error, edges):
    assert len(edges_in(scipy.sparse.csr_array([[0, 3 + error], [3, 0]]), directed=False)) == edges


def test_big_endian_points():
    assert cutstream.run("euclidean", np.array([[1, 1], [4, 5]], ">f4")).estimate == 5


@pytest.mark.parametrize(
    "rows",
    [
        [("1", "2"), ("2", "x")],
        [(1, 2), (2, -3)],
        [(1, "2"), (3, "x")],
        [(1, "1.0"), ("1", (0, "a")), (frozenset([4]), 2.5)],
        [(datetime.date(2024, 1, 2), datetime.date(2024, 1, 3))],
        [(0.5, 2.0), (2.0, 3.0)],
    ],
)
def test_names_lead_back_to_the_callers_own_keys(rows):
    own = OwnKeys()
    names = {name for edge in edges_in(rows, own_keys=own) for name in edge[:2]}
    assert {key for name in names for key in own.keys_of(name)} == set(itertools.chain(*rows))


def test_an_endless_stream_of_objects_is_not_held(monkeypatch):
    monkeypatch.setattr(own_keys, "MAX_OBJECTS", 2)
    own = OwnKeys()
    edges_in([[((0, n), (1, n))] for n in range(3)], own_keys=own)
    assert [own.keys_of(f"(0, {n})") for n in (0, 2)] == [[(0, 0)], ["(0, 2)"]]
