"""The network's weights, and their file: plain JSON, so that loading one runs no code."""

import json
import math
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srp_gym.edge_net.features import FEATURES
from srp_gym.errors import SRPError
from srp_gym.files import write_whole
from srp_gym.kernel.arrays import Floats
from srp_gym.kernel.jit import compiled

FORMAT, VERSION = "srp_gym PathNet weights", 1
_MOST_BYTES = 2**22
_LARGEST = 1e6


@compiled
class Weights(NamedTuple):
    """One hidden layer of rectified units, and one output: the edge's exploration bonus."""

    inner: Floats  # (units, features)
    inner_bias: Floats  # (units,)
    outer: Floats  # (units,)
    outer_bias: Floats  # (1,)

    def optimism(self, features: Floats, edge: int) -> float:
        total = self.outer_bias[0]
        for unit in range(len(self.outer)):
            level = self.inner_bias[unit]
            for place in range(len(FEATURES)):
                level += self.inner[unit, place] * features[edge, place]
            total += self.outer[unit] * max(level, 0.0)
        return float(total)


def write_weights(weights: Weights, path: str | os.PathLike[str], made_by: str) -> None:
    head = {"format": FORMAT, "version": VERSION, "made_by": made_by, "features": FEATURES}
    document = head | {name: array.tolist() for name, array in weights._asdict().items()}
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    write_whole(Path(path), "{\n" + ",\n".join(lines) + "\n}\n")


def read_weights(path: str | os.PathLike[str]) -> Weights:
    if not isinstance(path, str | os.PathLike):
        raise SRPError(f"weights is the name of a file, not {path!r}")
    try:
        with open(path, "rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise SRPError(f"cannot read the weights {path}: {error.strerror}") from None
    if content.startswith(b"PK"):
        raise SRPError(f"{path} is a saved model: write its weights with policy.save_weights(FILE)")
    if len(content) > _MOST_BYTES:
        raise SRPError(f"{path} is too large for PathNet's weights: the limit is 4 MB")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise SRPError(f"{path} is not the JSON of PathNet's weights: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise SRPError(f"{path} does not hold PathNet's weights")
    if document.get("version") != VERSION:
        version = document.get("version")
        raise SRPError(f"{path} has weights of version {version!r}; this release reads {VERSION}")
    try:
        weights = Weights(*(np.array(document[name], np.float64) for name in Weights._fields))
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise SRPError(f"{path} has damaged weights: {error!r}") from None
    units = math.prod(weights.outer.shape)
    shapes = [(units, len(FEATURES)), (units,), (units,), (1,)]
    if [array.shape for array in weights] != shapes or document.get("features") != list(FEATURES):
        raise SRPError(f"{path} has damaged weights: their shapes or features do not fit")
    if not all((np.abs(array) <= _LARGEST).all() for array in weights):
        raise SRPError(f"{path} has weights that are NaN or beyond {_LARGEST:g}")
    return weights
