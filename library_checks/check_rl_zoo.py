"""Runs the manual's RL Zoo command, whose best model must be on the best path."""

import re
import shlex
import shutil
import subprocess
import sys

from page import ROOT
from stable_baselines3 import PPO

import srp_gym
from srp_gym.sb3 import delivery_chance

(command,) = re.findall(r"^python (-m rl_zoo3.*)", (ROOT / "docs/evaluating.md").read_text(), re.M)
shutil.copytree(ROOT / "examples", "examples")
subprocess.run([sys.executable, *shlex.split(command), "--verbose", "0"], check=True)
instance = srp_gym.make_instance("SRP-SURFnet-v0")
chance = delivery_chance(PPO.load("logs/exact/best_model.zip"), instance)
print(f"The best model delivers {chance:.3%}, of a possible {instance.optimal_reliability:.3%}")
sys.exit(1 if chance < 0.999 * instance.optimal_reliability else 0)
