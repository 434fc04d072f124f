"""Reading what a release recorded, and comparing with it."""

import gzip
import json
import pickle
from pathlib import Path

import pytest


def recorded(release):
    """The release's folder, its values and its pickles."""
    folder = Path(__file__).parent / "data" / release
    values = json.loads(gzip.decompress((folder / "values.json.gz").read_bytes()))
    return folder, values, pickle.loads(gzip.decompress((folder / "pickles.gz").read_bytes()))


def unpickled_twice(pickles, name):
    """So that what an old pickle becomes can be pickled too."""
    return pickle.loads(pickle.dumps(pickle.loads(pickles[name])))


class AtLeast(dict):
    """An info may gain keys."""

    def __eq__(self, other):
        return all(key in other and other[key] == value for key, value in self.items())


def closely(value, rel=1e-12):
    """Machines round exp and log differently in the last bit."""
    if isinstance(value, dict):
        return AtLeast({key: closely(inner, rel) for key, inner in value.items()})
    if isinstance(value, list):
        return [closely(inner, rel) for inner in value]
    return pytest.approx(value, rel=rel, abs=0) if isinstance(value, float) else value
