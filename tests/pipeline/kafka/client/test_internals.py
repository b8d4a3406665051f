"""What `client/internals` assumes of aiokafka. After an upgrade, a failure here names what has moved."""

import ast
import asyncio
import gc
import inspect
import logging
import os
import re
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import AIOKafkaClient
from aiokafka.conn import AIOKafkaConnection
from aiokafka.consumer import fetcher
from aiokafka.protocol.metadata import MetadataRequest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.kafka.client import clients
from cutstream.pipeline.kafka.client.brokers import Brokers, Message
from cutstream.pipeline.kafka.client.connection import Connection
from cutstream.pipeline.kafka.client.internals.network import _Reader
from cutstream.pipeline.kafka.client.reconnecting import ReconnectingClient, RefusedError
from tools.broker import free_port
from tools.plain_client import PlainClient

ROOT = Path(__file__).parents[4]
DOCUMENTED = re.compile(r"aiokafka(\.(abc|admin|codec|errors|structs|coordinator\.assignors\.\w+))?")


@pytest.mark.parametrize(
    ("owner", "words"),
    [
        (AIOKafkaProducer.__init__, "self.client = AIOKafkaClient("),
        (AIOKafkaConsumer.__init__, "self._client = AIOKafkaClient("),
        (AIOKafkaConsumer.start, "self._fetcher = Fetcher("),
        (AIOKafkaAdminClient.__init__, "self._client = AIOKafkaClient("),
        (AIOKafkaAdminClient._send_request, "self._client.send(node_id, request)"),
        (AIOKafkaClient._metadata_update, "await self._get_conn("),
        (AIOKafkaClient.ready, "await self._get_conn("),
        (MetadataRequest.build, "self._allow_auto_topic_creation"),
        (fetcher.Fetcher._fetch_requests_routine, "self._proc_fetch_request(assignment, node_id, request)"),
        (fetcher.Fetcher._proc_fetch_request, "await self._client.send(node_id, request)"),
        (fetcher.Fetcher._proc_fetch_request, "self._records[tp] = FetchResult("),
        (fetcher.Fetcher._set_error, "self._records[tp] = FetchError("),
        (fetcher.FetchResult.getall, "for msg in self._partition_records:"),
        (fetcher.FetchResult._update_position, "self._partition_records.next_fetch_offset"),
        (fetcher.PartitionRecords.__init__, "self._aborted_transactions ="),
        (fetcher.PartitionRecords.__init__, "self._records_iterator = self._unpack_records()"),
        (AIOKafkaConnection._read, "await reader.readexactly(size)"),
        (AIOKafkaConnection.connect, "self._reader, self._writer, self._protocol = reader,"),
    ],
    ids=lambda value: getattr(value, "__qualname__", ""),
)
def test_aiokafka_is_built_as_assumed(owner, words):
    assert words in inspect.getsource(owner), "aiokafka has changed under pipeline/kafka/client/internals"


def test_aiokafka_files_a_response_without_suspending():
    source = inspect.getsource(fetcher.Fetcher._proc_fetch_request)
    assert "await " not in source[source.index("if not assignment.active") :]


def test_no_other_module_reaches_into_aiokafka():
    for path in (path for folder in ("cutstream", "pipeline") for path in (ROOT / folder).rglob("*.py")):
        if path.parent.name == "internals":
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for module in [node.module or ""] if isinstance(node, ast.ImportFrom) else modules:
                assert not module.startswith("aiokafka") or DOCUMENTED.fullmatch(module), path


def test_importing_cutstream_replaces_nothing_in_aiokafka():
    program = """
import logging, sys, aiokafka, aiokafka.admin
def contents():
    modules = [module for name, module in sys.modules.items() if name.startswith("aiokafka")]
    spaces = modules + [c for m in modules for c in vars(m).values() if isinstance(c, type)]
    return {(id(space), name): value for space in spaces for name, value in vars(space).items()}
before = contents()
import cutstream.pipeline.kafka.client.membership, cutstream.pipeline.kafka.client.brokers
after = contents()
assert not [key for key, value in before.items() if after[key] is not value]
assert logging.getLogger("aiokafka").level == logging.NOTSET
"""
    subprocess.run([sys.executable, "-c", program], check=True)


async def test_other_clients_log_and_ours_do_not(caplog):
    connection = Connection(f"127.0.0.1:{free_port()}")
    ours = ReconnectingClient(lambda: clients.admin(connection), patience=0)

    with caplog.at_level(logging.ERROR):
        with pytest.raises(UserError, match="gave up"):
            await ours.call(clients.AdminClient.describe_cluster)
        assert not caplog.records
        with pytest.raises(errors.KafkaConnectionError):
            await AIOKafkaAdminClient(bootstrap_servers=connection.address).start()
        assert [record.name for record in caplog.records] == ["aiokafka"]


@pytest.mark.kafka
async def test_other_clients_create_topics_and_ours_do_not(cluster):
    theirs, ours = (f"new-{uuid.uuid4().hex}" for _ in range(2))

    async with Brokers(Connection(cluster.address)) as brokers:
        assert not await brokers.partitions(ours)
        async with AIOKafkaProducer(bootstrap_servers=cluster.address) as producer:
            await producer.send_and_wait(theirs, b"value")

        ids = await brokers.topic_ids([ours, theirs])
    assert list(ids) == [theirs] and re.fullmatch("[0-9a-f]{32}", ids[theirs])


@pytest.mark.kafka
async def test_fetched_bytes_are_freed_without_a_collection(cluster):
    value, theirs = os.urandom(600_000), fetcher.PartitionRecords
    topic = await asyncio.to_thread(PlainClient(cluster.address).new_topic)
    gc.collect()
    gc.disable()
    try:
        async with Brokers(Connection(cluster.address)) as brokers:
            await brokers.write(TopicPartition(topic, 0), [Message(value)] * 3)
            read = [r.value async for records in brokers.read(TopicPartition(topic, 0)) for r in records]
        assert read == [value] * 3
        assert not [kept for kept in gc.get_objects() if type(kept) is theirs]
    finally:
        gc.enable()


@pytest.mark.parametrize("piece", [1000, 299_999, 300_000, 10**6])
async def test_large_answers_are_read_whole_however_they_arrive(piece):
    data, reader = os.urandom(900_010), _Reader()

    async def arrive():
        for at in range(0, len(data), piece):
            await asyncio.sleep(0)
            reader.feed_data(data[at : at + piece])
        reader.feed_eof()

    arriving = asyncio.create_task(arrive())
    assert b"".join([await reader.readexactly(size) for size in (300_000, 4, 300_000)]) == data[:600_004]
    with pytest.raises(asyncio.IncompleteReadError):
        await reader.readexactly(400_000)
    await arriving


class Idle:
    async def start(self): ...

    async def stop(self): ...


@pytest.mark.parametrize(
    ("error", "calls"),
    [
        (errors.NotLeaderForPartitionError, 2),
        (errors.RebalanceInProgressError, 2),
        (errors.KafkaConnectionError, 2),
        (errors.InvalidTopicError, 1),
        (errors.InconsistentGroupProtocolError, 1),
        (errors.RecordTooLargeError, 1),
    ],
)
async def test_only_what_can_pass_is_retried(error, calls):
    failures = [errors.TopicAuthorizationFailedError("payments"), error()]

    async def fail(_):
        raise failures.pop()

    with pytest.raises(RefusedError, match="topic payments" if calls == 2 else error.__name__):
        await ReconnectingClient(Idle, patience=60).call(fail)
    assert len(failures) == 2 - calls
