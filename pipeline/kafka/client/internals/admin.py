"""The admin requests that aiokafka lacks, or whose errors it hides."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import UnknownTopicOrPartitionError, for_code
from aiokafka.protocol.admin import DeleteGroupsRequest
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Schema, TaggedFields
from aiokafka.structs import OffsetAndMetadata, TopicPartition

from cutstream.pipeline.kafka.client.internals.network import Network

_NO_ID = bytes(16)
_TEXT = CompactString("utf-8")
_TAGS = ("tags", TaggedFields)


class _Uuid:
    encode, repr = bytes, bytes.hex

    @staticmethod
    def decode(data: BytesIO) -> bytes:
        return data.read(len(_NO_ID))


class _MetadataResponse(Response):  # type: ignore[misc]
    """Version 10 is the first with topic ids, and came with Kafka 2.8. aiokafka stops before it."""

    API_KEY, API_VERSION = 3, 10
    _BROKER = (("node", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)
    _PARTITION = (
        ("error_code", Int16),
        *((name, Int32) for name in ("partition", "leader", "leader_epoch")),
        *((name, CompactArray(Int32)) for name in ("replicas", "in_sync", "offline")),
        _TAGS,
    )
    _TOPIC = (
        ("error_code", Int16),
        ("name", _TEXT),
        ("id", _Uuid),
        ("is_internal", Boolean),
        ("partitions", CompactArray(*_PARTITION)),
        ("operations", Int32),
        _TAGS,
    )
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(*_BROKER)),
        ("cluster_id", _TEXT),
        ("controller", Int32),
        ("topics", CompactArray(*_TOPIC)),
    )


class _MetadataStruct(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _MetadataResponse
    SCHEMA = Schema(
        ("topics", CompactArray(("id", _Uuid), ("name", _TEXT), _TAGS)),
        *((name, Boolean) for name in ("create_topics", "cluster_operations", "topic_operations")),
        _TAGS,
    )


class _TopicIdsRequest(Request[_MetadataStruct]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, topics: Sequence[str]) -> None:
        self._topics = topics

    def build(self, struct: type[_MetadataStruct]) -> _MetadataStruct:
        return struct([(_NO_ID, topic, {}) for topic in self._topics], False, False, False, {})


class AdminClient(AIOKafkaAdminClient):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        Network.take_over(self._client)

    async def stop(self) -> None:
        await self.close()

    async def topic_ids(self, topics: Sequence[str]) -> dict[str, str | None]:
        """The id of each of these topics that exists, or None where the cluster has no ids."""
        try:
            response = await self._send_request(_TopicIdsRequest(topics))
            found = [(code, name, topic_id) for code, name, topic_id, *_ in response.topics]
        except NotImplementedError:
            found = [(t["error_code"], t["topic"], _NO_ID) for t in await self.describe_topics(topics)]
        for code, name, _ in found:
            if code not in (0, UnknownTopicOrPartitionError.errno):
                raise for_code(code)(name)
        return {name: None if id_ == _NO_ID else id_.hex() for code, name, id_ in found if not code}

    async def topic_config(self, topic: str) -> dict[str, str] | None:
        """Every setting in force, or None without the permission to see them."""
        return await self._config(ConfigResource(ConfigResourceType.TOPIC, topic))

    async def broker_config(self) -> dict[str, str] | None:
        """The same, of any one broker."""
        node = self._client.get_random_node()
        return await self._config(ConfigResource(ConfigResourceType.BROKER, str(node)))

    async def _config(self, resource: ConfigResource) -> dict[str, str] | None:
        (response,) = await self.describe_configs([resource])
        ((code, _, _, _, entries),) = response.resources
        if code and for_code(code).retriable:
            raise for_code(code)(resource.name)
        return None if code else {name: value for name, value, *_ in entries if value is not None}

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
