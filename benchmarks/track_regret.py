"""PathTrack's regret beside its rivals': `python benchmarks/track_regret.py GROUP...`.

The groups are changing, other, pairs, fixed, long, traps, lightning, real, payments and mainnet;
and for other feedback, lost-changing, lost-fixed, lost-long, lost-others and every-link.
The network files go in benchmarks/suites/networks. Runs are kept in results/track, so it resumes.
"""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import hidden_trap  # noqa: F401  (it registers its domain)
import numpy as np

import srp_gym
from srp_gym.kernel.arrays import Floats
from srp_gym.report.intervals import LEVEL, margins, ratio_influence, ratio_interval
from srp_gym.text import for_file_name

NETWORKS = Path(__file__).parent / "suites" / "networks"
FIRST_INSTANCE = 5000  # PathTrack was tuned on instances from 100,000
RIVALS = (
    *("PathDetour", *(f"PathDetour,half_life={life}" for life in (30, 100, 300, 1000, 3000))),
    *("PathTS", *(f"PathTS,half_life={life}" for life in (100, 300, 1000, 3000))),
    *(f"LND,half_life={life}" for life in (5, 15, 60, 240, 1000)),
    "MRHOF",
)
PAYMENTS_AN_HOUR = 15, 60, 300, 1000, 10**9  # at the last rate, nothing is ever forgotten
PAPER = "SURFnet", "ErdosRenyi", "LayeredDAG", "Grid"


def nodes_rules(hour: int) -> list[str]:
    """Each node's rule with its real time constants, if it makes so many payments in an hour."""
    minute, day = hour / 60, hour * 24
    ldk = f"LDK,half_life={30 * minute:g},history_half_life={14 * day},step={5 * minute:g}"
    return [
        f"XPay,memory={hour}",
        f"LND,half_life={hour},relax_time={minute:g}",
        f"LND,estimator=bimodal,decay_time={7 * day},relax_time={minute:g}",
        ldk,
        f"{ldk},hop_factor=1",
    ]


def leading_rules(hour: int) -> tuple[str, ...]:
    """Of each node's rules, the one that is best in some setting of the group "payments"."""
    xpay, lnd, _bimodal, _priced_ldk, ldk = nodes_rules(hour)
    return xpay, lnd, ldk


LIGHTNING_RULES = tuple(rule for hour in PAYMENTS_AN_HOUR for rule in nodes_rules(hour))


class Group(NamedTuple):
    settings: list[tuple[str, dict[str, Any]]]  # a domain or a file, and its arguments
    rivals: tuple[str, ...] | Callable[[dict[str, Any]], tuple[str, ...]]
    episodes: int
    instances: int

    def rivals_for(self, arguments: dict[str, Any]) -> tuple[str, ...]:
        return self.rivals(arguments) if callable(self.rivals) else self.rivals


def changing(domain: str, dynamics: str, traffic: str = "OnePair") -> tuple[str, dict[str, Any]]:
    return domain, {"dynamics": dynamics, "traffic": traffic}


KINDS = "Switching", "Drift", "Outages", "Sticky"
WANDERING = "Balances,memory=inf,settle=False,wander=0.01"
MAINNET_RATES = {  # the payments an hour that suited XPay best in the group "payments"
    "Balances,memory=inf,settle=False": 10**9,
    "Balances": 60,
    "Balances,memory=30": 15,
    WANDERING: 300,
}
GROUPS = {
    "changing": Group(
        [*(changing(one, kind) for one in PAPER[:2] for kind in KINDS), ("grenoble.k7.gz", {})],
        RIVALS,
        20_000,
        50,
    ),
    "other": Group(
        [
            changing("SURFnet", "Sticky,memory=15"),
            changing("ErdosRenyi", "Sticky,memory=1000"),
            changing("ErdosRenyi", "Switching,every=300"),
            changing("LayeredDAG", "Switching,every=8000"),
            changing("Grid", "Drift,sigma=0.4,memory=8000"),
            changing("Grid", "Outages,share=0.02,length=3000"),
        ],
        RIVALS,
        20_000,
        20,
    ),
    "pairs": Group(
        [
            changing("SURFnet", "Outages", "AnyPair"),
            changing("ErdosRenyi", "Drift", "ToGoal"),
            changing("Lightning", "Sticky", "FromSource,retries=5"),
        ],
        RIVALS,
        20_000,
        12,
    ),
    "fixed": Group([(one, {}) for one in PAPER], ("PathDetour",), 10_000, 1000),
    "long": Group([(one, {}) for one in PAPER], ("PathTS",), 200_000, 150),
    "traps": Group(
        [
            ("PathTrap", {}),
            ("PathTrap", {"chain_length": 20, "p_chain": 0.982, "shortcuts": 5}),
            ("HiddenTrap", {"nodes": 40, "among": True}),
        ],
        ("PathDetour", "PathTS"),
        10_000,
        400,
    ),
    "lightning": Group([("Lightning", {})], ("PathTS",), 10_000, 500),
    "real": Group([("cln-mainnet-2026.json.gz", {})], ("PathTS",), 10_000, 30),
    "payments": Group(
        [
            ("Lightning", {"dynamics": f"Balances,memory={memory},settle={settle},shape={shape}"})
            for memory in ("inf", 1000, 30)
            for settle in (False, True)
            for shape in (0.1, 0.44, 1)
        ]
        + [("Lightning", {"dynamics": WANDERING})],
        LIGHTNING_RULES,
        3000,
        16,
    ),
    "mainnet": Group(
        [("cln-mainnet-2026.json.gz", {"dynamics": dynamics}) for dynamics in MAINNET_RATES],
        lambda arguments: leading_rules(MAINNET_RATES[arguments["dynamics"]]),
        3000,
        12,
    ),
}
END_TO_END = {"feedback": "EndToEnd"}
END_TO_END_RIVALS = (
    *("PathTS", "PathTS,half_life=100", "PathTS,half_life=1000"),
    *("PathDetour,half_life=300", "PathArms"),
)
GROUPS |= {
    "lost-changing": Group(
        [(one, {"dynamics": kind} | END_TO_END) for one in PAPER[:2] for kind in KINDS],
        END_TO_END_RIVALS,
        20_000,
        24,
    ),
    "lost-fixed": Group([(one, END_TO_END) for one in PAPER], ("PathTS",), 10_000, 300),
    "lost-long": Group([(one, END_TO_END) for one in PAPER], ("PathTS",), 200_000, 40),
    "lost-others": Group(
        [(one, END_TO_END) for one in ("Mesh", "Lightning", "PathTrap")], ("PathTS",), 10_000, 60
    ),
}


