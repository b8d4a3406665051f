"""How a problem is declared, and how the engine finds the ones that are installed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, Protocol

from cutstream.pipeline.base.errors import unknown
from cutstream.pipeline.base.settings import DEFAULT_MEMORY, Settings

if TYPE_CHECKING:  # The command line's help imports this module, and must not wait for numpy.
    from cutstream.pipeline.base.arrays import Array, Ints
    from cutstream.pipeline.core.graph import Sink
    from cutstream.pipeline.core.result import Answer
    from cutstream.pipeline.events.columns import Column
    from cutstream.pipeline.events.kind import EventKind, Read

ENTRY_POINT_GROUP = "cutstream.topologies"


class Attachment(Protocol):
    """An option's value that is too large to store, or is code. The settings hold only its fingerprint.

    A method's `build` gets it as the keyword with the option's name.
    """

    fingerprint: str


@dataclass(frozen=True)
class Option:
    """A topology's own flag. Its value is stored in the settings, and so must be a JSON value."""

    name: str
    help: str
    parse: Callable[[str], Any] | None = None
    """Turns the flag's text into its value, or raises ValueError. A flag without it is a switch."""
    metavar: str | None = None
    default: Any = None
    required: bool = False
    load: Callable[[Any, "Read"], Any] | None = None
    """For a flag that names a file, in place of `parse`: makes its value from a path or a Python object."""
    stand_in: Callable[[str], "Attachment"] | None = None
    """For a flag whose value is an `Attachment`: makes a stand-in from the fingerprint in a stored state."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def is_switch(self) -> bool:
        return self.parse is None and self.load is None

    def value(self, settings: Settings) -> Any:
        return settings.options.get(self.name, self.default)


@dataclass(frozen=True)
class Method:
    """One algorithm for a topology's problem."""

    build: Callable[..., "Sink"]
    """Declares the operator graph, from the settings and any attachments.

    The first line of its docstring introduces the method.
    """
    guarantee: str
    deletes: bool = False
    """Whether it runs under `--deletes`."""
    ordered: bool = False
    """Whether it needs arrival order. It then runs on one partition, and its states do not merge."""
    theory: str = ""
    """The sizes that the paper's theorem asks for, for `explain`."""
    passes: str = ""
    """How many passes it takes, in words, if it may take more than one.

    Its graph may then end in a `Loop`, and `build` gets what that returns as the keyword `learnt`. It raises
    ValueError if those arrays, which may come from a file, are malformed.
    """
    demo_options: Mapping[str, Any] = field(default_factory=dict)
    """The options, beyond its topology's, without which it would refuse the demo stream."""
    uses_names: Callable[[Mapping[str, Any]], bool] | None = None
    """For `Edges` in one pass: whether its sketches still read `Batch.names`. A no must be final.

    After a no, a Kafka job's routers send that partition the vertices' keys alone.
    """


class Labeller(Protocol):
    """A solution in the form of a rule, which labels any point, whether or not it was in the stream."""

    @property
    def dimension(self) -> int: ...

    def __call__(self, points: "Array") -> "Ints":
        """A label for each row of a matrix."""


@dataclass(frozen=True)
class WholeInput:
    """How to reach a real solution when the user has set no budget, and the default one is too small."""

    is_held: Callable[[Mapping[str, Any]], bool]
    """Whether the sketches of `auto` or of `method` hold every event.

    Without `--deletes` it is asked after each batch, so it must be cheap, and a no must be final.
    """
    footprint: float
    """The most memory that the process takes, solver included, for each byte of a state of `method`."""
    method: str = "offline"
    """Holds the whole input and nothing else, and takes only as much of its budget as that needs."""
    otherwise: str | None = "restream"
    """The method for an input that the machine cannot hold. Without one, every run may outgrow its budget."""


@dataclass(frozen=True)
class Topology:
    """A problem: the events that it reads, and the methods that solve it."""

    name: str
    title: str
    """What `estimate` measures, in a few words."""
    description: str
    """A sentence or two for someone who has not met the problem."""
    events: Callable[[Settings], "EventKind"]
    methods: Mapping[str, Method]
    demo: Callable[[int], Iterable[Mapping[str, "Column"]]]
    """Generates a stream from a seed, as tables of raw event fields, for the default settings."""
    options: Sequence[Option] = ()
    demo_options: Mapping[str, Any] = field(default_factory=dict)
    """The values that the demo stream takes for the required options."""
    part_of_total: bool = True
    """Whether it makes sense to show `estimate` as a percentage of `total`."""
    score: Callable[[Settings, Mapping[str, Any], "Ints", "Ints"], "Answer"] | None = None
    """From merged sketches, sorted vertex keys and their labels: that solution's value, with bounds on it."""
    labeller: Callable[[Settings, Mapping[str, Any]], Labeller] | None = None
    """From merged sketches: the rule whose value is the estimate. `assign` and `--out` apply it to rows."""
    default_memory: int = DEFAULT_MEMORY
    """The budget where the user sets none."""
    whole_input: WholeInput | None = None
    pairs_of: Callable[[Settings, Mapping[str, Any], "Ints"], Mapping[str, "Column"]] | None = None
    """From merged sketches and some vertex keys: the pairs that they are in, for the dashboard.

    They are titled columns, of which the first two are the names `u` and `v`.
    """


def topology_names() -> list[str]:
    return sorted(entry_points(group=ENTRY_POINT_GROUP).names)


def find_topology(name: str) -> Topology:
    """Load an installed topology. A name from a state or a topic only ever selects among these."""
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        return entry.load()
    raise unknown("topology", name, topology_names())
