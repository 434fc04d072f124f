"""Write docs/leaderboard.md: `python benchmarks/leaderboard.py [NETWORK ...]`.

The sweeps are stored under results/leaderboard, so a second call resumes.
"""

import statistics
import sys
from pathlib import Path
from typing import Any

import numpy as np

import srp_gym
from srp_gym import Instance, Results, Topology
from srp_gym.networks.readers.formats import read_network
from srp_gym.paper.comparison import regret
from srp_gym.report.statistics import estimate, paired_units, ratio, runs_of
from srp_gym.report.table import AMOUNT, RATIO, TEXT, Table, shown
from srp_gym.text import for_file_name

ROOT = Path(__file__).parent.parent
RUNS, RIVAL_RUNS, CHEAP_RUNS, SLOW_RUNS = 200, 500, 1000, 40
FIRST_SEED = 1000
MANY_EDGES = 10_000  # past this a run takes seconds
EPISODES, LONG = 10_000, 200_000
LOST = 500  # a run on a trap with more regret than this
OURS, UCB = "PathDetour", "PathUCB,rho=1"
RIVALS = [OURS, "PathTS"]
EVERYONE = [
    *(*RIVALS, "PathScout", UCB, "PathKLUCB", "PathUCB", "CombCascade", "CUCB"),
    *("LND", "MRHOF", "QLearning", "RTDP", "LRTDP", "Random"),
]

Domains = dict[str, tuple[str, dict[str, Any]]]
PAPER: Domains = {name: (name, {}) for name in ("ErdosRenyi", "Grid", "LayeredDAG", "SURFnet")}
TRAPS: Domains = {
    "Trap": ("PathTrap", {}),
    "Long trap": ("PathTrap", {"chain_length": 20, "p_chain": 0.982}),
    "Wide trap": ("PathTrap", {"shortcuts": 5}),
    "Long, wide trap": ("PathTrap", {"chain_length": 20, "p_chain": 0.982, "shortcuts": 5}),
    "Faint trap": (
        "PathTrap",
        {"chain_length": 6, "p_chain": 0.85, "p_shortcut": 0.5, "p_direct": 0.24},
    ),
}
HIDDEN_TRAPS: Domains = {
    "Trap beside 60 nodes": ("HiddenTrap", {}),
    "Trap among 40 nodes": ("HiddenTrap", {"nodes": 40, "among": True}),
}
OTHERS: Domains = {
    "Reliable grid": ("Grid", {"size": 5, "p_min": 0.85, "p_max": 0.999}),
    "Lightning": ("Lightning", {}),
    "Mesh": ("Mesh", {}),
}

INTRODUCTION = """# Leaderboard

`make leaderboard NETWORKS="FILE ..."` writes this page. A cell has one run on each instance seed
from 1,000 up, none of which was used in tuning. Ratios are of mean regrets, with paired
[intervals](intervals.md). [Agents](agents.md) says how to choose, credits the files, and has the
figures of the SB3 agents, which need a longer horizon.

The long trap has 20 hops of 0.982, and the wide one 5 shortcuts. The faint one has 6 hops of 0.85,
against routes of 0.25 and 0.24. The 60 nodes beside a trap have four links each, with p in
[0.05, 0.7], and join its source and goal. In the trap among 40 nodes, every node has three links
with p in [0.05, 0.5], those of the chain too. The reliable grid is 5 × 5 with p in [0.85, 0.999],
and agents are told that floor. A network file is read with its defaults, and has a drawn pair of
ends in each run.
"""


def hidden_trap(rng: np.random.Generator, nodes: int = 60, among: bool = False) -> Instance:
    """The paper's trap, with many poor links beside it or all around it."""
    trap = srp_gym.make_instance("SRP-PathTrap-v0")
    source, goal = trap.topology.pair()
    first, degree, best = (0, 3, 0.5) if among else (trap.topology.num_nodes, 4, 0.7)
    crowd = first + np.arange(nodes)
    poor = [(u, v) for u in crowd for v in rng.choice(crowd[crowd != u], degree, replace=False)]
    if not among:
        poor += [(source, v) for v in rng.choice(crowd, degree, replace=False)]
        poor += [(v, goal) for v in rng.choice(crowd, degree, replace=False)]
    topology = Topology(range(first + nodes), [*trap.topology.edges, *poor], source, goal, 0.01)
    return Instance(topology, [*trap.probabilities, *rng.uniform(0.05, best, len(poor))])


