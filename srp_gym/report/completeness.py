"""What can be compared in a sweep that has unfinished runs."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from srp_gym.harness.results import Results, Run

Cell = tuple[int, int]  # topology, seed
_RANGES_NAMED = 6


def complete_agents(results: Results) -> list[str]:
    """The agents with every run finished."""
    incomplete = {agent for agent, _, _ in results.unfinished}
    return [agent for agent in results.agents if agent not in incomplete]


def failed_agents(results: Results) -> set[str]:
    return {agent for (agent, _, _), error in results.unfinished.items() if error is not None}


def by_agent(results: Results) -> dict[str, list[Run]]:
    runs: dict[str, list[Run]] = {agent: [] for agent in results.agents}
    for run in results:
        runs[run.agent].append(run)
    return runs


def cells(runs: Iterable[Run]) -> frozenset[Cell]:
    return frozenset((run.topology, run.seed) for run in runs)


def complete_part(results: Results) -> Results:
    """The runs whose means may be shown.

    An agent with a failed run is left out, since it may fail just where it would do badly. If
    others have runs still to do, all are cut to one block of topologies × seeds that each has
    finished. An agent that shares no finished run with the rest is left out too.
    """
    if not results.unfinished:
        return results
    failed = failed_agents(results)
    done = {a: cells(runs) for a, runs in by_agent(results).items() if runs and a not in failed}
    if done.keys() <= set(complete_agents(results)):
        return only(results, done)
    agents, shared = [], max(done.values(), key=len)
    for agent in sorted(done, key=lambda agent: -len(done[agent])):
        if shared & done[agent]:
            agents.append(agent)
            shared &= done[agent]
    if set(agents) <= set(complete_agents(results)):
        return only(results, agents)
    return only(results, agents, _best_block(shared))


def only(
    results: Results, agents: Collection[str], block: Collection[Cell] | None = None
) -> Results:
    kept = set(agents)
    curves = {
        run: results.curve(run)
        for run in results
        if run.agent in kept and (block is None or (run.topology, run.seed) in block)
    }
    ordered = [agent for agent in results.agents if agent in kept]
    return Results(curves, ordered, {}, results.settings, results.versions)


def part_note(results: Results, part: Results) -> str:
    """A sentence that says which runs `part` covers, if its agents have others still to run."""
    shown = set(part.agents)
    if not any(agent in shown for agent, _, _ in results.unfinished):
        return ""
    topologies = _named("topology", "topologies", {run.topology for run in part})
    seeds = _named("seed", "seeds", {run.seed for run in part})
    return (
        f"The sweep is unfinished. This is the part that is complete for every agent with a mean: "
        f"{topologies} × {seeds}, or {len(part):,} of the "
        f"{len(results) + len(results.unfinished):,} runs asked for."
    )


def _best_block(shared: Iterable[Cell]) -> set[Cell]:
    """A block of topologies × seeds within `shared`, chosen to give the most precise mean."""
    seeds_of = defaultdict(set)
    for topology, seed in sorted(shared):
        seeds_of[topology].add(seed)
    choices = dict.fromkeys(map(frozenset, seeds_of.values()))
    choices[frozenset.intersection(*choices)] = None

    def topologies_with(seeds: frozenset[int]) -> list[int]:
        return [topology for topology, own in seeds_of.items() if seeds <= own]

    def precision(seeds: frozenset[int]) -> float:
        """The inverse variance of the block's mean, if topologies and seeds vary equally."""
        return len(topologies_with(seeds)) * len(seeds) / (len(seeds) + 1)

    best = max(choices, key=precision)
    return {(topology, seed) for topology in topologies_with(best) for seed in best}


def _named(singular: str, plural: str, numbers: set[int]) -> str:
    firsts = sorted(number for number in numbers if number - 1 not in numbers)
    lasts = sorted(number for number in numbers if number + 1 not in numbers)
    ranges = [f"{a}" if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True)]
    listed = ", ".join(ranges[:_RANGES_NAMED]) + (", …" if len(ranges) > _RANGES_NAMED else "")
    return f"{len(numbers):,} {plural if len(numbers) > 1 else singular} ({listed})"
