"""A job on Kafka, for programs."""

import asyncio
import contextlib
import os
import time
from collections.abc import AsyncGenerator, AsyncIterator, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from cutstream._arguments import previous_labels
from cutstream._feeding import Feeding, Intake
from cutstream._input import Columns, Input, OnReject
from cutstream._result import Result, result_from, result_of
from cutstream._state import State
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.result import Solution
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.topology import find_topology
from cutstream.pipeline.kafka.client.brokers import Brokers, MissingTopicError
from cutstream.pipeline.kafka.client.connection import Connection
from cutstream.pipeline.kafka.job import answers, deployment, labels
from cutstream.pipeline.kafka.job.feed import unrepeatable_feed
from cutstream.pipeline.kafka.job.record import JobRecord, JobStatus
from cutstream.pipeline.kafka.job.reporting import Fields, Report
from cutstream.pipeline.kafka.job.status import job_status
from cutstream.pipeline.kafka.wire.names import Names
from cutstream.pipeline.output.writing import check_outputs, write_bytes
from cutstream.pipeline.windows.spec import one_of_many

if TYPE_CHECKING:
    from cutstream._flow import Flow

FilePath = str | os.PathLike[str]

_FRESH_SECONDS = 1
"""For how long `feed` trusts what it has read of the job."""


