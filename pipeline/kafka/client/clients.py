"""aiokafka's clients, set up the way this runtime needs them."""

import functools
import logging
import os
import socket
import ssl
import time
from typing import Any

import aiokafka.admin.client
import aiokafka.client
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.codec import snappy_encode
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.errors import KafkaConnectionError, KafkaError, for_code
from aiokafka.protocol.admin import DeleteGroupsRequest
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.structs import OffsetAndMetadata, TopicPartition

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client.connection import Connection
from cutstream.pipeline.kafka.client.reconnecting import FAILURES, describe

MAX_VALUE_BYTES = 900_000
"""The most that goes into one message. With its key and headers it fits Kafka's default limit."""

CLIENT_ID = f"cutstream-{time.time_ns() // 10**6}-{os.getpid()}@{socket.gethostname()}"
"""Starts with the time, so that the members of a group sort by age."""

_FETCH_BYTES = 8 << 20
_PROBE_MS = 10_000
_SAMPLES, _SAMPLE_BYTES = 8, 1024

# aiokafka asks the broker to create any topic that it looks up, and has no option against that.
# A misspelt --topic, or a worker that outlives its job, would leave topics with the wrong settings.
for _module in (aiokafka.client, aiokafka.admin.client):
    _module.MetadataRequest = functools.partial(MetadataRequest, allow_auto_topic_creation=False)

# It also logs an error for every retry, ten times a second. Links report an outage once.
logging.getLogger("aiokafka").setLevel(logging.CRITICAL)


class AdminClient(AIOKafkaAdminClient):  # type: ignore[misc]
    async def stop(self) -> None:
        await self.close()

    async def committed_offsets(self, group: str) -> dict[TopicPartition, OffsetAndMetadata]:
        """Unlike `list_consumer_group_offsets`, this does not take a group that is loading for empty."""
        request = OffsetFetchRequest(group, None)
        response = await self._send_request(request, await self.find_coordinator(group))
        if response.error_code:
            raise for_code(response.error_code)(group)
        return {
            TopicPartition(topic, number): OffsetAndMetadata(offset, metadata)
            for topic, partitions in response.topics
            for number, offset, metadata, error_code in partitions
            if not error_code
        }

    async def delete_group(self, group: str) -> None:
        """Try to delete a group. One that is missing or still has members is left as it is."""
        await self._send_request(DeleteGroupsRequest([group]), await self.find_coordinator(group))


def admin(connection: Connection) -> AdminClient:
    return AdminClient(**_common(connection))


def producer(connection: Connection, *, compressing: bool) -> AIOKafkaProducer:
    """Not idempotent: readers drop repeats anyway, and this kind has no sequence to lose in an outage."""
    # It compresses on the event loop, and its lz4, fixed at level 9, is twenty times slower than snappy.
    return AIOKafkaProducer(
        **_common(connection), acks="all", compression_type="snappy" if compressing else None
    )


def worth_compressing(value: bytes | None) -> bool:
    """Whether samples of it shrink by a third. Columns of numbers do not, and trying costs much."""
    if value is None or len(value) < _SAMPLES * _SAMPLE_BYTES:
        return True
    sample = b"".join(value[at : at + _SAMPLE_BYTES] for at in range(0, len(value), len(value) // _SAMPLES))
    return 3 * len(snappy_encode(sample)) < 2 * len(sample)


def consumer(connection: Connection, **options: Any) -> AIOKafkaConsumer:
    """It holds at most one fetch per broker ahead of its reader, which is all the back-pressure needed."""
    return AIOKafkaConsumer(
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
    for host, port, _ in collect_hosts(connection.address):
        try:
            opened = await create_conn(host, port, request_timeout_ms=_PROBE_MS, **connection.security)
        except FAILURES as error:
            failure = error
        else:
            await opened.close()
            return
    assert failure is not None
    raise UserError(f"cannot connect to Kafka at {connection.address}: {_diagnose(failure)}") from failure


def _diagnose(error: BaseException) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); check ssl.ca.location"
    if isinstance(error, ssl.SSLError | KafkaConnectionError | ConnectionResetError):
        return "it closed the connection; check security.protocol, and whether it wants a client certificate"
    if isinstance(error, KafkaError):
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
