"""The methods that `dicut` and `maxcut` share, all of which give sides."""

import re
import uuid

import numpy as np
import pytest

import cutstream
from cutstream.pipeline.embedded.conformance import check_plan
from tools.feeding import data_file, make_batch, make_plan
from tools.graphs import directed, undirected

BOTH = pytest.mark.parametrize("topology", ["dicut", "maxcut"])
METHODS = ("offline", "restream", "sides")


def graph(edges=20_000, seed=0):
    u, v = directed.power_law(edges, seed)
    return {"u": u[u != v], "v": v[u != v]}


def worth(topology, rows, labels):
    tails, heads = (
        np.array([labels.get(name, 0) for name in np.asarray(rows[end]).tolist()]) for end in "uv"
    )
    return float(np.sum((tails > heads if topology == "dicut" else tails != heads) * rows.get("w", 1)))


def advised(error):
    return re.search(r"try --memory ([\d.]+\w+)", str(error.value))[1]


@BOTH
@pytest.mark.parametrize("deletes", [False, True])
@pytest.mark.parametrize(("method", "memory"), [(m, "512KiB") for m in METHODS] + [("sides", "96KiB")])
def test_laws(topology, method, memory, deletes):
    rows = graph(3000)
    rows["u"] = np.char.add("a name that takes several rows ", rows["u"].astype(str))
    plan = make_plan(
        topology, method, memory, deletes=deletes, **({"passes": 4} if method == "restream" else {})
    )
    weights = np.random.default_rng(0).choice([1, 2.5, 400, 1 if topology == "dicut" else -3], len(rows["u"]))
    check_plan(plan, make_batch(plan.events, **rows, w=weights))


@BOTH
def test_restream_weighs_its_sides_exactly_and_comes_close_to_the_whole_graph(topology):
    rows = graph(60_000)
    rows["w"] = np.random.default_rng(0).integers(1, 9, len(rows["u"])) / 4
    whole, found = (
        cutstream.run(topology, rows, method=m, memory=size)
        for m, size in (("offline", "2MiB"), ("restream", "200KiB"))
    )
    assert found.lower == found.estimate == worth(topology, rows, found.labels) >= 0.96 * whole.estimate
    assert whole.estimate <= found.upper and found.confidence == 1 and found.details["passes"] == 12
    assert topology == "maxcut" or found.upper <= 1.25 * whole.estimate


@pytest.mark.parametrize(
    ("topology", "memory", "least"), [("dicut", "2MiB", 0.99 * 382_828), ("maxcut", "2MiB", 0.98 * 671_120)]
)
def test_restream_on_slashdot(topology, memory, least):
    path = data_file("directed/soc-Slashdot0902.txt.gz")
    assert cutstream.run(topology, path, method="restream", memory=memory).estimate >= least


@pytest.mark.parametrize("passes", [2, 3, 12])
@pytest.mark.parametrize("family", undirected.FAMILIES)
def test_restream_beats_a_random_cut_in_any_number_of_passes(family, passes):
    planted = undirected.FAMILIES[family](5000)
    both_ways = np.append(planted.u, planted.v), np.append(planted.v, planted.u)
    cut = cutstream.run("maxcut", (planted.u, planted.v), method="restream", passes=passes)
    assert cut.estimate >= (0.95 * planted.optimum if passes == 12 else cut.total / 2)
    assert cutstream.run("dicut", both_ways, method="restream", passes=passes).estimate >= cut.total / 2


@BOTH
@pytest.mark.parametrize("method", METHODS)
def test_deleted_edges_and_vertices_leave_no_trace(topology, method):
    kept, gone = graph(3000), {end: 7 * ends for end, ends in graph(3000, 1).items()}
    sizes = [len(gone["u"]), len(kept["u"]), len(gone["u"]), len(gone["u"])]
    rows = {end: np.concatenate([gone[end], kept[end], gone[end], gone[end]]) for end in "uv"}
    rows |= {"w": np.repeat([3, 1, 1, 2], sizes), "op": np.repeat(list("++--"), sizes)}
    ours, theirs = (cutstream.run(topology, each, method=method, deletes=True) for each in (rows, kept))
    assert (ours.state_digest, ours.labels) == (theirs.state_digest, theirs.labels)


