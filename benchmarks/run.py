"""Print every speed and memory ratio as a Markdown table: `python benchmarks/run.py [DUMP]`.

DUMP is the output of a Lightning node's `listchannels` or `describegraph`.
"""

import sys
from pathlib import Path

import agent_speed
import env_speed
import first_run
import large_networks
import router_speed
import scaling

if __name__ == "__main__":
    groups = [
        first_run.first_runs(),
        agent_speed.against_reference_loops(),
        agent_speed.detour_against_reference_loops(),
        agent_speed.detour_against_thompson(),
        agent_speed.track_against_thompson(),
        agent_speed.changes_and_traffic(),
        agent_speed.python_route(),
        agent_speed.two_cores(),
        agent_speed.memory_by_horizon(),
        env_speed.single_env(),
        env_speed.vector_env(),
        env_speed.start_up(),
        large_networks.growth(),
        scaling.everything_else(),
        router_speed.log_growth(),
        router_speed.asking_again(),
        router_speed.cold_start(),
        *(router_speed.retries_and_late_reports(Path(dump)) for dump in sys.argv[1:]),
        *(router_speed.new_pairs(Path(dump)) for dump in sys.argv[1:]),
        *(large_networks.lightning_dump(Path(dump)) for dump in sys.argv[1:]),
        *(large_networks.payments(Path(dump)) for dump in sys.argv[1:]),
    ]
    print("| Ratio | Measured | Target | Detail |\n| --- | ---: | --- | --- |")
    for group in groups:
        for what, value, target, detail in group:
            print(f"| {what} | {float(f'{value:.3g}'):,g} | {target} | {detail} |", flush=True)
    if not sys.argv[1:]:
        print("\nFor the ratios on a real Lightning network: make bench DUMP=listchannels.json")
