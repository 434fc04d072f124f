"""The tables of one sweep."""

import itertools
from collections import Counter
from typing import Any

import numpy as np

from srp_gym.envs.registry import PARTS
from srp_gym.harness.results import Results, Run, mixed_versions
from srp_gym.report.completeness import by_agent, cells, complete_part, failed_agents, part_note
from srp_gym.report.intervals import FEWEST_UNITS, difference, estimate
from srp_gym.report.statistics import converged, paired_units, units_of
from srp_gym.report.table import AMOUNT, COUNT, SHARE, TEXT, Table

REGRET_COLUMNS = {"Regret": AMOUNT, "95% low": AMOUNT, "95% high": AMOUNT}
_TOO_FEW = (
    f"An interval needs {FEWEST_UNITS} topologies, or one with {FEWEST_UNITS} seeds: "
    "from fewer it would miss the true mean too often."
)


def title_of(results: Results) -> str:
    return str(results.settings.get("title", results.settings["env"]))


def summary_table(
    results: Results, name: str = "summary", title: str = "", full: bool = True
) -> Table:
    """Each agent's means, best first. Unless `full`, it keeps to what fits a terminal."""
    columns = {"Agent": TEXT, "Runs": COUNT, **REGRET_COLUMNS, "Converged": SHARE}
    columns |= {"Median episode": COUNT, "Never converged": SHARE, "Optimal at end": SHARE}
    columns |= {"Static regret": AMOUNT, "Attempts per delivery": AMOUNT}
    hidden = set() if "dynamics" in results.settings else {"Static regret"}
    if not full:
        hidden |= {"Never converged"}
        hidden |= {"Converged", "Median episode", "Optimal at end"} if _parts(results) else set()
    part = complete_part(results)
    shown, finished = by_agent(part), by_agent(results)
    rows: list[list[Any]] = [
        [agent, len(runs), *estimate(units_of(runs)), *_convergence(runs), *_deliveries(runs)]
        for agent, runs in shown.items()
    ]
    rows.sort(key=lambda row: row[2])
    for agent, missing in Counter(agent for agent, _, _ in results.unfinished).items():
        if agent not in shown:
            done = len(finished[agent])
            rows.append([agent, f"{done} of {done + missing}", "incomplete", *[None] * 8])
    problem = "; ".join([title_of(results), *_parts(results)])
    title = title or f"{problem}, {results.settings['episodes']:,} episodes"
    note = _joined(
        part_note(results, part),
        mixed_versions(results),
        _reading_note(part, hidden) if shown else "",
        _left_out_note(results, part),
    )
    rows = [[cell for c, cell in zip(columns, row, strict=True) if c not in hidden] for row in rows]
    return Table(
        name, title, {c: form for c, form in columns.items() if c not in hidden}, rows, note
    )


def differences_table(results: Results, name: str = "differences") -> Table:
    part = complete_part(results)
    rows, too_few = [], False
    for first, second in itertools.combinations(part.agents, 2):
        if len(pairs := paired_units(part, first, second)):
            gap = estimate(pairs, difference)
            lower = first if gap.high < 0 else second if gap.low > 0 else "unclear"
            rows.append([first, second, *gap, lower])
            too_few |= len(pairs) < FEWEST_UNITS
    columns = {"A": TEXT, "B": TEXT, "A - B": AMOUNT, "95% low": AMOUNT, "95% high": AMOUNT}
    note = _joined(
        part_note(results, part),
        "Over the runs that both have. The intervals are not corrected for multiple comparisons.",
        _TOO_FEW if too_few else "",
    )
    return Table(name, "Paired differences in regret", columns | {"Lower regret": TEXT}, rows, note)


def failures_table(results: Results, name: str = "failures") -> Table:
    rows = [[*key, error] for key, error in results.unfinished.items() if error]
    return Table(
        name, "Failed runs", {"Agent": TEXT, "Topology": "d", "Seed": "d", "Error": TEXT}, rows
    )


def settings_table(results: Results, name: str = "settings") -> Table:
    def listed(settings: dict[str, Any]) -> str:
        return ", ".join(f"{key}={value}" for key, value in settings.items() if value is not None)

    shared = results.settings | {"agents": None, "checkpoints": None}
    rows = [["Sweep", listed(shared)]]
    rows += [[agent, listed(settings)] for agent, settings in results.settings["agents"].items()]
    rows += [["Versions", listed(versions)] for versions in results.versions]
    return Table(name, "Settings", {"Of": TEXT, "Values": TEXT}, rows)


def _convergence(runs: list[Run]) -> list[Any]:
    if runs[0].optimal_at_end is None:  # the agent has no greedy path
        return [None] * 4
    episodes = [run.converged_at for run in runs if run.converged_at is not None]
    rate = float(units_of(runs, converged).mean())
    at_end = float(units_of(runs, lambda run: run.optimal_at_end).mean())
    return [rate, float(np.median(episodes)) if episodes else None, 1 - rate, at_end]


def _deliveries(runs: list[Run]) -> list[float | None]:
    if any(run.deliveries is None for run in runs):  # from a store of format 1
        return [None, None]
    static_regret, deliveries = units_of(runs, lambda r: (r.static_regret, r.deliveries)).mean(
        axis=0
    )
    return [float(static_regret), runs[0].episodes / float(deliveries) if deliveries else None]


def _parts(results: Results) -> list[str]:
    return [str(results.settings[part]) for part in PARTS if part in results.settings]


def _joined(*sentences: str) -> str:
    return " ".join(text if text.endswith(".") else f"{text}." for text in sentences if text)


def _left_out_note(results: Results, part: Results) -> str:
    failed = failed_agents(results)
    waiting = set(results.agents) - set(part.agents) - failed
    return _joined(
        "An agent with a failed run has no mean: the rest may flatter it." if failed else "",
        "An agent has no mean until it finishes a run that the others have." if waiting else "",
    )


def _reading_note(part: Results, hidden: set[str]) -> str:
    samples = {cells(runs) for runs in by_agent(part).values()}
    converges = "Converged" not in hidden
    blind = any(run.optimal_at_end is None for run in part)
    return _joined(
        "Lower regret is better.",
        _interval_note(part),
        "Static regret is against the path that is best on the instance's own probabilities."
        * ("Static regret" not in hidden),
        "Convergence is for the instance's own pair and probabilities."
        * (converges and bool(_parts(part))),
        "The median episode is that of convergence, in the runs that converged." * converges,
        "Convergence needs an agent with greedy_path()." * (converges and blind),
        "These agents ran on different topologies or seeds: compare their paired differences."
        if len(samples) > 1
        else "",
    )


def _interval_note(part: Results) -> str:
    samples = by_agent(part).values()
    sizes = [len(units_of(runs)) for runs in samples]
    if max(sizes) < FEWEST_UNITS:
        return _TOO_FEW
    counts = {len({run.topology for run in runs}) for runs in samples}
    if counts == {1}:
        scope = "With one topology, intervals are over its seeds and speak of that instance alone."
    elif len({run.fingerprint for run in part}) == 1:
        scope = "Every topology is the same instance here, so intervals speak of that one alone."
    else:
        exception = " (over seeds for an agent with one)" if 1 in counts else ""
        scope = f"Intervals are over topologies{exception}, and allow for skew."
    return _joined(scope, _TOO_FEW if min(sizes) < FEWEST_UNITS else "")
