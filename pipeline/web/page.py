"""The dashboard's routes."""

import asyncio
import signal
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

from aiohttp import web

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.web import search
from cutstream.pipeline.web.dashboard_state import DashboardState
from cutstream.pipeline.web.server import json_response, serving

_STATIC = Path(__file__).with_name("static")


class Feed(Protocol):
    dashboard: DashboardState

    async def run(self) -> None:
        """Keep the dashboard current, for ever."""


def routes(dashboard: DashboardState) -> list[web.RouteDef]:
    async def result(_: web.Request) -> web.Response:
        latest = dashboard.result or {"error": "there is no result yet"}
        return json_response(latest, 503 if "error" in latest else 200)

    async def view(_: web.Request) -> web.Response:
        return json_response(dashboard.view())

    return [
        web.get("/result", result),
        web.get("/view", view),
        *search.routes(dashboard.search),
        _file("/", _STATIC / "index.html"),
        _file("/static/plotly.js", _plotly()),
        *(_file(f"/static/{path.name}", path) for path in _STATIC.iterdir()),
    ]


async def show(feed: Feed, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Serve the page, and `announce` its address, until Ctrl-C or SIGTERM."""
    async with serving(routes(feed.dashboard), host, port) as address:
        work = asyncio.create_task(feed.run())
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, work.cancel)
        announce(address)
        await asyncio.wait([work])
        if not work.cancelled():
            work.result()


def _file(route: str, path: Path) -> web.RouteDef:
    async def send(_: web.Request) -> web.FileResponse:
        return web.FileResponse(path)

    return web.get(route, send)


def _plotly() -> Path:
    """plotly.js, which the Python package ships. The package itself is never imported."""
    spec = find_spec("plotly")
    if (
        spec
        and spec.origin
        and (path := Path(spec.origin).with_name("package_data") / "plotly.min.js").exists()
    ):
        return path
    raise UserError("the dashboard needs the charts of the plotly package: pip install plotly")
