"""A Kafka client that is thrown away and opened again whenever it fails.

Repairing a client in place is where long-lived programs go wrong: after an outage it may look healthy
and never work again. Every action of this runtime is safe to repeat, so it can always start afresh.
"""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from math import inf
from typing import ClassVar, Generic, Protocol, TypeVar

from aiokafka import errors

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.kafka.client.internals.network import quietly

ATTEMPT_SECONDS = 60
RETRY_SECONDS = 0.5
CLOSE_SECONDS = 2
REMINDER_SECONDS = 30

FAILURES = (errors.KafkaError, OSError)
"""What a client raises when Kafka is away. Time-outs are among them."""

_PASSING = (
    errors.BrokerNotAvailableError,
    errors.ConcurrentTransactions,
    errors.CorruptRecordException,  # A write that was damaged on its way.
    errors.IllegalGenerationError,
    errors.MemberIdRequired,
    errors.OperationNotAttempted,
    errors.ReassignmentInProgress,
    errors.RebalanceInProgressError,
    errors.ReplicaNotAvailableError,
    errors.StaleControllerEpochError,
    errors.StaleLeaderEpochCodeError,
    errors.UnknownError,  # Also any code that is newer than aiokafka.
    errors.UnknownMemberIdError,
)
"""Brokers' answers that aiokafka does not call retriable, although a new client may well get past them."""
_LASTING = (
    errors.IncompatibleBrokerVersion,
    errors.KafkaConfigurationError,
    errors.ProducerFenced,
    errors.RecordTooLargeError,
    errors.UnsupportedCodecError,
)
"""The clients' own errors that a new client would meet again."""
_DENIED = {
    errors.TopicAuthorizationFailedError: "topic",
    errors.GroupAuthorizationFailedError: "group",
    errors.TransactionalIdAuthorizationFailed: "transactional id",
}


class RefusedError(UserError):
    """Kafka has given an answer that repeating the request would not change."""


class Client(Protocol):
    async def start(self) -> None: ...

    async def stop(self) -> None: ...


C = TypeVar("C", bound=Client)
T = TypeVar("T")


class ReconnectingClient(Generic[C]):
    """`patience` is how many seconds of failure it sits through before it gives up."""

    _next_note: ClassVar[float] = 0
    """Shared, since one outage hits all of a process's clients at once."""

    def __init__(self, create: Callable[[], C], patience: float) -> None:
        self.client: C | None = None
        self.trouble: str | None = None
        """What it is waiting out, once that has happened twice."""
        self._create = create
        self._patience = patience
        self._opening = asyncio.Lock()
        self._failed_at = -inf
        self._closing: set[asyncio.Task[None]] = set()

    async def call(self, action: Callable[[C], Awaitable[T]]) -> T:
        """Run `action` until it succeeds. It may take effect more than once."""
        began = time.monotonic()
        while True:
            client = None
            try:
                with quietly():
                    async with asyncio.timeout(ATTEMPT_SECONDS):
                        client = await self._open()
                        outcome = await action(client)
                self.trouble = None
                return outcome
            except FAILURES as error:
                if not can_pass(error):
                    raise RefusedError(f"Kafka refused: {describe(error)}") from error
                if client is self.client:  # Otherwise another caller has already replaced it.
                    await self.close()
                now = time.monotonic()
                if now - began >= self._patience:
                    raise UserError(f"gave up waiting for Kafka: {describe(error)}") from error
                # One failure is no news. A second is, even if some calls have succeeded in between.
                again, self._failed_at = now - self._failed_at < 2 * ATTEMPT_SECONDS, now
                self.trouble = f"waiting for Kafka: {describe(error)}" if again else None
                if self.trouble and now >= ReconnectingClient._next_note:
                    notes.warning("%s", self.trouble)
                    ReconnectingClient._next_note = now + REMINDER_SECONDS
            await asyncio.sleep(RETRY_SECONDS)

    async def close(self) -> None:
        client, self.client = self.client, None
        if client is not None:
            await self._stop(client)

    async def _open(self) -> C:
        async with self._opening:
            if self.client is None:
                client = self._create()
                try:
                    await client.start()
                except BaseException:
                    await self._stop(client)
                    raise
                self.client = client
            return self.client

    async def _stop(self, client: C) -> None:
        """A client whose broker is gone is slow to stop, so it may finish in the background."""

        async def stop() -> None:
            with contextlib.suppress(*FAILURES), quietly():
                await client.stop()

        task = asyncio.create_task(stop())
        self._closing.add(task)
        task.add_done_callback(self._closing.discard)
        await asyncio.wait([task], timeout=CLOSE_SECONDS)


def can_pass(error: BaseException) -> bool:
    if isinstance(error, errors.BrokerResponseError):
        return error.retriable or isinstance(error, _PASSING)
    return not isinstance(error, _LASTING)


def describe(error: BaseException) -> str:
    if kind := _DENIED.get(type(error)):
        names = [n for a in error.args for n in (sorted(a) if isinstance(a, set) else [a])]
        resource = " ".join([kind, *map(str, names)]) if names else f"a {kind} of the job"
        return f"this account lacks a permission on {resource}; `cutstream deploy --dry-run` lists them"
    if isinstance(error, errors.KafkaConnectionError):
        return "no connection to a broker"
    if isinstance(error, TimeoutError):
        return str(error) or "no answer"
    return " ".join(str(error).split()) or type(error).__name__
