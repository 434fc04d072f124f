"""Seeded scenes of what release 0.4 added, through its public interface alone.

`python tests/release/scenes_0_4.py FOLDER` records them. The files in data/0.4 were recorded with
commit d7c3b3e installed, and are never recorded again.
"""

import json
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import gymnasium
import networkx as nx
import numpy as np
import scenes_0_2
import scenes_0_3
from scenes_0_1 import RELIABLE, plain, write
from scenes_0_2 import GRID, rows
from scenes_0_3 import START

import srp_gym
import srp_gym.sb3
from srp_gym import wrappers

KINDS = "FirstFailure", "EveryLink", "EndToEnd"
LISTENERS = (
    *("PathTrack", "PathDetour", "PathNet", "PathScout", "PathTS", "PathUCB", "PathKLUCB"),
    *("PathArms", "PathShare", "Central", "CombCascade", "CUCB", *scenes_0_3.CASCADES),
    *("LND", "LDK", "XPay", "MRHOF", "Random"),
)
MEMBERS = "PathTS", "PathTrack", "PathShare", "Central", "PathArms"
TEAMS = {
    "three": (3, {}),
    "wide edges": (4, {"capacity": 2}),
    "own ends": (2, {"endpoints": [(0, 15), (3, 12)]}),
    "end to end": (3, {"feedback": "EndToEnd"}),
    "every link": (2, {"feedback": "EveryLink"}),
}
ROUTER_AGENTS = "PathTrack", "PathDetour", "PathTS", "PathArms", "LND"


def feedback_sweep(kind, dynamics):
    arguments = {"size": 4, "p_min": 0.5, "feedback": kind, "dynamics": dynamics}
    sizes = {"episodes": 600, "topologies": 2, "seeds": 1}
    return rows(srp_gym.evaluate("SRP-Grid-v0", LISTENERS, env_args=arguments, **sizes))


def listener(kind):
    env = gymnasium.make("SRP-Grid-Bandit-v0", feedback=kind, **RELIABLE).unwrapped
    env = wrappers.RecordRegret(env)
    env.reset(seed=4)
    return srp_gym.make_agent("PathTrack", env.unwrapped.instance.topology, seed=3), env


def listened(agent, env, count):
    steps = []
    for _ in range(count):
        env.reset()
        seen, reward, _, _, info = env.step(agent.select())
        agent.receive(info["feedback"])
        steps.append([seen, reward, info["feedback"]])
    return plain([steps, env.total_regret()])


def team_sweep(name, agents=MEMBERS, episodes=300, out=None):
    size, arguments = TEAMS[name]
    arguments = arguments | {"size": 4, "p_min": 0.5}
    sizes = {"episodes": episodes, "topologies": 2, "seeds": 1, "team": size}
    return srp_gym.evaluate("SRP-Grid-v0", agents, env_args=arguments, out=out, **sizes)


def team(actions):
    env = srp_gym.parallel_env("SRP-Grid-v0", actions=actions, num_agents=3, **RELIABLE)
    env = wrappers.TeamRecordRegret(env)
    env.reset(seed=5)
    topology = env.instances["agent_0"].topology
    members = [srp_gym.make_agent("PathShare", topology, seed=seed) for seed in range(3)]
    for seed, name in enumerate(env.agents):
        env.action_space(name).seed(seed)
    return env, members if actions == "paths" else None


def rounds(env, members, count):
    """Without members, the actions are drawn from the env's spaces."""
    steps = []
    for _ in range(count):
        if members is None:
            actions = {name: env.action_space(name).sample() for name in env.agents}
        else:
            actions = {name: one.select() for name, one in zip(env.agents, members, strict=True)}
        steps.append(env.step(actions))
        for member, info in zip(members or (), steps[-1][-1].values(), strict=False):
            if info["blocked"]:
                member.hear_block(info["path"], info["full_edge"])
            elif info["path"]:
                member.receive(info["feedback"])
    return plain([steps, env.total_regret()])


def optima():
    domains = "SURFnet", "ErdosRenyi", "LayeredDAG", "Grid"
    instances = [srp_gym.make_instance(f"SRP-{domain}-v0", instance_seed=3) for domain in domains]
    return plain([tuple(srp_gym.bounds.team_optimum(instance, 3)) for instance in instances])


def history(is_vector):
    """The Meta form's observations, on a domain that has edge data and under change."""
    arguments = {"observation": "history", "dynamics": "Sticky,memory=4", "nodes": 8, "attempts": 9}
    if is_vector:
        env = gymnasium.make_vec("SRP-Mesh-Meta-v0", 2, **arguments)
    else:
        env = gymnasium.make("SRP-Mesh-Meta-v0", **arguments).unwrapped
    env.action_space.seed(1)
    return env, env.reset(seed=5)[0]


def observations(env, count):
    return plain([env.step(env.action_space.sample())[:4] for _ in range(count)])


def recent(seen):
    means = (seen["successes"] + 1) / (seen["tries"] + 2)
    chances = np.where(seen["age"] < 5, means + 0.2 * seen["last_outcome"], means)
    return srp_gym.scores_from_probabilities(np.clip(chances, 0.01, 1))


