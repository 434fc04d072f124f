"""Write the table and the picture of docs/changing.md: `changing_table.py [TRACE.k7.gz]`.

The sweeps are stored under results/changing, so a second call resumes.
"""

import sys
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from matplotlib.figure import Figure

import srp_gym
from srp_gym import Results
from srp_gym.networks.readers.formats import read_network
from srp_gym.report.document import save_figure
from srp_gym.report.statistics import difference, estimate, paired_units, runs_of
from srp_gym.report.table import AMOUNT, TEXT, Table, shown
from srp_gym.text import for_file_name

ROOT = Path(__file__).parent.parent
HEADING = "## Who copes\n"
EPISODES, INSTANCES = 20_000, range(1000, 1030)
AGENTS = {
    "PathTS": "PathTS",
    "PathTS, fading": "PathTS,half_life=500",
    "PathDetour": "PathDetour",
    "PathDetour, fading": "PathDetour,half_life=500",
    "PathUCB": "PathUCB,rho=1",
    "LND": "LND",
    "MRHOF": "MRHOF",
}
KINDS = "Switching", "Drift", "Outages", "Sticky"
SETTINGS: dict[str, tuple[str, dict[str, Any]]] = {
    **{f"SURFnet, {kind}": ("SURFnet", {"dynamics": kind}) for kind in KINDS},
    **{f"SURFnet, {t}": ("SURFnet", {"traffic": t}) for t in ("FromSource", "ToGoal", "AnyPair")},
    "Lightning, FromSource, Sticky": ("Lightning", {"dynamics": "Sticky", "traffic": "FromSource"}),
}
METHOD = f"""
`python benchmarks/changing_table.py grenoble.k7.gz` writes this table and the picture above. A cell
is the mean regret of {EPISODES:,} episodes on {len(INSTANCES)} instances, and in brackets the
attempts per delivery. A star marks the least regret, and any whose paired 95% interval against it
includes 0. Every kind has its defaults, fading is `half_life=500`, and PathUCB has `rho=1`; none
was tuned here. The Grenoble trace is Inria's, from atiselsts/6tisch-simulator, with a drawn pair
for each instance.
"""


def row(name: str, results: Results) -> list[str]:
    runs = {agent: runs_of(results, agent) for agent in AGENTS}
    regrets = {agent: np.mean([run.regret for run in own]) for agent, own in runs.items()}
    best, cells = min(AGENTS, key=regrets.__getitem__), [name]
    for agent, own in runs.items():
        star = "*" * (estimate(paired_units(results, agent, best), difference).low <= 0)
        attempts = EPISODES / np.mean([run.deliveries or 0 for run in own])
        cells.append(f"{shown(regrets[agent])}{star} ({attempts:.3g})")
    return cells


def picture() -> Figure:
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    panels = figure.subplots(len(KINDS), sharex=True)
    for axes, kind in zip(panels, KINDS, strict=True):
        env: Any = gymnasium.make("SRP-SURFnet-Bandit-v0", dynamics=kind).unwrapped
        path, best, own = list(env.instance.optimal_path), [], []
        for episode in range(8000):
            env.reset(seed=None if episode else 0)
            now = env.probabilities
            best.append(now[list(srp_gym.most_reliable_path(env.instance.topology, now))].prod())
            own.append(now[path].prod())
        axes.plot(best, color="#0072B2", lw=2.2, label="The best path of each episode")
        axes.plot(own, color="#E69F00", lw=1, label="The instance's own best path")
        axes.set_title(kind, loc="left", fontsize=10)
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("Episode")
    figure.supylabel("Reliability", fontsize=10)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False
    )
    return figure


if __name__ == "__main__":
    for file in sys.argv[1:]:
        SETTINGS[Path(file).name] = "Custom", {"network": read_network(file)}
    rows = []
    for name, (domain, env_args) in SETTINGS.items():
        print(name, flush=True)
        sweep: dict[str, Any] = {"episodes": EPISODES, "topologies": INSTANCES, "seeds": 1}
        out = ROOT / "results" / "changing" / for_file_name(name)
        results = srp_gym.evaluate(f"SRP-{domain}-v0", AGENTS, env_args=env_args, out=out, **sweep)
        rows.append(row(name, results))
    table = Table(
        "",
        "Regret, and attempts per delivery",
        {"Setting": TEXT} | dict.fromkeys(AGENTS, AMOUNT),
        rows,
    )
    page = ROOT / "docs" / "changing.md"
    page.write_text(
        f"{page.read_text().partition(HEADING)[0]}{HEADING}{METHOD}\n{table.markdown()}"
    )
    save_figure(picture(), ROOT / "docs" / "images" / "changing.png")