@BOTH
def test_restream_is_exact_with_weights_near_the_limit(topology):
    rows = {"u": [0, 0, 0, 1, 4], "v": [1, 2, 3, 2, 0], "w": np.array([1e12, 1e12, 1e12, 1e11, 3e11])}
    found = cutstream.run(topology, rows, method="restream")
    assert (
        found.estimate
        == worth(topology, rows, found.labels)
        == cutstream.run(topology, rows).estimate
        <= found.upper
    )


@BOTH
@pytest.mark.parametrize("deletes", [False, True])
@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_advice_on_memory_works_at_once_with_hubs_and_uuids(topology, method, deletes):
    names = np.array([str(uuid.UUID(int=number * 7919 << 40)) for number in range(5020)])
    rows = dict(zip("uv", (names[ends] for ends in directed.stars(10_000)), strict=True))

    def labels(memory):
        return cutstream.run(topology, rows, method=method, memory=memory, deletes=deletes).labels

    with pytest.raises(cutstream.UserError) as refusal:
        labels("64KiB")
    assert set(labels(advised(refusal))) == set(rows["u"]) | set(rows["v"])


@BOTH
@pytest.mark.parametrize("deletes", [False, True])
def test_advice_from_a_stored_state_works_too(topology, deletes, tmp_path):
    rows = dict(
        zip("uv", (np.char.zfill(ends.astype(str), 36) for ends in directed.stars(10_000)), strict=True)
    )
    cutstream.run(topology, rows, memory="256KiB", deletes=deletes, save=tmp_path / "state")
    with pytest.raises(cutstream.UserError) as refusal:
        _ = cutstream.State.load(tmp_path / "state").result().labels
    assert cutstream.run(topology, rows, memory=advised(refusal), deletes=deletes).labels


@pytest.mark.parametrize(("topology", "least"), [("dicut", 0.9), ("maxcut", 0.8)])
def test_sides_in_one_pass_are_worth_their_estimate(topology, least):
    rows = graph(100_000)
    found, best = (
        cutstream.run(topology, rows, method="sides", memory="640KiB"),
        cutstream.run(topology, rows),
    )
    real = worth(topology, rows, found.labels)
    assert found.estimate == pytest.approx(real, rel=0.08)
    assert max(found.lower, least * best.estimate) <= real <= best.estimate <= found.upper


def test_sides_puts_poor_predictions_right():
    planted = undirected.planted(100_000)
    rows = planted.fields(planted.predictions(0.7, 0))
    found = cutstream.run("maxcut", rows, method="sides", memory="640KiB")
    assert worth("maxcut", rows, found.labels) >= 0.85 * planted.optimum


@BOTH
def test_sides_keeps_text_names_while_there_is_room(topology):
    rows = {end: np.char.zfill(ends.astype(str), 36) for end, ends in graph(5000).items()}
    assert set(
        cutstream.State(topology, method="sides", memory="256KiB").update(rows).result().labels
    ) >= set(rows["u"])
    with pytest.raises(cutstream.UserError, match="names"):
        _ = cutstream.State(topology, method="sides", memory="64KiB").update(rows).result().labels


@BOTH
@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_an_unrelated_edge_moves_hardly_any_side(topology, method):
    rows = graph()
    first = cutstream.run(topology, rows, method=method)
    more = {end: np.append(ends, 10**6 + (end == "v")) for end, ends in rows.items()}
    second = cutstream.run(topology, more, method=method, seed=1, previous=first.labels)
    moved = np.mean([second.labels[vertex] != side for vertex, side in first.labels.items()])
    assert second.estimate > first.estimate
    assert moved <= (0.15 if method == "restream" else 0.02)


@BOTH
@pytest.mark.parametrize(
    ("how", "message"),
    [({"passes": 3}, "is for --method restream"), ({"method": "restream", "passes": 1}, "from 2 to 100")],
)
def test_passes_is_checked(topology, how, message):
    with pytest.raises(cutstream.UserError, match=message):
        cutstream.run(topology, [(1, 2)], **how)
