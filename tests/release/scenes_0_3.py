"""Seeded scenes of what release 0.3 added, through its public interface alone.

`python tests/release/scenes_0_3.py FOLDER` records them. The files in data/0.3 were recorded with
commit e22213a installed, and are never recorded again.
"""

import contextlib
import io
import json
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import gymnasium
import numpy as np
import scenes_0_1
import scenes_0_2
from scenes_0_1 import plain, write
from scenes_0_2 import GRID, rows

import srp_gym
from srp_gym import wrappers
from srp_gym.cli.app import main

CASCADES = "TSCascade", "CascadeUCBV", "CascadeLinTS"
PAYERS = "PathTrack", "LND", "LND,estimator=bimodal", "LDK", "XPay"
NEW_AGENTS = "PathTrack", "LDK", "XPay", *CASCADES
BALANCES = {
    "settling": {"dynamics": "Balances,memory=200"},
    "probes": {"dynamics": "Balances,memory=inf,settle=False,shape=0.1"},
    "wandering": {"dynamics": "Balances,wander=0.01", "traffic": "Payments,any_source=True"},
}
CHANNELS = srp_gym.make_instance("SRP-Lightning-v0", nodes=30, instance_seed=1)
START = 1.7e9


def fixed_sweep(domain):
    """Long enough for PathTrack's longer future to matter."""
    sizes = {"episodes": 4000, "topologies": 2, "seeds": 1}
    arguments = scenes_0_1.arguments(domain)
    agents = NEW_AGENTS[:-1] if domain in ("Lightning", "Mesh") else NEW_AGENTS
    return rows(srp_gym.evaluate(f"SRP-{domain}-v0", agents, env_args=arguments, **sizes))


def changing_sweep(name):
    arguments = {"dynamics": "Fixed", "instance": scenes_0_2.traced()} | scenes_0_2.SCENARIOS[name]
    sizes = {"episodes": 2000, "topologies": 1, "seeds": 2}
    return rows(srp_gym.evaluate("SRP-Custom-v0", "PathTrack", env_args=arguments, **sizes))


def payment_rows(results):
    payments = [[run.possible_payments, run.fees] for run in results]
    return [rows(results), payments]


def payment_sweep(name, agents=PAYERS, episodes=600, out=None):
    sizes = {"episodes": episodes, "topologies": 2, "seeds": 1}
    arguments = BALANCES[name] | {"nodes": 40}
    return srp_gym.evaluate("SRP-Lightning-v0", agents, env_args=arguments, out=out, **sizes)


def payer(name):
    env = gymnasium.make("SRP-Custom-Bandit-v0", instance=CHANNELS, **BALANCES["settling"])
    env = wrappers.RecordRegret(env.unwrapped)
    env.reset(seed=4)
    return srp_gym.make_agent(name, CHANNELS.topology, seed=3), env


def payments(agent, env, count):
    steps = []
    for _ in range(count):
        _, info = env.reset()
        facts = {fact: info[fact] for fact in ("amount", "retry", "probe")}
        path = agent.select(info["source"], info["goal"], **facts)
        seen, _, _, _, result = env.step(path)
        agent.update(path, seen["hops"])
        steps.append([facts, path, seen["hops"], result["fee"]])
    return plain([steps, env.total_regret()])


ROUTERS = {
    "default": (GRID.topology, {}),
    "default, measured": (GRID, {}),
    **{name: (GRID.topology, {"agent": name}) for name in ("MRHOF", "LDK", "XPay", *CASCADES)},
}


def new_router(name):
    network, settings = ROUTERS[name]
    return srp_gym.Router(network, seed=7, **settings)


