"""The tables of one sweep."""

import itertools
import math
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from srp_gym.harness.request import USUAL_PARTS
from srp_gym.harness.results import Results, Run, mixed_versions
from srp_gym.report.completeness import by_agent, cells, complete_part, failed_agents, part_note
from srp_gym.report.deliveries import PAYMENTS_NOTE, delivery_cells, delivery_columns, has_payments
from srp_gym.report.intervals import FEWEST_UNITS, difference, estimate
from srp_gym.report.statistics import converged, mean_of, paired_units, units_of
from srp_gym.report.table import AMOUNT, COUNT, SHARE, TEXT, Table, shown

REGRET_COLUMNS = {"Regret": AMOUNT, "95% low": AMOUNT, "95% high": AMOUNT}
# Fees have no best value, since an agent that delivers less also pays less.
_BEST = {
    **dict.fromkeys(["Regret", "Static regret", "Never converged", "Attempts per delivery"], min),
    **dict.fromkeys(["Converged", "Optimal at end", "Possible payments delivered"], max),
}
_TOO_FEW = (
    f"An interval needs {FEWEST_UNITS} topologies, or one with {FEWEST_UNITS} seeds: "
    "with fewer, it would miss the true mean too often."
)


def title_of(results: Results) -> str:
    return str(results.settings.get("title", results.settings["env"]))


def summary_table(
    results: Results, name: str = "summary", title: str = "", full: bool = True
) -> Table:
    """Each agent's means, best first. Unless `full`, it keeps to what fits a terminal."""
    columns, part = _summary_columns(results, full), complete_part(results)
    complete, finished = by_agent(part), by_agent(results)
    rows = sorted(map(_summary_row, complete.values()), key=lambda row: row["Regret"])
    for agent, missing in Counter(agent for agent, _, _ in results.unfinished).items():
        if agent not in complete:
            count = f"{len(finished[agent])} of {len(finished[agent]) + missing}"
            rows.append({"Agent": agent, "Runs": count, "Regret": "incomplete"})
    problem = "; ".join([title_of(results), *parts_of(results)])
    title = title or f"{problem}, {results.settings['episodes']:,} episodes"
    note = _joined(
        part_note(results, part),
        mixed_versions(results),
        _reading_note(part, columns) if complete else "",
        _left_out_note(results, part),
    )
    return Table(name, title, columns, [list(map(row.get, columns)) for row in rows], note, _BEST)


def summary_line(results: Results) -> str:
    """The main figures of a sweep with one agent."""
    (agent,), failed = results.agents, len(results.unfinished)
    if failed:
        return f"{agent}  {failed:,} of {failed + len(results):,} runs failed"
    mean, low, high = estimate(units_of(results))
    interval = "" if math.isnan(low) else f" (95% interval {shown(low)} to {shown(high)})"
    return f"{agent}  regret {shown(mean)}{interval}"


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


def _summary_columns(results: Results, full: bool) -> dict[str, str]:
    columns = {"Agent": TEXT, "Runs": COUNT, **REGRET_COLUMNS}
    # With payments, the best path depends on the amount, so there is nothing to converge to.
    has_best_path = not has_payments(results) and "team" not in results.settings
    if (full or not parts_of(results)) and has_best_path:
        columns |= {"Converged": SHARE, "Median episode": COUNT}
        columns |= {"Never converged": SHARE} if full else {}
        columns |= {"Optimal at end": SHARE}
    if "dynamics" in results.settings and not has_payments(results):
        columns["Static regret"] = AMOUNT
    return columns | delivery_columns(has_payments(results))


def _summary_row(runs: list[Run]) -> dict[str, Any]:
    """The cells of one agent, by heading. A measure that its runs lack is left out."""
    row: dict[str, Any] = {"Agent": runs[0].agent, "Runs": len(runs), **delivery_cells(runs)}
    row |= dict(zip(REGRET_COLUMNS, estimate(units_of(runs)), strict=True))
    if runs[0].optimal_at_end is not None:  # the agent has a greedy path
        episodes = [run.converged_at for run in runs if run.converged_at is not None]
        row["Converged"] = mean_of(runs, converged)
        row["Never converged"] = 1 - row["Converged"]
        row["Median episode"] = float(np.median(episodes)) if episodes else None
        row["Optimal at end"] = mean_of(runs, lambda run: run.optimal_at_end)
    if all(run.static_regret is not None for run in runs):
        row["Static regret"] = mean_of(runs, lambda run: run.static_regret)
    return row


def parts_of(results: Results) -> list[str]:
    """The sweep's dynamics, traffic, feedback and team, unless they are the defaults."""
    return [str(results.settings[part]) for part in USUAL_PARTS if part in results.settings]


def _joined(*sentences: str) -> str:
    return " ".join(text if text.endswith(".") else f"{text}." for text in sentences if text)


def _left_out_note(results: Results, part: Results) -> str:
    failed = failed_agents(results)
    waiting = set(results.agents) - set(part.agents) - failed
    return _joined(
        "An agent with a failed run has no mean, which would be biased." if failed else "",
        "An agent has no mean until it finishes a run that the others have." if waiting else "",
    )


def _reading_note(part: Results, columns: Collection[str]) -> str:
    sentences = ["Lower regret is better.", _interval_note(part)]
    if "Static regret" in columns:
        sentences.append("Static regret is against the best path of the unchanged instance.")
    if "team" in part.settings:
        sentences.append("An episode is a round, which counts as one attempt of the whole team.")
    if "Converged" in columns:
        if parts_of(part):
            sentences.append("Convergence is for the instance's own pair and probabilities.")
        sentences.append("The median episode is that of convergence, in the runs that converged.")
        if any(run.optimal_at_end is None for run in part):
            sentences.append("Convergence needs an agent with greedy_path().")
    if has_payments(part):
        sentences.append(PAYMENTS_NOTE)
    if len({cells(runs) for runs in by_agent(part).values()}) > 1:
        sentences.append(
            "These agents ran on different topologies or seeds: compare their paired differences."
        )
    return _joined(*sentences)


def _interval_note(part: Results) -> str:
    samples = by_agent(part).values()
    sizes = [len(units_of(runs)) for runs in samples]
    if max(sizes) < FEWEST_UNITS:
        return _TOO_FEW
    counts = {len({run.topology for run in runs}) for runs in samples}
    if counts == {1}:
        scope = "With one topology, intervals are over its seeds and hold for that instance alone."
    elif len({run.fingerprint for run in part}) == 1:
        scope = "Every topology is the same instance here, so intervals hold for that one alone."
    else:
        exception = " (over seeds for an agent with one)" if 1 in counts else ""
        scope = f"Intervals are over topologies{exception}, and allow for skew."
    return _joined(scope, _TOO_FEW if min(sizes) < FEWEST_UNITS else "")
