"""The network's input for an edge. To generalise, each feature is bounded and ignores indices."""

import math
from typing import NamedTuple

import numpy as np

from srp_gym.kernel.arrays import Floats, Ints
from srp_gym.kernel.graph import Graph
from srp_gym.kernel.jit import compiled
from srp_gym.routing.tree import NO_BUDGET, NO_NODE, Tree, new_tree

# These names are stored in the files of weights.
FEATURES = (
    "mean",  # of the edge's posterior, under a uniform prior
    "novelty",  # 1 / sqrt(1 + tries)
    "promise",  # the reliability of the best path through the edge, over that of the best path
    "on_best",  # whether that ratio is 1
    "reach",  # the reliability of the best path from the source to the edge
    "best",  # the reliability of the best path
    "typical",  # the average posterior mean of the edges tried so far
    "explored",  # how many those are, mapped into [0, 1)
)
_FEW_EDGES = 20  # with this many edges tried, "explored" is one half
_TIE = 1e-9  # paths whose costs differ by less are equally good


@compiled
class Describer(NamedTuple):
    """Computes the features from posterior means. `graph` may hold many graphs, side by side."""

    graph: Graph
    before: Tree  # shortest paths from the source
    after: Tree  # shortest paths to the goal
    tries: Floats  # (edges,)
    successes: Floats  # (edges,)
    costs: Floats  # (edges,) -ln(mean)
    log_odds: Floats  # (edges,) of the mean
    spreads: Floats  # (edges,) roughly the standard deviation of the posterior's log-odds
    features: Floats  # (edges, features) each in [-1, 1]

    def cost(self, edge: int) -> float:
        return float(self.costs[edge])

    def describe(self, source: int, goal: int, first: int, last: int) -> None:
        """Compute the features of one graph, whose edges are those from `first` up to `last`."""
        tried, total = 0, 0.5  # "typical" counts the prior mean as one more edge
        for edge in range(first, last):
            wins, losses = 1 + self.successes[edge], 1 + self.tries[edge] - self.successes[edge]
            if self.tries[edge] > 0:
                self.costs[edge] = math.log1p(losses / wins)
                self.log_odds[edge] = math.log(wins / losses)
                tried, total = tried + 1, total + wins / (wins + losses)
            else:  # most are untried, and need no logarithms
                self.costs[edge], self.log_odds[edge] = math.log(2), 0.0
            self.spreads[edge] = math.sqrt(1 / wins + 1 / losses)
        self.before.grow(self, source, NO_NODE, NO_BUDGET)
        self.after.grow(self, goal, NO_NODE, NO_BUDGET)
        least = self.before.distance[goal]
        best, typical, explored = (
            math.exp(-least),
            total / (tried + 1),
            tried / (tried + _FEW_EDGES),
        )
        for edge in range(first, last):
            way_there = self.before.distance[self.graph.tail[edge]]
            through = way_there + self.costs[edge] + self.after.distance[self.graph.head[edge]]
            slack = through - least if through < math.inf else math.inf
            shares = (
                (1 + self.successes[edge]) / (2 + self.tries[edge]),
                1 / math.sqrt(1 + self.tries[edge]),
                math.exp(-slack),
                1.0 if slack < _TIE else 0.0,
                math.exp(-way_there),
                best,
                typical,
                explored,
            )
            for place in range(len(shares)):
                self.features[edge, place] = 2 * shares[place] - 1

    def describe_all(self, ends: Ints) -> None:
        """`ends` has the source and the goal of each graph in turn."""
        edges = 2 * len(self.tries) // len(ends)
        for part in range(len(ends) // 2):
            self.describe(ends[2 * part], ends[2 * part + 1], part * edges, (part + 1) * edges)


def new_describer(graph: Graph, tries: Floats, successes: Floats) -> Describer:
    trees = new_tree(graph), new_tree(graph, backwards=True)
    costs, log_odds, spreads = np.zeros((3, len(tries)))
    features = np.zeros((len(tries), len(FEATURES)))
    return Describer(graph, *trees, tries, successes, costs, log_odds, spreads, features)
