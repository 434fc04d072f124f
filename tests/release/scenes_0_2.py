"""Seeded scenes of what release 0.2 added, through its public interface alone.

`python tests/release/scenes_0_2.py FOLDER` records them. The files in data/0.2 were recorded with
commit d8276a3 installed, and are never recorded again.
"""

import json
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import gymnasium
import numpy as np
import scenes_0_1
from scenes_0_1 import RELIABLE, plain, write

import srp_gym
from srp_gym import wrappers

NEW_AGENTS = "PathDetour", "PathNet", "LND", "MRHOF"
COUNTING_AGENTS = "PathDetour", "PathNet", *scenes_0_1.AGENTS[:6]
FADING_AGENTS = tuple(f"{name},half_life=100" for name in COUNTING_AGENTS)
PATH_AGENTS = *COUNTING_AGENTS, *FADING_AGENTS, "LND", "MRHOF", "Random"
STEP_AGENTS = "QLearning", "RTDP", "LRTDP"
DEEP_AGENTS = "PPO", "MaskablePPO", "DQN"
SCENARIOS = {
    "Switching": {"dynamics": "Switching,every=200"},
    "Drift": {"dynamics": "Drift,memory=200"},
    "Outages": {"dynamics": "Outages,length=50"},
    "Sticky": {"dynamics": "Sticky,memory=30"},
    "Trace": {"dynamics": "Trace,every=100"},
    "FromSource": {"traffic": "FromSource,retries=2"},
    "ToGoal": {"traffic": "ToGoal,retries=1"},
    "AnyPair": {"traffic": "AnyPair", "dynamics": "Outages,length=50"},
}
BUSY = RELIABLE | {"dynamics": "Outages,length=5", "traffic": "AnyPair,retries=1"}


def traced():
    grid = srp_gym.make_instance("SRP-Grid-v0", size=4, instance_seed=1)
    surveys = np.random.default_rng(0).uniform(0.3, 1, (4, grid.topology.num_edges))
    return srp_gym.Instance(grid.topology, surveys.mean(axis=0), trace=surveys)


def rows(results):
    columns = "agent topology seed regret static_regret deliveries converged_at optimal_at_end"
    return [[getattr(run, column) for column in columns.split()] for run in results]


def fixed_sweep(domain):
    """Long enough for every constant of PathDetour to matter."""
    env, arguments = f"SRP-{domain}-v0", scenes_0_1.arguments(domain)
    agents = *NEW_AGENTS, "PathDetour,half_life=100"
    return rows(
        srp_gym.evaluate(env, agents, episodes=3000, topologies=3, seeds=1, env_args=arguments)
    )


def changing_sweep(name):
    arguments = SCENARIOS[name] | {"instance": traced()}
    arguments.setdefault("dynamics", "Fixed")
    agents = PATH_AGENTS + (() if name in ("FromSource", "AnyPair") else STEP_AGENTS)
    return rows(
        srp_gym.evaluate(
            "SRP-Custom-v0", agents, episodes=1000, topologies=1, seeds=2, env_args=arguments
        )
    )


def deep_sweep():
    """It ends before the first update, since processors round a gradient differently."""
    sizes = {"episodes": 20, "topologies": 1, "seeds": 1, "env_args": {"size": 3, "p_min": 0.7}}
    return [row[:6] for row in rows(srp_gym.evaluate("SRP-Grid-v0", DEEP_AGENTS, **sizes))]


def _single(form, **arguments):
    return wrappers.RecordRegret(gymnasium.make(f"SRP-Grid{form}-v0", **arguments).unwrapped)


def _vector(form, **arguments):
    return wrappers.VectorRecordRegret(gymnasium.make_vec(f"SRP-Grid{form}-v0", 3, **arguments))


def _team():
    return wrappers.TeamRecordRegret(srp_gym.parallel_env("SRP-Grid-v0", num_agents=3, **RELIABLE))


FORMS = {
    "step-wise": lambda: _single("", **BUSY),
    "masked": lambda: _single("", observation="masked", **RELIABLE, dynamics="Drift,memory=5"),
    "uniform info": lambda: wrappers.UniformInfo(_single("", **RELIABLE)),
    "bandit": lambda: _single("-Bandit", **BUSY),
    "bandit, sticky": lambda: _single("-Bandit", **RELIABLE, dynamics="Sticky,memory=3"),
    "vector": lambda: _vector("", **BUSY),
    "meta": lambda: _single("-Meta", size=3, attempts=7),
    "vector of meta": lambda: _vector("-Meta", size=3, attempts=7),
    "team": _team,
}


def started(form):
    env = FORMS[form]()
    first = env.reset(seed=5)
    for space in map(env.action_space, env.agents) if form == "team" else [env.action_space]:
        space.seed(1)
    return env, first


def trajectory(form):
    env, first = started(form)
    return [plain(first), *scenes_0_1.steps(form, env, 30)]


def learner(name):
    env = _single("-Bandit", **BUSY)
    env.reset(seed=4)
    return srp_gym.make_agent(name, env.unwrapped.instance.topology, seed=3), env


def episodes(agent, env, count):
    choices = []
    for _ in range(count):
        _, info = env.reset()
        choices.append(agent.select(info["source"], info["goal"]))
        agent.update(choices[-1], env.step(choices[-1])[0]["hops"])
    return plain([choices, env.total_regret(), agent.greedy_path()])


GRID = srp_gym.make_instance("SRP-Grid-v0", size=4, instance_seed=3)
ROUTERS = {
    **{name: (GRID.topology, {"agent": name}) for name in COUNTING_AGENTS},
    **{f"{name}, measured": (GRID, {"agent": name}) for name in ("PathDetour", "PathTS")},
    **{
        f"{name}, fading": (GRID, {"agent": name, "half_life": 600})
        for name in ("PathDetour", "PathTS", "PathUCB")
    },
    "a half-life alone": (GRID.topology, {"half_life": 600}),
}


