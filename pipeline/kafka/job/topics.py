"""Creating, adopting and deleting a job's topics."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from operator import methodcaller

from aiokafka import errors
from aiokafka.admin import NewTopic

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.kafka.client.brokers import COMMAND_PATIENCE, Brokers
from cutstream.pipeline.kafka.client.clients import AdminClient
from cutstream.pipeline.kafka.job.topic_settings import TopicPlan
from cutstream.pipeline.kafka.wire.names import Names, Topic

_REFUSED_SETTING = "--topic-config SETTING=VALUE changes a setting, and SETTING= leaves it to the cluster"
_ADVICE = {
    errors.TopicAuthorizationFailedError: "`deploy --dry-run` prints the topics for an administrator",
    errors.PolicyViolationError: _REFUSED_SETTING,
    errors.InvalidConfigurationError: _REFUSED_SETTING,
}


async def missing_topics(brokers: Brokers, plans: Sequence[TopicPlan]) -> list[TopicPlan]:
    present = await brokers.topic_ids([plan.name for plan in plans])
    return [plan for plan in plans if plan.name not in present]


async def check_adopted(brokers: Brokers, plans: Sequence[TopicPlan]) -> None:
    """Refuse topics, made beforehand, on which a new job would go wrong. All faults are named at once."""
    faults, unseen = [], []
    for plan in plans:
        extents = await brokers.extents(plan.name)
        if len(extents) != plan.partitions:
            faults.append(f"{plan.name} has {len(extents)} partitions, not {plan.partitions}")
        used = (e.start if plan.kind == Topic.JOB else e.end for e in extents.values())
        if plan.kind not in (Topic.INPUT, Topic.DEAD_LETTERS) and any(used):
            faults.append(f"{plan.name} has held messages before")
        if (config := await brokers.admin.call(methodcaller("topic_config", plan.name))) is None:
            unseen.append(plan.name)
        else:
            faults += _faults(plan, config)
    if faults:
        raise UserError(
            f"topics that already exist do not suit the job: {'; '.join(faults)}. "
            "`deploy --dry-run` prints what they should be, and `cutstream delete` removes them"
        )
    if unseen:
        notes.warning("without the DescribeConfigs permission, these are unchecked: %s", ", ".join(unseen))


async def create_topics(brokers: Brokers, plans: Sequence[TopicPlan]) -> None:
    topics = [NewTopic(p.name, p.partitions, p.replication_factor, topic_configs=p.config) for p in plans]
    for plan in plans:
        if faults := _faults(plan, plan.config):
            raise UserError("; ".join(faults))

    async def create(admin: AdminClient) -> None:
        # A trial first, so that one topic's refusal does not leave the others behind.
        for trial in (True, False):
            for name, code, message in (await admin.create_topics(topics, validate_only=trial)).topic_errors:
                _check(code, errors.TopicAlreadyExistsError, f"create topic {name}", message)

    if topics:
        await brokers.admin.call(create)
    for plan in plans:
        if (count := await _settled(brokers, plan.name, exists=True)) != plan.partitions:
            raise UserError(f"another deployment has just made {plan.name}, with {count} partitions")


async def delete_topics(brokers: Brokers, names: Names) -> None:
    """The job's description goes last, so that an interrupted deletion is still seen as one."""

    async def delete(admin: AdminClient) -> None:
        for name, code in (await admin.delete_topics(doomed)).topic_error_codes:
            _check(code, errors.UnknownTopicOrPartitionError, f"delete topic {name}")

    for topics in ([topic for topic in Topic if topic != Topic.JOB], [Topic.JOB]):
        doomed = [names.topic(topic) for topic in topics]
        await brokers.admin.call(delete)
        for name in doomed:
            await _settled(brokers, name, exists=False)


def _faults(plan: TopicPlan, config: Mapping[str, str]) -> list[str]:
    """Data that may expire is a risk that the user can choose, as some clusters keep nothing for ever."""
    faults = []
    for name, harm in plan.faults(config):
        fault = f"{plan.name} has {name}={config.get(name)}, and {harm}"
        if name in plan.overridden and name.startswith("retention."):
            notes.warning("%s", fault)
        else:
            faults.append(fault)
    return faults


def _check(code: int, harmless: type[errors.KafkaError], action: str, message: str | None = None) -> None:
    error = errors.for_code(code)
    if error in (errors.NoError, harmless):
        return
    if error.retriable:
        raise error(action)
    advice = f"; {_ADVICE[error]}" if error in _ADVICE and action.startswith("create") else ""
    raise UserError(f"Kafka would not {action}: {(message or error.message).rstrip('.')}{advice}")


async def _settled(brokers: Brokers, topic: str, *, exists: bool) -> int:
    """Wait until the brokers have heard from the controller, and return the topic's partition count."""
    deadline = time.monotonic() + COMMAND_PATIENCE
    while bool(partitions := await brokers.partitions(topic)) != exists:
        if time.monotonic() > deadline:
            raise UserError(f"Kafka is taking too long to {'create' if exists else 'delete'} topic {topic}")
        await asyncio.sleep(0.1)
    return len(partitions)
