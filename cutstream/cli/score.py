"""The command that scores a given solution against a saved state."""

from pathlib import Path

import click

from cutstream.cli.outputs import json_option
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.output.report import report


@click.command()
@click.argument("path", type=click.Path(path_type=Path), metavar="STATE")
@click.argument("labels", metavar="LABELS")
@json_option
def score(path: Path, labels: str, as_json: bool) -> None:
    """Score a clustering against a saved state.

    LABELS has rows of vertex,label, as --out writes them; - reads standard input. The bounds are on the cost
    of these labels, not on the optimum.
    """
    import orjson

    from cutstream._arguments import read_option
    from cutstream.pipeline.events.labels import read_labels
    from cutstream.pipeline.readers.states import read_state

    state = read_state(path)
    topology = state.plan.topology
    if topology.score is None:
        raise UserError(f"{path}: a state of topology {topology.name} cannot score labels")
    given = read_labels(labels, read_option)
    if not len(given.keys):
        raise UserError(f"{labels}: there are no labels in it")
    answer = topology.score(state.plan.settings, state.sketches, given.keys, given.labels)
    result = state.result(answer).to_dict()
    click.echo(orjson.dumps(result).decode() if as_json else report(result, topology, scored=True))
