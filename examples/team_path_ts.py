"""Independent PathTS agents that contend for links: `team_path_ts.py [STEPS]`."""

import sys

import srp_gym
from srp_gym.wrappers import TeamRecordRegret


class PathFollower:
    """Plays a path-level agent one edge at a time."""

    def __init__(self, topology: srp_gym.Topology, seed: int) -> None:
        self.topology = topology
        self.agent = srp_gym.make_agent("PathTS", topology, seed)
        self.path, self.hops = self.agent.select(), 0

    def act(self, node: int) -> int:
        return self.topology.out_edges(node).index(self.path[self.hops])

    def observe(self, worked: bool, attempt_over: bool) -> None:
        self.hops += worked
        if attempt_over:
            self.agent.update(self.path, self.hops)
            self.path, self.hops = self.agent.select(), 0


steps = int(sys.argv[1]) if sys.argv[1:] else 20_000
env = TeamRecordRegret(srp_gym.parallel_env("SRP-SURFnet-v0", num_agents=3, max_cycles=steps))
followers = {
    name: PathFollower(env.instances[name].topology, seed)
    for seed, name in enumerate(env.possible_agents)
}
nodes, infos = env.reset(seed=0)
while env.agents:
    nodes, *_, infos = env.step({name: followers[name].act(nodes[name]) for name in env.agents})
    for name, info in infos.items():
        followers[name].observe(info["worked"], info["attempt_over"])

for name, one in followers.items():
    route = " -> ".join(map(str, one.topology.path_nodes(one.agent.greedy_path() or ())))
    print(f"Regret {env.total_regret(name):.1f} in {env.episodes(name)} attempts; {name}: {route}")