def history_sweep():
    agent = srp_gym.policy_agent(recent, observation="history")
    sizes = {"episodes": 200, "topologies": 2, "seeds": 1}
    arguments = {"size": 3, "dynamics": "Sticky"}
    return rows(srp_gym.evaluate("SRP-Grid-v0", [agent], env_args=arguments, **sizes))


def mixed_reports(router, first, count):
    """The three kinds of report in turn."""
    rng, choices = np.random.default_rng(first), []
    for number in range(first, first + count):
        time = START + 10.0 * number
        route = router.route(0, 15, retry=number % 2, time=time)
        works = (
            rng.random(len(route.edges)) < GRID.probabilities[list(route.edges)] ** 0.3
        ).tolist()
        kinds = {"hops": [*works, False].index(False)}, {"worked": works}, {"delivered": all(works)}
        router.report(route, **kinds[number % 3], time=time)
        choices.append(route.edges)
    best = router.best(0, 15, time=time)
    return plain([choices, best.edges, best.reliability, best.interval, router.links(time=time)])


def new_router(agent):
    return srp_gym.Router(GRID.topology, seed=7, agent=agent)


def veteran(agent):
    """A router that has summed old outcomes, folded ten peers, and heard a late report."""
    router, rng = new_router(agent), np.random.default_rng(0)
    routes = list(nx.all_shortest_paths(nx.DiGraph(GRID.topology.edges.tolist()), 0, 15))
    for number in range(900):
        router.report(
            routes[number % 20], int(rng.choice(7, p=[0.05] * 6 + [0.7])), time=START + number
        )
    for number in range(10):
        peer = new_router(agent)
        peer.report(routes[number], 6, time=START + 900 + number)
        router.merge(peer)
    router.report(routes[0], 2, time=START + 880.5)
    return router


def hops(folder):
    router, answers = srp_gym.Router(folder / "graph.json", seed=0), []
    for number, amount in enumerate([1000, 50_000, 150_000, 400_000]):
        for retry in range(2):
            time = START + 60.0 * number + retry
            request = {"amount": amount, "retry": retry, "final_delay": 40, "time": time}
            route = router.route("me", "shop", **request)
            router.report(route, 1 if retry == 0 else len(route.edges), time=time)
            answers.append([route.hops, route.fee, route.reliability])
    return plain(answers)


def public_names():
    modules = srp_gym.feedback, srp_gym.sb3
    members = [getattr(module, name) for module in modules for name in module.__all__]
    return scenes_0_2.public_names() + [[one.__module__, one.__name__] for one in members]


def record_files(folder):
    """A sample of each stored format that 0.4 writes differently, and what it should give."""
    with tempfile.TemporaryDirectory() as scratch:
        results = team_sweep("three", MEMBERS[2:4], 50, scratch)
        shutil.copy(Path(scratch, "results.sqlite"), folder / "results-3-team.sqlite")
    later = {}
    for agent in "PathTrack", "PathDetour":
        mixed_reports(young := new_router(agent), 0, 40)
        young.report_log(scenes_0_3.write_log(folder))
        for age, router in ("young", young), ("old", veteran(agent)):
            router.save(state := folder / f"router-3-{age}-{agent}.json")
            later[state.name] = mixed_reports(srp_gym.Router.load(state), 100, 30)
    return {"store": rows(results), "routers": later}


def record(folder):
    shutil.copy(Path(__file__).parents[2] / "examples" / "graph.json", folder)
    pickles, later = {}, {}
    for kind in KINDS:
        listened(*(pair := listener(kind)), 30)
        pickles[kind], later[kind] = pickle.dumps(pair), listened(*pair, 40)
    for actions in "paths", "scores":
        rounds(*(pair := team(actions)), 20)
        pickles[actions], later[actions] = pickle.dumps(pair), rounds(*pair, 20)
    observations(env := history(False)[0], 4)
    pickles["history"], later["history"] = pickle.dumps(env), observations(env, 4)
    mixed_reports(router := new_router("PathTrack"), 0, 30)
    pickles["router"] = pickle.dumps(router)
    later["router"] = mixed_reports(pickle.loads(pickles["router"]), 30, 30)
    results = team_sweep("three", MEMBERS[2:4], 50)
    pickles["results"], later["results"] = pickle.dumps(results), rows(results)
    values = {
        "fixed": {kind: feedback_sweep(kind, "Fixed") for kind in KINDS},
        "changing": {kind: feedback_sweep(kind, "Switching,every=100") for kind in KINDS[1:]},
        "listening": {kind: listened(*listener(kind), 40) for kind in KINDS},
        "teams": {name: rows(team_sweep(name)) for name in TEAMS},
        "rounds": {actions: rounds(*team(actions), 20) for actions in ("paths", "scores")},
        "optima": optima(),
        "history": [observations(history(is_vector)[0], 8) for is_vector in (False, True)],
        "history sweep": history_sweep(),
        "routers": {agent: mixed_reports(new_router(agent), 0, 90) for agent in ROUTER_AGENTS},
        "hops": hops(folder),
        "after unpickling": later,
        "files": record_files(folder),
        "public names": public_names(),
    }
    write(folder, json.loads(json.dumps(values)), pickles)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
