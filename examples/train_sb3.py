"""Train MaskablePPO in your own script, and record its regret: `train_sb3.py [EPISODES]`."""

import sys

import gymnasium
from sb3_contrib import MaskablePPO

from srp_gym.sb3 import RecordCallback, VecEnvAdapter
from srp_gym.wrappers import VectorPartialCredit

episodes = int(sys.argv[1]) if sys.argv[1:] else 200_000
envs = gymnasium.make_vec("SRP-SURFnet-v0", 256, autoreset_mode="SameStep")
envs = VectorPartialCredit(envs, fade_steps=150_000)  # regret still counts real deliveries
model = MaskablePPO(
    "MlpPolicy",
    VecEnvAdapter(envs),
    policy_kwargs={"net_arch": []},
    n_steps=16,
    batch_size=1024,
    n_epochs=4,
    learning_rate=0.02,
    gamma=1.0,
    gae_lambda=1.0,
    ent_coef=0.02,
    seed=0,
)
record = RecordCallback(episodes=episodes)
model.learn(10**9, callback=record)
print(f"Regret {record.total_regret():.0f} in {record.episodes()} episodes; {record.convergence()}")
