"""What each golden file holds. `python -m tests.golden.samples` adds missing ones, and never changes any."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import cutstream
from cutstream.pipeline.core.topology import find_topology, topology_names
from cutstream.pipeline.events.kind import Faults
from cutstream.pipeline.formats.batch import encode_batch
from cutstream.pipeline.kafka.job.labels import label_value
from cutstream.pipeline.kafka.job.pass_orders import PassOrder
from cutstream.pipeline.kafka.job.record import Job
from cutstream.pipeline.kafka.wire.names import Names
from cutstream.pipeline.kafka.wire.routed_batch import OffsetRange, RoutedBatch
from cutstream.pipeline.kernels.hashing import uniform_each
from cutstream.pipeline.windows.plan import with_windows
from cutstream.pipeline.windows.spec import SECOND, Windows
from tests.pipeline.kafka.folding import Held
from tools.feeding import as_column, make_batch, make_plan, state_of

FOLDER = Path(__file__).parent

EDGES = {"u": ["ann", "7", "Zoë"], "v": ["7", "007", "ann"], "w": [1.5, 2, 4]}
PLAN = make_plan("dicut", memory="8KiB")
WINDOWS = Windows(60 * SECOND, 20 * SECOND, 5 * SECOND)
WINDOWED_JOB = Job(Names("job"), PLAN.settings, 1, 1, id="f00d", windows=WINDOWS)
TIMED = with_windows(PLAN, WINDOWS)


def methods():
    for name in topology_names():
        for method, declared in find_topology(name).methods.items():
            yield from (f"{name} {method}{' --deletes' * on}" for on in range(1 + declared.deletes))


def known_digests():
    files = FOLDER.glob("digests-*.json")
    return {case: value for file in files for case, value in json.loads(file.read_text()).items()}


def digest(case):
    """Of a stream that overflows the samples. It is made by our own hash, which no upgrade can change."""
    name, method, *deletes = case.split()
    topology = find_topology(name)
    options = {**topology.demo_options, **topology.methods[method].demo_options}
    plan = make_plan(name, method, "512KiB", seed=5, deletes=bool(deletes), **options)
    draws = uniform_each(1, np.arange(5 * 40_000)).reshape(5, -1)
    if name == "euclidean":
        fields = {f"x{axis}": draws[axis] % 100_000 / 64 for axis in range(3)}
    else:
        fields = {"u": [f"v{n}" for n in draws[0] % 150], "v": draws[1] % 400, "w": (1 + draws[2] % 9) / 4}
        fields |= {"yu": draws[0] % 2, "yv": draws[1] % 2}
        fields["w"] *= np.where(draws[3] % 5 == 0, -1, 1) if name == "cluster" else 1
        fields["w"] /= 4 if name == "entities" else 1  # Its weights are probabilities.
    return state_of(plan, make_batch(plan.events, **fields)).digest()


def _saved(save):
    with tempfile.TemporaryDirectory() as folder:
        save(Path(folder) / "file")
        return (Path(folder) / "file").read_bytes()


def _timed_batch():
    columns = {name: as_column(values) for name, values in {**EDGES, "time": [100, 110, 130]}.items()}
    return RoutedBatch.of(OffsetRange("t/0", 0, 3), TIMED.events.decode(columns, np.arange(3), Faults()))


def _snapshot(job, *, base=False):
    plan = TIMED if job.windows else PLAN
    held = Held(job, plan)
    fed = replace(_timed_batch(), span=OffsetRange("java", 0, 3), carrier=OffsetRange("t/0", 0, 1))
    held.fold(replace(fed, span=OffsetRange("java", 5, 6)).between(5, 6).to_bytes(plan.events))
    held.fold(fed.to_bytes(plan.events))
    held.publish()
    (delta,) = held.written
    return (replace(delta, content=held.partition.state.to_bytes(), since=None) if base else delta).to_bytes()


FILES = {
    "dicut-v1.state": lambda: state_of(PLAN, make_batch(PLAN.events, **EDGES)).to_bytes(),
    "last-pass-v1.state": lambda: _saved(
        lambda path: cutstream.run("cluster", EDGES, method="pivot", save=path)
    ),
    "count-min-v1.state": lambda: _saved(cutstream.CountMin("4KiB").update(EDGES["u"], [1, 2, 3]).save),
    "batch-v1.arrows": lambda: encode_batch(make_batch(PLAN.events, **EDGES), PLAN.events),
    "routed-v1.arrows": lambda: _timed_batch().to_bytes(TIMED.events),
    "windowed-job-v1.json": WINDOWED_JOB.to_bytes,
    "window-snapshot-v1.bin": lambda: _snapshot(WINDOWED_JOB, base=True),
    "delta-v1.bin": lambda: _snapshot(replace(WINDOWED_JOB, windows=None)),
    "window-delta-v1.bin": lambda: _snapshot(WINDOWED_JOB),
    "label-v1.json": lambda: label_value(7, 3),
    "pass-order-v1.bin": lambda: PassOrder(9, [4, 2], b"STATE").to_snapshot().to_bytes(),
}

if __name__ == "__main__":
    for file, make in FILES.items():
        if not (FOLDER / file).exists():
            (FOLDER / file).write_bytes(make())
    for case in set(methods()) - known_digests().keys():
        file = FOLDER / f"digests-{case.replace(' --', ' ').replace(' ', '-')}.json"
        file.write_text(json.dumps({case: digest(case)}) + "\n")
