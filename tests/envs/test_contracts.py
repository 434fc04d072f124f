"""What Gymnasium's own envs do, ours do."""

import copy
import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode
from pettingzoo.test.state_test import state_test
from support import BANDIT_IDS, DIAMOND, STEP_IDS, instance_of, make

import srp_gym

MAKERS = {
    "step-wise": lambda **more: gymnasium.make("SRP-Grid-v0", **more),
    "bandit": lambda **more: gymnasium.make("SRP-Grid-Bandit-v0", **more),
    "vector": lambda **more: gymnasium.make_vec("SRP-Grid-v0", 2, **more),
    "meta": lambda **more: gymnasium.make("SRP-Grid-Meta-v0", size=2, **more),
    "meta vector": lambda **more: gymnasium.make_vec("SRP-Grid-Meta-v0", 2, size=2, **more),
    "team": lambda **more: srp_gym.parallel_env("SRP-Grid-v0", **more),
}
every_form = pytest.mark.parametrize("form", MAKERS)


def outcomes(form, env, reset=True):
    def action():
        if form == "bandit":
            return env.unwrapped.instance.optimal_path
        if form.startswith("meta"):
            return np.zeros(env.action_space.shape)
        return dict.fromkeys(env.agents, 0) if form == "team" else [0, 0] if form == "vector" else 0

    seen = []
    for _ in range(20 if form.startswith("meta") else 100):
        if reset or (seen and not form.startswith("meta")):
            env.reset()
        seen.append(str(env.step(action())[0]))
    return seen


@every_form
def test_copies_share_their_outcomes_only_once_seeded(form):
    env = MAKERS[form]()
    assert outcomes(form, copy.deepcopy(env)) != outcomes(form, copy.deepcopy(env))
    env.reset(seed=1)
    assert outcomes(form, copy.deepcopy(env)) == outcomes(form, copy.deepcopy(env))


@pytest.mark.parametrize("form", ["step-wise", "bandit", "vector", "meta", "meta vector"])
@pytest.mark.parametrize("mid_episode", [False, True])
def test_an_assigned_generator_decides_the_outcomes(form, mid_episode):
    def with_generator(seed):
        env = MAKERS[form]()
        if mid_episode:
            env.reset(seed=0 if form.startswith("meta") else None)  # a Meta seed picks the instance
        env.unwrapped.np_random = np.random.default_rng(seed)
        return outcomes(form, env, reset=not mid_episode)

    assert with_generator(5) == with_generator(5) != with_generator(6)


@every_form
def test_metadata_is_each_envs_own(form):
    env = MAKERS[form]()
    env.metadata["render_fps"] = 61
    env.metadata["render_modes"].clear()
    for other in (maker().metadata for maker in MAKERS.values()):
        assert (other["render_fps"], len(other["render_modes"])) == (4, 3)


@every_form
def test_an_unknown_keyword_is_a_type_error_in_pythons_words(form):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as raised:
        MAKERS[form](frameskip=1)
    assert isinstance(raised.value, srp_gym.SRPError)


@every_form
@pytest.mark.filterwarnings("error")
def test_only_options_that_look_as_if_they_would_act_are_warned_of(form):
    env = MAKERS[form]()
    env.reset(options={"options": 1})
    with pytest.warns(UserWarning, match="ignores the option source and goal"):
        env.reset(options={"source": 1, "goal": 2})


class Listening:
    def probabilities(self, instance, episode, rng):
        return instance.probabilities

    def observe(self, path, hops):
        pass


@pytest.mark.parametrize(
    "parts", [{"dynamics": Listening()}, {"dynamics": "Balances"}, {"traffic": "Payments"}]
)
def test_the_meta_and_team_forms_refuse_what_must_hear_paths(parts):
    makers = gymnasium.make, gymnasium.make_vec, srp_gym.parallel_env, srp_gym.aec_env
    for maker in makers:
        with pytest.raises(srp_gym.SRPError, match="needs the bandit form"):
            maker("SRP-Lightning-Meta-v0", nodes=12, **parts)


def through_json(env):
    return gymnasium.make(EnvSpec.from_json(env.spec.to_json())).unwrapped.instance


@pytest.mark.parametrize("env_id", STEP_IDS + BANDIT_IDS)
def test_every_spec_survives_json(env_id):
    env = srp_gym.wrappers.RecordRegret(make(env_id, instance_seed=np.int64(3)), np.arange(1, 4))
    assert through_json(env) == env.unwrapped.instance


def test_specs_with_paths_tuples_functions_and_enums_survive_json(in_tmp):
    Path("links.csv").write_text("a,b,0.9\nb,c,0.8\n")
    cells = instance_of([((0, 0), (0, 1), 0.5), ((0, 1), (1, 1), 0.5)], (0, 0), (1, 1))
    srp_gym.register_domain("Local", lambda rng: DIAMOND)
    for env in (
        gymnasium.make("SRP-Custom-v0", network=Path("links.csv"), source="a"),
        gymnasium.make("SRP-Custom-v0", instance=cells, goal=(0, 1)),
        gymnasium.make("SRP-Local-v0"),
    ):
        assert through_json(env) == env.unwrapped.instance
    assert make("SRP-Custom-v0").spec.kwargs["instance"] is DIAMOND
    envs = MAKERS["vector"](autoreset_mode=AutoresetMode.SAME_STEP)
    assert json.loads(envs.spec.to_json())["kwargs"]["autoreset_mode"] == "SameStep"


def test_the_teams_state_is_where_everyone_stands():
    team = MAKERS["team"](num_agents=3)
    state_test(srp_gym.aec_env("SRP-Grid-v0", num_agents=3), team)
    team.reset(seed=0)
    for _ in range(20):
        nodes = team.step(dict.fromkeys(team.agents, 0))[0]
        assert team.state().tolist() == list(nodes.values())


@pytest.mark.parametrize("form", ["", "-Bandit", "-Meta", "vector", "vector of Meta", "team"])
def test_the_problem_of_an_env_cannot_be_set(form):
    if form == "team":
        env, name = srp_gym.parallel_env("SRP-Grid-v0"), "instances"
    elif form.startswith("vector"):
        env_id = "SRP-Grid-Meta-v0" if "Meta" in form else "SRP-Grid-v0"
        env, name = gymnasium.make_vec(env_id, 2), "instance"
    else:
        env, name = gymnasium.make(f"SRP-Grid{form}-v0").unwrapped, "instance"
    for attribute in name, "probabilities":
        with pytest.raises(srp_gym.SRPError, match=f"{attribute} cannot be set .* make a new env"):
            setattr(env, attribute, None)
