"""Sending files to a job, so that each row counts once however often the sending is repeated.

A feed is one sending of one file, named by a hash of the file's bytes. Its rows are numbered, all go to one
input partition in order, and workers drop the numbers that they have seen. The record of progress that is
kept here only saves sending them again.
"""

import hashlib
import time
import uuid
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import aclosing
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.embedded.background import in_background
from cutstream.pipeline.events.kind import Decoded, EventKind, Reject
from cutstream.pipeline.kafka.client.brokers import Brokers, Message
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire import dead_letters, documents
from cutstream.pipeline.kafka.wire.names import Topic
from cutstream.pipeline.kafka.wire.routed_batch import TOO_LARGE, OffsetRange, Packed, RoutedBatch

_RECORD_SECONDS = 1


@dataclass(frozen=True)
class Feed:
    name: str
    start: int = 0
    """The rows before this one are known to have been sent."""
    resumable: bool = True


class Fingerprint:
    """What a file, or the files in a folder, held when it was first looked at."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._files = sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
            self._stamp = self._current_stamp()
            digests = list(map(_digest, self._files))
        except OSError as error:
            raise UserError(f"{path}: {error.strerror}") from error
        whole = hashlib.sha256("".join(digests).encode()).hexdigest() if path.is_dir() else digests[0]
        self.digest = whole[:32]

    def guard(self, rows: Iterable[Decoded]) -> Iterator[Decoded]:
        """Stop before any row is sent under the hash of other contents."""
        for decoded in rows:
            if not self._is_unchanged():
                raise UserError(f"{self._path} changed while it was being fed; pipe a growing file to -")
            yield decoded

    def _is_unchanged(self) -> bool:
        try:
            return self._current_stamp() == self._stamp
        except OSError:
            return False

    def _current_stamp(self) -> list[tuple[int, int]]:
        return [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, [self._path, *self._files])]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def unrepeatable_feed() -> Feed:
    """For a pipe, which cannot be recognised."""
    return Feed(uuid.uuid4().hex, resumable=False)


class Feeder:
    def __init__(self, brokers: Brokers, job: Job, events: EventKind) -> None:
        self._brokers = brokers
        self._job = job
        self._events = events
        self._records: dict[str, bytes] = {}

    async def catch_up(self) -> None:
        """Find out what has been fed before."""
        self._records = await self._brokers.read_table(self._job.names.partition(Topic.FEEDS))

    def finished(self, digest: str) -> bool:
        return f"{digest}.0" in self._records and not self.unfinished(digest)

    async def prepare(self, digests: Collection[str], *, again: bool) -> None:
        """Put on record the feeds that are about to begin."""
        await self.catch_up()
        # While a feed is unfinished this is a rerun, whose other files have already been fed again.
        again = again and not any(map(self.unfinished, digests))
        names = (self._next_name(digest) for digest in digests if again or f"{digest}.0" not in self._records)
        await self._record(dict.fromkeys(names, 0))

    def unfinished(self, digest: str) -> Feed | None:
        """The feed of a file that has begun and not ended."""
        name = self._next_name(digest)
        if name not in self._records:
            return None
        with documents.reading("the record of a feed", self._records[name]) as fields:
            return Feed(name, int(fields["rows"]))

    async def send(self, feed: Feed, rows: Iterable[Decoded], first: int = 0) -> int:
        """Send the rows from `feed.start` on, and return how many that was. They begin at row `first`."""
        # Under windows the order of feeds decides what is late, and Kafka keeps order only in a partition.
        number = 0 if self._job.windows else zlib.crc32(feed.name.encode()) % self._job.partitions
        sent, next_record = feed.start, 0.0
        async with aclosing(in_background(self._pack(feed, rows, first))) as packs:
            async for packed, letters in packs:
                await self._job.write(self._brokers, Topic.DEAD_LETTERS, letters)
                await self._job.write(self._brokers, Topic.INPUT, [Message(packed.data)], number)
                sent = packed.end
                if feed.resumable and time.monotonic() >= next_record:
                    await self._record({feed.name: sent})
                    next_record = time.monotonic() + _RECORD_SECONDS
        if feed.resumable:
            # The end has a key of its own, so that a slower run of the same feed cannot overwrite it.
            await self._record({f"{feed.name}/done": sent})
        return sent - feed.start

    def _pack(
        self, feed: Feed, rows: Iterable[Decoded], first: int
    ) -> Iterator[tuple[Packed, list[Message]]]:
        end = first
        for decoded in rows:
            start, end = end, end + len(decoded.batch) + len(decoded.skipped) + len(decoded.rejects)
            if end <= feed.start:
                continue
            routed = RoutedBatch.of(OffsetRange(feed.name, start, end), decoded)
            if start < feed.start:
                routed = routed.between(feed.start, end)
            rejects = [reject for reject in decoded.rejects if reject.id >= feed.start]
            for packed in routed.pack(self._events):
                rejects += [Reject(0, row, TOO_LARGE) for row in packed.too_large]
                yield packed, [dead_letters.for_row(feed.name, reject) for reject in rejects]
                rejects = []

    def _next_name(self, digest: str) -> str:
        names = (f"{digest}.{number}" for number in count())
        return next(name for name in names if f"{name}/done" not in self._records)

    async def _record(self, rows: Mapping[str, int]) -> None:
        records = {key: documents.dump({"rows": sent}) for key, sent in rows.items()}
        messages = (Message(value, key.encode()) for key, value in records.items())
        await self._job.write(self._brokers, Topic.FEEDS, messages)
        self._records |= records
