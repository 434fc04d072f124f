"""One attempt so far, and its description in words."""

from dataclasses import dataclass, field

from srp_gym.kernel.arrays import Path
from srp_gym.kernel.graph import NO_EDGE
from srp_gym.problem.instance import Instance
from srp_gym.text import printable


@dataclass
class Attempt:
    instance: Instance
    edges: list[int] = field(default_factory=list)  # the edges tried so far
    failed: bool = False  # whether the last of them failed
    untried: Path = ()  # the rest of a bandit's path
    ends: tuple[int, int] | None = None  # the source and goal, if traffic chose them

    def pair(self) -> tuple[int, int]:
        topology = self.instance.topology
        return self.ends or (topology.source, topology.goal)

    def extend(self, edge: int, worked: bool) -> None:
        self.edges.append(edge)
        self.failed = not worked

    def describe(self) -> str:
        topology = self.instance.topology
        source, goal = (topology.nodes[end] for end in self.pair())
        tried = [edge for edge in self.edges if edge != NO_EDGE]
        route = str(topology.nodes[topology.edges[tried[0], 0]] if tried else source)
        for step, edge in enumerate(tried, start=1):
            arrow = "-x->" if self.failed and step == len(self.edges) else "->"
            route += f" {arrow} {topology.nodes[topology.edges[edge, 1]]}"
        return printable(f"{source} to {goal}: {route} ({self.outcome()})")

    def outcome(self) -> str:
        if not self.edges:
            return "blocked" if self.untried else "at the source"
        if self.failed:
            return "masked action" if self.edges[-1] == NO_EDGE else "link failed"
        reached = self.instance.topology.edges[self.edges[-1], 1]
        return "arrived" if reached == self.pair()[1] else "on the way"
