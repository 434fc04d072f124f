"""Experiment 2: every agent on every domain, the CUCB ablation, and Path Trap."""

from collections.abc import Callable, Iterable

import numpy as np

from srp_gym.harness.results import Run
from srp_gym.kernel.arrays import Floats
from srp_gym.paper import comparison, published
from srp_gym.paper.claims import Claim, Quantity, Range, always, both, of_means, of_runs, within
from srp_gym.paper.comparison import Findings, Number, PaperSetting, Sweeps, convergence, regret
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import Topology
from srp_gym.report.document import Illustration, Section
from srp_gym.report.figures import convergence_figure
from srp_gym.report.intervals import difference, estimate, ratio
from srp_gym.report.statistics import converged, paired_units, runs_of, units_of
from srp_gym.report.style import Styles
from srp_gym.report.summaries import summary_table
from srp_gym.report.sweep_report import CONVERGENCE_CAPTION
from srp_gym.report.table import RATIO, SHARE, TEXT, Table
from srp_gym.text import for_file_name

EPISODES = 10_000
UCB = "PathUCB,rho=1"
ABLATIONS = "CUCB,rho=1", "CUCB,rho=2"  # the paper does not say which it ran
AGENTS = "PathTS", UCB, "CombCascade", *ABLATIONS, "QLearning", "RTDP", "LRTDP", "Random"
PRIMARY = {
    "Erdős–Rényi": "SRP-ErdosRenyi-v0",
    "Grid": "SRP-Grid-v0",
    "Layered DAG": "SRP-LayeredDAG-v0",
    "SURFnet": "SRP-SURFnet-v0",
}
TRAP, TWO_ROUTES = "Path Trap", "Two routes"

# Not in the paper: (0.4, 0.4) has the larger product, but (0.9, 0.1) the smaller sum of 1 - p.
_TWO_ROUTES = Instance(
    Topology("sabg", [(0, 1), (1, 3), (0, 2), (2, 3)], 0, 3, p_min=0.01), [0.4, 0.4, 0.9, 0.1]
)
SETTINGS = {
    **{domain: PaperSetting(env, {}, AGENTS, EPISODES) for domain, env in PRIMARY.items()},
    TRAP: PaperSetting("SRP-PathTrap-v0", {}, AGENTS, EPISODES),
    TWO_ROUTES: PaperSetting(
        "SRP-Custom-v0", {"instance": _TWO_ROUTES}, (UCB, *ABLATIONS), EPISODES
    ),
}


def analyse(sweeps: Sweeps, styles: Styles) -> Findings:
    in_paper = {domain: sweeps[domain] for domain in (*PRIMARY, TRAP)}
    parts: list[Table | Illustration] = [
        Illustration("2-convergence", CONVERGENCE_CAPTION, convergence_figure(in_paper, styles)),
        *(summary_table(one, f"2-{for_file_name(name)}", name) for name, one in sweeps.items()),
        _ablation_table(sweeps),
    ]
    numbers = []
    for agent, value in published.TRAP_REGRET.items():
        error = comparison.error_at_paper_size(runs_of(sweeps[TRAP], agent))
        numbers.append(Number(TRAP, agent, "regret", value, error, regret(sweeps[TRAP], agent)))
    for (domain, agent), rate in published.CONVERGENCE.items():
        numbers.append(comparison.convergence_number(domain, agent, rate, sweeps[domain]))
    claims = _baseline_claims(sweeps) + _ablation_claims(sweeps) + _trap_claims(sweeps)
    return Findings(Section("Experiment 2: baselines", parts), claims, numbers)


def _ablation_table(sweeps: Sweeps) -> Table:
    rows = [
        [
            domain,
            agent,
            *estimate(paired_units(results, agent, UCB), ratio),
            convergence(results, agent).value,
            convergence(results, UCB).value,
        ]
        for domain, results in sweeps.items()
        for agent in ABLATIONS
    ]
    columns = {
        "Domain": TEXT,
        "Agent": TEXT,
        "Regret ratio": RATIO,
        "95% low": RATIO,
        "95% high": RATIO,
    }
    columns |= {"Converged": SHARE, "PathUCB converged": SHARE}
    note = (
        "Two routes is our addition: (0.4, 0.4) against (0.9, 0.1), where the objectives disagree."
    )
    return Table("2-ablation", f"CUCB against {UCB}", columns, rows, note)


