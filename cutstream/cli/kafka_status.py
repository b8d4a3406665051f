"""`cutstream status`."""

from typing import Any

import click

from cutstream.cli.kafka_options import Target, job_command
from cutstream.cli.outputs import json_line
from cutstream.pipeline.base.sizes import format_size
from cutstream.pipeline.output.report import table


@click.command()
@job_command
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
async def status(target: Target, as_json: bool) -> None:
    """Show a job's workers, lag and last snapshot."""
    found = await target.job().status()
    click.echo(json_line(found) if as_json else _report(found))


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
        ("WAITING", found["waiting"]),
        ("input", ", ".join(found["topics"])),
        ("where", " and ".join(found.get("where", ()))),
        ("steps", found.get("flow") and f"those of the flow with fingerprint {found['flow']}"),
        ("labels", found.get("labels") and f"in cutstream.{found['job']}.labels"),
        ("windows", " ".join(f"{flag} {value}" for flag, value in found.get("windows", {}).items())),
        ("workers", "; ".join(workers) or f"none; start one with: cutstream worker --job {found['job']}"),
        ("lag", ", ".join(f"{role} {lag:,}" for role, lag in found["lag"].items()) + " (in messages)"),
        ("snapshot", "none yet" if age is None else f"{age:,.0f} s old"),
        ("pass", _pass(found["pass"], found["partitions"])),
        ("counted", _counted(found["result"])),
        ("rejected", _rejections(found["commonest_rejection"])),
    ]
    return "\n".join([heading, "", table((title, text) for title, text in rows if text)])


def _pass(progress: dict[str, Any] | None, partitions: int) -> str | None:
    done = "{pass}, done in {partitions_done} of {0} partitions; the method takes {passes}"
    return done.format(partitions, **progress) if progress else None


def _rejections(commonest: dict[str, Any] | None) -> str | None:
    text = "most often because {reason} ({rows:,} of the last {among:,} dead letters)"
    return text.format_map(commonest) if commonest else None


def _counted(result: dict[str, Any] | None) -> str:
    if result is None:
        return "no result yet"
    if "error" in result:
        return f"no result for now: {result['error']}"
    counted = "{events:,} used, {skipped:,} skipped, {rejected:,} rejected".format_map(result)
    counted += " in the newest window" if "window_end" in result else ""
    lost = sum(result["lost"].values())
    return counted + (f"; up to {lost:,} messages lost" if lost else "")