def sweep(
    domains: Domains, agents: list[str], runs: int, episodes: int = EPISODES
) -> dict[str, Results]:
    results = {}
    for name, (domain, env_args) in domains.items():
        print(f"{name}, {episodes:,} episodes: {' '.join(agents)}", flush=True)
        results[name] = srp_gym.evaluate(
            f"SRP-{domain}-v0",
            agents,
            episodes=episodes,
            topologies=range(FIRST_SEED, FIRST_SEED + runs),
            seeds=1,
            env_args=env_args,
            out=ROOT / "results" / "leaderboard" / f"{for_file_name(name)}-{episodes}",
        )
    return results


def everyone(title: str, domains: Domains) -> Table:
    sweeps = sweep(domains, EVERYONE, RUNS).values()
    rows = [[agent, *(regret(one, agent).value for one in sweeps)] for agent in EVERYONE]
    columns = {"Agent": TEXT} | dict.fromkeys(domains, AMOUNT)
    return Table("", f"{title}: mean regret of {RUNS} runs of {EPISODES:,} episodes", columns, rows)


def against_thompson(title: str, sweeps: dict[str, Results], geometric: bool = False) -> Table:
    rows, ratios = [], []
    for name, results in sweeps.items():
        regrets = [run.regret for run in runs_of(results, OURS)]
        interval = estimate(paired_units(results, *RIVALS), ratio)
        ratios.append(interval.mean)
        means = (regret(results, agent).value for agent in RIVALS)
        rows.append([name, len(regrets), *means, *interval, max(regrets)])
    columns = {"Domain": TEXT, "Runs": "d", OURS: AMOUNT, "PathTS": AMOUNT, "Ratio": RATIO}
    columns |= {"95% low": RATIO, "95% high": RATIO, "Its worst run": AMOUNT}
    mean = shown(statistics.geometric_mean(ratios), RATIO)
    return Table("", title, columns, rows, f"The ratios' geometric mean is {mean}." * geometric)


def on_traps() -> Table:
    agents, rows = [*RIVALS, UCB, "PathScout"], []
    for name, results in sweep(TRAPS | HIDDEN_TRAPS, agents, RIVAL_RUNS).items():
        lost = np.mean([run.regret > LOST for run in runs_of(results, OURS)])
        means = (regret(results, agent).value for agent in agents)
        rows.append([name, *means, *estimate(paired_units(results, *RIVALS), ratio), lost])
    columns = {"Trap": TEXT} | dict.fromkeys(agents, AMOUNT)
    columns |= dict.fromkeys(["Ratio to PathTS", "95% low", "95% high"], ".3f")
    columns[f"Its runs above {LOST}"] = ".1%"
    return Table("", f"Traps, {RIVAL_RUNS} runs of {EPISODES:,} episodes", columns, rows)


def from_files(files: list[str]) -> tuple[Domains, Domains]:
    """The small networks, and the large ones."""
    small: Domains = {}
    large: Domains = {}
    for file in files:
        network = read_network(file)
        edges = srp_gym.make_instance("SRP-Custom-v0", network=network).topology.num_edges
        group = large if edges > MANY_EDGES else small
        group[Path(file).name] = "Custom", {"network": network}
    return small, large


def tables(small: Domains, large: Domains) -> list[Table]:
    short, long = f"{EPISODES:,} episodes", f"{LONG:,} episodes"
    others = sweep(OTHERS | small, RIVALS, RIVAL_RUNS) | sweep(large, RIVALS, SLOW_RUNS)
    return [
        against_thompson(f"The paper's domains, {short}", sweep(PAPER, RIVALS, CHEAP_RUNS), True),
        on_traps(),
        against_thompson(f"Other networks, {short}", others),
        against_thompson(
            f"The paper's domains, {long}", sweep(PAPER, RIVALS, RIVAL_RUNS, LONG), True
        ),
        everyone("The paper's domains", PAPER),
        everyone("Traps", TRAPS),
        everyone("Other domains", OTHERS),
    ]


if __name__ == "__main__":
    srp_gym.register_domain("HiddenTrap", hidden_trap)
    blocks = [table.markdown() for table in tables(*from_files(sys.argv[1:]))]
    page = [
        INTRODUCTION,
        "## PathDetour against its rivals\n",
        *blocks[:4],
        "## Every agent\n",
        *blocks[4:],
    ]
    (ROOT / "docs" / "leaderboard.md").write_text("\n".join(page))
