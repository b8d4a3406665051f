"""Listening on a port, for the dashboard and for workers alike."""

import contextlib
import ipaddress
import os
import re
from collections.abc import AsyncIterator, Iterable
from typing import Any

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler

from cutstream.pipeline.base.errors import UserError, quoted

_HEADERS = {
    # The browser itself refuses other origins and inline scripts. The charts need inline styles.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@contextlib.asynccontextmanager
async def serving(routes: Iterable[web.RouteDef], host: str, port: int) -> AsyncIterator[str]:
    """Serve for the length of the block, and give the address. Port 0 takes any that is free."""
    if not host:  # Such as an unset variable in a script. To the socket it would mean every interface.
        raise UserError("--host is empty; use 0.0.0.0 to listen on every interface")
    app = web.Application(middlewares=[_local_names_only] if _is_local(host) else [])
    app.add_routes(routes)
    app.on_response_prepare.append(_add_headers)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except (OSError, UnicodeError) as error:
            raise UserError(
                f"cannot listen on {quoted(host)}, port {port}: {_cause(error)}; check --host and --port"
            ) from error
        yield f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


def json_response(value: Any, status: int = 200) -> web.Response:
    body = orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
    return web.Response(body=body, status=status, content_type="application/json")


@web.middleware
async def _local_names_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Otherwise any web site could read a local server, by pointing a name of its own at 127.0.0.1."""
    if not _is_local(re.sub(r":\d*$", "", request.host).strip("[]").lower()):
        raise web.HTTPForbidden(text="This server answers only to localhost and 127.0.0.1.\n")
    return await handler(request)


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _is_local(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None) or 0
    return os.strerror(number).lower() if number > 0 else "there is no such host"
