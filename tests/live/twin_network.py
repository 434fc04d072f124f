"""A small network with parallel links, any of which may be absent, and attempts on it.

A link is named by three characters: its two ends and its id. A route is a tuple of such names.
"""

import functools
import itertools
import json
import math
import tempfile
from pathlib import Path

import networkx as nx

from srp_gym import Router

LINKS = "sa1", "sa2", "ag3", "ag4", "sb5", "bg6", "ab7", "ba7"  # the last two are one channel
FIRST_TWINS = {"sa2": "sa1", "ag4": "ag3"}
ROUTES = [
    *itertools.product(["sa1", "sa2"], ["ag3", "ag4"]),
    ("sb5", "bg6"),
    ("sa1", "ab7", "bg6"),
    ("sb5", "ba7", "ag4"),
    *((link,) for link in LINKS),
]
CAPACITY, AMOUNTS = 1_000_000, (200_000, 700_000)
PLAIN_KINDS = "hops", "delivered", "worked", "some hops unseen", "lost at the end"
PAYMENT_KINDS = "payment", "probe", "refusal"
_FOLDER = tempfile.TemporaryDirectory()


@functools.cache
def network(links, are_channels):
    """The order of nodes or links changes with their number, as it may in a newer file."""
    is_reversed = len(links) % 2
    if not are_channels:
        graph = nx.MultiDiGraph()
        graph.add_nodes_from("gbas" if is_reversed else "sabg")
        graph.add_edges_from(map(tuple, sorted(links)))
        return graph
    rows = [
        {"source": tail, "destination": head, "short_channel_id": f"0x0x{number}"}
        | {"amount_msat": 1000 * CAPACITY}
        for tail, head, number in sorted(links, reverse=is_reversed)
    ]
    file = Path(_FOLDER.name, "".join(sorted(links)))
    file.write_text(json.dumps({"channels": rows}))
    return file


@functools.cache
def route_over(route, links, are_channels):
    """The `Route` that a router on these links would give."""
    router = Router(network(links, are_channels), agent="PathTS")
    others = [edge for edge, link in enumerate(table(router, 0)) if link not in route]
    return router.best(route[0][0], route[-1][1], avoid_links=others)


def routes_on(links):
    return [route for route in ROUTES if links.issuperset(route)]


def nodes_of(route):
    return [route[0][0], *(link[1] for link in route)]


def links_of(given_route):
    return tuple(link.source + link.target + link.id for link in given_route.links)


def count_between(ends, links):
    return [link[:2] for link in links].count(ends)


def table(router, now, amount=None):
    rows = router.links(time=now, amount=amount)
    return {row["source"] + row["target"] + row["id"]: row for row in rows}


def reliabilities(rows, links):
    return {
        route: math.prod(rows[link]["reliability"] for link in route) for route in routes_on(links)
    }


def attempt(route, kind, truth, rng):
    """The arguments of `report` for one attempt. For a payment, a link's truth is its balance."""
    if kind in PAYMENT_KINDS:
        amount = rng.choice(AMOUNTS)
        works = [truth[link] * CAPACITY >= amount for link in route]
        hops = [*works, False].index(False)
        if kind == "refusal" and hops:
            worked = [True] * (hops - 1) + [None] * (len(route) - hops + 1)
            return {"worked": worked, "delivered": False, "amount": amount}
        return {"hops": hops, "amount": amount, "probe": kind == "probe"}
    works = [rng.random() < truth[link] for link in route]
    seen = [None if rng.random() < 0.5 else worked for worked in works]
    return {
        "hops": {"hops": [*works, False].index(False)},
        "delivered": {"delivered": all(works)},
        "worked": {"worked": works},
        "some hops unseen": {"worked": seen, "delivered": all(works)},
        "lost at the end": {"worked": works, "delivered": all(works) and seen[0] is not None},
    }[kind]
