"""`cutstream deploy`."""

import shlex
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from cutstream.cli.inputs import columns_option
from cutstream.cli.kafka_options import Target, flow_option, job_command
from cutstream.cli.outputs import time_limit_option
from cutstream.cli.settings import Chosen, SettingsCommand, load_flow, where_option
from cutstream.cli.windows import window_options
from cutstream.pipeline.base.errors import UserError, quoted
from cutstream.pipeline.windows.spec import Windows

if TYPE_CHECKING:
    from cutstream import Flow


@click.command(cls=SettingsCommand)
@job_command
@click.option("--topic", metavar="NAME", help="An existing topic of events to read.")
@columns_option
@where_option
@flow_option("Take the steps of a cutstream.Flow of your own. Its workers then need it too.")
@click.option("--schema-registry", metavar="URL", help="Read Avro, Protobuf and JSON in Confluent's format.")
@click.option("--debezium", is_flag=True, help="The messages are change events. Implies --deletes.")
@click.option("--labels", is_flag=True, help="Keep the solution in the topic cutstream.NAME.labels.")
@click.option(
    "--partitions",
    type=click.IntRange(1, 1024),
    help="The most workers that can share the job.  [default: 4]",
)
@click.option(
    "--replication-factor",
    type=click.IntRange(min=1),
    help="Copies of the job's topics.  [default: 3, or one for each broker if there are fewer]",
)
@click.option(
    "--topic-config",
    multiple=True,
    metavar="[TOPIC:]SETTING=VALUE",
    help="Change a setting of the job's topics, or of one, like states:segment.ms=3600000. May be repeated.",
)
@click.option("--dry-run", is_flag=True, help="Only print the topics and permissions that the job needs.")
@click.option("--accept-loss", is_flag=True, help="Let a job go on without input that retention has removed.")
@time_limit_option
@window_options
async def deploy(
    chosen: Chosen,
    target: Target,
    where: str | None,
    flow: str | None,
    windows: Windows | None,
    topic_config: tuple[str, ...],
    dry_run: bool,
    accept_loss: bool,
    **choices: Any,
) -> None:
    """Create a job on Kafka. Safe to repeat."""
    from cutstream import _deploying

    if choices["debezium"]:
        chosen = replace(chosen, keywords=chosen.keywords | {"deletes": True})
    whole = _with_steps(chosen.flow(where, windows), flow)
    overrides = dict(map(_setting, topic_config))
    if dry_run:
        click.echo(await _deploying.dry_run(whole, target.job(), overrides, **choices))
        return
    place: dict[str, Any] = {"kafka": target.kafka, "config": target.config}
    job = await _deploying.deploy(whole, target.name, topic_config=overrides, **place, **choices)
    if accept_loss:
        await job.accept_loss()
    sources = filter(None, [f"cutstream.{job.name}.input", choices["topic"]])
    click.echo(f"Job {job.name} is deployed, and reads {' and '.join(sources)}.")
    needs = [word for option, path in chosen.files.items() if option.stand_in for word in (option.flag, path)]
    needs += ["--flow", flow] if flow and whole._steps.code else []
    click.echo(f"Next: {shlex.join(['cutstream', 'worker', '--job', job.name, *needs])}")


def _with_steps(flags: "Flow", spec: str | None) -> "Flow":
    """The flow that the flags describe, with the steps of the user's own after --where."""
    if spec is None:
        return flags
    own = load_flow(spec)
    if own._plan and (own._plan.settings != flags._planned.settings or own._windows != flags._windows):
        differences = ", ".join(flags._planned.settings.differences(own._plan.settings)) or "the windows"
        raise UserError(f"these flags and --flow {spec} differ: {differences}. Repeat its settings here")
    flags._steps += own._steps
    return flags


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise UserError(f"--topic-config {quoted(text)} must look like segment.ms=3600000")
    return name.strip(), value.strip()
