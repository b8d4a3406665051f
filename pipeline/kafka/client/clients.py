"""aiokafka's clients, set up the way this runtime needs them."""

import os
import socket
import ssl
import time
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.codec import snappy_encode
from aiokafka.errors import KafkaConnectionError, KafkaError

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.connection import Connection
from cutstream.pipeline.kafka.client.internals.admin import AdminClient as AdminClient
from cutstream.pipeline.kafka.client.internals.consumer import Consumer
from cutstream.pipeline.kafka.client.internals.network import Network, log_in, servers
from cutstream.pipeline.kafka.client.reconnecting import FAILURES, describe
from cutstream.pipeline.kafka.client.tokens import TokenError

MAX_VALUE_BYTES = 900_000
"""The most that goes into one message. With its key and headers it fits Kafka's default limit."""

CLIENT_ID = f"cutstream-{time.time_ns() // 10**6}-{os.getpid()}@{socket.gethostname()}"
"""Starts with the time, so that the members of a group sort by age."""

_FETCH_BYTES = 8 << 20
_PROBE_MS = 10_000
_SAMPLES, _SAMPLE_BYTES = 8, 1024


def admin(connection: Connection) -> AdminClient:
    return AdminClient(**_common(connection))


def producer(connection: Connection, *, compressing: bool) -> AIOKafkaProducer:
    """Not idempotent: readers drop repeats anyway, and this kind has no sequence to lose in an outage."""
    # It compresses on the event loop, and its lz4, fixed at level 9, is twenty times slower than snappy.
    return _producer(connection, compression_type="snappy" if compressing else None)


def transactional_producer(connection: Connection, transactional_id: str) -> AIOKafkaProducer:
    """Starting it fences every earlier producer with this id."""
    return _producer(
        connection,
        transactional_id=transactional_id,
        transaction_timeout_ms=600_000,
        max_batch_size=512 << 10,
        compression_type="snappy",
    )


def _producer(connection: Connection, **options: Any) -> AIOKafkaProducer:
    made = AIOKafkaProducer(**_common(connection), acks="all", **options)
    Network.take_over(made.client)
    return made


def worth_compressing(value: bytes | None) -> bool:
    """Whether samples of it shrink by a third. Columns of numbers do not, and trying costs much."""
    if value is None or len(value) < _SAMPLES * _SAMPLE_BYTES:
        return True
    sample = b"".join(value[at : at + _SAMPLE_BYTES] for at in range(0, len(value), len(value) // _SAMPLES))
    return 3 * len(snappy_encode(sample)) < 2 * len(sample)


def consumer(connection: Connection, **options: Any) -> AIOKafkaConsumer:
    """It holds at most one fetch per broker ahead of its reader, which is all the back-pressure needed."""
    return Consumer(
        **_common(connection),
        enable_auto_commit=False,
        fetch_max_bytes=_FETCH_BYTES,
        max_partition_fetch_bytes=_FETCH_BYTES // 2,
        fetch_max_wait_ms=200,
        **options,
    )


async def probe(connection: Connection) -> None:
    """Fail at once, and with the cause, if no broker lets us in. The clients keep the cause to themselves."""
    failure: BaseException | None = None
    for host, port in servers(connection.address):
        try:
            await log_in(host, port, request_timeout_ms=_PROBE_MS, **connection.security)
        except FAILURES as error:
            failure = error
        else:
            return
    assert failure is not None
    cause = _diagnose(failure, by_token="sasl_oauth_token_provider" in connection.security)
    raise UserError(f"cannot connect to Kafka at {connection.address}: {cause}") from failure


def _diagnose(error: BaseException, *, by_token: bool) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); check ssl.ca.location"
    if isinstance(error, ssl.SSLError | KafkaConnectionError | ConnectionResetError):
        doubt = "accepts the token" if by_token else "wants a client certificate"
        return f"it closed the connection; check security.protocol, and whether it {doubt}"
    if isinstance(error, KafkaError | TokenError):
        return describe(error)
    return f"{describe(error)}; check --kafka, or start a local broker with `make kafka`"


def _common(connection: Connection) -> dict[str, Any]:
    return {
        "bootstrap_servers": connection.address,
        "client_id": CLIENT_ID,
        # Joining a group is one request, and may have to outwait a dead member.
        "request_timeout_ms": connection.session_timeout_ms + 10_000,
        # This is also how soon a partition that was added to the input is found.
        "metadata_max_age_ms": 5_000,
        **connection.security,
    }
