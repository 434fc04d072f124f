"""How often the recipes of docs/recipes.md end on the best path, with and without partial credit.

`python benchmarks/recipes.py RESULTS.jsonl` trains on one core, adds each run to the file as it
ends, and skips those that are there. Then it prints the page's table and draws its picture.
`python benchmarks/recipes.py --readme` runs the README's example with ten seeds.
"""

import itertools
import json
import re
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from srp_gym.report.style import image_of, styles_for

DOCS = Path(__file__).parent.parent / "docs"
DOMAINS = "SURFnet", "Grid", "ErdosRenyi"
ALGORITHMS = "PPO", "MaskablePPO", "DQN"
INSTANCES = range(10)
CREDIT = True, False
Run = dict[str, Any]


def code_blocks(page: Path) -> list[str]:
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


def recipe() -> Any:
    """The page's own `train`, so that what is measured is what is shown."""
    names: dict[str, Any] = {}
    exec(code_blocks(DOCS / "recipes.md")[0], names)
    return names["train"]


def run_readme_example() -> None:
    example = next(block for block in code_blocks(DOCS.parent / "README.md") if "PPO" in block)
    for seed in range(10):
        names: dict[str, Any] = {}
        start = time.process_time()
        exec(example.replace("seed=0", f"seed={seed}"), names)
        is_best = bool(names["learnt"]) and names["instance"].is_optimal(names["learnt"])
        print(f"Seed {seed}: best path {is_best}, {time.process_time() - start:.1f} CPU seconds")


def measure(domain: str, instance_seed: int, algorithm: str, credit: bool) -> Run:
    start = time.process_time()
    path, envs = recipe()(algorithm, f"SRP-{domain}-v0", credit=credit, instance_seed=instance_seed)
    instance, (episodes, regret) = envs.unwrapped.instance, envs.regret_curve()
    return {
        "key": [domain, instance_seed, algorithm, credit],
        "ends_on_best": path is not None and instance.is_optimal(path),
        "optimum": instance.optimal_reliability,
        "deliveries": envs.deliveries(),
        "episodes": episodes.tolist(),
        "regret": regret.tolist(),
        "seconds": time.process_time() - start,
    }


def chosen(runs: list[Run], domain: str, algorithm: str, credit: bool) -> list[Run]:
    return [run for run in runs if (run["key"][0], *run["key"][2:]) == (domain, algorithm, credit)]


def print_table(runs: list[Run]) -> None:
    print("| Algorithm | Credit |", " | ".join(DOMAINS), "|")
    for algorithm, credit in itertools.product(ALGORITHMS, CREDIT):
        cells = [chosen(runs, domain, algorithm, credit) for domain in DOMAINS]
        counts = (str(sum(run["ends_on_best"] for run in cell)) for cell in cells)
        print(f"| {algorithm} | {'with' if credit else 'without'} |", " | ".join(counts), "|")
    print(f"{len(runs)} runs took {sum(run['seconds'] for run in runs) / 60:.0f} CPU minutes")


def learning_curves(runs: list[Run]) -> Figure:
    """The policy's chance of a delivery is the optimum minus the regret of an episode."""
    figure, styles = Figure(figsize=(9, 3.3), layout="constrained"), styles_for(ALGORITHMS)
    for axes, domain in zip(figure.subplots(1, len(DOMAINS), sharey=True), DOMAINS, strict=True):
        last = min(run["episodes"][-1] for run in runs if run["key"][0] == domain)
        marks = np.linspace(0, last, 13)
        for algorithm, credit in itertools.product(ALGORITHMS, CREDIT):
            shares = [
                1 - np.diff(regret) / np.diff(marks) / run["optimum"]
                for run in chosen(runs, domain, algorithm, credit)
                for regret in [np.interp(marks, [0, *run["episodes"]], [0, *run["regret"]])]
            ]
            look = {"color": styles[algorithm]["color"], "linestyle": "-" if credit else "--"}
            label = f"{algorithm}, {'with' if credit else 'no'} credit"
            axes.plot((marks[1:] + marks[:-1]) / 2, np.mean(shares, axis=0), label=label, **look)
        axes.set(title=domain, xlabel="Episodes", ylim=(0, 1))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.axes[0].set_ylabel("Delivery rate / optimal rate")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def run_recipes(file: Path) -> None:
    runs = list(map(json.loads, file.read_text().splitlines())) if file.exists() else []
    for key in itertools.product(DOMAINS, INSTANCES, ALGORITHMS, CREDIT):
        if list(key) not in [run["key"] for run in runs]:
            runs.append(measure(*key))
            with file.open("a") as results:
                print(json.dumps(runs[-1]), file=results)
    print_table(runs)
    (DOCS / "images" / "recipes.png").write_bytes(image_of(learning_curves(runs), "png", dpi=100))


if __name__ == "__main__":
    torch.set_num_threads(1)
    if sys.argv[1] == "--readme":
        run_readme_example()
    else:
        run_recipes(Path(sys.argv[1]))
