"""Making and removing jobs."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import replace
from operator import methodcaller

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.client.clients import MAX_VALUE_BYTES, AdminClient
from cutstream.pipeline.kafka.job import groups, labels, requirements, retention, topics
from cutstream.pipeline.kafka.job.record import Job, JobRecord, JobStatus
from cutstream.pipeline.kafka.job.routing import Routing
from cutstream.pipeline.kafka.job.topic_settings import IN_SYNC, SAFE_REPLICATION, TopicPlan, plan_topics
from cutstream.pipeline.kafka.wire.names import Names, Role, Topic, check_source_topic, source_name
from cutstream.pipeline.windows.plan import with_windows

DEFAULT_PARTITIONS = 4
MAX_PARTITIONS = 1024
UNCHOSEN = 0
"""As a wanted job's partitions or replication factor: the default, or what the job already has."""

Overrides = Mapping[str, object]


async def deploy(brokers: Brokers, wanted: Job, overrides: Overrides) -> JobStatus:
    """Create a job, or confirm that it exists with these very settings."""
    name, record = wanted.names.job, JobRecord(brokers, wanted.names)
    fresh = _checked(wanted)
    if (status := await record.find()) is None:
        try:
            await _create(brokers, record, await _with_replication(brokers, fresh), overrides)
        except UserError:
            if await record.find() is None:  # Otherwise another deployment was quicker.
                raise
        status = await record.load()
    elif status.deleted:
        raise UserError(f"job {name} is half deleted; `cutstream delete --job {name}` finishes that")
    job = status.job
    partitions, copies = (
        wanted.partitions or job.partitions,
        wanted.replication_factor or job.replication_factor,
    )
    if differences := job.differences(replace(wanted, partitions=partitions, replication_factor=copies)):
        raise UserError(
            f"job {name} is already deployed, and its settings and these differ: "
            f"{', '.join(differences)}. Choose another --job, or delete this one first."
        )
    if status.halt and not status.halt.lasting:
        plans = await _plan_topics(brokers, job, overrides)
        await topics.create_topics(brokers, await topics.missing_topics(brokers, plans))
        return await record.load()
    return status


async def dry_run(brokers: Brokers | None, wanted: Job, overrides: Overrides) -> str:
    """The commands that make what `deploy` needs. Without brokers to ask, it assumes three or more."""
    job = _checked(wanted)
    if brokers is None:
        job = replace(job, replication_factor=job.replication_factor or SAFE_REPLICATION)
        return requirements.script(job, plan_topics(job, overrides, None))
    job = await _with_replication(brokers, job)
    return requirements.script(job, await _plan_topics(brokers, job, overrides))


async def accept_losses(brokers: Brokers, status: JobStatus) -> None:
    """Let the routers skip the input that is missing now, and none that goes missing later."""
    job = status.job
    if status.halt and status.halt.lasting:
        raise UserError(f"--accept-loss cannot help: {status.halted}")
    extents = {p: extent for topic in job.sources for p, extent in (await brokers.extents(topic)).items()}
    needed = await retention.routed_up_to(brokers, job, list(extents))
    missing = {partition: extent for partition, extent in extents.items() if needed[partition] < extent.start}
    if not missing:
        notes.info("no input is missing, so --accept-loss has nothing to do")
        return
    for partition, extent in missing.items():
        notes.warning(
            "giving up offsets %d to %d of %s", needed[partition], extent.start - 1, source_name(partition)
        )
    record = JobRecord(brokers, job.names)
    await record.accept_losses(
        {**status.accepted_losses, **{source_name(p): extent.start for p, extent in missing.items()}}
    )
    await record.clear_halt()


async def delete(brokers: Brokers, names: Names) -> None:
    """Stop a job's workers, then remove its topics and groups. What is left of a broken job goes too."""
    if not any([await brokers.partitions(names.topic(topic)) for topic in Topic]):
        raise UserError(f"there is no job {names.job} on {brokers.connection.address}")
    if await brokers.partitions(names.topic(Topic.JOB)):
        await JobRecord(brokers, names).mark_deleted()
    await _wait_for_workers_to_leave(brokers, names)
    await topics.delete_topics(brokers, names)
    # The finalizer fences its labels by a group that is named after their topic.
    for group in (*map(names.group, Role), names.topic(Topic.LABELS)):
        await brokers.admin.call(methodcaller("delete_group", group))


def _checked(wanted: Job) -> Job:
    """The job with its partitions chosen, once all that needs no broker has been checked."""
    plan = with_windows(Plan(wanted.settings), wanted.windows)
    if plan.method.ordered and wanted.partitions > 1:
        raise UserError(f"method {wanted.settings.method} needs arrival order, so --partitions must be 1")
    if wanted.labels:
        labels.check(plan, wanted.windows)
    if wanted.topic is not None:
        check_source_topic(wanted.topic)
    job = replace(wanted, partitions=wanted.partitions or (1 if plan.method.ordered else DEFAULT_PARTITIONS))
    Routing(job, plan)  # It checks --columns, which is better done now than in every router.
    if len(job.to_bytes()) > MAX_VALUE_BYTES:
        raise UserError(f"a job's settings, with any --pairs, must fit in {MAX_VALUE_BYTES:,} bytes")
    return job


async def _with_replication(brokers: Brokers, job: Job) -> Job:
    count, asked = (
        len((await brokers.admin.call(AdminClient.describe_cluster))["brokers"]),
        job.replication_factor,
    )
    if asked > count:
        raise UserError(f"--replication-factor {asked} needs as many brokers, and this cluster has {count}")
    factor = asked or min(SAFE_REPLICATION, count)
    if factor < SAFE_REPLICATION:
        notes.warning(
            "with replication factor %d, the job may not survive the loss of a broker's disk", factor
        )
    return replace(job, replication_factor=factor)


async def _plan_topics(brokers: Brokers, job: Job, overrides: Overrides) -> list[TopicPlan]:
    config = await brokers.admin.call(AdminClient.broker_config) or {}
    in_sync = int(config[IN_SYNC]) if IN_SYNC in config else None
    if in_sync and in_sync > job.replication_factor:
        notes.warning("the cluster's %s of %d is above the replication factor", IN_SYNC, in_sync)
    return plan_topics(job, overrides, in_sync)


async def _create(brokers: Brokers, record: JobRecord, job: Job, overrides: Overrides) -> None:
    starts = dict(await brokers.extents(job.topic)) if job.topic else {}
    plans = await _plan_topics(brokers, job, overrides)
    missing = await topics.missing_topics(brokers, plans)
    await topics.check_adopted(brokers, [plan for plan in plans if plan not in missing])
    await topics.create_topics(brokers, missing)
    adopted_input = await brokers.extents(job.names.topic(Topic.INPUT))
    starts |= {partition: extent for partition, extent in adopted_input.items() if extent.start}
    # The description comes last: once it is there, so is everything else.
    await record.create(replace(job, starts={source_name(p): extent.start for p, extent in starts.items()}))


async def _wait_for_workers_to_leave(brokers: Brokers, names: Names) -> None:
    deadline = time.monotonic() + brokers.connection.session_timeout_ms / 1000 + 15
    while time.monotonic() < deadline:
        if not any([await groups.members(brokers, names.group(role)) for role in Role]):
            return
        await asyncio.sleep(0.2)
