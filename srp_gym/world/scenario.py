"""A scenario is an env's dynamics, traffic and feedback. This builds one from arguments."""

from dataclasses import fields
from types import ModuleType
from typing import Any, NamedTuple

from srp_gym.errors import SRPError, check_names, unknown
from srp_gym.kernel.jit import is_ours
from srp_gym.problem.instance import Instance
from srp_gym.specs import ClassFile, locate_class, split_name
from srp_gym.world import dynamics as all_dynamics
from srp_gym.world import sensor
from srp_gym.world import traffic as all_traffic
from srp_gym.world.dynamics import Balances, Dynamics, Fixed, Trace
from srp_gym.world.sensor import FeedbackKind, FirstFailure
from srp_gym.world.team import Team
from srp_gym.world.traffic import OnePair, Payments, Traffic

KINDS = {"dynamics": all_dynamics, "traffic": all_traffic, "feedback": sensor}


class Scenario(NamedTuple):
    dynamics: Any = Fixed()  # a built-in kind, or a user's own object
    traffic: Traffic = OnePair()
    feedback: FeedbackKind | None = None  # as given; without one, agents hear a number of hops
    team: Team | None = None  # only in a sweep

    def parts(self) -> dict[str, Any]:
        """As the arguments of an env."""
        return {kind: getattr(self, kind) for kind in KINDS}

    def users_parts(self) -> list[Any]:
        return [part for part in self if part is not None and not is_ours(type(part).__module__)]

    @property
    def feedback_kind(self) -> FeedbackKind:
        return self.feedback or FirstFailure()

    @property
    def has_first_failure_only(self) -> bool:
        return isinstance(self.feedback_kind, FirstFailure)

    @property
    def links_change(self) -> bool:
        return not isinstance(self.dynamics, Fixed)

    @property
    def has_many_pairs(self) -> bool:
        return not isinstance(self.traffic, OnePair)

    @property
    def has_amounts(self) -> bool:
        return isinstance(self.traffic, Payments)

    @property
    def needs_paths(self) -> bool:
        """Whether the links react to the path that was played, which only the bandit form has."""
        return self.has_amounts or callable(getattr(self.dynamics, "observe", None))

    @property
    def is_still(self) -> bool:
        """Whether the problem is stationary, with one source and goal."""
        return not (self.links_change or self.has_many_pairs)


def scenario_of(
    instance: Instance, dynamics: Any = None, traffic: Any = None, feedback: Any = None
) -> Scenario:
    dynamics, traffic = _part("dynamics", dynamics), _part("traffic", traffic)
    if dynamics is None:
        own = Fixed() if instance.trace is None else Trace()
        dynamics = Balances() if isinstance(traffic, Payments) else own
    if traffic is None:
        traffic = Payments() if isinstance(dynamics, Balances) else OnePair()
    if not (isinstance(dynamics, Dynamics) or callable(getattr(dynamics, "probabilities", None))):
        raise SRPError(
            'dynamics is a name such as "Drift,sigma=0.5", or an object with a method '
            f"probabilities(instance, episode, rng), not {dynamics!r}"
        )
    if isinstance(dynamics, Dynamics) and hasattr(dynamics, "probabilities"):
        raise SRPError(
            f"{type(dynamics).__name__} extends a built-in kind, so its probabilities() would "
            "never be called; make it a class with no base"
        )
    if not isinstance(traffic, Traffic):
        raise SRPError(f'traffic is a name such as "FromSource,retries=5", not {traffic!r}')
    if isinstance(dynamics, Trace) and instance.trace is None:
        raise SRPError("Trace needs a measured network: a k7 file, or a CSV with a time column")
    if isinstance(dynamics, Balances) != isinstance(traffic, Payments):
        raise SRPError(
            f"Balances and Payments go only with each other, so {type(dynamics).__name__} cannot "
            f"go with {type(traffic).__name__}"
        )
    if isinstance(dynamics, Balances) and "capacity" not in instance.topology.edge_data:
        raise SRPError(
            "Balances needs a capacity for each edge, and this network has none; use the Lightning "
            'domain, a dump from a Lightning node, or a Topology with edge_data={"capacity": ...}'
        )
    scenario = Scenario(dynamics, traffic, _part("feedback", feedback))
    if not isinstance(scenario.feedback, FeedbackKind | None):
        raise SRPError(f"feedback is FirstFailure, EveryLink or EndToEnd, not {feedback!r}")
    if scenario.has_amounts and not scenario.has_first_failure_only:
        raise SRPError(f"a payment tells which hop failed, so it cannot have {scenario.feedback}")
    return scenario


def names_payments(dynamics: Any = None, traffic: Any = None, **_: Any) -> bool:
    """Whether these arguments ask for payments. This is known before there is an instance."""
    return any(
        split_name(given)[0].lower() == kind.__name__.lower()
        if isinstance(given, str)
        else given is kind or isinstance(given, kind)
        for given, kind in ((dynamics, Balances), (traffic, Payments))
    )


def check_needs_no_paths(scenario: Scenario, form: str) -> None:
    if not scenario.has_first_failure_only:
        raise SRPError(
            f"{scenario.feedback} feedback needs the bandit form (an id that ends in -Bandit-v0): "
            f"the {form} form shows each hop up to the first failure"
        )
    if scenario.needs_paths:
        raise SRPError(
            f"{type(scenario.dynamics).__name__} must hear each attempt's whole path, so it needs "
            f"the bandit form (an id that ends in -Bandit-v0), and not the {form} form"
        )


def check_suits_a_team(scenario: Scenario) -> None:
    if scenario.has_amounts:
        raise SRPError("a team that asks for paths cannot make payments: its links must be fixed")
    if scenario.links_change:
        raise SRPError(
            f"a team that asks for paths needs the dynamics Fixed, not {scenario.dynamics}: "
            "its optimum is found once"
        )
    if scenario.has_many_pairs:
        raise SRPError(f"a team cannot have the traffic {scenario.traffic}: give it endpoints")


def built_in(module: ModuleType) -> dict[str, type]:
    return {name: getattr(module, name) for name in module.__all__}


def _part(kind: str, given: Any) -> Any:
    if not isinstance(given, str | type):
        return given
    target, settings = split_name(given) if isinstance(given, str) else (given, {})
    cls = target if isinstance(target, type) else _class_named(kind, target)
    if cls in built_in(KINDS[kind]).values():
        check_names(f"{cls.__name__} parameter", settings, [field.name for field in fields(cls)])
    try:
        return cls(**settings)
    except Exception as error:  # the class may be the user's, and raise anything
        raise SRPError(f"{kind} {cls.__name__}: {error}") from None


def _class_named(kind: str, name: str) -> type:
    if ":" in name or name.endswith(".py"):
        found = locate_class(name, kind)
        return found.load() if isinstance(found, ClassFile) else found
    known = built_in(KINDS[kind])
    for own, cls in known.items():
        if own.lower() == name.lower():
            return cls
    raise unknown(kind, name, known)
