import numpy as np
import pytest

import cutstream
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
