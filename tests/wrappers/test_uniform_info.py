import threading

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from hypothesis import given, settings
from support import instances

from srp_gym import SRPError
from srp_gym.wrappers import EdgeScoreActions, ListedPathActions, RecordRegret, UniformInfo

FORMS = [
    ("", gymnasium.Wrapper),
    ("-Bandit", gymnasium.Wrapper),
    ("-Bandit", ListedPathActions),
    ("-Bandit", EdgeScoreActions),
]


class Adds(gymnasium.Wrapper):
    def __init__(self, env, extra):
        super().__init__(env)
        self.extra, self.steps = extra, 0

    def step(self, action):
        *rest, info = self.env.step(action)
        self.steps += 1
        return *rest, info | self.extra(self.steps)


def infos_of(env, steps=30):
    env.action_space.seed(1)
    infos = [env.reset(seed=1)[1]]
    for _ in range(steps):
        _, _, terminated, truncated, info = env.step(env.action_space.sample())
        infos += [info, env.reset()[1]] if terminated or truncated else [info]
    return infos


@pytest.mark.parametrize(("form", "actions"), FORMS)
@settings(max_examples=10, deadline=None)
@given(instance=instances())
def test_infos_have_one_layout_and_keep_their_values(form, actions, instance):
    def make():
        env = RecordRegret(actions(gymnasium.make(f"SRP-Custom{form}-v0", instance=instance)))
        return Adds(env, lambda steps: {"cost": steps / 2, "triple": np.ones(3), "note": "text"})

    plain, uniform = make(), UniformInfo(make())
    expected, infos = infos_of(plain), infos_of(uniform)
    layouts = {tuple((k, v.dtype, v.shape) for k, v in info.items()) for info in infos}
    assert len(layouts) == 1
    assert (infos[0]["regret"], infos[0]["is_success"], infos[0].get("edge", -1)) == (0, False, -1)
    assert not {"path", "note", "node"} & infos[0].keys()
    for before, after in zip(expected, infos, strict=True):
        for key in before.keys() - {"path", "note"}:
            assert np.array_equal(before[key], after["from_node" if key == "node" else key])
    assert uniform.get_wrapper_attr("total_regret")() == plain.get_wrapper_attr("total_regret")()


def test_a_key_that_comes_late_needs_a_default():
    def make():
        return Adds(
            gymnasium.make("SRP-Grid-v0"), lambda steps: {"bonus": 2.0} if steps == 3 else {}
        )

    with pytest.raises(SRPError, match=r"bonus.*defaults"):
        infos_of(UniformInfo(make()))
    bonuses = [info["bonus"] for info in infos_of(UniformInfo(make(), {"bonus": -1.0}))]
    assert (bonuses.count(2), set(bonuses)) == (1, {-1, 2})


def test_what_cannot_be_made_uniform_is_refused():
    env = gymnasium.make("SRP-Grid-v0")
    with pytest.raises(SRPError, match="changes its shape"):
        infos_of(UniformInfo(Adds(env, lambda steps: {"trail": np.zeros(steps)})))
    with pytest.raises(SRPError, match="map info keys to numbers"):
        UniformInfo(env, {"note": "text"})
    with pytest.raises(SRPError, match="single env"):
        UniformInfo(gymnasium.make_vec("SRP-Grid-v0", 2))
    env.lock = threading.Lock()
    with pytest.raises(SRPError, match=r"from_node.*defaults"):
        infos_of(UniformInfo(env))


@pytest.mark.parametrize("form", ["", "-Bandit"])
@pytest.mark.parametrize("parts", [{}, {"dynamics": "Drift"}])
def test_a_recorder_outside_refuses(form, parts):
    env = RecordRegret(UniformInfo(gymnasium.make(f"SRP-PathTrap{form}-v0", **parts)))
    with pytest.raises(SRPError, match="record regret inside"):
        infos_of(env)


def test_the_spec_survives_json():
    env = RecordRegret(ListedPathActions(gymnasium.make("SRP-PathTrap-Bandit-v0")))
    env = UniformInfo(env, {"bonus": 0.5})
    assert infos_of(gymnasium.make(EnvSpec.from_json(env.spec.to_json()))) == infos_of(env)
