"""The network layer under each of our producers, consumers and admin clients."""

import asyncio
import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from aiokafka.client import AIOKafkaClient
from aiokafka.conn import AIOKafkaConnection, collect_hosts, create_conn
from aiokafka.errors import KafkaConnectionError
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest

_ours: ContextVar[bool] = ContextVar("cutstream_client", default=False)
_LARGE_BYTES = 256 << 10


class _Reader(asyncio.StreamReader):
    """Joins the pieces of a large answer once, where the usual reader copies them three times."""

    _pieces: list[bytes | memoryview]
    _wanted = 0

    async def readexactly(self, n: int) -> bytes:
        if n < _LARGE_BYTES:
            return await super().readexactly(n)
        buffered = await self.read(n)
        if len(buffered) == n:
            return buffered
        # The last byte comes the usual way, and so does any end or error before it.
        self._pieces, self._wanted = [buffered], n - len(buffered) - 1
        last = await super().readexactly(1)
        pieces, self._pieces = self._pieces, []
        return b"".join([*pieces, last])

    def feed_data(self, data: Any) -> None:
        if taken := min(self._wanted, len(data)):
            self._pieces.append(memoryview(bytes(data))[:taken])
            self._wanted -= taken
        super().feed_data(data[taken:])


class _Connection(AIOKafkaConnection):  # type: ignore[misc]
    def send(self, request: Any, expect_response: bool = True) -> Any:
        # aiokafka asks the broker to create any topic that it looks up, and has no option against that.
        # A misspelt --topic, or a worker that outlives its job, would leave topics with the wrong settings.
        if isinstance(request, MetadataRequest):
            request._allow_auto_topic_creation = False
        return super().send(request, expect_response)


class Network(AIOKafkaClient):  # type: ignore[misc]
    fetched: dict[int, Any]
    """Each broker's answer to its last fetch, with the bytes that aiokafka would not give back."""

    @classmethod
    def take_over(cls, client: AIOKafkaClient) -> None:
        """aiokafka makes these objects itself, and has no way to name another class."""
        client.__class__, client.fetched = cls, {}

    async def send(self, node_id: int, request: Any, **options: Any) -> Any:
        response = await super().send(node_id, request, **options)
        if isinstance(request, FetchRequest):
            self.fetched[node_id] = response
        return response

    async def _get_conn(self, *arguments: Any, **options: Any) -> Any:
        if (connection := await super()._get_conn(*arguments, **options)) is not None:
            connection.__class__ = _Connection
            if connection._reader is not None:
                connection._reader.__class__ = _Reader
        return connection


def servers(address: str) -> list[tuple[str, int]]:
    return [(host, port) for host, port, _ in collect_hosts(address)]


async def log_in(host: str, port: int, **options: Any) -> None:
    """Open a connection and close it. Unlike a client, this raises the cause of a failure."""
    with quietly():
        connection = await create_conn(host, port, **options)
        try:
            # A broker that refuses a bearer token shows it only by its empty answer to the next request.
            by_token = options.get("sasl_mechanism") == "OAUTHBEARER"
            if by_token and not (await connection.send(MetadataRequest([]))).brokers:
                raise KafkaConnectionError
        finally:
            await connection.close()


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Drop what aiokafka logs in here, and in the tasks that it starts from here.

    It logs an error for every retry, ten times a second. `ReconnectingClient` reports an outage once.
    """
    token = _ours.set(True)
    try:
        yield
    finally:
        _ours.reset(token)


def _is_of_others(_: logging.LogRecord) -> bool:
    return not _ours.get()


for _name in [name for name in logging.root.manager.loggerDict if name.partition(".")[0] == "aiokafka"]:
    logging.getLogger(_name).addFilter(_is_of_others)
