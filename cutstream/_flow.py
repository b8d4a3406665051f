"""A dataflow: steps, and the topology that they lead into."""

import asyncio
import contextlib
import copy
import math
import os
import threading
from collections.abc import AsyncGenerator, Callable, Mapping
from typing import TYPE_CHECKING, Any, Self

from cutstream._arguments import Duration, make_plan, make_windows, previous_labels, resolve_topology
from cutstream._blocking import run_aside
from cutstream._input import Columns, Input, OnReject
from cutstream._local_run import LocalRun
from cutstream._result import Result
from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.base.settings import DEFAULT_DECIMALS
from cutstream.pipeline.core.plan import Plan
from cutstream.pipeline.core.solving import Solving
from cutstream.pipeline.core.topology import Topology
from cutstream.pipeline.embedded.runtime import Execution
from cutstream.pipeline.embedded.survey import graphs_of
from cutstream.pipeline.output.drawing import draw
from cutstream.pipeline.readers.objects.own_keys import OwnKeys
from cutstream.pipeline.steps.chain import Steps
from cutstream.pipeline.steps.mapping import DEFAULT_CONCURRENCY, Map
from cutstream.pipeline.steps.where import Where
from cutstream.pipeline.windows.plan import with_windows
from cutstream.pipeline.windows.spec import Windows

if TYPE_CHECKING:
    from cutstream._job import Job

INTERIM_SECONDS = 5