def _ratios(
    sweeps: Sweeps, agents: Iterable[str], base: str, domains: Iterable[str] = PRIMARY
) -> dict[str, Quantity]:
    return {
        f"{domain}, {agent} over {base}": of_means(paired_units(sweeps[domain], agent, base), ratio)
        for domain in domains
        for agent in agents
        if agent != base
    }


def _shares(
    sweeps: Sweeps, domain: str, agent: str, event: Callable[[Run], bool | None] = converged
) -> Floats:
    return units_of(runs_of(sweeps[domain], agent), event)


def _rates(sweeps: Sweeps, agents: tuple[str, ...]) -> dict[str, Quantity]:
    return {f"{d}, {a}": of_runs(_shares(sweeps, d, a)) for d in PRIMARY for a in agents}


def _baseline_claims(sweeps: Sweeps) -> list[Claim]:
    return [
        within(
            "PathTS has the lowest regret on the four domains.",
            Range(
                "Each other agent's regret relative to PathTS", _ratios(sweeps, AGENTS, "PathTS"), 1
            ),
        ),
        within(
            "PathTS has 4 to 10 times less regret than PathUCB and CombCascade.",
            Range("Their regret relative to PathTS", _ratios(sweeps, AGENTS[1:3], "PathTS"), 4, 10),
        ),
        within(
            "The three bandits converge in 85% of runs.",
            Range("The rate", _rates(sweeps, AGENTS[:3]), 0.85),
        ),
        within(
            "RTDP and LRTDP converge in 0 to 46%.",
            Range("The rate", _rates(sweeps, ("RTDP", "LRTDP")), high=0.46),
        ),
        within(
            "LRTDP does worse than RTDP.",
            Range("Its regret relative to RTDP", _ratios(sweeps, ["LRTDP"], "RTDP"), 1),
        ),
        within(
            "PathUCB at rho = 1 beats CombCascade.",
            Range(
                "On the five domains, CombCascade's regret relative to PathUCB",
                _ratios(sweeps, ["CombCascade"], UCB, (*PRIMARY, TRAP)),
                1,
            ),
        ),
    ]


def _ablation_claims(sweeps: Sweeps) -> list[Claim]:
    def rate_gaps(agent: str) -> dict[str, Quantity]:
        return {
            f"{domain}, {agent}": of_means(
                np.column_stack([_shares(sweeps, domain, one) for one in (agent, UCB)]),
                difference,
                limits=(-1, 1),
            )
            for domain in PRIMARY
        }

    def ends_right(agent: str) -> dict[str, Quantity]:
        shares = _shares(sweeps, TWO_ROUTES, agent, lambda run: run.optimal_at_end)
        return {f"{TWO_ROUTES}, {agent}": of_runs(shares)}

    return [
        *(
            within(
                "CUCB has 1.2 to 2.1 times the regret of PathUCB at rho = 1.",
                Range(f"The ratio for {agent}", _ratios(sweeps, [agent], UCB), 1.2, 2.1),
            )
            for agent in ABLATIONS
        ),
        *(
            within(
                "CUCB converges less often than PathUCB at rho = 1.",
                Range(f"The rate of {agent} minus PathUCB's", rate_gaps(agent), high=0),
            )
            for agent in ABLATIONS
        ),
        within(
            "CUCB optimises the wrong objective.",
            Range(
                "On Two routes, the share of its runs that end on the better one",
                ends_right(ABLATIONS[0]),
                high=0.5,
            ),
            Range("PathUCB's share", ends_right(UCB), 0.5),
        ),
    ]


def _trap_claims(sweeps: Sweeps) -> list[Claim]:
    best = "On Path Trap, PathUCB is best and always converges."
    others = Range(
        "Each other agent's regret relative to PathUCB", _ratios(sweeps, AGENTS, UCB, [TRAP]), 1
    )
    outcomes = map(converged, runs_of(sweeps[TRAP], UCB))
    return [
        within(
            "On Path Trap, PathTS is worse than Random.",
            Range(
                "Its regret relative to Random", _ratios(sweeps, ["PathTS"], "Random", [TRAP]), 1
            ),
        ),
        both(within(best, others), always(best, "Every run converges.", {"Converged": outcomes})),
    ]
