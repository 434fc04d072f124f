"""A router's agent. It is shown the evidence before each choice, and keeps none of its own."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from srp_gym.errors import SRPError
from srp_gym.kernel.arrays import Floats, Path
from srp_gym.learning.catalogue import AgentSpec
from srp_gym.learning.evidence import CountingAgent, set_counts
from srp_gym.live.links import Link, Links
from srp_gym.live.tallies import Memory, remaining
from srp_gym.problem.topology import UnreachableError, graph_of, unreachable
from srp_gym.routing.search import best_path


class Chooser:
    def __init__(
        self,
        spec: AgentSpec,
        links: Links,
        seed: int | None,
        weight: float,
        half_life: float | None,
    ) -> None:
        if not issubclass(spec.agent_class, CountingAgent):
            raise SRPError(f"a router needs PathDetour or a Log-Dijkstra agent, not {spec.name}")
        if spec.parameters.get("half_life") is not None:
            raise SRPError("a router's evidence fades in seconds: set Router(half_life=...)")
        self.topology = links.topology()
        self._spec, self._links, self._half_life = spec, links, half_life
        self._agent: CountingAgent = spec.build(self.topology, seed)
        self._given = np.zeros((len(links.edges), 3))  # tries, successes, plays
        if links.probabilities is not None:
            self._given[:, 0], self._given[:, 1] = weight, weight * links.probabilities
        self._successes = np.zeros(len(links.edges))  # those reported
        self._habits_time: float | None = None

    def show(self, memory: Memory, time: float) -> None:
        evidence, (edges, counts) = self._agent.evidence, memory.changes(time)
        self._successes[edges] = counts[:, 1]
        counts += self._given.take(edges, axis=0)
        set_counts(evidence, edges, counts)
        evidence.episodes[0], evidence.arrivals[0] = memory.total.attempts, memory.total.deliveries
        evidence.hops[0] = self._successes.sum()

    def posteriors(self, edges: Any = slice(None)) -> tuple[Floats, Floats]:
        (alpha, beta), evidence = self._agent.prior(), self._agent.evidence
        successes = evidence.successes[edges]
        return alpha + successes, beta + np.maximum(evidence.tries[edges] - successes, 0)

    def exploit(self, pair: tuple[int, int], blocked: Sequence[int]) -> Path:
        alphas, betas = self.posteriors()
        means = alphas / (alphas + betas)
        means[list(blocked)] = 0
        path = best_path(graph_of(self.topology), means, *pair)
        if not (path and means[list(path)].all()):
            raise self._no_route(pair, blocked)
        return path

    def ranked(self, pair: tuple[int, int], count: int) -> list[Path]:
        """The best paths in order, by Yen's algorithm."""
        (alphas, betas), (tails, heads) = self.posteriors(), self._links.edges.T
        costs = np.log1p(betas / alphas)
        found, waiting = [self.exploit(pair, [])], dict[Path, float]()
        while len(found) < count:
            is_behind = np.zeros(len(costs), np.bool_)
            for place, edge in enumerate(last := found[-1]):
                root, fork = last[:place], int(tails[edge])
                blocked = [path[place] for path in found if path[:place] == root]
                blocked += np.flatnonzero(is_behind).tolist()
                with contextlib.suppress(UnreachableError):
                    path = root + self.exploit((fork, pair[1]), blocked)
                    waiting[path] = costs[list(path)].sum()
                is_behind |= heads == fork
            if not waiting:
                break
            found.append(min(waiting, key=waiting.__getitem__))
            del waiting[found[-1]]
        return found

    def explore(self, pair: tuple[int, int], blocked: Sequence[int], time: float) -> Path:
        own = self._agent
        kept = [array.copy() for array in _own_state(own)]
        try:
            agent = self._stand_in(pair, blocked) if blocked else own
            if self._habits_time is not None:
                agent.habits()[:] *= remaining(time - self._habits_time, self._half_life)
            agent.reconsider()
            path = agent.select(*pair)
            kept = _own_state(agent)
        except UnreachableError:
            raise self._no_route(pair, blocked) from None
        finally:
            for array, values in zip(_own_state(own), kept, strict=True):
                array[:] = values
        self._habits_time = time if self._habits_time is None else max(time, self._habits_time)
        return path

    def remembered(self) -> tuple[list[int], dict[Link | None, float], float | None]:
        """All that decides the next choices, beside the evidence."""
        words, habits = _own_state(self._agent)
        by_link = {
            self._links.link(edge) if edge < len(self._given) else None: float(habits[edge])
            for edge in np.flatnonzero(habits).tolist()
        }
        return words.tolist(), by_link, self._habits_time

    def restore(
        self, stream: list[int], by_link: dict[Link | None, float], time: float | None
    ) -> None:
        words, habits = _own_state(self._agent)
        words[:], self._habits_time = np.array(stream, np.uint64), time
        for link, value in by_link.items() if len(habits) else ():
            habits[-1 if link is None else list(self._links.edges_of(link))] = value

    def _stand_in(self, pair: tuple[int, int], blocked: Sequence[int]) -> CountingAgent:
        """The same agent, on the network without the blocked edges."""
        agent: CountingAgent = self._spec.build(self._links.topology(blocked, pair), 0)
        for theirs, ours in zip(*map(_all_arrays, (agent, self._agent)), strict=True):
            theirs[:] = ours
        return agent

    def _no_route(self, pair: tuple[int, int], blocked: Sequence[int]) -> SRPError:
        source, goal = (self._links.names[end] for end in pair)
        return unreachable(
            source, goal, ": there is no route" + " without what is avoided" * bool(blocked)
        )


def _own_state(agent: CountingAgent) -> list[Any]:
    return [agent.evidence.stream.words, agent.habits()]


def _all_arrays(agent: CountingAgent) -> list[Any]:
    return [part for part in agent.evidence if isinstance(part, np.ndarray)] + _own_state(agent)
