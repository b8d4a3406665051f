"""A consumer that unpacks fetched bytes by `unpacking.py`, and leaves all else to aiokafka."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.consumer import fetcher

from cutstream.pipeline.kafka.client.internals.network import Network
from cutstream.pipeline.kafka.client.internals.unpacking import Unpacked, unpack
from cutstream.pipeline.kafka.client.whole_batches import UnreadableBatchError

_FETCHES_OF_A_BAD_BATCH = 3
"""The damage may have been done on the way."""
_UNREADABLE = {
    errors.CorruptRecordException.errno: "the broker finds it corrupt",
    errors.UnsupportedForMessageFormatError.errno: "the broker cannot convert its format",
}
"""aiokafka would fetch again after these, for ever."""


class _Records:
    """Stands in for aiokafka's `PartitionRecords`."""

    def __init__(self, unpacked: Unpacked, start: int) -> None:
        self.next_fetch_offset = start
        self._records, self._end = iter(unpacked.records), unpacked.end

    def __iter__(self) -> Iterator[Any]:
        for record in self._records:
            self.next_fetch_offset = record.offset + 1
            yield record
        self.next_fetch_offset = self._end


class _Fetcher(fetcher.Fetcher):  # type: ignore[misc]
    whole: bool
    failures: Counter[tuple[TopicPartition, int]]

    async def _proc_fetch_request(self, assignment: Any, node_id: int, request: Any) -> bool:
        """Nothing suspends between aiokafka's filing of a response and the replacing of what it filed."""
        news: bool = await super()._proc_fetch_request(assignment, node_id, request)
        response = self._client.fetched.pop(node_id, None)
        if response is None or not assignment.active:
            return news
        for topic, partitions in response.topics:
            for number, code, *_, data in partitions:
                partition = TopicPartition(topic, number)
                try:
                    if code in _UNREADABLE:
                        position = assignment.state_value(partition).position
                        raise UnreadableBatchError(partition, position, _UNREADABLE[code])
                    self._unpack(partition, data)
                except UnreadableBatchError as error:
                    news |= self._fail(error)
        return news

    def _unpack(self, partition: TopicPartition, data: bytes) -> None:
        result = self._records.get(partition)
        theirs = getattr(result, "_partition_records", None)
        if isinstance(theirs, fetcher.PartitionRecords):
            theirs._records_iterator.close()  # Its cycle would hold the bytes until a rare full collection.
            start, aborted = theirs.next_fetch_offset, theirs._aborted_transactions
            unpacked = unpack(partition, data, start, aborted, whole=self.whole)
            result._partition_records = _Records(unpacked, start)

    def _fail(self, error: UnreadableBatchError) -> bool:
        self._records.pop(error.partition, None)
        self.failures[error.partition, error.offset] += 1
        if self.failures[error.partition, error.offset] < _FETCHES_OF_A_BAD_BATCH:
            return False
        self._set_error(error.partition, error)
        return True


class Consumer(AIOKafkaConsumer):  # type: ignore[misc]
    """With `whole`, it gives `WholeBatch`es among its records. It must not fetch before it has started."""

    def __init__(self, *, whole: bool = False, **options: Any) -> None:
        super().__init__(**options)
        Network.take_over(self._client)
        self._whole = whole

    async def start(self) -> None:
        await super().start()
        self._fetcher.__class__ = _Fetcher
        self._fetcher.whole, self._fetcher.failures = self._whole, Counter()
