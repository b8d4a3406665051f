import os
import threading
from dataclasses import replace

import numpy as np
import pytest

import cutstream
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.pass_context import STORED_AS
from cutstream.pipeline.core.state import State
from cutstream.pipeline.core.topology import find_topology
from cutstream.pipeline.embedded.conformance import check_topology
from cutstream.pipeline.embedded.replay import Reopened
from cutstream.pipeline.formats.state import StoredState
from cutstream.pipeline.readers.files import read_file
from tools.feeding import make_batch, make_plan, state_of

PIVOT = ("run", "cluster", "--method", "pivot")
ROWS = "u,v\nann,bo\nbo,cy\nann,cy\ncy,cy\ndi,\ndi,7\n"
PAIRS = [("ann", "bo"), ("bo", "cy"), ("ann", "cy"), ("di", "7")]


def test_a_pipe_gives_what_a_file_does_and_each_row_counts_once(cli, write, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_text, args=[ROWS], daemon=True).start()
    ran = cli(*PIVOT, write(ROWS), "--json", "--rejects", tmp_path / "bad")
    assert [ran.json[key] for key in ("events", "skipped", "rejected", "estimate")] == [4, 1, 1, 0]
    assert ran.json["details"]["passes"] == 3 and ran.err.count("columns read as") == 1
    assert len((tmp_path / "bad").read_text().splitlines()) == 2
    assert cli(*PIVOT, tmp_path / "pipe", "--json", "--rejects", tmp_path / "bad").json == ran.json


def test_python_takes_input_that_can_be_read_only_once(write):
    async def arriving():
        for pair in PAIRS:
            yield pair

    rejected = []
    expected = cutstream.run("cluster", write(ROWS), method="pivot", on_reject=rejected.append)
    assert len(rejected) == 1
    for data in (iter(PAIRS), arriving(), np.array(PAIRS)):
        assert cutstream.run("cluster", data, method="pivot").state_digest == expected.state_digest


def test_a_file_that_changes_between_passes_is_an_error(write):
    path, events = write("1,2\n"), make_plan("cluster").events
    rows = Reopened(lambda: read_file(str(path), events))
    assert len(list(rows)) == len(list(rows)) == 1
    write("1,3\n")
    with pytest.raises(UserError, match="the input changed"):
        list(rows)


def test_a_saved_state_gives_its_result_again_but_takes_nothing_more(cli, write, tmp_path):
    state = tmp_path / "state"
    result = cli(*PIVOT, write("a,b\nb,c\n"), "--save", state, "--json").json
    assert cli("merge", state, "--json").json == result
    assert cli("score", state, write("a,0\nb,0\nc,0\n"), "--json").json["estimate"] == 1
    assert "cannot merge" in cli("merge", state, state).error
    loaded = cutstream.State.load(state)
    assert loaded.result().to_dict() == result
    for refused in (
        lambda: loaded.update(PAIRS),
        lambda: loaded.merge(loaded),
        lambda: cutstream.State("cluster", method="pivot"),
    ):
        with pytest.raises(UserError, match="several times"):
            refused()


def second_pass(**edges):
    plan = make_plan("cluster", "pivot")
    return State(state_of(plan, make_batch(plan.events, **edges)).next_pass())


def test_states_of_different_passes_or_inputs_do_not_merge():
    state = second_pass(u=[1], v=[2])
    for other in (second_pass(u=[1], v=[3]), State(make_plan("cluster", "pivot"))):
        with pytest.raises(UserError, match="different passes"):
            state.merge(other)
    with pytest.raises(UserError, match="no result until its last pass"):
        state.finalize()


@pytest.mark.parametrize(
    "damage", [{"labels": np.array([0, 9], np.int32)}, {"step": np.array(7)}, {"#pass": np.array(0)}]
)
def test_a_malformed_pass_context_is_refused(damage):
    stored = StoredState.from_bytes(second_pass(u=[1], v=[2]).to_bytes())
    arrays = {**stored.arrays, STORED_AS: stored.arrays[STORED_AS] | damage}
    with pytest.raises(UserError, match="damaged"):
        State.from_bytes(replace(stored, arrays=arrays).to_bytes())


def test_the_public_checks_follow_every_pass():
    topology = find_topology("cluster")
    pivot = topology.methods["pivot"]
    check_topology(replace(topology, methods={"pivot": pivot, "k-clusters": topology.methods["k-clusters"]}))
    forgetful = replace(pivot, build=lambda settings, learnt=None: pivot.build(settings))
    for method, complaint in [(forgetful, "more than 100 passes"), (replace(pivot, passes=""), "declare")]:
        with pytest.raises(AssertionError, match=complaint):
            check_topology(replace(topology, methods={"pivot": method}))
