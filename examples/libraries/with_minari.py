"""A Minari dataset of random play. It needs `pip install "minari[create,hdf5]"`."""

from collections.abc import Callable
from typing import Any

import minari

from srp_gym.wrappers import UniformInfo


def train(make_env: Callable[[], Any], name: str = "srp/random-v0") -> float:
    env = minari.DataCollector(UniformInfo(make_env()), record_infos=True)
    env.action_space.seed(0)
    for seed in range(200):
        env.reset(seed=seed)
        over = False
        while not over:
            _, _, terminated, truncated, _ = env.step(env.action_space.sample())
            over = terminated or truncated
    env.create_dataset(name, algorithm_name="random")
    dataset = minari.load_dataset(name)
    dataset.recover_environment()  # with the same instance and wrappers
    return sum(episode.infos["regret"].sum() for episode in dataset)


if __name__ == "__main__":
    from forms import make_env

    print(f"Regret {train(make_env):.1f}")
