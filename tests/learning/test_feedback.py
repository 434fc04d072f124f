"""The kinds of feedback: what an env shows, and what agents make of it."""

import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats
from support import DIAMOND, all_paths

import srp_gym
from srp_gym import Feedback, SRPError, Topology, evaluate, make_agent
from srp_gym.learning.track.outcome_rules import SharedLoss

KINDS = "FirstFailure", "EveryLink", "EndToEnd"
CHAIN = srp_gym.Instance(Topology("sabg", [(0, 1), (1, 2), (2, 3)], 0, 3), [0.8, 0.5, 0.3])
SMALL = {"episodes": 60, "topologies": 1, "seeds": 1}


def steps(count, **arguments):
    env = gymnasium.make("SRP-Custom-Bandit-v0", instance=CHAIN, **arguments).unwrapped
    env.reset(seed=3)
    return [env.step((0, 1, 2)) for _ in range(count)]


def test_every_kind_has_the_same_outcomes_and_shows_only_its_own_part():
    plain, first, every, ends = steps(300), *(steps(300, feedback=kind) for kind in KINDS)
    for (hops, reward, *_, info), *others in zip(plain, first, every, ends, strict=True):
        assert "feedback" not in info
        assert [step[1] for step in others] == [reward] * 3
        assert [step[0] for step in others] == [hops, hops, 3 * reward]
        cascade, links, result = (step[-1]["feedback"] for step in others)
        assert cascade == ((0, 1, 2), ((True,) * hops + (False, None, None))[:3], hops == 3)
        assert links.worked[: hops + 1] == cascade.worked[: hops + 1]
        assert result.worked == (True if reward else None,) * 3


def test_every_link_is_seen_with_its_own_chance_and_independently():
    worked = np.array([step[-1]["feedback"].worked for step in steps(4000, feedback="EveryLink")])
    for column, chance in zip(worked.T, CHAIN.probabilities, strict=True):
        assert stats.binomtest(int(column.sum()), len(column), chance).pvalue > 0.001
    assert abs(np.corrcoef(worked.T)[0, 2]) < 0.06


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("kind", KINDS)
def test_the_env_passes_the_checker_and_a_pickle_carries_on(kind):
    env = gymnasium.make("SRP-Grid-Bandit-v0", feedback=kind, size=3).unwrapped
    check_env(env, skip_render_check=True)
    twin, path = pickle.loads(pickle.dumps(env)), env.instance.optimal_path
    assert [env.step(path) for _ in range(20)] == [twin.step(path) for _ in range(20)]


@pytest.mark.parametrize(
    "make",
    [
        lambda **kind: gymnasium.make("SRP-Grid-v0", **kind),
        lambda **kind: gymnasium.make_vec("SRP-Grid-v0", 2, **kind),
        lambda **kind: gymnasium.make("SRP-Grid-Meta-v0", **kind).reset(),
        lambda **kind: srp_gym.parallel_env("SRP-Grid-v0", **kind),
        lambda **kind: gymnasium.make("SRP-Lightning-Bandit-v0", traffic="Payments", **kind),
        lambda **kind: evaluate("SRP-Grid-v0", "RTDP", env_args=kind, **SMALL),
    ],
)
def test_what_cannot_show_another_kind_refuses_it_by_name(make):
    make(feedback="FirstFailure")
    with pytest.raises(SRPError, match="EveryLink"):
        make(feedback="EveryLink")


@pytest.mark.parametrize(
    ("worked", "tries", "successes"),
    [
        ((None, None, None), [1 / 3] * 3, [0, 0, 0]),
        ((True, None, None), [1, 0.5, 0.5], [1, 0, 0]),
        ((True, True, True), [1 / 3] * 3, [0, 0, 0]),
        ((None, False, True), [0, 1, 1], [0, 0, 1]),
        ((True, None, True), [1, 1, 1], [1, 0, 1]),
    ],
)
def test_an_agent_that_counts_shares_a_loss_among_its_suspects(worked, tries, successes):
    agent = make_agent("PathTS", CHAIN.topology)
    agent.receive(Feedback((0, 1, 2), worked, False))
    assert agent.evidence.tries == pytest.approx(tries)
    assert agent.evidence.successes.tolist() == successes