def new_router(name):
    network, settings = ROUTERS[name]
    return srp_gym.Router(network, seed=7, **settings)


def attempts(router, first, count):
    """Ten seconds apart. Some avoid a node, and some have another goal."""
    rng, choices = np.random.default_rng(first), []
    for number in range(first, first + count):
        time, goal = 10.0 * number, 15 if number % 5 else 11
        route = router.route(0, goal, avoid_nodes=[5] if number % 7 == 0 else [], time=time)
        works = rng.random(len(route.edges)) < GRID.probabilities[list(route.edges)]
        router.report(route, int(np.append(works, False).argmin()), time=time)
        choices.append(route.edges)
    best = router.best(0, 15, time=time)
    return plain([choices, best.edges, best.reliability, best.interval, router.links(time=time)])


def record_files(folder):
    """A sample of each stored format, and what it should give."""
    srp_gym.save_instance(GRID, folder / "instance-1.json")
    srp_gym.save_instance(traced(), folder / "instance-2.json")
    shutil.copy(Path(__file__).parents[2] / "agents" / "path_net.json", folder / "weights-1.json")
    (folder / "suite-1.toml").write_text(
        'format = 1\nname = "sample"\nversion = 1\nreferences = ["PathTS"]\nepisodes = 200\n'
        'instances = 3\n\n[settings."Small grid"]\nenv = "SRP-Grid-v0"\n'
        'env_args = { size = 3, dynamics = "Drift" }\n'
    )
    with tempfile.TemporaryDirectory() as scratch:
        results = stored_sweep(scratch)
        shutil.copy(Path(scratch, "results.sqlite"), folder / "results-2.sqlite")
        router = new_router("PathDetour, fading")
        attempts(router, 0, 40)
        router.report_log(write_log(Path(scratch)))
    router.save(folder / "router-1.json")
    return {"store": rows(results), "router": attempts(router, 40, 40), **file_runs(folder)}


def write_log(folder):
    lines = [f"{10 * number + 5},0>1>2>3,{number % 4}" for number in range(30)]
    (folder / "log.csv").write_text("\n".join(["time,route,hops", *lines, ""]))
    return folder / "log.csv"


def stored_sweep(out):
    arguments = {"size": 3, "dynamics": "Outages", "traffic": "ToGoal"}
    agents = "PathDetour", "PathTS,half_life=50", "LND", "MRHOF"
    return srp_gym.evaluate(
        "SRP-Grid-v0", agents, episodes=100, topologies=2, seeds=1, env_args=arguments, out=out
    )


def file_runs(folder):
    path_net = {"net": ("PathNet", {"weights": folder / "weights-1.json"})}
    scored = srp_gym.evaluate_suite(folder / "suite-1.toml", ["PathDetour"])
    return {
        "weights": rows(srp_gym.evaluate("SRP-Grid-v0", path_net, episodes=100, seeds=1)),
        "suite": {name: rows(results) for name, results in scored.items()},
    }


def record(folder):
    pickles, later = {}, {}
    for form in FORMS:
        env, _ = started(form)
        scenes_0_1.steps(form, env, 11)
        pickles[form], later[form] = pickle.dumps(env), scenes_0_1.steps(form, env, 12)
    for name in PATH_AGENTS:
        pair = learner(name)
        episodes(*pair, 30)
        pickles[name], later[name] = pickle.dumps(pair), episodes(*pair, 60)
    for name in STEP_AGENTS:
        pair = scenes_0_1.learner(name)
        scenes_0_1.episodes(*pair, 30)
        pickles[name], later[name] = pickle.dumps(pair), scenes_0_1.episodes(*pair, 60)
    with tempfile.TemporaryDirectory() as scratch:
        router = new_router("PathDetour, fading")
        attempts(router, 0, 40)
        reading = router.report_log(write_log(Path(scratch)))
        results = stored_sweep(scratch)
    route = router.best(0, 15, time=400)
    pickles["router"] = pickle.dumps((router, route, reading))
    later["router"] = attempts(router, 40, 40)
    pickles["results"], later["results"] = pickle.dumps(results), rows(results)
    pickles["instance"] = pickle.dumps(traced())
    values = {
        "fixed": {domain: fixed_sweep(domain) for domain in scenes_0_1.DOMAINS},
        "changing": {name: changing_sweep(name) for name in SCENARIOS},
        "deep": deep_sweep(),
        "trajectories": {form: trajectory(form) for form in FORMS},
        "routers": {name: attempts(new_router(name), 0, 150) for name in ROUTERS},
        "after unpickling": later,
        "files": record_files(folder),
        "specs": [
            gymnasium.make("SRP-Grid-Meta-v0", size=3).spec.to_json(),
            gymnasium.make_vec("SRP-Grid-Meta-v0", 2, size=3).spec.to_json(),
            wrappers.GraphObservation(gymnasium.make("SRP-Grid-Meta-v0", size=3)).spec.to_json(),
            wrappers.UniformInfo(gymnasium.make("SRP-Grid-v0", **BUSY)).spec.to_json(),
        ],
        "public names": public_names(),
    }
    write(folder, json.loads(json.dumps(values)), pickles)


def public_names():
    modules = srp_gym, wrappers, srp_gym.bounds, srp_gym.dynamics, srp_gym.traffic
    members = [getattr(module, name) for module in modules for name in module.__all__]
    return [[member.__module__, member.__name__] for member in members if callable(member)]


if __name__ == "__main__":
    record(Path(sys.argv[1]))
