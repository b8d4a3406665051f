"""From a flow to a job on Kafka."""

import operator
from collections.abc import Mapping
from contextlib import AsyncExitStack
from typing import TYPE_CHECKING, Any

from cutstream._input import Columns
from cutstream._job import FilePath, Job
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.solving import checked_limit
from cutstream.pipeline.core.topology import topology_names
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import deployment, description
from cutstream.pipeline.readers.messages.registry import checked_registry_url

if TYPE_CHECKING:
    from cutstream._flow import Flow


async def deploy(
    flow: "Flow",
    name: str,
    *,
    kafka: str | None = None,
    config: FilePath | None = None,
    topic_config: Mapping[str, object] | None = None,
    **choices: Any,
) -> Job:
    job = Job(name, kafka=kafka, config=config, flow=flow)
    wanted = _described(flow, job, **choices)
    async with job._connected() as brokers:
        await deployment.deploy(brokers, wanted, topic_config or {})
    return job


async def dry_run(flow: "Flow", job: Job, topic_config: Mapping[str, object], **choices: Any) -> str:
    """A script that makes what `deploy` needs. It is for people who may have no access to the cluster yet."""
    wanted, brokers = _described(flow, job, **choices), None
    async with AsyncExitStack() as stack:
        try:
            brokers = await stack.enter_async_context(Brokers(job._connection))
        except UserError as error:
            notes.warning("assuming a cluster of three brokers or more, as cutstream %s", error)
        return await deployment.dry_run(brokers, wanted, topic_config)


def _described(
    flow: "Flow",
    job: Job,
    *,
    topic: str | None = None,
    columns: Columns = None,
    partitions: int | None = None,
    replication_factor: int | None = None,
    time_limit: float | None = None,
    labels: bool = False,
    schema_registry: str | None = None,
    debezium: bool = False,
) -> description.Job:
    settings = flow._planned.settings
    if settings.topology not in topology_names():
        raise UserError(
            f"topology {quoted(settings.topology)} must be installed to run on Kafka, "
            "since a job names no code; docs/extending.md shows how"
        )
    if debezium and not settings.deletes:
        raise UserError("change events take rows out again, so debezium=True needs into(…, deletes=True)")
    return description.Job(
        job._names,
        settings,
        _count("partitions", partitions, deployment.MAX_PARTITIONS),
        _count("replication_factor", replication_factor, 1 << 15),
        topic,
        _as_flag(columns),
        time_limit=checked_limit(time_limit),
        windows=flow._windows,
        where=tuple(flow._steps.conditions),
        flow=flow._steps.fingerprint,
        labels=bool(labels),
        schema_registry=None if schema_registry is None else checked_registry_url(schema_registry),
        debezium=bool(debezium),
    )


def _count(name: str, value: int | None, most: int) -> int:
    if value is not None and not 1 <= operator.index(value) <= most:
        raise UserError(f"{name} must be from 1 to {most:,}")
    return deployment.UNCHOSEN if value is None else operator.index(value)


def _as_flag(columns: Columns) -> str | None:
    """A job stores them as `--columns` spells them."""
    if columns is None or isinstance(columns, str):
        return columns
    items = (
        [f"{field}={title}" for field, title in columns.items()] if isinstance(columns, Mapping) else columns
    )
    for item in items:
        if "," in item:
            raise UserError(f"a job's columns cannot have a comma in a name, as {quoted(item)} has")
    return ",".join(items) or None
