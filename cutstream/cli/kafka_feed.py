"""`cutstream feed`."""

import os
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cutstream.cli.inputs import Inputs, input_options
from cutstream.cli.kafka_options import Target, job_command
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.notes import notes, only_warnings
from cutstream.pipeline.output.writing import check_outputs

if TYPE_CHECKING:
    from cutstream.pipeline.events.kind import EventKind
    from cutstream.pipeline.kafka.job.feed import Feeder


@click.command()
@input_options
@job_command
@click.option("--again", is_flag=True, help="Count a file once more, although it has been fed before.")
async def feed(target: Target, inputs: Inputs, again: bool) -> None:
    """Send files to a job, or - for standard input. If interrupted, run it again."""
    from cutstream.pipeline.core.plan import Plan
    from cutstream.pipeline.kafka.job.feed import Feeder
    from cutstream.pipeline.windows.plan import with_windows
    from cutstream.pipeline.windows.timed import stamping

    check_outputs([inputs.rejects], inputs.files)
    async with target.deployed() as (brokers, standing):
        job = standing.job
        events = stamping(with_windows(Plan(job.settings), job.windows).events)
        feeder = Feeder(brokers, job, events)
        await _feed(feeder, replace(inputs, columns=inputs.columns or job.columns), events, again=again)


async def _feed(feeder: "Feeder", inputs: Inputs, events: "EventKind", *, again: bool) -> None:
    from cutstream.pipeline.kafka.job.feed import Fingerprint, unrepeatable_feed

    files = {path: Fingerprint(Path(path)) for path in inputs.files if _is_file(path)}
    _rehearse(replace(inputs, files=list(files)), events)
    with inputs.opened(events) as read:
        await feeder.prepare([file.digest for file in files.values()], again=again)
        for path in inputs.files:
            if path not in files:
                sent = await feeder.send(unrepeatable_feed(), read(path))
            elif passage := feeder.unfinished(files[path].digest):
                if passage.start:
                    notes.info("%s: resuming after row %s", path, f"{passage.start:,}")
                with only_warnings():
                    sent = await feeder.send(passage, files[path].guard(read(path)))
            else:
                notes.warning("%s: already fed to this job, so not sent; --again counts it once more", path)
                if inputs.rejects:  # It is written anew, and should still list this file's bad rows.
                    with only_warnings():
                        deque(read(path), maxlen=0)
                continue
            notes.info("%s: sent %s rows", "standard input" if path == "-" else path, f"{sent:,}")


def _rehearse(inputs: Inputs, events: "EventKind") -> None:
    """Find any fault before sending. A mended file is another file, so its first part would count twice."""
    nowhere = inputs.rejects and Path(os.devnull)
    try:
        with replace(inputs, rejects=nowhere).opened(events) as read:
            for path in inputs.files:
                deque(read(path), maxlen=0)
    except UserError as error:
        raise UserError(f"{error} (nothing was sent)") from error


def _is_file(path: str) -> bool:
    return path != "-" and Path(path).is_file()
