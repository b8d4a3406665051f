"""`cutstream result`."""

import sys
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Any

import click

from cutstream.cli.kafka_options import Target, job_command
from cutstream.cli.outputs import Outputs, output_options
from cutstream.cli.windows import SeriesPrinter, refuse_files
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.core.topology import find_topology


@click.command()
@output_options
@job_command
@click.option("--wait", is_flag=True, help="Wait until all that is in the input now has been counted.")
@click.option("--follow", is_flag=True, help="Print each new result, until interrupted.")
async def result(target: Target, outputs: Outputs, wait: bool, follow: bool) -> None:
    """Show a job's latest result."""
    from cutstream.pipeline.kafka.job.reporting import Report

    solves_here, progress = outputs != Outputs(outputs.as_json), sys.stderr.isatty()
    if follow and (wait or solves_here):
        raise UserError("--follow goes with --json only")
    outputs.check()
    async with target.job() as job, job._deployed() as (brokers, status):
        if status.job.windows:
            # A window without an answer is still a row of the series, and a Result could not hold it.
            refuse_files(outputs)
            report = Report(brokers, status)
            series = report.latest(wait=wait, time_limit=outputs.time_limit, progress=progress)
            printer = SeriesPrinter(outputs, find_topology(status.job.settings.topology))
            await _show_windows(report.follow() if follow else series, printer)
        elif follow:
            async for found in job.follow():
                outputs.write(found)
                if not outputs.as_json:
                    click.echo()
        elif solves_here:
            how = {name: getattr(outputs, name) for name in ("time_limit", "previous", "save")}
            outputs.write(await job.solve(wait=wait, progress=progress, **how))
        else:
            outputs.write(await job.result(wait=wait, progress=progress))


async def _show_windows(series: AsyncGenerator[dict[str, Any], None], printer: SeriesPrinter) -> None:
    async with aclosing(series):
        async for fields in series:
            printer.show(fields)
    printer.plot()
