"""Write docs/leaderboard.md: `python benchmarks/leaderboard.py [NETWORK ...]`.

The sweeps are stored under results/leaderboard, so a second call resumes.
"""

import statistics
import sys
from pathlib import Path
from typing import Any

import srp_gym
from srp_gym import Results
from srp_gym.networks.readers.formats import read_network
from srp_gym.paper.comparison import regret
from srp_gym.report.statistics import estimate, paired_units, ratio, runs_of
from srp_gym.report.table import AMOUNT, RATIO, TEXT, Table, shown
from srp_gym.text import for_file_name

ROOT = Path(__file__).parent.parent
RUNS, RIVAL_RUNS, SLOW_RUNS, DEEP_RUNS = 200, 1000, 40, 5
FIRST_SEED = 1000
MANY_EDGES = 10_000  # past this a run takes seconds
EPISODES, LONG = 10_000, 200_000
UCB = "PathUCB,rho=1"
RIVALS = ["PathScout", "PathTS"]
COMPILED = [
    *RIVALS,
    UCB,
    "PathKLUCB",
    "PathUCB",
    "CombCascade",
    "CUCB",
    "QLearning",
    "RTDP",
    "LRTDP",
    "Random",
]
DEEP = ["MaskablePPO", "PPO", "DQN"]

Domains = dict[str, tuple[str, dict[str, Any]]]
PAPER: Domains = {name: (name, {}) for name in ("ErdosRenyi", "Grid", "LayeredDAG", "SURFnet")}
TRAPS: Domains = {
    "Trap": ("PathTrap", {}),
    "Long trap": ("PathTrap", {"chain_length": 20, "p_chain": 0.982}),
    "Wide trap": ("PathTrap", {"shortcuts": 5}),
    "Long, wide trap": ("PathTrap", {"chain_length": 20, "p_chain": 0.982, "shortcuts": 5}),
}
OTHERS: Domains = {
    "Reliable grid": ("Grid", {"size": 5, "p_min": 0.85, "p_max": 0.999}),
    "Lightning": ("Lightning", {}),
    "Mesh": ("Mesh", {}),
}

INTRODUCTION = """# Leaderboard

`make leaderboard NETWORKS="FILE ..."` writes this page, in 15 minutes on two cores. A cell has
one run on each instance seed from 1,000 up, none of which was used in tuning. The SB3 agents are
slower and have few runs, so their means are rough; this horizon is also far too short for them.

The long trap has 20 hops of 0.982, and the wide one 5 shortcuts. The reliable grid is 5 × 5 with p
in [0.85, 0.999], and agents are told that floor. A network file is read with its defaults, and has
a drawn pair of ends in each run. [Agents](agents.md) says how to choose, and credits the files.
"""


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
    rows = []
    for agents, runs in ((COMPILED, RUNS), (DEEP, DEEP_RUNS)):
        sweeps = sweep(domains, agents, runs).values()
        rows += [[agent, runs, *(regret(one, agent).value for one in sweeps)] for agent in agents]
    columns = {"Agent": TEXT, "Runs": "d"} | dict.fromkeys(domains, AMOUNT)
    return Table("", f"{title}: mean regret after {EPISODES:,} episodes", columns, rows)


def scout_against(
    rival: str, title: str, sweeps: dict[str, Results], geometric: bool = False
) -> Table:
    rows, ratios = [], []
    for name, results in sweeps.items():
        regrets = [run.regret for run in runs_of(results, "PathScout")]
        means = regret(results, "PathScout").value, regret(results, rival).value
        interval = estimate(paired_units(results, "PathScout", rival), ratio)
        ratios.append(interval.mean)
        rows.append([name, len(regrets), *means, *interval, max(regrets)])
    columns = {"Domain": TEXT, "Runs": "d", "PathScout": AMOUNT, rival: AMOUNT, "Ratio": RATIO}
    columns |= {"95% low": RATIO, "95% high": RATIO, "PathScout's worst run": AMOUNT}
    note = "Intervals are paired, over instances."
    if geometric:
        mean = statistics.geometric_mean(ratios)
        note += f" The ratios' geometric mean is {shown(mean, RATIO)}."
    return Table("", title, columns, rows, note)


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
    others = sweep(OTHERS, RIVALS, RIVAL_RUNS) | sweep(small, RIVALS, RUNS)
    others |= sweep(large, RIVALS, SLOW_RUNS)
    return [
        scout_against(
            "PathTS", f"The paper's domains, {short}", sweep(PAPER, RIVALS, RIVAL_RUNS), True
        ),
        scout_against(UCB, f"Traps, {short}", sweep(TRAPS, ["PathScout", UCB], RIVAL_RUNS)),
        scout_against("PathTS", f"Other networks, {short}", others),
        scout_against(
            "PathTS", f"The paper's domains, {long}", sweep(PAPER, RIVALS, RUNS, LONG), True
        ),
        everyone("The paper's domains", PAPER),
        everyone("Traps", TRAPS),
        everyone("Other domains", OTHERS),
    ]


if __name__ == "__main__":
    blocks = [table.markdown() for table in tables(*from_files(sys.argv[1:]))]
    page = [
        INTRODUCTION,
        "## PathScout against its rivals\n",
        *blocks[:4],
        "## Every agent\n",
        *blocks[4:],
    ]
    (ROOT / "docs" / "leaderboard.md").write_text("\n".join(page))
