"""`cutstream result`."""

import sys
from contextlib import aclosing
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from cutstream.cli.kafka_options import Target, job_command
from cutstream.cli.outputs import Outputs, output_options
from cutstream.cli.windows import refuse_files
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes
from cutstream.pipeline.core.topology import find_topology

if TYPE_CHECKING:
    from cutstream.pipeline.kafka.client.brokers import Brokers
    from cutstream.pipeline.kafka.job.record import Job, JobStatus
    from cutstream.pipeline.kafka.job.results import Coverage, Outcome


@click.command()
@output_options
@job_command
@click.option("--wait", is_flag=True, help="Wait until all that is in the input now has been counted.")
@click.option("--follow", is_flag=True, help="Print each new result, until interrupted.")
async def result(target: Target, outputs: Outputs, wait: bool, follow: bool) -> None:
    """Show a job's latest result."""
    from cutstream.pipeline.kafka.job import answers, results

    needs_state = outputs != Outputs(outputs.as_json)
    if follow and (wait or needs_state):
        raise UserError("--follow goes with --json only")
    outputs.check()
    async with target.deployed() as (brokers, standing):
        job = standing.job
        if job.windows:
            await _windows(brokers, standing, outputs, wait=wait, follow=follow)
            return
        if follow:
            await _follow(brokers, job, outputs)
            return
        outcome = await (_wait(brokers, job) if wait else results.latest(brokers, job))
        if standing.halted:
            notes.warning("job %s has stopped: %s", job.names.job, standing.halted)
        if needs_state:
            state, coverage = await answers.merged_state(brokers, job)
    if needs_state:
        _warn_of_losses(coverage)
        replace(outputs, time_limit=outputs.time_limit or job.time_limit).deliver(state)
    elif outcome is None:
        raise answers.no_result(job)
    else:
        _show(outcome, job, outputs)


async def _windows(
    brokers: "Brokers", standing: "JobStatus", outputs: Outputs, *, wait: bool, follow: bool
) -> None:
    from cutstream.cli.kafka_windows import show_windows

    refuse_files(outputs)
    if wait:
        await _wait(brokers, standing.job)
    if standing.halted:
        notes.warning("job %s has stopped: %s", standing.job.names.job, standing.halted)
    last = await show_windows(brokers, standing.job, outputs, wait=wait, follow=follow)
    _warn_of_losses(last.coverage)


async def _wait(brokers: "Brokers", job: "Job") -> "Outcome":
    from tqdm import tqdm

    from cutstream.pipeline.kafka.job import answers

    ends = await answers.input_ends(brokers, job)
    total, hidden = sum(ends.values()), not sys.stderr.isatty()
    with tqdm(desc="counting", total=total, unit=" messages", delay=1, leave=False, disable=hidden) as bar:
        async with aclosing(answers.follow(brokers, job)) as outcomes:
            while not (outcome := await anext(outcomes)).coverage.includes(ends):
                bar.update(min(total, sum(outcome.coverage.positions.values())) - bar.n)
    return outcome


async def _follow(brokers: "Brokers", job: "Job", outputs: Outputs) -> None:
    from cutstream.pipeline.kafka.job import answers

    async with aclosing(answers.follow(brokers, job)) as outcomes:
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
