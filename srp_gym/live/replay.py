"""Scoring estimators on a log: each predicts a hop or an attempt before it learns from it."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from srp_gym.errors import SRPError, check_number
from srp_gym.kernel.arrays import Flags, Floats, Ints
from srp_gym.learning.catalogue import AgentSpec, find_agent
from srp_gym.learning.counts import CountingAgent
from srp_gym.learning.estimators import EstimatingAgent
from srp_gym.learning.observations import Observations, has_outcome, joined
from srp_gym.live.advice import network_without_file
from srp_gym.live.edge_map import on_edges
from srp_gym.live.importing import links_of
from srp_gym.live.links import Links
from srp_gym.live.logs.attempts import Log, Reading
from srp_gym.live.logs.formats import read_log
from srp_gym.live.logs.matching import matched_links
from srp_gym.live.logs.record import Unrolled, record_of
from srp_gym.live.retention import COUNTS
from srp_gym.live.settings import in_seconds
from srp_gym.networks.reading_report import remarks
from srp_gym.world.feedback import NO_PLACE_FOR_A_PAYMENT

AGENTS = "PathTrack", "PathDetour", "LND", "MRHOF"
PAYMENT_AGENTS = "PathTrack", "LND", "LND,estimator=bimodal", "LDK", "XPay"
LEAST_CHANCE = 0.01  # of what happened, as in LDK's own replay; a rule may say 0, and be wrong
_BATCHES = 20  # stretches of the log, which are nearly independent where single hops are not
_LEAST_BATCHES = 5


@dataclass(frozen=True)
class Replay:
    unit: str  # what is scored: "hop" or "attempt"
    worked: Flags  # for each of those
    forecasts: dict[str, Floats]
    reading: Reading
    network_report: Sequence[str]
    notes: list[str]

    def losses(self, forecast: Floats | float) -> Floats:
        """In bits."""
        return -np.log2(np.maximum(np.where(self.worked, forecast, 1 - forecast), LEAST_CHANCE))

    def as_json(self) -> dict[str, Any]:
        rate = float(self.worked.mean())
        constant = self.losses(rate)
        losses = {name: self.losses(forecast) for name, forecast in self.forecasts.items()}
        best = min(losses, key=lambda name: losses[name].mean())
        agents = {
            name: {
                "log_loss": float(own.mean()),
                "against_constant": _paired(own - constant),
                "against_best": _paired(own - losses[best]),
            }
            for name, own in losses.items()
        }
        return {
            "agents": agents,
            "best": best,
            "constant": {"log_loss": abs(float(constant.mean())), "forecast": rate},
            f"{self.unit}s": len(self.worked),
            "notes": self.notes,
            "network": list(self.network_report),
            "log": self.reading._asdict(),
        }

    def lines(self) -> Iterator[str]:
        log = self.reading
        yield from self.network_report
        yield f"Read the {log.format}: {log.attempts:,} attempts"
        yield from remarks([*log.notes, *self.notes], log.unread, log.dropped)


def replay(
    log_path: Path,
    network: str | None,
    agents: Sequence[str] | None,
    sender: Hashable | None = None,
    prior_weight: float = 2.0,
    **options: Any,
) -> Replay:
    """`options` say how to read the network, as for a `Router`."""
    weight = check_number("prior_weight", prior_weight, high=1e12)
    log = read_log(log_path, options.get("encoding"))
    links = links_of(network or network_without_file(log, None, sender, options), options)
    links, rows, is_scored, notes = _observed_hops(log, links, sender)
    names = agents or (PAYMENT_AGENTS if rows["amount"].any() else AGENTS)
    if len(set(names)) < len(names):
        raise SRPError("an agent is given twice")
    built = {name: _agent(find_agent(name), links, log.times is not None) for name in names}
    forecasts, by_attempt = {}, bool(rows["is_suspect"].any())
    for name, agent in built.items():
        if links.probabilities is not None:
            agent.assume(links.probabilities, weight)
        if by_attempt:
            forecasts[name] = _forecasts_of_attempts(agent, rows, is_scored)
        else:
            forecasts[name] = agent.forecast(rows)[is_scored]
    if rows["amount"].any():
        notes += [f"{name} ignores amounts" for name in names if not built[name].reads_amounts]
    worked = rows["successes"][is_scored] > 0
    if by_attempt:
        worked = np.logical_and.reduceat(worked, _first_hops(rows[is_scored]))
    reading, unit = log.reading(new=len(log.taken)), "attempt" if by_attempt else "hop"
    return Replay(unit, worked, forecasts, reading, links.reading_report, notes)


def _forecasts_of_attempts(agent: EstimatingAgent, rows: Observations, is_scored: Flags) -> Floats:
    """Each attempt comes twice, first with no outcomes, so that no hop is forecast from another."""
    questions = rows[is_scored]
    for column in *COUNTS, "starts", "is_suspect":
        questions[column] = 0
    questions["is_late"] = True  # so that they do not move a clock
    both = joined(questions, rows)
    order = np.argsort(both["attempt"], kind="stable")
    chances = agent.forecast(both.take(order))[order < len(questions)]
    return np.multiply.reduceat(chances, _first_hops(questions))


def _first_hops(rows: Observations) -> Ints:
    return np.flatnonzero(np.diff(rows["attempt"], prepend=-1))


def _observed_hops(
    log: Log, links: Links, sender: Hashable | None
) -> tuple[Links, Observations, Flags, list[str]]:
    """The part of the network that the log touches, its hops on that part, and which to score."""
    if not log.taken:
        raise SRPError(f"{log.origin}: it holds no attempts")
    record = record_of(log, matched_links(log, links, sender))
    unrolled, notes = Unrolled(record.as_they_acted()), []
    rows = joined(*unrolled.parts())
    if log.times is None:
        rows["time"] = rows["attempt"] + 1
        notes.append("the log has no times, so each attempt counts as one episode")
    if rows["amount"].any() and not links.has_capacities:
        rows["amount"], rows["settled"] = 0, False
        notes.append("amounts were not used, since the network has no capacities")
    rows, is_first = on_edges(rows, rows["edge"], list(map(links.edges_of, unrolled.links)))
    is_scored = is_first & has_outcome(rows)
    if rows["is_suspect"].any():
        if rows["amount"].any():
            raise SRPError(f"{log.origin}: {NO_PLACE_FOR_A_PAYMENT}")
        is_scored = is_first
        notes.append("whole attempts are scored, since some losses have no known place")
    if rows["amount"].any():
        is_scored &= ~rows["is_own"]
        notes.append("first hops are not scored, since a sender knows its own balances")
    if not is_scored.any():
        raise SRPError(f"{log.origin}: it has no hop to score")
    edges, rows["edge"] = np.unique(rows["edge"], return_inverse=True)
    return links.part(edges), rows, is_scored, notes


def _agent(spec: AgentSpec, links: Links, is_timed: bool) -> EstimatingAgent:
    if not issubclass(spec.agent_class, EstimatingAgent):
        raise SRPError(f"{spec.name} has no estimator of a link's chance, so it cannot predict")
    if is_timed and not issubclass(spec.agent_class, CountingAgent):
        spec = in_seconds(spec, None)
    agent: EstimatingAgent = spec.build(links.topology(), 0)
    return agent


def _paired(differences: Floats) -> dict[str, Any]:
    """The mean, with a 95% interval by the method of batch means. A short log has no interval."""
    mean, batches = float(differences.mean()), min(_BATCHES, len(differences) // 2)
    if batches < _LEAST_BATCHES:
        return {"difference": mean, "interval": None}
    means = [batch.mean() for batch in np.array_split(differences, batches)]
    reach = float(stdtrit(batches - 1, 0.975) * np.std(means, ddof=1) / math.sqrt(batches))
    return {"difference": mean, "interval": [mean - reach, mean + reach]}
