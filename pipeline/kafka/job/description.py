"""What `deploy` fixes for good."""

import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from aiokafka import ConsumerRecord, TopicPartition

from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.core.solving import checked_limit
from cutstream.pipeline.kafka.client.brokers import Brokers, Headers, Message
from cutstream.pipeline.kafka.wire import documents
from cutstream.pipeline.kafka.wire.names import Names, Topic, source_name
from cutstream.pipeline.steps.chain import Steps
from cutstream.pipeline.steps.where import Where
from cutstream.pipeline.windows.spec import Windows

JOB_HEADER = "cutstream-job"

_FEATURES = {"where": tuple, "flow": str, "labels": bool, "schema_registry": str, "debezium": bool}
"""Fields that no worker may ignore. They are stored under `features`, in a description of version 2."""
_IMPLIED = ("key_fields", "keyed_results")
"""Features that follow from other fields."""


@dataclass(frozen=True)
class Job:
    names: Names
    settings: Settings
    partitions: int
    replication_factor: int
    topic: str | None = None
    """An existing topic to read, besides the job's own input topic."""
    columns: str | None = None
    starts: Mapping[str, int] = field(default_factory=dict)
    """The oldest offset of each source partition at deployment. Any other partition starts at 0."""
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Tells this job's messages from those of an earlier job of the same name, whose worker may linger."""
    time_limit: float | None = None
    """The seconds that the finalizer may spend on one result."""
    windows: Windows | None = None
    where: tuple[str, ...] = ()
    """The conditions that a row must meet, before any step that is code."""
    flow: str | None = None
    """The fingerprint of the steps that are code."""
    labels: bool = False
    schema_registry: str | None = None
    debezium: bool = False
    topic_ids: Mapping[str, str] = field(default_factory=dict)
    """Kafka's ids of its topics and sources at deployment."""

    @property
    def sources(self) -> list[str]:
        """The topics that the router reads."""
        return [self.names.topic(Topic.INPUT), *([self.topic] if self.topic else [])]

    @property
    def own_topics(self) -> list[Topic]:
        return [topic for topic in Topic if self.labels or topic != Topic.LABELS]

    @property
    def headers(self) -> Headers:
        """What `wrote` recognises."""
        return [(JOB_HEADER, self.id.encode())]

    def start(self, partition: TopicPartition) -> int:
        return self.starts.get(source_name(partition), 0)

    async def write(
        self, brokers: Brokers, topic: Topic, messages: Iterable[Message], number: int = 0
    ) -> list[int]:
        """Write to one of the job's own topics."""
        return await brokers.write(self.names.partition(topic, number), messages, self.headers)

    def wrote(self, record: ConsumerRecord) -> bool:
        return (JOB_HEADER, self.id.encode()) in record.headers

    def steps(self, given: Steps | None) -> Steps:
        """Its conditions, and then the code from the flow that was given, which must be its own."""
        given, name = given or Steps(), self.names.job
        if self.flow and not given.code:
            raise UserError(
                f"job {name} has steps of your own, so this needs --flow MODULE:NAME, or Job(flow=…)"
            )
        if given.fingerprint != self.flow or not set(given.conditions) <= set(self.where):
            raise UserError(f"job {name} was deployed with other steps than those of this flow")
        return Steps(tuple(map(Where, self.where))) + given.code

    def differences(self, other: Self) -> list[str]:
        """Describe each choice that differs, by the name of its flag."""
        ours, theirs = self._flags(), other._flags()
        return self.settings.differences(other.settings) + [
            f"{flag} ({ours.get(flag) or 'unset'} and {theirs.get(flag) or 'unset'})"
            for flag in ours | theirs
            if ours.get(flag) != theirs.get(flag)
        ]

    def features(self) -> dict[str, Any]:
        used = {name: value for name in _FEATURES if (value := getattr(self, name))}
        implied = zip(_IMPLIED, ("@key" in (self.columns or ""), self.windows), strict=True)
        return used | {name: True for name, is_used in implied if is_used}

    def to_bytes(self) -> bytes:
        stored = ("id", "partitions", "replication_factor", "topic", "columns", "starts", "time_limit")
        fields = {"settings": self.settings.to_dict()} | {n: getattr(self, n) for n in stored}
        fields |= {"windows": self.windows.to_dict()} if self.windows else {}
        fields |= {"topic_ids": self.topic_ids} if self.topic_ids else {}
        if features := self.features():
            return documents.dump(fields | {"features": features}, version=2)
        return documents.dump(fields)

    @classmethod
    def from_bytes(cls, names: Names, data: bytes) -> Self:
        with documents.reading(f"the description of job {names.job}", data, newest=2) as fields:
            features = fields.get("features", {})
            for name in features.keys() - {*_FEATURES, *_IMPLIED}:
                raise UserError(f"job {names.job} uses {quoted(name)}; upgrade cutstream to work with it")
            return cls(
                names,
                Settings.from_dict(fields["settings"]),
                int(fields["partitions"]),
                int(fields["replication_factor"]),
                fields["topic"],
                fields["columns"],
                {source: int(offset) for source, offset in fields["starts"].items()},
                str(fields["id"]),
                checked_limit(fields.get("time_limit")),
                Windows(**fields["windows"]) if "windows" in fields else None,
                topic_ids=dict(fields.get("topic_ids", {})),
                **{name: kind(features[name]) for name, kind in _FEATURES.items() if name in features},
            )

    def _flags(self) -> dict[str, object]:
        names = ("partitions", "replication_factor", "topic", "columns", "time_limit", *_FEATURES)
        flags = {"--" + name.replace("_", "-"): getattr(self, name) for name in names}
        flags["--where"] = " and ".join(map(quoted, self.where))
        return flags | dict(self.windows.flags() if self.windows else {})
