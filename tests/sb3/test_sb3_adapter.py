"""`VecEnvAdapter` against SB3's own `DummyVecEnv`."""

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces, wrappers
from gymnasium.vector import SyncVectorEnv, VectorWrapper
from stable_baselines3.common.vec_env import DummyVecEnv
from support import DIAMOND, instance_of

from srp_gym import SRPError
from srp_gym.sb3 import VecEnvAdapter
from srp_gym.wrappers import ListedPathActions, RecordRegret, VectorRecordRegret

# Native copies share a stream of outcomes, so only certain edges can match single envs.
CERTAIN = instance_of(
    [
        ("s", "a", 1),
        ("s", "b", 1),
        ("a", "s", 1),
        ("a", "b", 1),
        ("b", "a", 1),
        ("b", "g", 1),
        ("s", "g", 0),
    ]
)


class Chatty(gymnasium.Wrapper):
    """Infos with an array, a nested dict, a key that comes and goes, and the reset's options."""

    def reset(self, *, seed=None, options=None):
        node, info = self.env.reset(seed=seed)
        return node, info | {"level": (options or {}).get("level", 0)}

    def step(self, action):
        *rest, info = self.env.step(action)
        info |= {"triple": np.arange(3.0) * action, "nested": {"action": int(action)}}
        return *rest, info | ({"odd": "yes"} if action % 2 else {})


def single(instance=DIAMOND, form="", **kwargs):
    return gymnasium.make(f"SRP-Custom{form}-v0", instance=instance, **kwargs)


def as_dict():
    env = single()
    space = spaces.Dict(node=env.observation_space, half=spaces.Box(0, 9, (1,)))
    return wrappers.TransformObservation(
        env, lambda node: {"node": node, "half": np.float32([node / 2])}, space
    )


def native(**kwargs):
    envs = gymnasium.make_vec(
        "SRP-Custom-v0", 3, instance=CERTAIN, autoreset_mode="SameStep", **kwargs
    )
    return VecEnvAdapter(envs), DummyVecEnv([lambda: single(CERTAIN, **kwargs)] * 3)


def sync(make=single, outside=VectorWrapper, **kwargs):
    envs = SyncVectorEnv([make] * 3, autoreset_mode="SameStep", **kwargs)
    return VecEnvAdapter(outside(envs)), DummyVecEnv([make] * 3)


def native_recorded():
    ours = VecEnvAdapter(VectorRecordRegret(native()[0].envs))
    return ours, DummyVecEnv([lambda: RecordRegret(single(CERTAIN))] * 3)


PAIRS = {
    "native": native,
    "native under a recorder": native_recorded,
    "sync": sync,
    "reused buffer": lambda: sync(copy=False),
    "time limit": lambda: sync(lambda: single(max_episode_steps=2)),
    "any keys": lambda: sync(lambda: Chatty(single())),
    "flattened": lambda: sync(lambda: wrappers.FlattenObservation(RecordRegret(single()))),
    "dict": lambda: sync(as_dict),
    "bandit": lambda: sync(lambda: ListedPathActions(single(form="-Bandit"))),
}


def history(envs):
    envs.seed(5)
    actions = np.random.default_rng(0).choice([0, 0, 0, 1, 1, 2], (150, 3)) % envs.action_space.n
    seen = [(envs.reset(), list(envs.reset_infos))]
    return seen + [(envs.step(row), list(envs.reset_infos)) for row in actions]


@pytest.mark.parametrize("name", PAIRS)
def test_every_step_equals_dummy_vec_envs(name):
    ours, theirs = map(history, PAIRS[name]())
    np.testing.assert_equal(ours, theirs)
    if name in ("native", "time limit"):
        ends = [info for step, _ in ours[1:] for info in step[3] if "terminal_observation" in info]
        assert {info["TimeLimit.truncated"] for info in ends} == {True, False}


