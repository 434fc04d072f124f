"""Wrappers that record regret and convergence, shape the reward, or give an env other spaces."""

from srp_gym.wrappers.action_spaces import EdgeScoreActions, ListedPathActions
from srp_gym.wrappers.graph_observation import GraphObservation
from srp_gym.wrappers.partial_credit import PartialCredit, VectorPartialCredit
from srp_gym.wrappers.single import RecordConvergence, RecordRegret
from srp_gym.wrappers.team import TeamRecordRegret
from srp_gym.wrappers.uniform_info import UniformInfo
from srp_gym.wrappers.vector import VectorRecordConvergence, VectorRecordRegret

__all__ = [
    "EdgeScoreActions",
    "GraphObservation",
    "ListedPathActions",
    "PartialCredit",
    "RecordConvergence",
    "RecordRegret",
    "TeamRecordRegret",
    "UniformInfo",
    "VectorPartialCredit",
    "VectorRecordConvergence",
    "VectorRecordRegret",
]