def retries(router, first, count):
    """Each request is retried twice, and the links turn bad every hundred requests."""
    rng, choices = np.random.default_rng(first), []
    for number in range(first, first + count):
        chances = GRID.probabilities ** (0.3 if number // 100 % 2 == 0 else 1)
        avoided = [5] if number % 7 == 0 else []
        for retry in range(3):
            time = START + 10.0 * number + retry
            route = router.route(0, 15, retry=retry, avoid_nodes=avoided, time=time)
            works = rng.random(len(route.edges)) < chances[list(route.edges)]
            router.report(route, int(np.append(works, False).argmin()), time=time)
            choices.append(route.edges)
            if works.all():
                break
    best = router.best(0, 15, time=time)
    return plain([choices, best.edges, best.reliability, best.interval, router.links(time=time)])


def paying_router(agent):
    return srp_gym.Router(CHANNELS, seed=7, agent=agent)


def paid_routes(router, first, count):
    rng, topology, answers = np.random.default_rng(first), CHANNELS.topology, []
    shares = np.random.default_rng(0).random(topology.num_edges)
    balances = shares * topology.edge_data["capacity"]
    for number in range(first, first + count):
        goal, amount = topology.nodes[rng.integers(1, 30)], float(rng.integers(1000, 200_000))
        for retry in range(3):
            time = START + 60.0 * number + retry
            try:
                route = router.route(topology.nodes[0], goal, amount=amount, retry=retry, time=time)
            except srp_gym.SRPError:
                break
            works = np.append(True, balances[list(route.edges[1:])] >= amount)
            router.report(route, int(np.append(works, False).argmin()), time=time)
            answers.append([route.edges, route.fee, route.reliability])
            if works.all():
                break
    return plain(answers)


def gathered(folder):
    """A default router with a log, a peer's evidence and reports that came late."""
    router, peer = new_router("default"), new_router("default")
    router.report_log(write_log(folder))
    retries(peer, 0, 20)
    retries(router, 10, 20)
    router.merge(peer)
    router.report([0, 1, 2, 3], 1, time=START + 35)
    router.report([0, 4, 8], 2, time=START + 295)
    return router


def write_log(folder):
    rng = np.random.default_rng(0)
    routes = "0>1>2>3", "0>4>8>9", "0>1>5>9"
    lines = [f"{START + 7 * n + 0.5},{routes[n % 3]},{rng.integers(4)}" for n in range(60)]
    (folder / "log.csv").write_text("\n".join(["time,route,hops", *lines, ""]))
    return folder / "log.csv"


def command(*words):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main([*map(str, words), "--json"])
    answer = json.loads(printed.getvalue())
    return {key: answer[key] for key in answer if key not in ("notes", "network", "log")}


def commands(folder):
    log, graph, export = (folder / name for name in ("log.csv", "graph.json", "payments.json"))
    payment = "--source", "me", "--goal", "shop", "--amount", 150_000
    return {
        "route": command("route", "--log", log, "--source", 0, "--goal", 9),
        "replay": command("replay", "--log", log),
        "route, payments": command("route", "--network", graph, "--log", export, *payment),
        "replay, payments": command("replay", "--network", graph, "--log", export),
    }


def node_router(folder):
    router = srp_gym.Router(folder / "graph.json", seed=0)
    router.report_log(folder / "payments.json")
    return router


def node_answer(router):
    best = router.best("me", "shop", amount=150_000, time=START * 1.1)
    return plain([best.nodes, best.fee, best.reliability])


def record_files(folder):
    """A sample of each new stored format, and what it should give."""
    for name in "graph.json", "payments.json":
        shutil.copy(Path(__file__).parents[2] / "examples" / name, folder)
    srp_gym.save_instance(CHANNELS, folder / "instance-3.json")
    with tempfile.TemporaryDirectory() as scratch:
        results = payment_sweep("settling", PAYERS[:2], 50, scratch)
        shutil.copy(Path(scratch, "results.sqlite"), folder / "results-3.sqlite")
    gathered(folder).save(folder / "router-2.json")
    node_router(folder).save(folder / "router-2-node.json")
    later = {"default": retries(srp_gym.Router.load(folder / "router-2.json"), 50, 30)}
    later["node"] = node_answer(srp_gym.Router.load(folder / "router-2-node.json"))
    for number, agent in enumerate(PAYERS):
        paid_routes(router := paying_router(agent), 0, 30)
        router.save(state := folder / f"router-2-payer-{number}.json")
        later[agent] = paid_routes(srp_gym.Router.load(state), 30, 20)
    return {"store": payment_rows(results), "routers": later}


def record(folder):
    pickles, later = {}, {}
    for name in NEW_AGENTS:
        pair = scenes_0_2.learner(name)
        scenes_0_2.episodes(*pair, 30)
        pickles[name], later[name] = pickle.dumps(pair), scenes_0_2.episodes(*pair, 60)
    for name in PAYERS:
        pair, key = payer(name), f"{name}, paying"
        payments(*pair, 30)
        pickles[key], later[key] = pickle.dumps(pair), payments(*pair, 40)
    router = gathered(folder)
    route = router.route(0, 15, time=START + 500)
    pickles["router"] = pickle.dumps((router, route))
    later["router"] = retries(pickle.loads(pickles["router"])[0], 51, 30)
    results = payment_sweep("settling", PAYERS[:2], 50)
    pickles["results"], later["results"] = pickle.dumps(results), payment_rows(results)
    values = {
        "fixed": {domain: fixed_sweep(domain) for domain in scenes_0_1.DOMAINS},
        "changing": {name: changing_sweep(name) for name in scenes_0_2.SCENARIOS},
        "payments": {name: payment_rows(payment_sweep(name)) for name in BALANCES},
        "routers": {name: retries(new_router(name), 0, 130) for name in ROUTERS},
        "paying routers": {name: paid_routes(paying_router(name), 0, 50) for name in PAYERS},
        "gathered": retries(gathered(folder), 50, 30),
        "after unpickling": later,
        "files": record_files(folder),
        "commands": commands(folder),
        "public names": scenes_0_2.public_names(),
    }
    write(folder, json.loads(json.dumps(values)), pickles)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
