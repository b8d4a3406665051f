import io
import pickle
import uuid
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cutstream

EDGES = [("ann", "shop", 3), ("bob", "shop", 2)]


@pytest.mark.parametrize(
    ("topology", "data"),
    [("dicut", EDGES), ("maxcut", EDGES), ("cluster", EDGES), ("euclidean", np.eye(3))],
)
def test_a_result_pickles_with_its_labels_and_its_picture(topology, data, tmp_path):
    result = cutstream.run(topology, data)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy, dict(copy.labels), str(copy)) == (result, dict(result.labels), str(result))
    assert pickle.loads(pickle.dumps(copy)).to_table() == result.to_table()
    copy.plot(tmp_path / "plot.svg")
    assert topology in (tmp_path / "plot.svg").read_text()


def test_a_result_without_labels_keeps_its_reason():
    copy = pickle.loads(pickle.dumps(cutstream.run("dicut", EDGES, method="bias")))
    with pytest.raises(cutstream.UserError, match="not its sides"):
        copy.to_table()


def test_labels_come_as_a_table():
    frame = cutstream.run("dicut", EDGES).to_table().to_pandas().set_index("vertex")
    assert frame["label"].to_dict() == {"ann": 1, "bob": 1, "shop": 0}


def test_a_state_goes_through_a_file_object():
    state, file = cutstream.State("dicut").update(EDGES), io.BytesIO()
    state.save(file)
    file.seek(0)
    assert cutstream.State.load(file).result() == state.result()
    with pytest.raises(cutstream.UserError, match="mode 'rb'"):
        cutstream.State.load(io.StringIO("CUTSTATE"))


def test_a_column_that_is_ignored_is_a_warning_and_a_plain_table_gives_none():
    frame = pd.DataFrame({"u": [1, 2], "v": [2, 3], "strength": [5, -2]})
    with pytest.warns(UserWarning, match="ignoring 'strength'") as caught:
        cutstream.run("cluster", frame.assign(w=[1, -1]))
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        assert cutstream.run("cluster", frame, columns={"w": "strength"}).total == 7


@pytest.mark.parametrize(
    "nodes", [["1", "2"], [1, "2"], [(0, 0), (0, 1)], [uuid.UUID(int=1), uuid.UUID(int=2)]], ids=str
)
def test_labels_go_back_on_the_callers_own_objects(nodes):
    graph = nx.path_graph(nodes)
    for result in (cutstream.run("maxcut", graph.edges()), cutstream.State("maxcut").update(graph).result()):
        labels = pickle.loads(pickle.dumps(result)).labels
        nx.set_node_attributes(graph, labels, "side")
        assert set(labels) == set(nodes) and sorted(side for _, side in graph.nodes("side")) == [0, 1]
        assert sorted(pd.Series(nodes).map(labels)) == [0, 1]
