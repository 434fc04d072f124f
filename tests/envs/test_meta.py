import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from support import DIAMOND, META_IDS, all_paths, arguments, make, product, standard_error

import srp_gym
from srp_gym import Instance, SRPError
from srp_gym.wrappers import GraphObservation, RecordConvergence, RecordRegret, VectorRecordRegret


@pytest.mark.parametrize("env_id", META_IDS)
def test_the_checker_passes_and_both_splits_have_the_same_spaces(env_id):
    env, other = make(env_id, attempts=5), make(env_id, attempts=5, split="test")
    check_env(env.unwrapped, skip_render_check=True)
    assert (env.observation_space, env.action_space) == (
        other.observation_space,
        other.action_space,
    )
    gymnasium.envs.registration.EnvSpec.from_json(env.spec.to_json()).make()


@pytest.mark.parametrize("env_id", META_IDS)
def test_no_instance_comes_twice_or_in_both_splits(env_id):
    drawn = []
    for split in ("train", "test"):
        envs = gymnasium.make_vec(env_id, 20, split=split, **arguments(env_id))
        envs.reset(seed=0)
        drawn += [tuple(np.sort(instance.probabilities)) for instance in envs.instance]
    assert len(set(drawn)) == 40


def test_probabilities_do_not_show_in_the_first_observation():
    twin = Instance(DIAMOND.topology, DIAMOND.probabilities[::-1])
    first, second = (make("SRP-Custom-Meta-v0", instance=one) for one in (DIAMOND, twin))
    for seed in range(5):
        assert data_equivalence(first.reset(seed=seed), second.reset(seed=seed), exact=True)
        assert first.unwrapped.instance != second.unwrapped.instance


def test_shuffling_keeps_the_problem():
    def named(instance):
        topology = instance.topology
        links = [topology.path_nodes([edge]) for edge in range(topology.num_edges)]
        return dict(zip(links, instance.probabilities, strict=True))

    env, orders = make("SRP-Custom-Meta-v0", jitter=0), set()
    for seed in range(5):
        env.reset(seed=seed)
        instance = env.unwrapped.instance
        assert named(instance) == named(DIAMOND)
        assert instance.topology.path_nodes(instance.optimal_path) == ("s", "a", "g")
        orders.add((instance.topology.nodes, tuple(named(instance))))
    assert len(orders) == 5


def test_steps_agree_with_brute_force():
    env = RecordRegret(make("SRP-ErdosRenyi-Meta-v0", nodes=6, attempts=40, reward="regret"))
    env.action_space.seed(0)
    total, surprises = 0, []
    for episode in range(8):
        seen, _ = env.reset(seed=None if episode else 0)
        instance = env.unwrapped.instance
        paths, p = all_paths(instance.topology), instance.probabilities
        shown = np.column_stack([seen["tail"], seen["head"]])[seen["edge_mask"] == 1]
        assert shown.tolist() == instance.topology.edges.tolist()
        assert (seen["source"], seen["goal"]) == instance.topology.pair()
        tries, successes = np.zeros((2, len(seen["tries"])))
        for left in range(39, -1, -1):
            scores = env.action_space.sample()
            seen, reward, terminated, truncated, info = env.step(scores)
            path, hops = info["path"], info["hops"]
            assert path == min(paths, key=lambda own: (1 - scores[list(own)]).sum())
            regret = max(product(p, own) for own in paths) - product(p, path)
            assert -reward == info["regret"] == pytest.approx(regret)
            tries[list(path[: hops + 1])] += 1
            successes[list(path[:hops])] += 1
            assert np.array_equal([seen["tries"], seen["successes"]], [tries, successes])
            assert (seen["attempts_left"][0], terminated, truncated) == (left, left == 0, False)
            total += regret
            surprises.append(info["is_success"] - product(p, path))
    assert (env.episodes(), env.total_regret()) == (320, pytest.approx(total))
    assert abs(np.mean(surprises)) < 3 * standard_error(surprises)


class Halving:
    def probabilities(self, instance, episode, rng):
        return instance.probabilities / 2 ** (episode % 3)


