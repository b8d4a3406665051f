"""A worker process: a Faust app with one agent for each of its roles.

The agents read whole aiokafka polls from channels, not messages from Faust topics. docs/kafka-internals.md
gives the reasons.
"""

import asyncio
import gc
import logging
import os
import signal
import threading
from collections.abc import Callable, Collection
from math import inf
from typing import Any, Self

import faust
from faust.app.base import BootStrategy

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.connection import Connection
from cutstream.pipeline.kafka.client.membership import POLL_RECORDS, Delivery
from cutstream.pipeline.kafka.job.record import JobDeletedError
from cutstream.pipeline.kafka.stages.finalizer import Finalizer
from cutstream.pipeline.kafka.stages.router import Router
from cutstream.pipeline.kafka.stages.stage import Stage
from cutstream.pipeline.kafka.stages.vitals import Vitals
from cutstream.pipeline.kafka.stages.watch import Watch
from cutstream.pipeline.kafka.stages.worker import Worker
from cutstream.pipeline.kafka.wire.names import Names, Role
from cutstream.pipeline.steps.chain import Steps
from cutstream.pipeline.windows.plan import with_windows

EXIT_SECONDS = 8
"""Container runtimes allow ten between SIGTERM and SIGKILL."""
_REUSED_BYTES = 16 << 20


class _AgentsOnly(BootStrategy):
    enable_kafka = False
    enable_web = False


class _App(faust.App):
    BootStrategy = _AgentsOnly
    logger = logging.getLogger("faust.app")  # By default it would be under ours, and show as notes.

    async def on_first_start(self) -> None:
        """Without tables there is no need for the data directories that Faust would make here."""


class _Polls(faust.Channel[Any]):
    """Polls only when its agent asks for more, so nothing queues up in between."""

    def __init__(self, app: faust.App, stage: Stage, leaving: asyncio.Event) -> None:
        super().__init__(app, is_iterator=True)
        self._stage = stage
        self._leaving = leaving

    def clone(self, **_: Any) -> Self:
        return self

    async def __anext__(self) -> list[Delivery]:  # type: ignore[override]
        poll = asyncio.create_task(self._stage.poll())
        leaving = asyncio.create_task(self._leaving.wait())
        await asyncio.wait([poll, leaving], return_when=asyncio.FIRST_COMPLETED)
        leaving.cancel()
        if poll.done():
            return poll.result()
        poll.cancel()
        await asyncio.wait([poll])
        return []


class _Process:
    def __init__(self, watch: Watch, vitals: Vitals) -> None:
        self._watch = watch
        self._vitals = vitals
        self._app = _App(f"cutstream-{watch.job.names.job}", loop=asyncio.get_running_loop())
        self._leaving = asyncio.Event()
        self._agents: list[asyncio.Event] = []
        self._failure: Exception | None = None
        self._report: asyncio.Task[None] | None = None
        # Neither an outage nor a kernel can be interrupted, and a crash loses nothing.
        self._deadline = threading.Timer(EXIT_SECONDS, self._give_up)
        self._deadline.daemon = True

    def add(self, stage: Stage) -> None:
        finished = asyncio.Event()
        self._agents.append(finished)
        meter = self._vitals.meter(stage)

        @self._app.agent(_Polls(self._app, stage, self._leaving), name=stage.role)
        async def serve(polls: faust.StreamT[Any]) -> None:
            try:
                async for deliveries in polls:
                    await meter.handle(deliveries)
                    if self._leaving.is_set():
                        break
                await stage.save()
            except Exception as error:
                # Faust would skip the poll and restart the agent, on a state that may be half updated.
                self._fail(error, stage.role)
            finally:
                await stage.close()
                finished.set()

    async def run(self) -> None:
        _tune_memory()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._leave)
        await self._app.start()
        watch = asyncio.create_task(self._keep_watch())
        for finished in self._agents:
            await finished.wait()
        watch.cancel()
        await self._app.stop()
        if self._failure and self._report:
            await self._report
            self._deadline.cancel()  # The probes go on answering for a while.
            raise self._failure

    async def _keep_watch(self) -> None:
        try:
            await self._watch.run()
        except Exception as error:
            self._fail(error)

    def _fail(self, error: Exception, role: Role | None = None) -> None:
        self._leave()
        if isinstance(error, JobDeletedError):
            notes.info("%s", error)
        elif self._failure is None:
            self._failure, self._vitals.failure = error, str(error)
            self._report = asyncio.create_task(self._watch.report(error, role))

    def _leave(self) -> None:
        if not self._leaving.is_set():
            self._leaving.set()
            self._vitals.leaving = True
            self._deadline.start()

    def _give_up(self) -> None:
        cause = f" after this error: {self._failure}" if self._failure else ""
        notes.warning("out of time to save; other workers will redo the latest work. Leaving%s", cause)
        os._exit(2 if self._failure else 0)


def _tune_memory() -> None:
    # At the default threshold, looking for cycles among a poll's records costs as much as routing them.
    gc.set_threshold(2 * POLL_RECORDS)
    # Once glibc has freed a block, it keeps smaller ones for reuse, so a fetch needs no fresh pages.
    bytes(_REUSED_BYTES)


async def run_worker(
    connection: Connection,
    names: Names,
    roles: Collection[Role],
    snapshot_interval: float,
    plan_for: Callable[[Settings], Plan] = Plan,
    vitals: Vitals | None = None,
    code: Steps | None = None,
) -> None:
    """Serve a job until SIGTERM, its deletion, or an error. Outages are waited out, however long."""
    # Faust warns about its own start and stop.
    for library in ("faust", "mode"):
        logging.getLogger(library).setLevel(logging.ERROR)
    async with Brokers(connection, patience=inf) as brokers:
        watch = Watch(brokers, names, vitals := vitals or Vitals())
        job = await watch.begin(roles)
        plan = plan_for(job.settings)
        if Role.WORKER in roles and plan.missing:
            raise UserError(
                f"job {names.job} was deployed with --{plan.missing[0]}, so its workers need them too"
            )
        plan = with_windows(plan, job.windows)
        process = _Process(watch, vitals)
        if Role.ROUTER in roles:
            process.add(Router(brokers, job, plan, code))
        if Role.WORKER in roles:
            process.add(Worker(brokers, job, plan, snapshot_interval))
        if Role.FINALIZER in roles:
            process.add(Finalizer(brokers, job, plan))
        await watch.try_again()
        notes.info("job %s: running as %s", names.job, ", ".join(role for role in Role if role in roles))
        await process.run()
