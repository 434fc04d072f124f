"""Networks by name, such as `zoo:Abilene`, from TopoHub."""

import re
from pathlib import Path

from srp_gym.errors import import_extra, unknown
from srp_gym.networks.contents import Contents
from srp_gym.networks.readers import node_link

_COLLECTIONS = {"zoo": "topozoo", "topozoo": "topozoo", "sndlib": "sndlib"}
_NAMED = re.compile(rf"({'|'.join(_COLLECTIONS)})[:/].", re.IGNORECASE)


def recognises(place: str) -> bool:
    return _NAMED.match(place) is not None


def read(place: str) -> Contents:
    collection, name = re.split("[:/]", place, maxsplit=1)
    topohub = import_extra("topohub", "zoo", "a network by name")
    group = _COLLECTIONS[collection.lower()]
    folder = Path(str(topohub.__file__)).parent / "data" / group
    known = {path.stem.lower(): path.stem for path in sorted(folder.glob("*.json"))}
    if name.lower() not in known:
        raise unknown(f"{collection.lower()} network", name, known.values())
    contents = node_link.read(topohub.get(f"{group}/{known[name.lower()]}"))
    contents.format = "TopoHub"
    return contents
