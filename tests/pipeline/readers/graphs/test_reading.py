import json
import random

import networkx as nx
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.readers import source
from tests.pipeline.readers.reading import edges_in, listed, points_in

WRITERS = {
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "pajek": nx.write_pajek,
    "edgelist": nx.write_edgelist,
    "edgelist with commas": lambda graph, path: nx.write_edgelist(graph, path, delimiter=","),
    "tuples": lambda graph, path: path.write_text("".join(f"{e}\n" for e in graph.edges(data=True))),
    "a list": lambda graph, path: path.write_text(str(list(graph.edges(data="weight", default=1)))),
    "JSON objects": lambda graph, path: path.write_text(
        json.dumps(nx.node_link_data(graph, edges="e")["e"], indent=1)
    ),
    "JSON arrays": lambda graph, path: path.write_text(json.dumps(list(graph.edges(data="weight")))),
    "lines of arrays": lambda graph, path: path.write_text(
        "\n".join(map(json.dumps, graph.edges(data="weight")))
    ),
}


def some_graph(kind):
    chance, graph = random.Random(0), kind()
    names = [*map(str, range(8)), "Zoë", "O'Neil", "R&D", "<x>"]
    for _ in range(40):
        weight = {"weight": chance.randint(2, 9) / 2} if chance.random() < 0.8 else {}
        graph.add_edge(*chance.sample(names, 2), note="a, b: [c]", **weight)
    return graph


def edges_of(graph):
    return sorted(graph.edges(data="weight", default=1))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", WRITERS)
def test_a_graph_is_read_as_it_was_written(tmp_path, form, encoding):
    graph, path = some_graph(nx.DiGraph), tmp_path / "graph"
    WRITERS[form](graph, path)
    path.write_text(path.read_text(), encoding, newline="\n" if encoding == "utf-8" else "\r\n")
    assert sorted(edges_in(path)) == edges_of(graph)


@pytest.mark.parametrize("form", ["gml", "graphml", "pajek"])
def test_an_undirected_graph_runs_both_ways_only_where_direction_matters(tmp_path, form):
    graph, path = some_graph(nx.Graph), tmp_path / "graph"
    WRITERS[form](graph, path)
    assert sorted(edges_in(path)) == edges_of(graph.to_directed())
    assert sorted(edges_in(path, directed=False)) == edges_of(graph)


def test_an_array_may_be_cut_anywhere(write, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 3)
    names = ['a"],', "b\\", "{c", "é\n"]
    path = write(json.dumps([{"u": name, "v": 1} for name in names * 5], indent=2))
    assert [u for u, _, _ in edges_in(path)] == names * 5


def test_adjacency_lists(tmp_path):
    graph = nx.gnm_random_graph(12, 30, seed=1, directed=True)
    nx.write_adjlist(graph, tmp_path / "graph")
    assert sorted(edges_in(tmp_path / "graph")) == sorted((str(u), str(v), 1) for u, v in graph.edges)


@pytest.mark.parametrize("vertices", [6, 3000])
def test_metis_is_told_from_an_edge_list(write, warned, vertices):
    ring = nx.cycle_graph(range(1, vertices + 1))
    path = write(f"{vertices} {vertices}\n" + "".join("{} {}\n".format(*ring[vertex]) for vertex in ring))
    assert sorted(edges_in(path, directed=False)) == sorted((str(min(e)), str(max(e)), 1) for e in ring.edges)
    assert "--format metis" in warned[0]
    assert len(edges_in(path, format="edgelist")) == vertices


