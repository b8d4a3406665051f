"""`cutstream result`."""

import sys
from contextlib import aclosing
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from pipeline.cli.kafka_options import Target, job_command
from pipeline.cli.outputs import Outputs, output_options
from pipeline.cli.windows import refuse_files
from pipeline.errors import UserError
from pipeline.notes import notes
from pipeline.topology import find_topology

if TYPE_CHECKING:
    from pipeline.kafka.cluster import Cluster
    from pipeline.kafka.job import Job, Standing
    from pipeline.kafka.results import Coverage, Outcome


@click.command()
@output_options
@job_command
@click.option("--wait", is_flag=True, help="Wait until all that is in the input now has been counted.")
@click.option("--follow", is_flag=True, help="Print each new result, until interrupted.")
async def result(target: Target, outputs: Outputs, wait: bool, follow: bool) -> None:
    """Show a job's latest result."""
    from pipeline.kafka import answers, results

    needs_state = outputs != Outputs(outputs.as_json)
    if follow and (wait or needs_state):
        raise UserError("--follow goes with --json only")
    outputs.check()
    async with target.deployed() as (cluster, standing):
        job = standing.job
        if job.windows:
            await _windows(cluster, standing, outputs, wait=wait, follow=follow)
            return
        if follow:
            await _follow(cluster, job, outputs)
            return
        outcome = await (_wait(cluster, job) if wait else results.latest(cluster, job))
        if standing.halted:
            notes.warning("job %s has stopped: %s", job.names.job, standing.halted)
        if needs_state:
            state, coverage = await answers.merged_state(cluster, job)
    if needs_state:
        _warn_of_losses(coverage)
        replace(outputs, time_limit=outputs.time_limit or job.time_limit).deliver(state)
    elif outcome is None:
        raise answers.no_result(job)
    else:
        _show(outcome, job, outputs)


async def _windows(
    cluster: "Cluster", standing: "Standing", outputs: Outputs, *, wait: bool, follow: bool
) -> None:
    from pipeline.cli.kafka_windows import show_windows

    refuse_files(outputs)
    if wait:
        await _wait(cluster, standing.job)
    if standing.halted:
        notes.warning("job %s has stopped: %s", standing.job.names.job, standing.halted)
    last = await show_windows(cluster, standing.job, outputs, wait=wait, follow=follow)
    _warn_of_losses(last.coverage)


async def _wait(cluster: "Cluster", job: "Job") -> "Outcome":
    from tqdm import tqdm

    from pipeline.kafka import answers

    ends = await answers.input_ends(cluster, job)
    total, hidden = sum(ends.values()), not sys.stderr.isatty()
    with tqdm(desc="counting", total=total, unit=" messages", delay=1, leave=False, disable=hidden) as bar:
        async with aclosing(answers.follow(cluster, job)) as outcomes:
            while not (outcome := await anext(outcomes)).coverage.includes(ends):
                bar.update(min(total, sum(outcome.coverage.positions.values())) - bar.n)
    return outcome


async def _follow(cluster: "Cluster", job: "Job", outputs: Outputs) -> None:
    from pipeline.kafka import answers

    async with aclosing(answers.follow(cluster, job)) as outcomes:
        async for outcome in outcomes:
            try:
                _show(outcome, job, outputs)
            except UserError as error:  # More input may put it right.
                notes.warning("no result for now: %s", error)
            if not outputs.as_json:
                click.echo()


def _show(outcome: "Outcome", job: "Job", outputs: Outputs) -> None:
    if "error" in outcome.fields:
        raise UserError(outcome.fields["error"])
    _warn_of_losses(outcome.coverage)
    outputs.show(outcome.to_dict(), find_topology(job.settings.topology))


def _warn_of_losses(coverage: "Coverage") -> None:
    for source, count in coverage.lost.items():
        notes.warning("this result lacks up to %s messages of %s, which were lost", f"{count:,}", source)
