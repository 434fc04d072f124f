"""A Router's intervals, beside the true chances of links that change."""

import random

import networkx as nx
import pytest

from srp_gym import Router

LINKS = "sa", "ag", "sb", "bg"


def final_rows(seed, up, down, flips):
    """Each link's row and its true chance, after it has flipped at random between two chances."""
    router, rng = Router(nx.DiGraph(LINKS), 0), random.Random(seed)
    router.warm_up()
    chances = {link: rng.choice([up, down]) for link in LINKS}
    for time in range(300):
        for link in LINKS:
            if rng.random() < flips:
                chances[link] = down if chances[link] == up else up
            router.report(list(link), int(rng.random() < chances[link]), time=time)
    return [(row, chances[row["source"] + row["target"]]) for row in router.links(time=time)]


@pytest.mark.parametrize(
    ("up", "down", "spell"), [(1, 0, 40), (0.98, 0.03, 40), (1, 0.5, 100), (0.9, 0.3, 10)]
)
def test_intervals_hold_on_links_that_go_up_and_down(up, down, spell):
    rows = [one for seed in range(8) for one in final_rows(seed, up, down, flips=1 / spell)]
    assert sum(row["low"] <= truth <= row["high"] for row, truth in rows) >= 0.8 * len(rows)


def test_links_that_stay_as_they_are_keep_narrow_intervals():
    rows = [one for seed in range(4) for one in final_rows(seed, 0.995, 0.3, flips=0)]
    assert max(row["high"] - row["low"] for row, _ in rows) < 0.15


def test_a_routes_interval_holds_when_its_links_change_too_fast_to_follow():
    """Each link is seen at most every other attempt."""
    held = 0
    for seed in range(10):
        router, rng = Router(nx.DiGraph(LINKS), 0), random.Random(seed)
        router.warm_up()
        is_up = dict.fromkeys(LINKS, True)
        for time in range(500):
            for link, was_up in is_up.items():
                is_up[link] = was_up != (rng.random() < (1 / 20 if was_up else 1 / 10))
            chances = {link: 0.95 if up else 0.05 for link, up in is_up.items()}
            way = "ab"[time % 2]
            worked = [rng.random() < chances[link] for link in ("s" + way, way + "g")]
            router.report(["s", way, "g"], [*worked, False].index(False), time=time)
        best = router.best("s", "g", time=time)
        truth = chances["s" + best.nodes[1]] * chances[best.nodes[1] + "g"]
        held += best.interval[0] <= truth <= best.interval[1]
    assert held >= 8
