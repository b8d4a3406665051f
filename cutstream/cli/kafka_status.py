"""`cutstream status`."""

from typing import Any

import click

from cutstream.cli.kafka_options import Target, job_command
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.output.report import table


@click.command()
@job_command
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
async def status(target: Target, as_json: bool) -> None:
    """Show a job's workers, lag and last snapshot."""
    import orjson

    from cutstream.pipeline.kafka.job.status import job_status

    async with target.deployed() as (brokers, standing):
        found = await job_status(brokers, standing)
    click.echo(orjson.dumps(found).decode() if as_json else _report(found))


def _report(found: dict[str, Any]) -> str:
    settings, age = found["settings"], found["snapshot_age"]
    heading = (
        f"Job {found['job']}: {settings['topology']}, method {settings['method']}, "
        f"{format_size(settings['memory'])}, {found['partitions']} partitions, "
        f"replication factor {found['replication_factor']}"
    )
    workers = [f"{worker['id']} ({', '.join(worker['roles'])})" for worker in found["workers"]]
    rows = [
        ("STOPPED", found["halted"]),
        ("input", ", ".join(found["topics"])),
        ("windows", " ".join(f"{flag} {value}" for flag, value in found.get("windows", {}).items())),
        ("workers", "; ".join(workers) or f"none; start one with: cutstream worker --job {found['job']}"),
        ("lag", ", ".join(f"{role} {lag:,}" for role, lag in found["lag"].items()) + " (in messages)"),
        ("snapshot", "none yet" if age is None else f"{age:,.0f} s old"),
        ("counted", _counted(found["result"])),
    ]
    return "\n".join([heading, "", table(row for row in rows if row[1])])


def _counted(result: dict[str, Any] | None) -> str:
    if result is None:
        return "no result yet"
    if "error" in result:
        return f"no result for now: {result['error']}"
    counted = "{events:,} used, {skipped:,} skipped, {rejected:,} rejected".format_map(result)
    counted += " in the newest window" if "window_end" in result else ""
    lost = sum(result["lost"].values())
    return counted + (f"; up to {lost:,} messages lost" if lost else "")
