import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

pytestmark = pytest.mark.usefixtures("interpreted")


@pytest.fixture
def scores(cli):
    def scores(rows, *options, heading="route,hops,time"):
        Path("log.csv").write_text("\n".join([heading, *rows, ""]))
        status, output, errors = cli("replay", "--log", "log.csv", "--json", *options)
        assert status == 0, errors
        return json.loads(output)

    return scores


def test_each_hop_is_predicted_before_it_is_learnt_in_time_order(scores):
    hops = np.random.default_rng(0).integers(3, size=60)
    rows = [f"a>b>c,{count},{time}" for time, count in enumerate(hops)]
    found = scores(np.random.default_rng(0).permutation(rows), "--agents", "PathTS")
    losses, outcomes, counts = [], [], np.ones((2, 2))
    for count in hops:
        for place in range(min(count + 1, 2)):
            outcomes.append(int(place < count))
            losses.append(-np.log2(counts[place, outcomes[-1]] / counts[place].sum()))
            counts[place, outcomes[-1]] += 1
    own, rate = found["agents"]["PathTS"], np.mean(outcomes)
    assert (found["hops"], own["log_loss"]) == (len(losses), pytest.approx(np.mean(losses)))
    assert found["constant"]["log_loss"] == pytest.approx(stats.entropy([rate, 1 - rate], base=2))
    low, high = own["against_constant"]["interval"]
    assert low < own["log_loss"] - found["constant"]["log_loss"] < high


def test_tracking_wins_on_a_link_that_goes_up_and_down(scores, cli):
    found = scores(
        [f"a,b,{time // 50 % 2}" for time in range(300)], heading="source,target,success"
    )
    assert found["agents"]["PathTrack"]["log_loss"] < 0.25
    assert found["agents"]["PathDetour"]["against_best"]["interval"][0] > 0
    _, text, _ = cli("replay", "--log", "log.csv", "--agents", "LND", "--draw", "plot.svg")
    assert "A constant forecast" in text
    assert "<svg" in Path("plot.svg").read_text()


@pytest.mark.parametrize(
    ("options", "reason"),
    [("--agents RTDP", "no estimator"), ("--agents LND LND", "twice"), ("--undirected", "needs")],
)
def test_bad_options_are_refused(scores, cli, options, reason):
    assert scores(["a>b,1,0"])["agents"]["LND"]["against_best"]["interval"] is None
    status, _, errors = cli("replay", "--log", "log.csv", *options.split())
    assert (status, reason in errors) == (2, True)
