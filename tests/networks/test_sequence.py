"""A SeQUeNCe link has the chance that one try heralds in that simulator."""

import pytest

from srp_gym import Router, SRPError
from srp_gym.report.inspection import read_once

FIBRE = 10**-0.2  # 2 dB
ROUTERS = [{"name": name, "type": "QuantumRouter"} for name in "abc"]


def network(template):
    """The template serves a connection from b to c. The one from a to b has the defaults."""
    fibre = {"distance": 10_000, "attenuation": 0.0002, "type": "meet_in_the_middle"}
    return {
        "templates": {"own": template},
        "nodes": ROUTERS,
        "qconnections": [
            {"node1": "c", "node2": "b", "template": "own", **fibre},
            {"node1": "a", "node2": "b", **fibre},
        ],
    }


def detectors(*efficiencies):
    return {"detectors": [{"efficiency": efficiency} for efficiency in efficiencies]}


def factors(instance):
    edges = instance.to_networkx().edges(data="p")
    return {tail + head: p / FIBRE for tail, head, p in edges}


@pytest.mark.parametrize(
    ("template", "factor"),
    [
        ({}, 0.405),
        ({"SingleAtomBSM": detectors(0.6, 0.6)}, 0.18),
        ({"SingleAtomBSM": detectors(1, 0.6)}, 0.32),
        ({"SingleAtomBSM": detectors("1", "0.6")}, 0.32),
        ({"SingleAtomBSM": {"detectors": [{"dark_count": 0}, {"efficiency": 0.7}]}}, 0.32),
        ({"SingleHeraldedBSM": detectors(1, 0.6)}, 0.405),  # unused without its encoding
        ({"encoding_type": "single_heralded", "SingleHeraldedBSM": detectors(1, 0.6)}, 0.3),
        ({"encoding_type": "single_heralded", "SingleHeraldedBSM": {"success_rate": 1}}, 0.81),
    ],
)
def test_a_link_pays_for_its_own_measuring_station(load, template, factor):
    expected = {"ab": 0.405, "ba": 0.405, "bc": factor, "cb": factor}
    assert factors(load(network(template))) == pytest.approx(expected)


def test_a_listed_station_has_its_template_and_a_plain_channel_has_none(load):
    half = {"distance": 5000, "attenuation": 0.0002}
    document = {
        "templates": {"own": {"SingleAtomBSM": detectors(1, 1)}},
        "nodes": [*ROUTERS, {"name": "m", "type": "BSMNode", "template": "own"}],
        "qchannels": [
            *({"source": end, "destination": "m", **half} for end in "ab"),
            {"source": "b", "destination": "c", "distance": 10_000, "attenuation": 0.0002},
        ],
    }
    assert factors(load(document)) == pytest.approx({"ab": 0.5, "ba": 0.5, "bc": 1})


@pytest.mark.parametrize("efficiency", [1, 0.405, 0.2])
def test_the_efficiency_option_replaces_the_factor(load, efficiency):
    instance = load(network({"SingleAtomBSM": detectors(0.6, 0.6)}), efficiency=efficiency)
    assert instance.probabilities == pytest.approx([efficiency * FIBRE] * 4)


def test_the_factor_favours_fewer_hops(written):
    document = network({})
    direct = {"node1": "a", "node2": "c", "distance": 25_000, "attenuation": 0.0002}
    document["qconnections"].append(direct)
    assert Router(written(document), 0).best("a", "c").nodes == ("a", "c")
    assert Router(written(document), 0, efficiency=1).best("a", "c").nodes == ("a", "b", "c")


def test_the_reading_report_gives_the_factor_and_what_was_not_read(written):
    template = {"SingleAtomBSM": detectors(0.6, 0.6), "MemoryArray": {"efficiency": 0.5}}
    report = "\n".join(read_once({"network": written(network(template))})[1])
    assert "times 0.18 to 0.405 for Bell measurement and detectors (--efficiency" in report
    assert "Not read: template.MemoryArray" in report


@pytest.mark.parametrize(
    ("device", "cause"),
    [
        (detectors(90, 90), r"efficiency must be a number in \[0, 1\], not 90"),
        (detectors(0.9), "'own' needs 2 detectors, not 1"),
    ],
)
def test_impossible_detectors_are_refused(load, device, cause):
    with pytest.raises(SRPError, match=cause):
        load(network({"SingleAtomBSM": device}))
