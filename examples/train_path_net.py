"""Learn an exploration rule with ARS: `python examples/train_path_net.py mine.json`.

Then run it anywhere as `PathNet,weights=mine.json`. Grids are left out of training.
"""

import argparse
import sys

import gymnasium
import torch
from sb3_contrib import ARS
from stable_baselines3.common.utils import ConstantSchedule
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from srp_gym.sb3 import EdgePolicy, VecEnvAdapter

DOMAINS = "ErdosRenyi", "LayeredDAG", "SURFnet"
ATTEMPTS, DIRECTIONS, PERTURBATION, LEARNING_RATE = 300, 8, 0.15, 0.08


class Replay(VecEnvWrapper):
    """Gives every candidate of a round the same instances, which reduces the variance."""

    def __init__(self, venv: VecEnv, seed: int) -> None:
        super().__init__(venv)
        self.round_seed = seed

    def reset(self) -> VecEnvObs:
        self.venv.seed(self.round_seed)
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        return self.venv.step_wait()


def copies_of(domain: str, copies: int, seed: int) -> Replay:
    envs = gymnasium.make_vec(
        f"SRP-{domain}-Meta-v0",
        copies,
        autoreset_mode="SameStep",
        attempts=ATTEMPTS,
        split="train",
        reward="regret",
        pad_to=(25, 100),
    )
    return Replay(VecEnvAdapter(envs), seed * 10**6)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("weights", help="the file to write")
parser.add_argument("--rounds", type=int, default=90)
parser.add_argument("--copies", type=int, default=32, help="instances in a round")
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()

torch.set_num_threads(1)
envs = [copies_of(domain, options.copies, options.seed) for domain in DOMAINS]
model = ARS(
    EdgePolicy,  # type: ignore[arg-type]
    envs[0],
    n_delta=DIRECTIONS,
    delta_std=PERTURBATION,
    n_eval_episodes=options.copies,
    zero_policy=False,
    seed=options.seed,
)
# One domain a round. ARS scales each round's returns, so the domains have equal weight.
for number in range(options.rounds):
    env = envs[number % len(envs)]
    env.round_seed += env.num_envs
    model.set_env(env)
    model.lr_schedule = ConstantSchedule(LEARNING_RATE * (1 - number / options.rounds))
    model.learn(1)  # ARS always finishes a round, so this is one round
    print(f"\rRound {number + 1} of {options.rounds}", end="", flush=True)
assert isinstance(model.policy, EdgePolicy)
model.policy.save_weights(options.weights, made_by=" ".join(["python", *sys.argv]))
print(f"\nWrote {options.weights}")
