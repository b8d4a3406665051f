import socket

import aiohttp
import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from cutstream.pipeline.kafka.stages.vitals import Vitals
from cutstream.pipeline.web import page, probes
from cutstream.pipeline.web.dashboard_state import DashboardState
from cutstream.pipeline.web.demo_search import DemoSearch
from cutstream.pipeline.web.server import serving
from tools.feeding import make_batch, make_plan, state_of


@pytest.fixture
def dashboard():
    return DashboardState("job", make_plan("dicut"), 1)


@pytest.fixture
async def client(dashboard):
    routes = page.routes(dashboard) + probes.routes('a"b\n}', Vitals())
    async with serving(routes, "127.0.0.1", 0) as address, aiohttp.ClientSession(address) as session:
        yield session


async def test_the_result_route_gives_the_result_or_says_why_not(dashboard, client):
    for result, status in (None, 503), ({"estimate": 3}, 200), ({"error": "too small"}, 503):
        if result:
            dashboard.set_result(result, 0)
        response = await client.get("/result")
        assert response.status == status
        assert await response.json() == (result or {"error": "there is no result yet"})


async def test_vertices_are_looked_up_or_the_route_says_why_not(client):
    assert "deploy it with --labels" in await (await client.get("/lookup?vertex=1")).text()
    plan, search = make_plan("entities"), DemoSearch()
    routes = page.routes(DashboardState("job", plan, 1, search))
    async with serving(routes, "127.0.0.1", 0) as address, aiohttp.ClientSession(address) as session:
        assert (await session.get("/lookup?vertex=1")).status == 503
        u, v = np.triu_indices(80, 1)
        search.solve(state_of(plan, make_batch(plan.events, u=u, v=v)))
        found = await (await session.get("/lookup?vertex=1.0&vertex=80")).json()
        assert found == {"1.0": {"label": 0}, "80": None}
        large = await (await session.get("/cluster?vertex=79")).json()
        assert (large["size"], len(large["members"]), len(large["pairs"]["inside"]["rows"])) == (80, 60, 100)
        assert all("79" in row for row in large["pairs"]["inside"]["rows"][:79])
        for query, status in (("", 400), ("?vertex=", 400), ("?vertex=80", 404), ("?vertex=%ff", 404)):
            assert (await session.get(f"/cluster{query}")).status == status


async def test_nothing_can_be_written_and_only_the_page_s_files_can_be_read(client):
    assert (await client.post("/result")).status == 405
    assert (await client.get("/static/..%2Fpage.py")).status == 404
    assert "default-src 'self'" in (await client.get("/")).headers["Content-Security-Policy"]


@pytest.mark.parametrize(("name", "status"), [("localhost:9", 200), ("[::1]:9", 200), ("other.test", 403)])
async def test_a_local_server_answers_only_to_local_names(client, name, status):
    assert (await client.get("/view", headers={"Host": name})).status == status


async def test_a_worker_that_is_starting_is_healthy_but_not_ready(client):
    assert (await client.get("/health")).status == 200
    ready = await client.get("/ready")
    assert (ready.status, await ready.text()) == (503, "starting\n")

    families = text_string_to_metric_families(await (await client.get("/metrics")).text())
    (sample,) = next(family for family in families if family.name == "cutstream_ready").samples
    assert (sample.labels, sample.value) == ({"job_name": 'a"b\n}'}, 0)


def test_mistakes_get_one_line(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in cli("demo", "--live", "--port", taken.getsockname()[1]).error
    assert "--host is empty" in cli("demo", "--live", "--host", "").error
    assert "no topology 'dicat'" in cli("demo", "--live", "dicat").error
    assert "need --live" in cli("demo", "--port", 1).error
    assert "--live goes with" in cli("demo", "--live", "--json").error
