"""A source partition's records to raw rows, in the formats that a job was deployed with."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from aiokafka import TopicPartition

from cutstream.pipeline.base.arrays import Ints
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.events.binding import ColumnSpec
from cutstream.pipeline.events.kind import Decoded, EventKind
from cutstream.pipeline.kafka.client.brokers import Message
from cutstream.pipeline.kafka.client.connection import Connection
from cutstream.pipeline.kafka.client.record_columns import RecordColumns
from cutstream.pipeline.kafka.client.tls import tls_context
from cutstream.pipeline.kafka.job.description import Job
from cutstream.pipeline.kafka.wire import dead_letters
from cutstream.pipeline.kafka.wire.routed_batch import event_ids
from cutstream.pipeline.readers.messages.decoding import MessageReader
from cutstream.pipeline.readers.messages.framing import Schemas, reframed
from cutstream.pipeline.readers.messages.registry import Registry, authorization
from cutstream.pipeline.readers.messages.rows import message_paths
from cutstream.pipeline.readers.raw import RawRows
from cutstream.pipeline.windows.timed import record_times


def registry_of(job: Job, connection: Connection) -> Registry | None:
    """A worker's own `schema.registry.url` comes before the job's, as it may reach it by another name."""
    if job.schema_registry is None:
        return None
    properties = connection.registry
    return Registry(
        properties.get("url", job.schema_registry), authorization(properties), tls_context(properties)
    )


@dataclass(frozen=True)
class SourceRows:
    partition: TopicPartition
    records: RecordColumns
    rows: RawRows
    origins: Ints
    """Each row's record. The two rows of an update share theirs, and so their id."""

    def decode(self, events: EventKind) -> tuple[Decoded, list[Message]]:
        """The events, and the dead letters. A record that gave no row, such as a tombstone, is skipped."""
        ids = event_ids(self.partition.partition, self.records.offsets)
        decoded = self.rows.decode(events, ids[self.origins])
        unused = np.ones(len(ids), np.bool_)
        unused[self.origins] = False
        letters = [
            dead_letters.for_message(self.records.record(self.partition, self.origins[bad.row]), bad.reason)
            for bad in decoded.rejects
        ]
        return replace(decoded, skipped=np.concatenate([decoded.skipped, ids[unused]])), letters


class SourceMessages:
    """Several threads may share it."""

    def __init__(
        self,
        job: Job,
        events: EventKind,
        registry: Registry | None = None,
        for_steps: Collection[str] | None = (),
    ) -> None:
        """`for_steps` names the paths that steps read, or is None if they may read any."""
        spec = ColumnSpec.parse(job.columns)
        try:
            paths = message_paths(events, spec)
        except UserError:
            if job.topic or not spec.listed:
                raise
            # The list describes the files that will be fed, and says nothing about messages.
            paths = message_paths(events, ColumnSpec())
        self._reader = MessageReader(paths, for_steps, Schemas(registry) if registry else None, job.debezium)
        self._timed = job.windows is not None

    def read(self, partition: TopicPartition, records: RecordColumns) -> SourceRows:
        """It blocks on the registry, and raises RegistryUnavailableError if the records must wait."""
        kept = np.flatnonzero(~records.tombstones)
        some = records if len(kept) == len(records.offsets) else records.take(kept)
        values, keys = some.values, some.keys
        if self._reader.schemas:
            values = reframed(values, some.header(b"__value_schema_id"))
            keys = reframed(keys, some.header(b"__key_schema_id")) if self._reader.needs_keys else keys
        rows, origins = self._reader.read(
            values, keys, **(record_times(some.timestamps) if self._timed else {})
        )
        origins = kept[origins]

        def locate(row: int) -> tuple[str, str]:
            return f"{partition.topic}/{partition.partition}, offset {records.offsets[origins[row]]}", ""

        return SourceRows(partition, records, replace(rows, locate=locate), origins)