@pytest.mark.parametrize(("alpha", "beta", "others"), [(2, 2, 0.5), (9, 1, 0.8), (1.5, 4, 1.0)])
def test_a_shared_loss_matches_the_moments_of_the_exact_posterior(alpha, beta, others):
    prior = stats.beta(alpha, beta)
    mass, first, second = (prior.expect(lambda p, k=k: p**k * (1 - others * p)) for k in range(3))
    mean, weight = SharedLoss(np.array([others])).posterior(0, prior.mean(), alpha + beta)
    matched = stats.beta(mean * weight, (1 - mean) * weight)
    assert (matched.moment(1), matched.moment(2)) == pytest.approx((first / mass, second / mass))


def test_path_track_finds_the_best_path_from_end_to_end_results_alone():
    instance = srp_gym.make_instance("SRP-Grid-v0", size=3, p_min=0.3)
    arguments = {"instance": instance, "feedback": "EndToEnd"}
    sizes = {"episodes": 5000, "topologies": 1, "seeds": 4}
    results = evaluate("SRP-Custom-v0", ["PathTrack", "Random"], env_args=arguments, **sizes)
    tracking, walking = np.reshape([run.regret for run in results], (2, -1)).mean(axis=1)
    assert tracking < 0.25 * walking
    assert results.settings["feedback"] == "EndToEnd"


def test_path_arms_plays_the_routes_with_fewest_hops_and_settles_on_the_best():
    topology = srp_gym.make_instance("SRP-Grid-v0", size=3).topology
    agent = make_agent("PathArms", topology, 0, k=8)
    lengths = sorted(map(len, {agent.select() for _ in range(300)}))
    assert lengths == sorted(map(len, all_paths(topology)))[:8]
    twins = Topology("sg", [(0, 1)] * 3, 0, 1)
    agent = make_agent("PathArms", twins, 0)
    for _ in range(60):
        agent.receive(Feedback(path := agent.select(), (path == (1,),), path == (1,)))
    assert agent.greedy_path() == (1,)


class Hops:
    def __init__(self, topology):
        self.heard = []

    def select(self):
        return 0, 1

    def update(self, path, hops):
        self.heard.append(hops)


class Receives:
    __init__, select = Hops.__init__, Hops.select

    def receive(self, feedback):
        self.heard.append(feedback)


def heard(agent_class, kind):
    from srp_gym.harness.env_loop import play_in_env
    from srp_gym.harness.task import Task
    from srp_gym.learning.catalogue import find_agent
    from srp_gym.world.scenario import scenario_of

    scenario, agent = scenario_of(DIAMOND, feedback=kind), agent_class(DIAMOND.topology)
    play_in_env(Task(find_agent(agent_class), DIAMOND, 0, 0, 60, scenario=scenario), agent)
    return agent.heard


def test_a_users_agent_hears_what_its_methods_can_take():
    hops = heard(Hops, None)
    assert heard(Hops, "EveryLink") == hops
    for kind in None, *KINDS:
        assert [one.delivered for one in heard(Receives, kind)] == [own == 2 for own in hops]
    with pytest.raises(SRPError, match=r"under EndToEnd, Hops .* receive\(feedback\)"):
        evaluate("SRP-Grid-v0", [Hops], env_args={"feedback": "EndToEnd"}, **SMALL)


def test_the_command_names_the_kind_and_keeps_its_runs_apart(cli):
    words = [
        "run",
        "--env",
        "SRP-PathTrap-v0",
        "--episodes",
        "20",
        "--topologies",
        "1",
        "--seeds",
        "1",
        "--out",
        "out",
    ]
    status, printed, _ = cli(*words, "--agents", "PathTS", "--feedback", "EndToEnd")
    assert (status, "EndToEnd" in printed) == (0, True)
    assert "feedback was EndToEnd" in cli(*words, "--agents", "PathTS")[2]
    assert "first failure" in cli(*words, "--feedback", "EveryLink", "--lower-bound")[2]
