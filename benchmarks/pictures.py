"""Draw the manual's pictures into docs/images: `python benchmarks/pictures.py`."""

import contextlib
import io
import re
import runpy
import tempfile
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import srp_gym
from srp_gym.domains import BUILT_IN
from srp_gym.report.style import image_of
from srp_gym.world.context import Context

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs" / "images"
KINDS = "Switching", "Drift", "Outages", "Sticky"
FRAMES = 0, 2, 5, 10, 20, 40, 80, 160, 320, 640, 1280, 2560


def small_image(figure: Figure, dpi: int = 100) -> Image.Image:
    image = Image.open(io.BytesIO(image_of(figure, "png", dpi))).convert("RGB")
    return image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)


def changing_links() -> Figure:
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    panels = figure.subplots(len(KINDS), sharex=True)
    for axes, kind in zip(panels, KINDS, strict=True):
        env: Any = gymnasium.make("SRP-SURFnet-Bandit-v0", instance_seed=3, dynamics=kind).unwrapped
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


def tracking() -> Figure:
    """One link that dies and recovers, tried in every episode."""
    truth = np.repeat([0.9, 0.05, 0.9], [1000, 400, 600])
    worked, link = (
        np.random.default_rng(0).random(len(truth)) < truth,
        srp_gym.Topology("sg", [(0, 1)], 0, 1),
    )
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.plot(truth, color="0.8", lw=5, label="The truth")
    agents = {
        "PathTrack": "#CC3311",
        "PathDetour,half_life=300": "#0072B2",
        "PathDetour": "#009E73",
    }
    for (name, colour), dashes in zip(agents.items(), ("-", "--", ":"), strict=True):
        agent, estimates = srp_gym.make_agent(name, link), []
        for episode, outcome in enumerate(worked.tolist()):
            agent.advance(episode)
            estimates.append(agent.estimates(Context(0, 1, float(episode)), np.array([0]))[0, 0])
            agent.update((0,), int(outcome))
        axes.plot(estimates, dashes, color=colour, lw=1.3, label=name)
    axes.set(xlabel="Episode", ylabel="Chance that the link works")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def learning() -> list[Image.Image]:
    env: Any = gymnasium.make("SRP-Grid-Bandit-v0", size=4)
    instance, frames = env.unwrapped.instance, []
    agent = srp_gym.make_agent("PathDetour", instance.topology)
    env.reset(seed=0)
    for episode in range(FRAMES[-1] + 1):
        if episode in FRAMES:
            frames.append(small_image(instance.plot(agent), dpi=80))
        path = agent.select()
        agent.update(path, env.step(path)[0])
    return frames


if __name__ == "__main__":
    small_image(changing_links()).save(IMAGES / "changing.png")
    small_image(tracking()).save(IMAGES / "tracking.png")
    own = {"network": ROOT / "examples" / "links.csv", "source": "Delft", "goal": "Arnhem"}
    for name in BUILT_IN:
        arguments: dict[str, Any] = own if name == "Custom" else {}
        instance = srp_gym.make_instance(f"SRP-{name}-v0", **arguments)
        small_image(instance.plot()).save(IMAGES / f"domain-{name.lower()}.png")
    first, *others = learning()
    durations = [700] * len(others) + [3000]
    first.save(
        IMAGES / "learning.gif", save_all=True, append_images=others, duration=durations, loop=0
    )
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("mine.py").write_text("\n".join(blocks))
        names = runpy.run_path("mine.py", run_name="__main__")
    figure = names["results"]["SURFnet"].plot(labels=names["labels"], style="paper")
    small_image(figure, dpi=150).save(IMAGES / "tutorial.png")