@pytest.mark.parametrize(
    "dynamics", ["Outages,length=4", "Drift,memory=5", "Switching,every=7", "Sticky", Halving()]
)
def test_under_dynamics_outcomes_and_regret_follow_each_attempts_probabilities(dynamics):
    own = {"nodes": 6, "attempts": 40, "reward": "regret"}
    env = RecordRegret(make("SRP-ErdosRenyi-Meta-v0", dynamics=dynamics, **own))
    fixed, surprises, static = make("SRP-ErdosRenyi-Meta-v0", **own), [], 0
    check_env(env.unwrapped, skip_render_check=True)
    env.action_space.seed(0)
    for episode in range(5):
        env.reset(seed=None if episode else 0), fixed.reset(seed=None if episode else 0)
        instance, faced = env.unwrapped.instance, set()
        assert instance == fixed.unwrapped.instance
        paths = all_paths(instance.topology)
        for _ in range(40):
            faced.add(tuple(p := env.unwrapped.probabilities))
            _, reward, _, _, info = env.step(env.action_space.sample())
            chance = product(p, info["path"])
            regret = max(product(p, path) for path in paths) - chance
            assert -reward == info["regret"] == pytest.approx(regret)
            assert chance > 0 or not info["is_success"]
            static += product(p, instance.optimal_path) - chance
            surprises.append(info["is_success"] - chance)
        assert len(faced) > 1
    assert env.static_regret() == pytest.approx(static)
    assert abs(np.mean(surprises)) <= 3 * standard_error(surprises)


def test_a_trace_is_replayed_only_when_asked_and_is_shuffled_with_its_edges():
    trace = np.array([DIAMOND.probabilities, DIAMOND.probabilities / 2])
    traced = Instance(DIAMOND.topology, trace.mean(axis=0), trace=trace)
    for dynamics, factors in [(None, [1, 1, 1]), ("Trace,every=1", [4 / 3, 2 / 3, 4 / 3])]:
        env = make("SRP-Custom-Meta-v0", instance=traced, jitter=0, dynamics=dynamics).unwrapped
        env.reset(seed=0)
        for factor in factors:
            assert env.probabilities == pytest.approx(factor * env.instance.probabilities)
            env.step(np.zeros(6))


def test_dynamics_too_slow_for_an_episode_are_warned_of():
    with pytest.warns(UserWarning, match="never change within an episode of 300"):
        make("SRP-Custom-Meta-v0", dynamics="Switching")


def own_info(info, copy):
    return {
        key: own_info(value, copy) if key == "final_info" else value[copy]
        for key, value in info.items()
        if key[0] != "_" and info[f"_{key}"][copy]
    }


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize(
    "more", [{}, {"max_episode_steps": 2, "dynamics": "Drift,memory=2"}, {"max_episode_steps": 3}]
)
def test_the_native_vector_env_plays_as_a_sync_one(mode, more):
    name, own = "SRP-ErdosRenyi-Meta-v0", {"attempts": 3, "nodes": 6, **more}
    native = gymnasium.make_vec(name, 3, autoreset_mode=mode, **own)
    sync = gymnasium.make_vec(name, 3, "sync", {"autoreset_mode": mode}, **own)
    both = [VectorRecordRegret(envs) for envs in (native, sync)]
    np.testing.assert_equal(*(envs.reset(seed=[4, 9, 1]) for envs in both))
    native.action_space.seed(0)
    for step in range(12):
        actions = native.action_space.sample()
        ours, theirs = (envs.step(actions) for envs in both)
        np.testing.assert_equal(ours[:4], theirs[:4])
        for one in range(3):
            np.testing.assert_equal(own_info(ours[4], one), own_info(theirs[4], one))
        again = ((ours[2] | ours[3]) & (mode == "Disabled")) | [step == 0, False, False]
        if again.any():
            np.testing.assert_equal(*(e.reset(options={"reset_mask": again})[0] for e in both))
    assert both[0].total_regret() == both[1].total_regret() > 0


@pytest.mark.parametrize("name", ["SRP-Grid-Meta-v0", "SRP-Grid-v0"])
def test_numpy_to_torch_converts_final_observations_too(name):
    torch = pytest.importorskip("torch")
    pytest.importorskip("array_api_compat")
    own = {"attempts": 2} if "Meta" in name else {"observation": "masked", "max_episode_steps": 2}
    plain, inner = (
        gymnasium.make_vec(name, 2, autoreset_mode="SameStep", size=3, **own) for _ in range(2)
    )
    converted, finals = gymnasium.wrappers.vector.NumpyToTorch(inner), 0
    plain.reset(seed=0), converted.reset(seed=0)
    actions = np.zeros_like(plain.action_space.sample())
    for _ in range(4):
        expected, info = plain.step(actions)[4], converted.step(torch.tensor(actions))[4]
        assert list(info.get("path", ())) == list(expected.get("path", ()))
        for one in np.flatnonzero(expected.get("_final_obs", ())):
            finals += 1
            for key, value in expected["final_obs"][one].items():
                assert torch.equal(info["final_obs"][one][key], torch.tensor(value))
    assert finals >= 4


