"""The commands that work against Kafka."""

import click

from cutstream.cli.dashboard import dashboard, probe_options, probes
from cutstream.cli.inputs import Inputs, input_options
from cutstream.cli.kafka_deploy import deploy
from cutstream.cli.kafka_options import Target, flow_option, job_command
from cutstream.cli.kafka_result import result
from cutstream.cli.kafka_status import status
from cutstream.cli.outputs import json_line
from cutstream.cli.settings import load_flow
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import Settings
from cutstream.pipeline.output.writing import STANDARD, check_outputs

_ROLES = ("router", "worker", "finalizer")
_DAY = 86_400


@click.command()
@job_command
@click.option(
    "--role",
    "roles",
    type=click.Choice(_ROLES),
    multiple=True,
    help="Take only this role. May be repeated.  [default: all three]",
)
@click.option(
    "--snapshot-interval",
    type=float,
    default=5,
    show_default=True,
    metavar="SECONDS",
    help="How often states that have changed are published, and so how fresh results are.",
)
@flow_option("The cutstream.Flow that the job was deployed with, if it has a map.")
@click.option("--predictions", metavar="FILE", help="A copy of the table that the job was deployed with.")
@probe_options
async def worker(
    target: Target,
    roles: tuple[str, ...],
    snapshot_interval: float,
    flow: str | None,
    predictions: str | None,
    host: str | None,
    port: int | None,
) -> None:
    """Work on a job. Start as many as you like, anywhere."""
    if not 0 < snapshot_interval <= _DAY:
        raise UserError(f"--snapshot-interval must be above 0 and at most {_DAY}")
    from cutstream._arguments import plan_with
    from cutstream.pipeline.core.plan import Plan
    from cutstream.pipeline.kafka.stages.app import run_worker
    from cutstream.pipeline.kafka.wire.names import Role

    own = None if flow is None else load_flow(flow)

    def plan_for(settings: Settings) -> Plan:
        if own is None or own._plan is None:
            return plan_with(settings, {"predictions": predictions})
        if differences := settings.differences(own._plan.settings):
            raise UserError(f"job {target.name} and --flow {flow} differ: {', '.join(differences)}")
        return own._plan

    job, taken = target.job(own), set(map(Role, roles or _ROLES))
    async with probes(job.name, host, port) as vitals:
        await run_worker(job._connection, job._names, taken, snapshot_interval, plan_for, vitals, job._code)


@click.command()
@input_options
@job_command
@flow_option("The cutstream.Flow that the job was deployed with, if it has a map.")
@click.option("--again", is_flag=True, help="Count a file once more, although it has been fed before.")
async def feed(target: Target, inputs: Inputs, flow: str | None, again: bool) -> None:
    """Send files to a job, or - for standard input. If interrupted, run it again."""
    check_outputs([inputs.rejects], inputs.files)
    job = target.job(None if flow is None else load_flow(flow))
    with inputs.keywords() as reading:
        await job.feed(list(inputs.files), again=again, **reading)


@click.command()
@click.argument("vertices", nargs=-1, required=True, metavar="VERTEX...")
@job_command
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object for each vertex.")
async def lookup(target: Target, vertices: tuple[str, ...], as_json: bool) -> None:
    """Show vertices' present labels, in a job that was deployed with --labels."""
    import pyarrow as pa

    from cutstream.pipeline.output.tables import write_table

    found = await target.job().lookup(vertices)
    if as_json:
        for vertex, label in found.items():
            click.echo(json_line({"vertex": vertex, "label": label}))
    else:
        labels = ["" if label is None else str(label) for label in found.values()]
        write_table([pa.record_batch({"vertex": list(found), "label": labels})], STANDARD)


@click.command()
@job_command
async def delete(target: Target) -> None:
    """Stop a job's workers and remove its own topics."""
    await target.job().delete()
    click.echo(f"Job {target.name} is deleted.")


COMMANDS: list[click.Command] = [deploy, worker, feed, result, lookup, status, dashboard, delete]
