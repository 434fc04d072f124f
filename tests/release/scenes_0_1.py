"""Seeded scenes that use only the public interface, so that any release can play them.

`python tests/release/scenes_0_1.py FOLDER` records them. The files in data/0.1 were recorded with
commit 338acfd installed, and are never recorded again: a later release adds a folder of its own.
"""

import gzip
import json
import pickle
import sys
from pathlib import Path

import gymnasium
import numpy as np

import srp_gym
from srp_gym import wrappers

AGENTS = (
    *("PathScout", "PathTS", "PathUCB", "PathKLUCB", "CombCascade", "CUCB"),
    *("QLearning", "RTDP", "LRTDP", "Random"),
)
DOMAINS = "SURFnet", "ErdosRenyi", "LayeredDAG", "Grid", "PathTrap", "Lightning", "Mesh", "Custom"
RELIABLE = {"size": 3, "p_min": 0.7, "instance_seed": 2}  # so that episodes last several steps


def arguments(domain):
    if domain != "Custom":
        return {}
    edges = [(0, 1), (1, 3), (0, 2), (2, 3), (1, 0), (0, 4), (0, 1)]
    topology = srp_gym.Topology("sabgx", edges, 0, 3)
    return {"instance": srp_gym.Instance(topology, [0.9, 0.8, 0.5, 0.4, 1.0, 0.7, 0.0])}


def plain(value):
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    return list(map(plain, value)) if isinstance(value, list | tuple) else value


def sweep(domain):
    results = srp_gym.evaluate(
        f"SRP-{domain}-v0", AGENTS, episodes=2000, topologies=2, seeds=2, env_args=arguments(domain)
    )
    return [
        [r.agent, r.topology, r.seed, r.fingerprint, r.regret, r.converged_at, r.optimal_at_end]
        for r in results
    ]


def _vector(mode):
    envs = gymnasium.make_vec("SRP-Grid-v0", 3, autoreset_mode=mode, **RELIABLE)
    return wrappers.VectorRecordRegret(envs)


def _single(form):
    return wrappers.RecordRegret(gymnasium.make(f"SRP-Grid{form}-v0", **RELIABLE).unwrapped)


# Each form, with the seed of its first reset.
FORMS = {
    "step-wise": (lambda: _single(""), 5),
    "bandit": (lambda: _single("-Bandit"), 5),
    "listed paths": (lambda: wrappers.ListedPathActions(_single("-Bandit")), 5),
    "edge scores": (lambda: wrappers.EdgeScoreActions(_single("-Bandit")), 5),
    "vector": (lambda: _vector("NextStep"), 5),
    "vector, same step": (lambda: _vector("SameStep"), [5, 6, 7]),
    "team": (
        lambda: wrappers.TeamRecordRegret(
            srp_gym.parallel_env("SRP-Grid-v0", num_agents=3, **RELIABLE)
        ),
        5,
    ),
}


def started(form):
    make, seed = FORMS[form]
    env = make()
    first = env.reset(seed=seed)
    for space in map(env.action_space, env.agents) if form == "team" else [env.action_space]:
        space.seed(1)
    return env, first


def steps(form, env, count):
    log = []
    for _ in range(count):
        if form == "team":
            log.append(env.step({name: env.action_space(name).sample() for name in env.agents}))
            continue
        log.append(env.step(env.action_space.sample()))
        if not form.startswith("vector") and any(log[-1][2:4]):
            log.append(env.reset())
    recorder = env if hasattr(env, "regret_curve") else env.env
    log.append(recorder.regret_curve("agent_1") if form == "team" else recorder.regret_curve())
    return plain(log)


def trajectory(form):
    env, first = started(form)
    return [plain(first), *steps(form, env, 40)]


def learner(name):
    topology = srp_gym.make_instance("SRP-Grid-v0", **RELIABLE).topology
    agent = srp_gym.make_agent(name, topology, seed=3)
    env = _single("-Bandit" if hasattr(agent, "select") else "")
    env = wrappers.RecordConvergence(env, agent.greedy_path)
    env.reset(seed=4)
    return agent, env


def episodes(agent, env, count):
    choices = []
    for _ in range(count):
        (node, _), over = env.reset(), False
        while not over:
            choices.append(agent.select() if hasattr(agent, "select") else agent.act(node))
            seen, reward, terminated, truncated, _ = env.step(choices[-1])
            if hasattr(agent, "select"):
                agent.update(choices[-1], seen)
            else:
                agent.observe(node, choices[-1], reward, seen, terminated, truncated)
            node, over = seen, terminated or truncated
    return plain([choices, env.env.total_regret(), env.convergence()])


def specs():
    envs = [gymnasium.make(f"SRP-Grid{form}-v0", **RELIABLE) for form in ("", "-Bandit")]
    envs += [
        wrappers.RecordRegret(envs[0], checkpoints=[10]),
        wrappers.ListedPathActions(envs[1]),
        wrappers.EdgeScoreActions(envs[1]),
        gymnasium.make_vec("SRP-Grid-v0", 2, **RELIABLE),
    ]
    return [env.spec.to_json() for env in envs]


def record(folder):
    pickles, later = {}, {}
    for form in FORMS:
        env, _ = started(form)
        steps(form, env, 21)
        pickles[form], later[form] = pickle.dumps(env), steps(form, env, 30)
    for name in AGENTS:
        pair = learner(name)
        episodes(*pair, 30)
        pickles[name], later[name] = pickle.dumps(pair), episodes(*pair, 60)
    results = srp_gym.evaluate("SRP-Grid-v0", "PathTS", episodes=50, topologies=2, seeds=1)
    pickles["results"], later["results"] = pickle.dumps(results), results.curves()
    values = {
        "sweeps": {domain: sweep(domain) for domain in DOMAINS},
        "trajectories": {form: trajectory(form) for form in FORMS},
        "after unpickling": later,
        "specs": specs(),
    }
    write(folder, values, pickles)


def write(folder, values, pickles):
    (folder / "values.json.gz").write_bytes(gzip.compress(json.dumps(values).encode(), mtime=0))
    (folder / "pickles.gz").write_bytes(gzip.compress(pickle.dumps(pickles), mtime=0))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
