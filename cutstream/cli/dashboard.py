"""All that listens on a port: `dashboard`, `demo --live`, and a worker's probes."""

import contextlib
from collections.abc import AsyncIterator, Callable
from typing import TYPE_CHECKING, Any

import click

from cutstream.cli.kafka_options import Target, job_command
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.topology import find_topology

if TYPE_CHECKING:
    from cutstream.pipeline.kafka.stages.vitals import Vitals
    from cutstream.pipeline.web.page import Feed

HOST, PORT = "127.0.0.1", 8050
_LINGER_SECONDS = 10


def address_options(port_help: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Add --port and --host, each None unless it is given."""
    port = click.option("--port", type=click.IntRange(0, 65535), metavar="PORT", help=port_help)
    host = click.option("--host", metavar="ADDRESS", help=f"The address to listen on.  [default: {HOST}]")
    return lambda command: port(host(command))


page_options = address_options(f"The page's port, or 0 for any that is free.  [default: {PORT}]")
probe_options = address_options("Serve /health, /ready and /metrics on this port, or on any free one for 0.")


@click.command()
@job_command
@page_options
async def dashboard(target: Target, host: str | None, port: int | None) -> None:
    """Serve a read-only web page about a job."""
    from math import inf

    from cutstream.pipeline.kafka.client.brokers import Brokers
    from cutstream.pipeline.kafka.job.record import JobRecord
    from cutstream.pipeline.web.job import JobWatch

    job = target.job()
    async with Brokers(job._connection, patience=inf) as brokers:
        status = await JobRecord(brokers, job._names).load()
        await _show(JobWatch(brokers, status.job), host, port)


def live_demo(name: str, host: str | None, port: int | None) -> None:
    import asyncio

    from cutstream.pipeline.core.plan import Plan
    from cutstream.pipeline.web.demo import LiveDemo

    plan = Plan(Settings(name, options=find_topology(name).demo_options))
    asyncio.run(_show(LiveDemo(plan), host, port))


@contextlib.asynccontextmanager
async def probes(job: str, host: str | None, port: int | None) -> AsyncIterator["Vitals"]:
    """The vitals for a worker to keep, which are served if there is a port."""
    from cutstream.pipeline.kafka.stages.vitals import Vitals
    from cutstream.pipeline.web.probes import routes
    from cutstream.pipeline.web.server import serving

    vitals = Vitals()
    if port is None:
        if host is not None:
            raise UserError("--host needs --port")
        yield vitals
        return
    async with serving(routes(job, vitals), HOST if host is None else host, port) as address:
        notes.info("serving /health, /ready and /metrics at %s", address)
        try:
            yield vitals
        except UserError as error:
            vitals.failure = str(error)
            notes.warning("stopped; /ready gives the reason for %d s more", _LINGER_SECONDS)
            await _linger()
            raise


async def _linger() -> None:
    """Long enough for a prober to learn why the worker is about to exit, unless it is told to go."""
    import asyncio
    import signal

    told = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, told.set)
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(told.wait(), _LINGER_SECONDS)


async def _show(feed: "Feed", host: str | None, port: int | None) -> None:
    from cutstream.pipeline.web.page import show

    def announce(address: str) -> None:
        click.echo(f"The dashboard is at {address}/ and the result at {address}/result. Ctrl-C stops it.")

    await show(feed, HOST if host is None else host, PORT if port is None else port, announce)