@pytest.mark.parametrize("options", [{"level": 4}, [{"level": 1}, {}, {"level": 2}]])
def test_options_reach_their_copy_once(options):
    ours, theirs = PAIRS["any keys"]()
    ours.set_options(options)
    theirs.set_options(options)
    for _ in range(2):
        np.testing.assert_equal(history(ours), history(theirs))


@pytest.mark.parametrize("pair", [native, sync])
def test_attributes_and_methods_by_index(pair):
    def answers(envs):
        history(envs)
        envs.set_attr("stage", 0)
        envs.set_attr("stage", 7, indices=[1])
        envs.set_attr("rare", 1, indices=2)
        found = [envs.get_attr("stage"), envs.get_attr("stage", 1), envs.has_attr("rare")]
        envs.set_attr("stage", 3)
        return [
            *found,
            envs.get_attr("stage", [-1, 1]),
            [str(space) for space in envs.get_attr("action_space")],
            envs.env_method("get_wrapper_attr", "rare", indices=[2]),
            envs.env_method("action_masks", indices=[2, 0]),
            envs.env_is_wrapped(RecordRegret, [0, 1]),
            envs.metadata["render_fps"],
            envs.env_method("close"),
        ]

    np.testing.assert_equal(*map(answers, pair()))


def test_pictures_are_tiled_alike():
    ours, theirs = sync(lambda: single(render_mode="rgb_array"))
    for envs in ours, theirs:
        envs.seed(0)
        envs.reset()
        envs.step(np.array([0, 1, 2]))
    assert np.array_equal(ours.render(), theirs.render())
    ours, theirs = native(render_mode="rgb_array")
    ours.reset()
    theirs.reset()
    assert np.array_equal(ours.render(), theirs.render())
    with pytest.warns(UserWarning, match="rgb_array"):
        assert native()[0].get_images() == [None] * 3


def test_what_cannot_be_served_is_refused():
    with pytest.raises(SRPError, match="SameStep"):
        VecEnvAdapter(gymnasium.make_vec("SRP-Grid-v0", 2))
    with pytest.raises(SRPError, match="reset together"):
        native()[0].env_method("reset", indices=0)


class Curriculum(VectorWrapper):
    stage = 0

    def action_masks(self):
        return np.tile([True, False, False], (self.num_envs, 1))

    def advance(self):
        self.stage += 1
        return self.stage


def both_kinds(copies=2):
    modes = "vector_entry_point", "sync"
    arguments = [{"autoreset_mode": "SameStep"}, {"vector_kwargs": {"autoreset_mode": "SameStep"}}]
    return [
        gymnasium.make_vec("SRP-Custom-v0", copies, mode, instance=DIAMOND, **own)
        for mode, own in zip(modes, arguments, strict=True)
    ]


@pytest.mark.parametrize("kind", [0, 1], ids=["native", "sync"])
def test_it_answers_through_vector_wrappers(kind):
    curriculum = Curriculum(both_kinds()[kind])
    envs = VecEnvAdapter(VectorRecordRegret(curriculum))
    envs.reset()
    assert np.array(envs.env_method("action_masks")).tolist() == [[True, False, False]] * 2
    envs.set_attr("stage", 4)
    assert envs.env_method("advance") == envs.get_attr("stage") == [5, 5]
    assert curriculum.stage == 5
    assert envs.env_method("regret_curve")[1].regret.size == 0
    with pytest.raises(SRPError, match="for all of them"):
        envs.set_attr("stage", 9, indices=0)


@pytest.mark.parametrize("kind", [0, 1], ids=["native", "sync"])
@pytest.mark.parametrize("name", ["instance", "probabilities", "dynamics", "goal"])
def test_what_cannot_change_the_problem_refuses_to_be_set(kind, name):
    envs = VecEnvAdapter(both_kinds()[kind])
    with pytest.raises(SRPError, match="make a new env"):
        envs.set_attr(name, CERTAIN)
    with pytest.raises(SRPError):
        envs.set_attr(name, CERTAIN, indices=0)
    assert envs.get_attr("instance") == [DIAMOND] * 2
