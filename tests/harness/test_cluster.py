import subprocess
import sys
import threading
from contextlib import ExitStack

import distributed
import pytest
from support import wait_for

from srp_gym import SRPError, evaluate, load_results
from srp_gym.harness.workers import pools as workers

pytestmark = pytest.mark.slow
SLOW = """
import time
from srp_agents.path_ts import PathTS

class Slow(PathTS):
    def select(self):
        time.sleep(0.002)
        return super().select()
"""


def test_a_killed_worker_changes_no_result(tmp_path):
    (tmp_path / "mine.py").write_text(SLOW)
    sweep = {"env": "SRP-SURFnet-v0", "episodes": 100, "topologies": 4, "seeds": 4}
    agents = {"slow": f"{tmp_path}/mine.py:Slow", "compiled": "PathUCB"}
    with ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        )
        address = cluster.scheduler_address
        start = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
        ]
        start += ["--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0"]
        processes = [subprocess.Popen(start, stderr=subprocess.DEVNULL) for _ in range(2)]
        for process in processes:
            stack.callback(process.wait)
            stack.callback(process.kill)
        wait_for(lambda: len(cluster.scheduler.workers) == 2)
        left_at_kill = []

        def kill_one():
            wait_for(lambda: len(load_results(tmp_path / "out")) >= 2)
            (tmp_path / "mine.py").unlink()  # the code travels with the runs
            processes[0].kill()
            left_at_kill.append(len(load_results(tmp_path / "out").unfinished))

        killer = threading.Thread(target=kill_one)
        killer.start()
        remote = evaluate(agents=agents, cluster=address, out=tmp_path / "out", **sweep)
        killer.join()
    assert left_at_kill[0] > 0
    assert list(remote) == list(evaluate(agents={"slow": "PathTS", "compiled": "PathUCB"}, **sweep))


def test_a_scheduler_that_is_not_there_is_one_line(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as gone:
        address = gone.scheduler_address
    with pytest.raises(SRPError, match="cannot reach"):
        evaluate("SRP-Grid-v0", "PathTS", cluster=address)


def test_a_crash_on_a_worker_costs_one_run(tmp_path):
    (tmp_path / "mine.py").write_text(
        SLOW.replace("time.sleep(0.002)", "__import__('os')._exit(1)")
    )
    agents = {"crash": f"{tmp_path}/mine.py:Slow", "sound": "PathTS"}
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        pytest.raises(SRPError) as raised,
    ):
        evaluate("SRP-Grid-v0", agents, topologies=1, seeds=1, cluster=cluster.scheduler_address)
    assert raised.value.results.unfinished == {("crash", 0, 0): "its process died"}
