"""The page, in a real browser."""

import asyncio
import re
import signal
import subprocess
import time
from dataclasses import replace

import pytest

from cutstream.pipeline.core.picture import Bars, HeatMap, Scatter
from cutstream.pipeline.core.state import State
from cutstream.pipeline.readers.files import read_file
from cutstream.pipeline.web.dashboard_state import DashboardState
from cutstream.pipeline.web.demo_search import DemoSearch
from cutstream.pipeline.web.page import routes
from cutstream.pipeline.web.server import serving
from tests.browser import chromium
from tools.feeding import make_batch, make_plan, state_of
from tools.rig import PROGRAM

NAMES = ["<script>document.title='run'</script>", "<img src=x>", "<a href='/x'>&amp;%{y}</a>"]


@pytest.fixture(scope="module")
def page():
    with chromium() as opened:
        yield opened


def test_the_live_demo_fills_every_part_from_its_own_server(page):
    command = [*PROGRAM, "demo", "--live", "dicut", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", demo.stdout.readline())[0]
            page.open(address)
            page.wait_for("#panels figcaption", "bias")
            page.wait_for("#series .point:nth-child(2)")
            page.wait_for(".stage.router", "rows/s · lag")
            assert page.texts("#series .js-fill") and page.texts("#panels .heatmaplayer image")
            assert set(page.texts(".worker .operator b")) == {"transform", *make_plan("dicut").graph.stateful}
            assert "of 16 MiB" in page.texts("#memory")[0]
            assert "op must be + or -, not '?'" in page.texts("#rejects td")
            assert not page.driver.find_element("id", "search").is_displayed()
            page.driver.find_element("id", "shares").click()
            page.wait_for("#series .ytick", "%")

            loaded = page.run("performance.getEntriesByType('resource').map(entry => entry.name)")
            assert loaded and all(name.startswith(address) for name in loaded)
            assert page.errors() == []
        finally:
            demo.send_signal(signal.SIGINT)
        complaints = re.sub(r"compiling kernels.*\n", "", demo.communicate(timeout=120)[1])
        assert (complaints, demo.returncode) == ("", 0)
    page.wait_for("#warnings", "does not answer")


@pytest.mark.filterwarnings("ignore:.*rows are bad")
async def test_users_text_stays_text(page, write):
    plan = make_plan("dicut")
    dashboard, state = DashboardState(NAMES[0], plan, 1), State(plan)
    rows = ["a,b,1", *(f"{name},b,heavy" for name in ["<script>", *NAMES])]

    def keep(reject):
        dashboard.add_reject(reject.place, reject.reason, reject.text, time.time())

    for decoded in read_file(str(write("\n".join(["u,v,w", *rows]))), plan.events, on_reject=keep):
        state.take_in(decoded)
    result, link = state.finalize(), NAMES[2]
    picture = [
        Bars(NAMES[1], link, link, NAMES, [1, 2, 3]),
        HeatMap("", "", "", NAMES, [[1, None, -1]] * 3, link),
        Scatter("", "", "", {name: ([1], [2]) for name in NAMES}),
    ]
    dashboard.set_result(result.to_dict(), time.time())
    dashboard.set_picture(state, replace(result.answer, picture=lambda: picture))
    dashboard.warn(NAMES)

    def look(address):
        page.open(address)
        assert page.wait_for("#rejects td:last-child") == rows[:0:-1]
        assert page.texts("#warnings p") == page.wait_for(".legendtext") == NAMES
        assert page.texts(".Bars .xtick") == page.texts(".HeatMap .xtick") == NAMES
        assert page.texts(".Bars .xtitle") == [link]
        assert page.texts("#estimate, #unused") == ["1", "0 skipped, 4 rejected"]
        assert page.texts("body script, body img, main a") == []
        assert page.driver.title == f"{NAMES[0]} · cutstream"
        assert page.errors() == []

    async with serving(routes(dashboard), "127.0.0.1", 0) as address:
        await asyncio.to_thread(look, address)


async def test_the_search_box_shows_an_entity_and_its_pairs_as_text(page):
    plan, search, (a, b, c) = make_plan("entities"), DemoSearch(), NAMES
    rival = "two  words & a+b=#1"
    search.solve(state_of(plan, make_batch(plan.events, u=[a, b, a], v=[b, c, rival], w=[0.99, 0.9, 0.05])))

    def look(address):
        page.open(address)
        page.search(a)
        page.wait_for(".verdict", f"{a} has the label 0, with 2 others.")
        assert page.texts(".members .name") == [a, c, b]
        assert page.texts("#inside td:nth-child(3)") == ["0.99", "0.9"]
        assert sorted(page.texts("#inside .name")) == sorted([a, b, b, c])
        assert page.texts("#found script, #found img, #found a") == []

        page.run(
            f"[...document.querySelectorAll('#outside .name')].find(n => n.textContent == {rival!r}).click()"
        )
        page.wait_for(".verdict", f"{rival} has the label 1, alone.")
        assert page.texts("#inside") == [] and page.errors() == []
        page.search("<i>nobody")
        assert page.wait_for(".missing") == ["'<i>nobody' has no label"]

    async with serving(routes(DashboardState("job", plan, 1, search)), "127.0.0.1", 0) as address:
        await asyncio.to_thread(look, address)
