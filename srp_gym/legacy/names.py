"""Where the modules and classes of earlier releases are now."""

from collections.abc import Callable
from typing import Any

from srp_gym.legacy import conversions

# From an old module to those that have its names.
MOVED = {
    # Release 0.1
    "srp_gym.envs.dynamics": "srp_gym.world.outcomes",
    "srp_gym.envs.rendering": "srp_gym.rendering.renderer",
    "srp_gym.networks.saved": "srp_gym.networks.readers.saved",
    "srp_gym.problem.arrays": "srp_gym.kernel.arrays",
    "srp_gym.problem.bounds": "srp_gym.metrics.bounds",
    "srp_gym.problem.graph": "srp_gym.kernel.graph",
    "srp_gym.problem.heap": "srp_gym.kernel.heap",
    "srp_gym.problem.jit": "srp_gym.kernel.jit",
    "srp_gym.problem.randomness": "srp_gym.kernel.randomness",
    "srp_gym.problem.regret": "srp_gym.metrics.regret",
    "srp_gym.problem.search": "srp_gym.problem.topology srp_gym.routing.search",
    "srp_gym.problem.walks": "srp_gym.routing.walks",
    "srp_gym.wrappers.ledger": "srp_gym.metrics.ledger",
    "srp_gym.wrappers.recorders": (
        "srp_gym.wrappers.convergence_recorder srp_gym.wrappers.regret_recorder"
    ),
    # Release 0.2
    "srp_gym.networks.readers.decoding": "srp_gym.parsing.decoding",
    "srp_gym.networks.readers.rows": "srp_gym.parsing.rows",
    "srp_gym.networks.readers.refusals": "srp_gym.parsing.refusals",
    "srp_gym.networks.headings": "srp_gym.parsing.headings",
    "srp_gym.networks.numbers": "srp_gym.parsing.numbers",
    "srp_gym.networks.units": "srp_gym.parsing.units",
    "srp_gym.networks.times": "srp_gym.parsing.times",
    "srp_gym.networks.limits": "srp_gym.parsing.limits",
    "srp_gym.harness.store": "srp_gym.harness.store.runs",
    "srp_gym.harness.store_file": "srp_gym.harness.store.database",
    "srp_gym.harness.provenance": "srp_gym.harness.store.provenance",
    "srp_gym.harness.outputs": "srp_gym.harness.store.outputs",
    "srp_gym.harness.workers": "srp_gym.harness.workers.pools",
    "srp_gym.harness.sandbox": "srp_gym.harness.workers.sandbox",
    "srp_gym.harness.warm_processes": "srp_gym.harness.workers.warm_processes",
    "srp_gym.envs.meta": "srp_gym.envs.meta.env",
    "srp_gym.envs.meta_vector": "srp_gym.envs.meta.vector",
    "srp_gym.envs.trials": "srp_gym.envs.meta.attempts",
    "srp_gym.envs.draws": "srp_gym.envs.meta.instance_sampler",
    "srp_gym.wrappers.regret_recorder": "srp_gym.metrics.regret_recorder",
    "srp_gym.wrappers.convergence_recorder": "srp_gym.metrics.convergence_recorder",
    "srp_gym.networks.network": "srp_gym.problem.network",
    "srp_gym.scoring": "srp_gym.edge_net",
    "srp_gym.scoring.features": "srp_gym.edge_net.features",
    "srp_gym.scoring.weights": "srp_gym.edge_net.weights",
    "srp_gym.world.course": "srp_gym.world.schedule",
    "srp_gym.metrics.live_judges": "srp_gym.metrics.dynamic_regret",
    "srp_gym.naming": "srp_gym.specs",
    "srp_gym.networks.marks": "srp_gym.networks.flags",
    "srp_gym.networks.account": "srp_gym.networks.reading_report",
    # Release 0.3
    "srp_gym.learning.balances": "srp_gym.learning.track.balances",
    "srp_gym.learning.change_points": "srp_gym.learning.track.change_points",
    "srp_gym.learning.ticks": "srp_gym.learning.track.ticks",
    "srp_gym.learning.tracking": "srp_gym.learning.track.tracking",
}

# From an old class to its new name, or to a function from its old fields to today's object.
CHANGED: dict[str, str | Callable[..., Any]] = {
    # Release 0.1
    "srp_gym.envs.dynamics:World": conversions.world,
    "srp_gym.problem.graph:Graph": conversions.GraphWithEnds,
    "srp_gym.problem.regret:Judge": conversions.judge,
    "srp_gym.problem.search:Search": conversions.search,
    "srp_gym.wrappers.ledger:Ledger": conversions.ledger,
    "srp_gym.wrappers.recorders:_Accounts": conversions.accounts,
    # Release 0.2
    "srp_agents.path_detour:Planner": conversions.detour_planner,
    "srp_agents.path_net:Scorer": conversions.net_learner,
    "srp_baselines.lnd:MissionControl": conversions.mission_control,
    "srp_baselines.lnd:Results": conversions.apriori,
    "srp_gym.learning.log_dijkstra:_Learner": conversions.index_learner,
    "srp_gym.envs.draws:Draws": "srp_gym.envs.meta.instance_sampler:InstanceSampler",
    "srp_gym.envs.trials:Trials": "srp_gym.envs.meta.attempts:Attempts",
    "srp_gym.live.logs.record:Record": "srp_gym.live.logs.record:LogRecord",
    "srp_gym.live.state_file:State": conversions.router_state_1,
    "srp_gym.live.tallies:Count": lambda *fields: fields,
    "srp_gym.live.tallies:Tally": "types:SimpleNamespace",
    "srp_gym.metrics.live_judges:PathJudge": "srp_gym.metrics.dynamic_regret:PathOracle",
    "srp_gym.metrics.live_judges:StepJudge": "srp_gym.metrics.dynamic_regret:StepOracle",
    "srp_gym.metrics.live_judges:_Yardstick": "srp_gym.metrics.dynamic_regret:_BestFixedPath",
    "srp_gym.metrics.regret:Judge": "srp_gym.metrics.regret:Oracle",
    "srp_gym.world.course:Course": "srp_gym.world.schedule:Schedule",
    "srp_gym.wrappers.regret_recorder:Accounts": "srp_gym.metrics.regret_recorder:OpenEpisodes",
    # Release 0.3
    "srp_gym.learning.change_points:FilterBank": conversions.filter_bank,
    "srp_gym.learning.tracking:TrackPlanner": conversions.track_planner,
    "srp_gym.live.journal:Tally": "types:SimpleNamespace",
    "srp_gym.live.state_file:RouterState": conversions.router_state_2,
}

# For each class that derives from `Unpickles`: from its attributes' old names to today's.
ATTRIBUTES = {
    "Attempts": {"_attempts": "_length", "_draws": "_sampler"},
    "RegretRecorder": {"_accounts": "_episodes"},
    "SamplesInstances": {"_trials": "_attempts"},
    "TeamEnv": {"instances": "_instances"},
    "WorldEnv": {"_course": "_schedule", "_judge": "_oracle", "instance": "_instance"},
}
