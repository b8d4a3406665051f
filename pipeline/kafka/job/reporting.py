"""A job's results for someone who asks, with whatever would make the bare figures misleading."""

from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from typing import Any

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import answers, results, window_results
from cutstream.pipeline.kafka.job.record import JobRecord, JobStatus
from cutstream.pipeline.kafka.job.rejections import commonest_reason
from cutstream.pipeline.kafka.job.results import Outcome
from cutstream.pipeline.kafka.wire.names import Topic

Fields = dict[str, Any]
"""A result as `result --json` prints it. One that has the key `error` has no figures."""

_ROWS = ("events", "skipped", "rejected")


class Report:
    def __init__(self, brokers: Brokers, status: JobStatus) -> None:
        self._brokers = brokers
        self._status = status
        self._job = status.job
        self._said: set[str] = set()

    async def wait(self, *, progress: bool = False) -> Outcome:
        """For the first result that counts all that is in the input now."""
        from tqdm import tqdm

        if self._status.halt and self._status.halt.lasting:  # The input's offsets may mean nothing now.
            raise UserError(self._stopped)
        ends = await answers.input_ends(self._brokers, self._job)
        total = sum(ends.values())
        with tqdm(
            desc="counting", total=total, unit=" messages", delay=1, leave=False, disable=not progress
        ) as bar:
            async with aclosing(answers.follow(self._brokers, self._job)) as outcomes:
                while not (outcome := await anext(outcomes)).coverage.includes(ends):
                    bar.update(min(total, sum(outcome.coverage.positions.values())) - bar.n)
        if self._status.halt:  # A worker that was just starting has cleared it, perhaps.
            self._status = await JobRecord(self._brokers, self._job.names).reload(self._job)
        return outcome

    async def latest(
        self, *, wait: bool, time_limit: float | None = None, progress: bool = False
    ) -> AsyncGenerator[Fields, None]:
        """The one result of a job without windows, or else one for each window."""
        waited = await self.wait(progress=progress) if wait else None
        totals, last = dict.fromkeys(_ROWS, 0), None
        async with aclosing(self._outcomes(waited, time_limit)) as outcomes:
            async for outcome in outcomes:
                fields = outcome.to_dict()
                if not self._job.windows:
                    yield await self.checked(fields)
                    return
                # The topic has the present window even while it is empty, to say how far input is counted.
                if last is None or any(fields[rows] for rows in _ROWS):
                    yield fields
                totals, last = {rows: totals[rows] + fields[rows] for rows in _ROWS}, fields
        if last is None:
            raise UserError(self._stopped) if self._status.halt else answers.no_result(self._job)
        await self.checked(totals | {"lost": last["lost"]})

    async def follow(self) -> AsyncGenerator[Fields, None]:
        """The latest results, and each later one. It ends only by an error, as when the job halts."""
        read, first = window_results.series if self._job.windows else results.outcomes, True
        async with aclosing(answers.follow(self._brokers, self._job, read)) as outcomes:
            async for outcome in outcomes:
                fields = outcome.to_dict()
                self._note_losses(fields)
                if fields.get("rejected") and "rejected" not in self._said:
                    self._said.add("rejected")
                    notes.warning("%s", await self._rejected(fields["rejected"]))
                if first or not self._job.windows or any(fields[rows] for rows in _ROWS):
                    yield fields
                first = False

    async def checked(self, fields: Fields) -> Fields:
        """Warn of what the figures leave out, and refuse them if that is everything."""
        if self._status.halt:
            notes.warning("%s", self._stopped)
            fields = fields | {"halted": self._status.halted}
        self._note_losses(fields)
        if fields.get("rejected") and not fields["events"]:
            raise UserError(
                f"job {self._job.names.job} has no events: {await self._rejected(fields['rejected'])}"
            )
        if fields.get("rejected"):
            notes.warning("%s", await self._rejected(fields["rejected"]))
        elif fields.get("skipped") and not fields["events"] and self._job.where:
            notes.warning("no row has met --where; in a message, a field that is absent meets no comparison")
        return fields

    async def _outcomes(
        self, waited: Outcome | None, time_limit: float | None
    ) -> AsyncGenerator[Outcome, None]:
        brokers, job = self._brokers, self._job
        if self._status.halt and not await brokers.partitions(job.names.topic(Topic.RESULTS)):
            return
        if not job.windows:
            if outcome := waited or await results.latest(brokers, job):
                yield outcome
            return
        series: AsyncGenerator[Outcome | None, None] = window_results.series(brokers, job, follow=False)
        if waited:
            series = window_results.settled(brokers, job, time_limit or job.time_limit)
        async with aclosing(series):
            async for outcome in series:
                if outcome:
                    yield outcome

    @property
    def _stopped(self) -> str:
        return f"job {self._job.names.job} has stopped: {self._status.halted}"

    async def _rejected(self, count: int) -> str:
        reason = await commonest_reason(self._brokers, self._job)
        cause = f", most often because {reason}" if reason else ""
        rows = "1 row was" if count == 1 else f"{count:,} rows were"
        return f"{rows} rejected{cause}; see {self._job.names.topic(Topic.DEAD_LETTERS)}"

    def _note_losses(self, fields: Mapping[str, Any]) -> None:
        for source, count in fields.get("lost", {}).items():
            note = f"this result lacks up to {count:,} messages of {source}, which were lost"
            if note not in self._said:
                self._said.add(note)
                notes.warning("%s", note)
