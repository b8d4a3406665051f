"""From a caller's files and objects to a job's input topic."""

import asyncio
from collections.abc import Iterable, Iterator
from contextlib import aclosing
from dataclasses import replace
from pathlib import Path

from cutstream._input import Input
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes, said_once
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.embedded.background import in_background
from cutstream.pipeline.embedded.replay import Spooled
from cutstream.pipeline.events.kind import Decoded
from cutstream.pipeline.events.points import points_of
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job.description import Job
from cutstream.pipeline.kafka.job.feed import Feed, Feeder, Fingerprint, unrepeatable_feed
from cutstream.pipeline.steps.chain import Steps
from cutstream.pipeline.windows.plan import with_windows
from cutstream.pipeline.windows.timed import stamping


class Intake:
    """How a job takes rows in. Working that out costs more than sending a small table, so it is kept."""

    def __init__(self, job: Job, code: Steps | None) -> None:
        self.job = job
        self.steps = job.steps(code)
        self.events = stamping(with_windows(Plan(job.settings), job.windows).events)


class Feeding:
    """One call of `Job.feed`."""

    def __init__(self, brokers: Brokers, intake: Intake, source: Input) -> None:
        self._events, self._steps = intake.events, intake.steps
        self._feeder = Feeder(brokers, intake.job, self._events)
        self._source = source
        self._loop = asyncio.get_running_loop()
        self._dimension: int | None = None

    async def checked(self, first_id: int) -> list[Decoded]:
        """All the rows of an object, so that a bad one is found before any is sent."""
        async with aclosing(in_background(self._read(self._source, first_id))) as batches:
            return [decoded async for decoded in batches]

    async def send(self, feed: Feed, rows: list[Decoded]) -> int:
        return await self._feeder.send(feed, rows, feed.start)

    async def stream(self) -> int:
        return await self._feeder.send(unrepeatable_feed(), self._read(self._source))

    async def files(self, *, again: bool) -> int:
        paths, total = self._source.paths, 0
        regular = await asyncio.to_thread(_fingerprints, paths)
        digests = [file.digest for file in regular.values()]
        with said_once(set()):
            await self._feeder.catch_up()
            rehearsed = {}
            for path, file in regular.items():
                # The rejects of a file that has been fed are still listed, unless a step would have to run.
                if again or not self._feeder.finished(file.digest) or not self._steps.code:
                    rehearsed[path] = await self._rehearse(path, file)
            await self._feeder.prepare(digests, again=again)
            for path in paths:
                if path not in regular:
                    sent = await self._feeder.send(unrepeatable_feed(), self._read(self._only(path)))
                elif path in rehearsed and (feed := self._feeder.unfinished(regular[path].digest)):
                    if feed.start:
                        notes.info("%s: resuming after row %s", path, f"{feed.start:,}")
                    sent = await self._feeder.send(feed, rehearsed[path])
                else:
                    notes.warning(
                        "%s: already fed to this job, so not sent; --again counts it once more", path
                    )
                    continue
                notes.info("%s: sent %s rows", "standard input" if path == "-" else path, f"{sent:,}")
                total += sent
        return total

    async def _rehearse(self, path: str, file: Fingerprint) -> Iterable[Decoded]:
        """Find any fault before sending. A mended file is another file, so its first part would count twice.

        Gives the rows to send. Those from a user's function are kept, as it may be costly to call again.
        """
        source, unspooled = self._only(path), []
        rows: Iterable[Decoded] = file.guard(self._read(source))
        rows = Spooled(rows, self._events) if self._steps.code else rows
        try:
            async with aclosing(in_background(rows)) as batches:
                async for decoded in batches:
                    unspooled += [(decoded.rejects, decoded.timeline)] if self._steps.code else []
        except UserError as error:
            raise UserError(f"{error} (nothing was sent)") from error
        if not self._steps.code:
            return file.guard(self._read(source))
        return (
            replace(decoded, rejects=rejects, timeline=timeline)
            for decoded, (rejects, timeline) in zip(rows, unspooled, strict=True)
        )

    def _only(self, path: str) -> Input:
        return replace(self._source, data=path)

    def _read(self, source: Input, first_id: int = 0) -> Iterator[Decoded]:
        """To be iterated on another thread. The first point sets the dimension for all files."""
        for decoded in source.drawn_in(self._loop).read(
            self._events, first_id=first_id, dimension=self._dimension, steps=self._steps, loop=self._loop
        ):
            if self._dimension is None and decoded.batch.vectors and len(decoded.batch):
                self._dimension = int(points_of(decoded.batch).lengths[0])
            yield decoded


def _fingerprints(paths: list[str]) -> dict[str, Fingerprint]:
    """Of those that can be read twice. A path that is missing is reported here, before any work."""
    return {path: Fingerprint(Path(path)) for path in paths if Input(path).can_reopen}
