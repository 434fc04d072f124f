"""A trained model's exact value, and saved models as agents."""

import gymnasium
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO
from support import instance_of

import srp_gym
from srp_gym.sb3 import EdgePolicy, ExactEvalCallback, delivery_chance

# An episode can go round for ever, and `a` has fewer edges than there are actions.
LOOP = instance_of([("s", "a", 1.0), ("a", "s", 1.0), ("s", "g", 0.7)])
TRAP = srp_gym.make_instance("SRP-PathTrap-v0")
SMALL = {"topologies": 1, "seeds": 1, "jobs": 1}


def env_of(instance, **kwargs):
    return gymnasium.make("SRP-Custom-v0", instance=instance, **kwargs)


def test_the_chance_counts_every_walk_within_the_step_limit():
    model = PPO("MlpPolicy", env_of(LOOP), seed=0)
    torch.nn.init.normal_(model.policy.action_net.weight)
    chances = model.policy.get_distribution(torch.arange(3)).distribution.probs.tolist()

    def walks(node, steps):
        if node == LOOP.topology.goal or steps == 0:
            return float(node == LOOP.topology.goal)
        return sum(
            chance * LOOP.probabilities[edge] * walks(LOOP.topology.edges[edge, 1], steps - 1)
            for edge, chance in zip(LOOP.topology.out_edges(node), chances[node], strict=False)
        )

    assert delivery_chance(model, LOOP, False) == pytest.approx(walks(LOOP.topology.source, 6))


@pytest.mark.parametrize("deterministic", [True, False])
@pytest.mark.parametrize(
    ("algorithm", "kwargs"), [(MaskablePPO, {}), (DQN, {}), (A2C, {"observation": "masked"})]
)
def test_the_chance_agrees_with_playing_the_model(algorithm, kwargs, deterministic):
    env = env_of(LOOP, **kwargs)
    model = algorithm("MultiInputPolicy" if kwargs else "MlpPolicy", env, seed=1)
    model.exploration_rate, delivered = 0.5, []
    seen, info = env.reset(seed=0)
    while len(delivered) < 600:
        masks = {"action_masks": info["action_mask"]} if algorithm is MaskablePPO else {}
        action, _ = model.predict(seen, deterministic=deterministic, **masks)
        seen, reward, *ends, info = env.step(int(action))
        if any(ends):
            delivered.append(reward)
            seen, info = env.reset()
    assert delivery_chance(model, LOOP, deterministic) == pytest.approx(
        np.mean(delivered), abs=0.06
    )


def test_a_model_with_no_exact_value_is_refused_with_a_way_on():
    with pytest.raises(srp_gym.SRPError, match=r"recurrent.*RecordRegret"):
        RecurrentPPO("MlpLstmPolicy", env_of(LOOP)).learn(1, callback=ExactEvalCallback())
    with pytest.raises(srp_gym.SRPError, match="another network"):
        delivery_chance(PPO("MlpPolicy", env_of(LOOP)), TRAP)


def test_the_best_model_is_kept_and_plays_from_its_file(cli, in_tmp):
    check = ExactEvalCallback(best_model_save_path="kept", deterministic=False)
    A2C("MlpPolicy", "SRP-PathTrap-v0", seed=0, learning_rate=0.05).learn(200, callback=check)
    assert check.best_chance == max(chance for _, chance in check.history) > 0
    assert delivery_chance(A2C.load("kept/best_model.zip"), TRAP, False) == check.best_chance
    sizes = "--episodes", "50", "--topologies", "1", "--seeds", "1", "--jobs", "1", "--out", "runs"
    cli("run", "--env", "SRP-PathTrap-v0", "--agents", "kept/best_model.zip", *sizes)
    again = srp_gym.evaluate(
        "SRP-PathTrap-v0", "kept/best_model.zip", episodes=50, out="runs", **SMALL
    )
    (run,) = again
    assert again.reused == 1
    gap = TRAP.optimal_reliability - delivery_chance(A2C.load("kept/best_model.zip"), TRAP)
    assert run.regret == pytest.approx(50 * gap, rel=0.15)


@pytest.mark.parametrize(
    ("policy", "observation"), [(EdgePolicy, "counts"), ("MultiInputPolicy", "history")]
)
def test_a_saved_meta_model_plays_as_the_model_does(policy, observation, in_tmp):
    model = PPO(policy, gymnasium.make("SRP-SURFnet-Meta-v0", observation=observation), seed=0)
    model.save("meta.zip")
    topology, played = srp_gym.make_instance("SRP-SURFnet-v0").topology, []
    for given in srp_gym.policy_agent(model), "meta.zip":
        agent = srp_gym.make_agent(given, topology)
        for _ in range(5):
            played.append(agent.select())
            agent.update(played[-1], 0)
    assert played[:5] == played[5:]


def test_a_file_that_is_no_model_is_refused(in_tmp):
    (in_tmp / "notes.zip").write_text("no archive")
    with pytest.raises(srp_gym.SRPError, match=r"cannot load notes\.zip"):
        srp_gym.evaluate("SRP-Grid-v0", "notes.zip")
