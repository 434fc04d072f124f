"""The runs of a sweep, in memory."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, overload

from srp_gym.display import view
from srp_gym.files import write_csv
from srp_gym.harness.task import Key
from srp_gym.metrics.ledger import RegretCurve
from srp_gym.problem.instance import Instance

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Run:
    env: str
    agent: str
    topology: int  # the instance seed
    seed: int
    episodes: int
    regret: float
    converged_at: int | None
    optimal_at_end: bool | None  # None if the agent has no greedy path
    optimal_reliability: float
    fingerprint: str
    # Stores of format 1 lack these. They are not compared, so that an old run equals a new one.
    static_regret: float | None = field(default=None, compare=False)
    deliveries: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class PaymentRun(Run):
    """A run whose traffic has amounts. Each of its `deliveries` is a delivered payment."""

    possible_payments: int = 0  # those that some route could have carried
    fees: float = 0.0  # satoshis paid on deliveries
    reads_amounts: bool = False  # whether the agent's choice can depend on the amount


class Results(Sequence[Run]):
    """A sequence of finished runs, so `pandas.DataFrame(results)` is the table of runs.csv.

    Attributes:
        agents: The agents' names, in the order first asked for.
        unfinished: For each (agent, topology, seed) asked for but not finished, its error, or
            None if it has not run yet.
        settings: The env, its arguments, the horizon, and each agent's parameters.
        versions: Each set of package versions that produced a run.
        reused: How many runs `evaluate` found in its store, and so did not repeat.
        tracebacks: For each run that failed in this `evaluate`, the file with its traceback.

    Examples:
        >>> results = srp_gym.evaluate("SRP-Grid-v0", "PathTS", episodes=100, topologies=2, seeds=3)
        >>> len(results), results[0].episodes, results.summary()[0]["Agent"]
        (6, 100, 'PathTS')
    """

    tracebacks: Mapping[Key, Path] = MappingProxyType({})
    _instances: Mapping[int, Instance] = MappingProxyType({})  # kept only for small graphs

    def __init__(
        self,
        curves: Mapping[Run, RegretCurve],
        agents: Iterable[str],
        unfinished: Mapping[Key, str | None],
        settings: dict[str, Any],
        versions: list[dict[str, str]],
    ) -> None:
        self._curves = dict(curves)
        self._runs = list(curves)
        self.agents = list(agents)
        self.unfinished = dict(unfinished)
        self.settings = settings
        self.versions = versions
        self.reused = 0

    def curve(self, run: Run) -> RegretCurve:
        return self._curves[run]

    def curves(self) -> list[dict[str, Any]]:
        """A row for each checkpoint of each run, ready for `pandas.DataFrame`."""
        return [dict(zip(CURVE_COLUMNS, row, strict=True)) for row in curve_rows(self)]

    def summary(self) -> Any:
        """A table of each agent's means, best first.

        It prints as a table, and holds a dict for each row, ready for `pandas.DataFrame`. Its
        `select(*names)` keeps some headings and agents, and its `rename(labels)` renames them.
        Its `markdown()` and `latex()` give text to paste.
        """
        return view("summary_table")(self)

    def plot(
        self,
        lower_bound: bool = False,
        *,
        ax: "Axes | None" = None,
        labels: Mapping[str, str] | None = None,
        style: str = "screen",
    ) -> "Figure":
        """The mean regret curves with their 95% bands, as a Matplotlib figure.

        Args:
            lower_bound: Draw the asymptotic lower bound too. It needs a small graph.
            ax: Axes of your own to draw on. Their figure is returned, and its `savefig` then
                embeds TrueType fonts, as publishers ask.
            labels: New names for agents, or for the axes `"Episode"` and `"Cumulative regret"`.
                In them, text between dollar signs is mathematics.
            style: `"screen"`, or `"paper"` for one column of a paper in black and white.
        """
        return view("results_figure")(self, lower_bound, ax=ax, labels=labels, style=style)

    def _repr_html_(self) -> str:
        return view("as_html")(self.summary(), self.plot())

    @overload
    def __getitem__(self, index: int) -> Run: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Run]: ...
    def __getitem__(self, index: int | slice) -> Run | Sequence[Run]:
        return self._runs[index]

    def __len__(self) -> int:
        return len(self._runs)

    def __repr__(self) -> str:
        missing = f", {len(self.unfinished)} unfinished" if self.unfinished else ""
        return f"<Results: {len(self)} runs of {', '.join(self.agents)}{missing}>"


CURVE_COLUMNS = "agent", "topology", "seed", "episode", "regret"


def curve_rows(results: Results) -> Iterable[tuple[Any, ...]]:
    for run in results:
        episodes, regrets = results.curve(run)
        for episode, regret in zip(episodes.tolist(), regrets.tolist(), strict=True):
            yield run.agent, run.topology, run.seed, episode, regret


def export(results: Results, folder: Path) -> None:
    columns = [column.name for column in fields(results[0] if results else Run)]
    write_csv(folder / "runs.csv", columns, map(astuple, results))
    write_csv(folder / "curves.csv", CURVE_COLUMNS, curve_rows(results))


def mixed_versions(results: Results) -> str:
    """A sentence that names the packages whose versions differ between the runs, if any do."""
    mixed = []
    for package in dict.fromkeys(name for versions in results.versions for name in versions):
        seen = dict.fromkeys(own[package] for own in results.versions if package in own)
        if len(seen) > 1:
            mixed.append(f"{package} {' and '.join(seen)}")
    return f"These runs come from different versions: {'; '.join(mixed)}." if mixed else ""