def test_the_vector_env_takes_its_seed_as_the_stepwise_one_does():
    for name in ("SRP-Grid-Meta-v0", "SRP-Grid-v0"):
        envs = gymnasium.make_vec(name, 2, size=3)
        envs.reset(seed=np.int64(7))
        assert envs.np_random_seed == 7
        assert envs.np_random.random() == np.random.default_rng(7).random()


@pytest.mark.parametrize("dynamics", [None, "Outages,length=3"])
def test_a_copy_goes_on_alike(dynamics):
    env = RecordRegret(make("SRP-Grid-Meta-v0", attempts=30, dynamics=dynamics))
    env.reset(seed=0)
    env.step(action := np.zeros(120))
    copies = env, pickle.loads(pickle.dumps(env)), copy.deepcopy(env)
    stories = [([own.step(action) for _ in range(29)], own.reset()) for own in copies]
    np.testing.assert_equal(stories[1:], stories[:1] * 2)


def test_the_graph_view_drops_the_padding():
    env = GraphObservation(make("SRP-ErdosRenyi-Meta-v0", pad_to=200))
    graph, _ = env.reset(seed=0)
    topology = env.unwrapped.instance.topology
    graph, *_, info = env.step(np.zeros(len(graph.edges)))
    assert graph in env.observation_space
    assert graph.edge_links.tolist() == topology.edges.tolist()
    assert tuple(graph.nodes[:, :2].argmax(axis=0)) == topology.pair()
    assert graph.edges[:, 1].sum() == info["hops"]


def test_each_instance_gets_its_own_picture():
    env, fresh = (make("SRP-ErdosRenyi-Meta-v0", render_mode="rgb_array") for _ in range(2))
    env.reset(seed=0)
    env.render()
    env.reset(seed=1), fresh.reset(seed=1)
    assert np.array_equal(env.render(), fresh.render())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"split": "tset"}, "did you mean 'test'"),
        ({"atempts": 3}, "did you mean 'attempts'"),
        ({"reward": "dense"}, "unknown reward"),
        ({"attempts": 0}, "attempts must be"),
        ({"pad_to": (36, 100)}, "100 edges, but 120 are needed"),
        ({"pad_to": "abc"}, "pad_to is"),
        ({"traffic": "ToGoal"}, "takes no traffic"),
        ({"dynamics": "Trace"}, "needs a measured network"),
        ({"dynamics": "Outage"}, "did you mean 'Outages'"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(SRPError, match=message):
        make("SRP-Grid-Meta-v0", **settings)


def test_misuse_is_refused():
    env = make("SRP-Custom-Meta-v0", attempts=1)
    with pytest.raises(SRPError, match="no convergence"):
        RecordConvergence(env, lambda: None)
    env.reset(seed=0)
    for action in (np.zeros(5), np.full(6, np.nan), np.full(6, 2), "left"):
        with pytest.raises(SRPError, match="6 scores"):
            env.unwrapped.step(action)
    env.step(np.zeros(6))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(6))


@pytest.mark.parametrize("traffic", ["OnePair", "ToGoal"])
def test_the_masked_and_padded_stepwise_form_plays_as_the_plain_one(traffic):
    looks = {"observation": "masked", "pad_to": (20, 12), "traffic": traffic}
    envs = [
        make("SRP-ErdosRenyi-v0", instance_seed=seed, nodes=9 + seed, **looks) for seed in (0, 1)
    ]
    assert envs[0].observation_space == envs[1].observation_space
    check_env(envs[1].unwrapped, skip_render_check=True)
    masked, plain = envs[0], make("SRP-ErdosRenyi-v0", nodes=9, traffic=traffic)
    for seed in range(20):
        (seen, info), _ = masked.reset(seed=seed), plain.reset(seed=seed)
        edges = masked.unwrapped.instance.topology.out_edges(seen["observation"])
        assert seen["action_mask"].tolist() == [int(place < len(edges)) for place in range(12)]
        assert not np.shares_memory(seen["action_mask"], info["action_mask"])
        assert masked.step(0)[1:4] == plain.step(0)[1:4]
    masked.reset()
    assert masked.step(11)[4]["invalid_action"]
    assert pickle.loads(pickle.dumps(masked)).reset()[0] in masked.observation_space
    copies = gymnasium.make_vec("SRP-ErdosRenyi-v0", 3, autoreset_mode="SameStep", **looks)
    assert copies.single_observation_space == masked.observation_space
    assert copies.reset(seed=0)[0] in copies.observation_space
    assert copies.step(np.full(3, 11))[4]["final_obs"][2] in masked.observation_space


def test_a_domains_own_parameter_comes_before_the_envs():
    def domain(rng, observation="own"):
        assert observation == "masked"
        return DIAMOND

    assert srp_gym.StepwiseEnv(domain, observation="masked").observation_space.n == 5
