from functools import partial

import numpy as np
import pytest

import cutstream
from cutstream import extend as cs
from cutstream.extend import check_topology
from cutstream.pipeline.core.topology import find_topology


# The demo of `cluster` takes minutes, so its own tests run each method through these checks on less.
@pytest.mark.parametrize("name", ["dicut", "euclidean", "maxcut", "multicut", "reciprocity"])
def test_topologies_pass_the_public_suite(reciprocity, name):
    assert check_topology(find_topology(name)) is None


def test_an_installed_topology_gets_every_command(reciprocity, cli, write):
    assert "pairs ─ sampler: some pairs of vertices" in cli("explain", "reciprocity").out
    result = cli("run", "reciprocity", write("a,b,3\nb,a,1\nb,c,4\n"), "--json").json
    assert [result[key] for key in ("lower", "estimate", "upper", "total")] == [2, 2, 2, 8]


def test_the_example_estimates_what_it_cannot_hold(reciprocity):
    u = np.arange(0, 60_000, 2)
    edges = np.append(u, u[:10_000] + 1), np.append(u + 1, u[:10_000])
    result = cutstream.run("reciprocity", edges, memory="128KiB")
    assert result.lower < 20_000 < result.upper
    assert result.estimate == pytest.approx(20_000, rel=0.06)


class Heaviest:
    def __init__(self, spec):
        self.weight = 0

    def update(self, batch):
        self.weight = max(self.weight, int(batch["w"].max()))

    def merge(self, other):
        self.weight = max(self.weight, other.weight)

    def dump(self):
        return {"weight": np.array(self.weight)}

    def restore(self, arrays):
        self.weight = int(arrays["weight"])


def heaviest(operator=cs.Counter, sketch=Heaviest, options=(), **figures):
    def heavy(batch, settings):
        return batch.take(batch["w"] > settings.unit)

    def solve(settings, top):
        value = top.weight / settings.unit
        sound = {"estimate": value, "lower": value, "upper": value, "confidence": 1, "total": value}
        return cs.Answer(method="exact", guarantee="", details=settings.options, **sound | figures)

    def graph(_):
        return cs.Finalizer(solve, top=operator(cs.Transform(cs.HashRouter(), heavy), sketch))

    return cs.Topology("heaviest", "", "", cs.Edges, {"auto": cs.Method(graph, "")}, list, options)


def test_a_topology_need_not_be_installed_and_its_sketch_gets_no_empty_batch(tmp_path):
    result = cutstream.run(heaviest(), [[(1, 2, 1)], [(1, 2, 1), (2, 3, 5)]], save=tmp_path / "state")
    assert (result.estimate, result.events, result.skipped) == (5, 1, 2)
    assert cutstream.State.load(tmp_path / "state", topology=heaviest()).result() == result


def test_a_topologys_own_options_come_before_keywords_of_the_same_name():
    names = ("window", "where", "labels")
    topology = heaviest(options=[cs.Option(name, "", int) for name in names])
    assert cutstream.run(topology, [(1, 2)], **dict.fromkeys(names, 3)).details == dict.fromkeys(names, 3)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (
            {"operator": cs.Sampler, "sketch": partial(cs.WholeGraph, directed=True)},
            "sampler top has no share",
        ),
        ({"operator": partial(cs.Counter, share=-1)}, "from 0 up"),
        ({"upper": np.inf}, "upper must be a finite number"),
        ({"estimate": np.nan}, "estimate must be a finite number"),
        ({"confidence": 7}, "from 0 to 1, not 7"),
    ],
)
def test_a_mistake_in_a_topology_is_named(mistake, message):
    with pytest.raises(cutstream.UserError, match=message):
        cutstream.run(heaviest(**mistake), [(1, 2, 5)])


def test_a_sampler_that_never_asks_for_memory_needs_no_share():
    assert cutstream.run(heaviest(cs.Sampler), [(1, 2, 5)]).estimate == 5
