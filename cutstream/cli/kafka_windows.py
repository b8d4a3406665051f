"""`cutstream result` for a job with windows."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from cutstream.cli.outputs import Outputs
from cutstream.cli.windows import SeriesPrinter
from cutstream.pipeline.core.topology import find_topology
from cutstream.pipeline.kafka.client.brokers import Brokers
from cutstream.pipeline.kafka.job import answers, window_results
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.job.results import Outcome


async def show_windows(brokers: Brokers, job: Job, outputs: Outputs, *, wait: bool, follow: bool) -> Outcome:
    """Print the series, and return its last result."""
    outcomes: AsyncGenerator[Outcome | None, None]
    if follow:
        outcomes = answers.follow(brokers, job, window_results.series)
    elif wait:
        outcomes = window_results.settled(brokers, job, outputs.time_limit or job.time_limit)
    else:
        outcomes = window_results.series(brokers, job, follow=False)
    printer, last = SeriesPrinter(outputs, find_topology(job.settings.topology)), None
    async with aclosing(outcomes):
        async for outcome in outcomes:
            if outcome is None:
                continue
            # The topic has the present window even while it is empty, to say how far the input is counted.
            if any(outcome.fields[rows] for rows in ("events", "skipped", "rejected")) or not printer.shown:
                printer.show(outcome.to_dict())
            last = outcome
    if last is None:
        raise answers.no_result(job)
    printer.plot()
    printer.plot()
    return last
