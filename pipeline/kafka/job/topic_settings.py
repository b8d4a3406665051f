"""How a job's topics should be set up, and which other setups would lose its data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cutstream.pipeline.base.errors import UserError, quoted, unknown
from cutstream.pipeline.kafka.job.description import Job
from cutstream.pipeline.kafka.job.pass_orders import state_partitions
from cutstream.pipeline.kafka.wire.names import Topic

SAFE_REPLICATION = 3
IN_SYNC = "min.insync.replicas"

_MIB = 1 << 20
_MINUTE = 60_000
_FOREVER = -1
_SEGMENT_BYTES = 64 * _MIB
"""Some hosted clusters refuse segments under 50 MiB."""
_LARGEST_MESSAGE = 1_000_000

_COMMON = {
    "unclean.leader.election.enable": "false",
    "max.message.bytes": _MIB + 12,  # Kafka's own default, in case the cluster's is lower.
}
# Kafka never compacts the segment that is being written, so segments must close early.
_COMPACTED = {
    "cleanup.policy": "compact",
    "segment.bytes": _SEGMENT_BYTES,
    "segment.ms": 10 * _MINUTE,
    "min.cleanable.dirty.ratio": 0.1,
    "min.compaction.lag.ms": 0,
    "delete.retention.ms": 10 * _MINUTE,
}
_KEPT = {"cleanup.policy": "delete", "retention.ms": _FOREVER}

_CONFIGS: dict[Topic, dict[str, object]] = {
    Topic.JOB: _COMPACTED,
    Topic.FEEDS: _COMPACTED,
    Topic.INPUT: {"cleanup.policy": "delete"},
    # Workers trim it behind their snapshots, so it never expires while it is needed.
    Topic.ROUTED: {**_KEPT, "retention.bytes": _FOREVER, "segment.bytes": 128 * _MIB},
    Topic.STATES: _COMPACTED,
    # Limited by size, not age, so that a quiet job keeps its last result.
    Topic.RESULTS: {**_KEPT, "retention.bytes": 256 * _MIB, "segment.bytes": _SEGMENT_BYTES},
    # Keyed by position, so that compaction removes the repeats that a crash leaves.
    Topic.DEAD_LETTERS: {**_COMPACTED, "cleanup.policy": "compact,delete"},
    # Its readers are other people's, and must have time to see a vertex go.
    Topic.LABELS: {**_COMPACTED, "delete.retention.ms": 24 * 60 * _MINUTE},
}
# Compaction removes the provisional results, which would otherwise push out the final ones.
_WINDOW_RESULTS = {**_COMPACTED, **_CONFIGS[Topic.RESULTS], "cleanup.policy": "compact,delete"}
_RETENTIONS = ("retention.ms", "retention.bytes")


@dataclass(frozen=True)
class TopicPlan:
    kind: Topic
    name: str
    partitions: int
    replication_factor: int
    config: Mapping[str, str]
    usual: Mapping[str, object]
    """What `config` would be without overrides."""
    overridden: frozenset[str]
    """The settings that the user has chosen."""

    def faults(self, config: Mapping[str, str]) -> Iterator[tuple[str, str]]:
        """The settings in `config` that would harm the job, each with the harm."""
        usual = self.usual
        policy = config.get("cleanup.policy", "delete")
        if "compact" in policy and usual["cleanup.policy"] == "delete":
            yield "cleanup.policy", "its messages need cleanup.policy=delete"
        for name in _RETENTIONS:
            if "delete" not in policy or config.get(name, str(_FOREVER)).startswith("-"):
                continue
            if usual["cleanup.policy"] == "compact":
                yield "cleanup.policy", f"with {name}={config[name]} it would lose records; use compact"
            elif usual.get(name) == _FOREVER:
                yield name, f"it would lose messages that are still needed; use {_FOREVER}"
        largest = config.get("max.message.bytes", "")
        if largest.isdigit() and int(largest) < _LARGEST_MESSAGE:
            yield "max.message.bytes", f"messages take up to {_LARGEST_MESSAGE:,} bytes"


def plan_topics(job: Job, overrides: Mapping[str, object], cluster_in_sync: int | None) -> list[TopicPlan]:
    """`overrides` maps SETTING, or TOPIC:SETTING, to a value. An empty one leaves it to the cluster."""
    chosen = _by_topic(overrides)
    # The cluster's own figure is raised where that is safe, and is left alone where it cannot be seen.
    raised = {IN_SYNC: 2} if cluster_in_sync == 1 and job.replication_factor >= SAFE_REPLICATION else {}
    counts = {Topic.INPUT: job.partitions, Topic.ROUTED: job.partitions, Topic.STATES: state_partitions(job)}
    plans = []
    for topic in job.own_topics:
        usual = _WINDOW_RESULTS if topic == Topic.RESULTS and job.windows else _CONFIGS[topic]
        own = chosen.get("", {}) | chosen.get(topic, {})
        if own.get(IN_SYNC, "").isdigit() and int(own[IN_SYNC]) < (cluster_in_sync or 1):
            raise UserError(f"--topic-config must not lower the cluster's {IN_SYNC} of {cluster_in_sync}")
        config = {n: str(v) for n, v in {**_COMMON, **raised, **usual, **own}.items() if v != ""}
        shape = counts.get(topic, 1), job.replication_factor
        plans.append(TopicPlan(topic, job.names.topic(topic), *shape, config, usual, frozenset(own)))
    return plans


def _by_topic(overrides: Mapping[str, object]) -> dict[str, dict[str, str]]:
    chosen: dict[str, dict[str, str]] = {}
    for key, value in overrides.items():
        topic, _, name = key.rpartition(":")
        if topic and topic not in list(Topic):
            raise unknown("topic of a job called", topic, map(str, Topic))
        if not name.replace(".", "").replace("_", "").isalnum():
            raise UserError(f"--topic-config {quoted(key)} does not name a setting, like segment.ms")
        text = str(value).lower() if isinstance(value, bool) else "" if value is None else str(value)
        chosen.setdefault(topic, {})[name] = text
    return chosen
