import socket

import aiohttp
import pytest
from prometheus_client.parser import text_string_to_metric_families

from cutstream.pipeline.kafka.stages.vitals import Vitals
from cutstream.pipeline.web import page, probes
from cutstream.pipeline.web.dashboard_state import DashboardState
from cutstream.pipeline.web.server import serving
from tools.feeding import make_plan


@pytest.fixture
def board():
    return DashboardState("job", make_plan("dicut"), 1)


@pytest.fixture
async def client(board):
    routes = page.routes(board) + probes.routes('a"b\n}', Vitals())
    async with serving(routes, "127.0.0.1", 0) as address, aiohttp.ClientSession(address) as session:
        yield session


async def test_the_result_route_gives_the_result_or_says_why_not(board, client):
    for result, status in (None, 503), ({"estimate": 3}, 200), ({"error": "too small"}, 503):
        if result:
            board.set_result(result, 0)
        response = await client.get("/result")
        assert response.status == status
        assert await response.json() == (result or {"error": "there is no result yet"})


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
