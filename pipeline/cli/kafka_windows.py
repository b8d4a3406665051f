"""`cutstream result` for a job with windows."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from pipeline.cli.outputs import Outputs
from pipeline.cli.windows import SeriesPrinter
from pipeline.kafka import answers, window_results
from pipeline.kafka.cluster import Cluster
from pipeline.kafka.job import Job
from pipeline.kafka.results import Outcome
from pipeline.topology import find_topology


async def show_windows(cluster: Cluster, job: Job, outputs: Outputs, *, wait: bool, follow: bool) -> Outcome:
    """Print the series, and return its last result."""
    outcomes: AsyncGenerator[Outcome | None, None]
    if follow:
        outcomes = answers.follow(cluster, job, window_results.series)
    elif wait:
        outcomes = window_results.settled(cluster, job, outputs.time_limit or job.time_limit)
    else:
        outcomes = window_results.series(cluster, job, follow=False)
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