class Job:
    """A job on Kafka. `Flow.deploy` makes one, and `Job(name)` refers to one that is there already.

        job = await flow.deploy("payments", kafka="127.0.0.1:9092")
        await job.feed("monday.csv")
        print(await job.result(wait=True))

    The counting is done by `cutstream worker --job NAME`, in as many processes as you start.

    `kafka` and `config` are `--kafka` and `--kafka-config`, with the same defaults from the environment.
    `flow` is needed only to feed a job whose flow has a `map`. Each call connects and disconnects, unless it
    is made inside `async with job`. A call waits out an outage for two minutes, and then raises UserError.
    """

    def __init__(
        self,
        name: str,
        *,
        kafka: str | None = None,
        config: FilePath | None = None,
        flow: "Flow | None" = None,
    ) -> None:
        self.name = name
        self._names = Names(name)
        config = config or os.environ.get("CUTSTREAM_KAFKA_CONFIG")
        address = kafka or os.environ.get("CUTSTREAM_KAFKA")
        self._connection = Connection.configure(address, Path(config) if config else None)
        self._code = flow._steps if flow else None
        self._brokers: Brokers | None = None
        self._entries = 0
        self._intake: Intake | None = None
        self._looked_at = 0.0
        self._feed = unrepeatable_feed()
        self._one_at_a_time = asyncio.Lock()

    async def __aenter__(self) -> Self:
        if self._brokers is None:
            brokers = await Brokers(self._connection).__aenter__()
            self._brokers = self._brokers or brokers  # Another task may have entered meanwhile.
        self._entries += 1
        return self

    async def __aexit__(self, *_: object) -> None:
        self._entries -= 1
        if not self._entries and self._brokers:
            brokers, self._brokers = self._brokers, None
            await brokers.__aexit__()

    def __repr__(self) -> str:
        return f"Job({self.name!r}, kafka={self._connection.address!r})"

    async def feed(
        self,
        data: Any,
        *,
        columns: Columns = None,
        on_reject: OnReject = None,
        again: bool = False,
        progress: bool = False,
        **reading: Any,
    ) -> int:
        """Send anything that `Flow.results` takes, through the job's steps. Returns the number of rows sent.

        Once it returns, Kafka has the rows, and the job counts each once, whatever was retried on the way.

        A file is known by its bytes: an interrupted one resumes, and one that has been fed is sent only with
        `again=True`. Files and tables are checked whole first, so a bad row raises UserError before any is
        sent, unless `on_reject` takes it. Pipes and iterators are sent as they come. `reading` has the
        keywords of `Flow.results` that say how a file is read, such as `encoding`.
        """
        return await self._send(data, columns, on_reject, progress, again=again, **reading)

    async def result(self, *, wait: bool = False, progress: bool = False) -> Result:
        """The latest result, or with `wait` the first that counts all that is in the input now.

        It has the figures that the finalizer published; `solve` gives labels too. For a job with windows it
        is the newest window's. Raises UserError if there is none, if every row was rejected, or if the job
        stops during the wait. `progress=True` shows a bar on standard error meanwhile.
        """
        async with self._deployed() as (brokers, status):
            *_, last = [
                fields async for fields in Report(brokers, status).latest(wait=wait, progress=progress)
            ]
        return _as_result(last, status)

    async def results(self, *, wait: bool = False) -> AsyncGenerator[Result, None]:
        """For a job with windows, each window's result so far, in order. Any other job has only one."""
        async with self._deployed() as (brokers, status):
            async for result in _solved(Report(brokers, status).latest(wait=wait), status):
                yield result

    async def follow(self) -> AsyncGenerator[Result, None]:
        """What `results` gives, and then each new result, until a stop or deletion raises UserError.

        An open window may come several times, with `final` False. A closed one comes once.
        """
        async with self._deployed() as (brokers, status):
            async for result in _solved(Report(brokers, status).follow(), status):
                yield result

    async def solve(
        self,
        *,
        wait: bool = False,
        time_limit: float | None = None,
        workers: int = 1,
        previous: Any = None,
        save: FilePath | None = None,
        progress: bool = False,
    ) -> Result:
        """Fetch the job's state and solve it in this process, for a result with its labels and its picture.

        The keywords are those of `Flow.results`. By default the time limit is the job's, and `previous` is
        what its labels topic holds, if it has one.
        """
        check_outputs([None if save is None else Path(save)], [])
        async with self._deployed() as (brokers, status):
            job, report = status.job, Report(brokers, status)
            if job.windows:
                raise one_of_many("solve")
            if wait:
                await report.wait(progress=progress)
            state, coverage = await answers.merged_state(brokers, job)
            if save is not None:  # First, so that a solver's failure loses nothing.
                await asyncio.to_thread(lambda: write_bytes(save, state.to_bytes()))
            await report.checked(vars(state.rows) | {"lost": coverage.lost})
            earlier = await asyncio.to_thread(previous_labels, previous) or await labels.previous(
                brokers, job
            )
            solving = Solving(time_limit or job.time_limit, workers, earlier)
            try:
                result = await asyncio.to_thread(result_of, state, solving)
            except asyncio.CancelledError:
                solving.cancelled.set()
                raise
            findings = result._findings
            if isinstance(solution := findings.answer.solution, Solution):
                try:
                    solution = await answers.named(brokers, job, solution)
                except UserError as error:
                    solution = str(error)
        return replace(
            result, _findings=replace(findings, answer=replace(findings.answer, solution=solution))
        )

    async def state(self, *, wait: bool = False) -> State:
        """A copy of the job's merged state, to save, merge, score or go on updating."""
        async with self._deployed() as (brokers, status):
            if status.job.windows:
                raise one_of_many("state")
            if wait:
                await Report(brokers, status).wait()
            state, _ = await answers.merged_state(brokers, status.job)
        return State._of(state)

    async def lookup(self, vertices: Iterable[Any]) -> dict[Any, int | None]:
        """Each vertex's present label, or None if it has none. The job must be deployed with `labels=True`.

        It reads the labels topic through. For many lookups, consume that topic into a table of your own.
        """
        names = {vertex: str(vertex) for vertex in ([vertices] if isinstance(vertices, str) else vertices)}
        async with self._deployed() as (brokers, status):
            if status.halted:
                notes.warning("job %s has stopped: %s", self.name, status.halted)
            found = await labels.lookup(brokers, status.job, list(names.values()))
        return {vertex: (found[name] or {}).get("label") for vertex, name in names.items()}

    async def status(self) -> dict[str, Any]:
        """What `status --json` prints: workers, lag, the latest result, and `halted` with the way on."""
        async with self._deployed() as (brokers, status):
            return await job_status(brokers, status)

    async def accept_loss(self) -> None:
        """Let the job go on without the input that retention has removed so far. Its results will say so."""
        async with self._deployed() as (brokers, status):
            await deployment.accept_losses(brokers, status)

    async def delete(self) -> None:
        """Stop the job's workers, and remove its own topics and groups. The topic that it read is left."""
        self._intake = None
        async with self._connected() as brokers:
            await deployment.delete(brokers, self._names)

    async def _send(
        self, data: Any, columns: Columns, *how: Any, again: bool = False, whole: bool = False, **reading: Any
    ) -> int:
        """With `whole`, even an iterator is checked before any of it is sent."""
        async with self._connected() as brokers:
            intake = await self._recent_intake(brokers)
            source = Input.of(data, columns or intake.job.columns, *how, **reading)
            feeding = Feeding(brokers, intake, source)
            if source.paths:
                return await feeding.files(again=again)
            if not (whole or source.can_reopen):
                return await feeding.stream()
            # Every snapshot remembers every feed, so all tables are parts of one.
            async with self._one_at_a_time:
                feed = self._feed
                rows = await feeding.checked(feed.start)
                # If this fails, nobody knows how far it got, so later rows must not follow on from it.
                self._feed = unrepeatable_feed()
                sent = await feeding.send(feed, rows)
                self._feed = replace(feed, start=feed.start + sent)
                return sent

    async def _recent_intake(self, brokers: Brokers) -> Intake:
        """The job may have been deleted since the last call, or deployed anew."""
        if self._intake is None or time.monotonic() - self._looked_at > _FRESH_SECONDS:
            status = await JobRecord(brokers, self._names).load()
            if status.halt and status.halt.lasting:
                raise UserError(f"job {self.name} has stopped: {status.halted}")
            if self._intake is None or self._intake.job.id != status.job.id:
                self._intake, self._feed = Intake(status.job, self._code), unrepeatable_feed()
            self._looked_at = time.monotonic()
        return self._intake

    @contextlib.asynccontextmanager
    async def _connected(self) -> AsyncIterator[Brokers]:
        async with contextlib.AsyncExitStack() as stack:
            if self._brokers is None:  # Not shared, since the next call may be made in another event loop.
                yield await stack.enter_async_context(Brokers(self._connection))
            else:
                brokers = self._brokers
                await stack.enter_async_context(self)
                yield brokers

    @contextlib.asynccontextmanager
    async def _deployed(self) -> AsyncIterator[tuple[Brokers, JobStatus]]:
        async with self._connected() as brokers:
            status = await (record := JobRecord(brokers, self._names)).load()
            try:
                yield brokers, status
            except MissingTopicError as error:  # The record knows what that means, and the way on.
                if halted := (await record.reload(status.job)).halted:
                    raise UserError(f"job {self.name} has stopped: {halted}") from error
                raise


def _as_result(fields: Fields, status: JobStatus) -> Result:
    if "error" in fields:
        raise UserError(fields["error"])
    return result_from(fields, find_topology(status.job.settings.topology))


async def _solved(published: AsyncGenerator[Fields, None], status: JobStatus) -> AsyncGenerator[Result, None]:
    async with contextlib.aclosing(published):
        async for fields in published:
            if "error" in fields:  # Later input or a later window may have an answer.
                notes.warning("no result for now: %s", fields["error"])
            else:
                yield _as_result(fields, status)