class Flow:
    """Steps that lead into a topology. The same flow runs in this process and on Kafka.

    A flow never changes: `where`, `map` and `into` each give a new one.

    >>> rows = {"u": ["ann", "bob", "shop"], "v": ["shop", "shop", "bob"], "amount": [30, 4, 12]}
    >>> result = cutstream.Flow().where("amount > 10").into("dicut").run(rows)
    >>> result.estimate, result.events, result.skipped
    (30, 2, 1)
    """

    def __init__(self) -> None:
        self._steps = Steps()
        self._plan: Plan | None = None
        self._windows: Windows | None = None
        self._budgeted = False

    def where(self, condition: str) -> Self:
        """Keep the rows for which a condition on any columns holds. The others count as `skipped`.

        It is written like `currency == 'EUR' and amount > 10`, and is never evaluated as Python.
        """
        return self._then(Where(condition))

    def map(
        self,
        step: Callable[..., Any],
        *,
        concurrency: int = DEFAULT_CONCURRENCY,
        batch_size: int | None = None,
    ) -> Self:
        """Give the rows other columns. `step` takes an Arrow record batch, and returns the same rows.

        It may return a record batch, any data frame or a dict of columns. A coroutine function is called for
        up to `concurrency` batches at once, and a plain one on a thread, for one at a time. Reading waits for
        a slow step. `batch_size` limits the rows in a call. If the step raises, the run ends with a UserError
        that names it and the rows, and has its exception as the cause.
        """
        return self._then(Map(step, concurrency, batch_size))

    def into(
        self,
        topology: str | Topology,
        *,
        method: str = "auto",
        memory: int | str | None = None,
        seed: int = 0,
        deletes: bool = False,
        decimals: int = DEFAULT_DECIMALS,
        window: Duration = None,
        every: Duration = None,
        grace: Duration = None,
        **options: Any,
    ) -> Self:
        """End the flow in a topology: an installed one's name, or a `cutstream.extend.Topology`.

        The keywords are the command line's settings, and the topology's own options. Without `memory` the
        budget is the topology's default, 16MiB for most, unless labels are asked for that need more.
        """
        self._require_open()
        topology = resolve_topology(topology)
        timing = {"window": window, "every": every, "grace": grace}
        options |= {own.name: timing.pop(own.name) for own in topology.options if own.name in timing}
        flow = copy.copy(self)
        flow._budgeted = memory is not None
        flow._plan = make_plan(topology, method, memory, seed, deletes, decimals, **options)
        flow._windows = make_windows(**timing)
        with_windows(flow._plan, flow._windows)  # Refuses what cannot have them.
        return flow

    def explain(self) -> str:
        """A drawing of the steps and the operators."""
        steps = self._steps.describe()
        if self._windows:
            steps.append("windows: " + " ".join(map(" ".join, self._windows.flags().items())))
        return draw(graphs_of(self._planned), steps)

    async def results(
        self,
        data: Any,
        *,
        columns: Columns = None,
        format: str | None = None,
        encoding: str | None = None,
        decimal_comma: bool = False,
        on_reject: OnReject = None,
        workers: int = 1,
        partitions: int | None = None,
        time_limit: float | None = None,
        previous: Any = None,
        labels: bool = False,
        save: str | os.PathLike[str] | None = None,
        interval: float | None = None,
        stop: threading.Event | None = None,
        progress: bool = False,
    ) -> AsyncGenerator[Result, None]:
        """Run in this process, and give a result for each window, or else one for the whole input.

        `data` is a path or a list of paths; an open file; a pandas, Polars or Arrow table; a dict or a tuple
        of columns; a numpy array; a NetworkX graph; a SciPy sparse matrix; or an iterable, sync or async, of
        those or of rows. Most keywords are flags of `cutstream run`. The others:

        - `on_reject` is called with a line about each bad row. Without it, a bad row raises UserError.
        - `previous` is an earlier Result, or its labels as a file or a mapping.
        - `labels=True` is `--out`: without `memory` or `save`, the run takes what a real solution needs.
        - `interval` is the seconds between interim results, whose `final` is False. It is 5 for a pipe or an
          async iterable, and other input gives none.
        - `stop`, once set, ends the input early, and so gives the result so far.
        - `progress=True` shows a bar on standard error while files are read.
        """
        if min(workers, workers if partitions is None else partitions) < 1:
            raise UserError("workers and partitions must be at least 1")
        reading = {"format": format, "encoding": encoding, "decimal_comma": decimal_comma, "workers": workers}
        source = Input.of(data, columns, on_reject, progress, **reading, own_keys=OwnKeys())
        if interval is None and source.is_live:
            interval = INTERIM_SECONDS
        how = Execution(partitions or workers, workers, self._windows, interval, stop or threading.Event())
        solving = Solving(time_limit, workers, await asyncio.to_thread(previous_labels, previous))
        run = LocalRun(self._planned, self._steps, source, how, solving, self._budgeted, labels, save)
        async with contextlib.aclosing(run.results()) as results:
            async for result in results:
                yield result

    async def run_async(self, data: Any, **keywords: Any) -> Result:
        """The one result of a flow without windows. It takes the keywords of `results`."""
        if self._windows:
            raise UserError("a flow with windows has many results: use `async for result in flow.results(…)`")
        keywords["interval"] = math.inf
        (result,) = [result async for result in self.results(data, **keywords)]
        return result

    def run(self, data: Any, **keywords: Any) -> Result:
        """`run_async`, for code that is not async. It works in a notebook too, and Ctrl-C stops it."""
        return run_aside(self.run_async(data, **keywords))

    async def deploy(
        self,
        name: str,
        *,
        kafka: str | None = None,
        config: str | os.PathLike[str] | None = None,
        topic: str | None = None,
        columns: Columns = None,
        partitions: int | None = None,
        replication_factor: int | None = None,
        time_limit: float | None = None,
        labels: bool = False,
        schema_registry: str | None = None,
        debezium: bool = False,
        topic_config: Mapping[str, object] | None = None,
    ) -> "Job":
        """Create a job on Kafka, or confirm that it exists with these very settings.

        The keywords are flags of `cutstream deploy`, and `config` is `--kafka-config`. A flow that has a
        `map` must also be given to the workers: `cutstream worker --job NAME --flow MODULE:NAME`.
        """
        from cutstream._deploying import deploy

        return await deploy(
            self,
            name,
            kafka=kafka,
            config=config,
            topic=topic,
            columns=columns,
            partitions=partitions,
            replication_factor=replication_factor,
            time_limit=time_limit,
            labels=labels,
            schema_registry=schema_registry,
            debezium=debezium,
            topic_config=topic_config,
        )

    @property
    def _planned(self) -> Plan:
        if self._plan is None:
            raise UserError('this flow leads nowhere yet: end it like .into("dicut")')
        return self._plan

    def _then(self, step: Where | Map) -> Self:
        self._require_open()
        flow = copy.copy(self)
        flow._steps += Steps((step,))
        return flow

    def _require_open(self) -> None:
        if self._plan is not None:
            raise UserError("this flow already leads into a topology: `into` comes last, and once")