@pytest.mark.parametrize(
    ("text", "form", "edges"),
    [
        ("% made up\n4 2 011\n9 2 5\n9 1 5 4 6\n9\n9 2 6\n", "metis", "1 2 5, 2 4 6"),
        ("3 1\n3\n\n1\n", "metis", "1 3"),
        ("3 3\n2 3\n1 3\n1 2", None, "1 2, 1 3, 2 3"),
        ("x y z\ny z\nz\n", "adjlist", "x y, x z, y z"),
        ("c\nc roads\np sp 3 2\na 1 2 7\nc more\na 2 3 8\n", None, "1 2 7, 2 3 8"),
        ("p edge 3 1\nn 1 5\ne 3 1\n", None, "3 1"),
        ("p tw 3 1\n3 1\n", None, "3 1"),
        ('*Vertices 3\n1 "x y"\n2 z\n*Arcs\n1 2 c Blue\n*Arcslist\n2 1 3\n', None, "x_y z, z x_y, z 3"),
        ("*vertices 2\n1 x\n2 x\n*matrix\n0 4\n0.0 0\n", None, "1 2 4"),
        (
            'Creator "me"\ngraph\n[\nedge [ source 1 target 2 value 3 ]\nnode [ id 1 label "x\ny" ] ]\n',
            None,
            "x_y 2 3",
        ),
        (
            "(0, 0) (0, 1) {'weight': np.float64(2.5)}\n(0, 1) (1, 1) {}\n",
            None,
            "(0,_0) (0,_1) 2.5, (0,_1) (1,_1)",
        ),
        ("(x, y),\n(y, z),\n", None, "x y, y z"),
        ("[1 2]\n[2 3]\n", None, "1 2, 2 3"),
        ("(x),(y)\n[y],[z]\n", None, "(x) (y), [y] [z]"),
    ],
)
def test_the_formats_less_usual_parts(write, text, form, edges):
    assert edges_in(write(text), format=form, directed=False) == listed(edges)


def test_a_weight_that_first_comes_late_counts(write, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 64)
    assert edges_in(write("x y {}\n" * 50 + "y z {'weight': 4}\n"))[-1] == ("y", "z", 4)


@pytest.mark.parametrize(
    "text", ["[[1.5, 2], [3, 4]]", "(1.5, 2)\n(3, 4)\n", '[{"x": [1.5, 2]}, {"x": [3, 4]}]']
)
def test_points_in_brackets(write, text):
    assert points_in(write(text)) == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p edge 3 3\ne 1 2\n", "line 1: read as dimacs, this promises 3 edges, but 1 follow"),
        ("p edge 3 2\ne 1 2\ne 3\n", "line 3: expected two vertices"),
        ("p cnf 3 1\n1 -2 0\n", "DIMACS problem of the kind 'cnf'"),
        ("graph [\n edge [ source 1\n", "line 2: read as gml, this list is never closed"),
        ("<graphml><graph><edge source='a' target='b'/>", "graphml, this is damaged or cut short"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedges"),
        ("*Vertices 2\n*Partition x\n", "not part of one network"),
        ("x y {}\ny z {'weight': f(1)}\n", "line 2: a string or the attributes cannot be read"),
        ('[{"u": 1, "v": 2},\n\n\n {"u": 1}]', "item 2: v is missing"),
        ("version https://git-lfs.example/v1\noid sha256:00\nsize 5\n", "Git LFS pointer"),
        ("\n<!DOCTYPE html>\n<html>", "HTML page"),
        ('<?xml version="1.0"?>\n<gexf version="1.2">', "GEXF"),
        ("digraph G {\n a -> b\n}\n", "DOT"),
        ('{"directed": true, "multigraph": false, "graph": {}}', "one JSON document"),
        ('{\n  "u": 1,\n  "v": 2\n}\n', "jq -c"),
        ("SQLite format 3\0", "SQLite"),
        (b"\x80\x04\x95", "pickle"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_not_read_is_named(write, text, message):
    with pytest.raises(UserError, match=message):
        edges_in(write(text))


def test_metis_must_keep_its_promise(write):
    with pytest.raises(UserError, match="promises 2 edges, each listed at both ends"):
        edges_in(write("3 2\n2 3\n1\n2\n"), format="metis")