def regrets(group: Group, domain: str, arguments: dict[str, Any], out: Path) -> dict[str, Floats]:
    names = ["PathTrack", *group.rivals_for(arguments)]
    if "." in domain:
        domain, arguments = "Custom", arguments | {"network": NETWORKS / domain}
    results = srp_gym.evaluate(
        f"SRP-{domain}-v0",
        names,
        episodes=group.episodes,
        topologies=range(FIRST_INSTANCE, FIRST_INSTANCE + group.instances),
        seeds=1,
        env_args=arguments,
        out=out,
    )
    runs = sorted(results, key=lambda run: run.topology)
    return {name: np.array([run.regret for run in runs if run.agent == name]) for name in names}


def print_group(name: str) -> None:
    group, logs, influences = GROUPS[name], [], []
    print(f"\n| {name} | PathTrack | Best rival | Its regret | Ratio |\n|---|---:|---|---:|---:|")
    for domain, arguments in group.settings:
        title = " ".join([domain, *map(str, arguments.values())]).removesuffix(" OnePair")
        lost = regrets(
            group, domain, arguments, Path("results", "track", name, for_file_name(title))
        )
        ours = lost["PathTrack"]
        best = min(group.rivals_for(arguments), key=lambda rival: lost[rival].mean())
        ratio, (low, high) = ours.mean() / lost[best].mean(), ratio_interval(ours, lost[best])
        figures = f"{lost[best].mean():,.1f} | {ratio:.2f} ({low:.2f} to {high:.2f})"
        print(f"| {title} | {ours.mean():,.1f} | {best} | {figures} |", flush=True)
        if name == "traps":
            share, trapped = ours.mean() / lost["PathTS"].mean(), np.mean(ours > 500)
            print(
                f"| That is {share:.3f} of PathTS's regret; {trapped:.1%} of runs are above 500 |"
            )
        if group.rivals == LIGHTNING_RULES:
            least = min(lost[rule].mean() for rule in nodes_rules(60))
            print(f"| At one payment a minute, the ratio is {ours.mean() / least:.2f} |")
        logs.append(np.log(ratio))
        influences.append(ratio_influence(ours, lost[best]))
    print(f"| *Geometric mean* | | | | {geometric_mean(logs, influences)} |", flush=True)


def print_every_link() -> None:
    """PathTrack's regret when it sees every link, over that with the first failure."""
    group, logs, influences = Group([], (), 10_000, 400), [], []
    for domain in PAPER:
        every, first = (
            regrets(group, domain, {"feedback": kind}, Path("results", "track", kind, domain))
            for kind in ("EveryLink", "FirstFailure")
        )
        logs.append(np.log(every["PathTrack"].mean() / first["PathTrack"].mean()))
        influences.append(ratio_influence(every["PathTrack"], first["PathTrack"]))
    print(f"EveryLink over FirstFailure: {geometric_mean(logs, influences)}")


def geometric_mean(logs: list[float], influences: list[Floats]) -> str:
    mean = np.mean(logs)
    low, high = np.exp(mean + margins(np.mean(influences, axis=0), LEVEL, paired=True))
    return f"{np.exp(mean):.2f} ({low:.2f} to {high:.2f})"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for chosen in sys.argv[1:] or [*GROUPS, "every-link"]:
        if chosen == "every-link":
            print_every_link()
        else:
            print_group(chosen)
