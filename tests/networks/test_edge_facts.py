import pytest

from srp_gym import SRPError, evaluate

POLICY = {
    "fee_base_msat": "1500",
    "fee_rate_milli_msat": "20",
    "min_htlc": "1000",
    "max_htlc_msat": "400000",
    "time_lock_delta": 40,
}
READ = {"base_fee": 1.5, "fee_ppm": 20, "htlc_min": 1, "htlc_max": 400, "time_lock": 40}
CHANNELS = [("1", "a", "b", 500), ("2", "a", "b", 500), ("3", "b", "c", 900_000)]
LND = {
    "nodes": [{"pub_key": name} for name in "abc"],
    "edges": [
        {"channel_id": own, "node1_pub": one, "node2_pub": other, "capacity": str(size)}
        | {"node1_policy": POLICY, "node2_policy": POLICY | {"disabled": own == "2"}}
        for own, one, other, size in CHANNELS
    ],
}
CORE_LIGHTNING = {
    "channels": [
        {"short_channel_id": f"{own}x1x1", "source": tail, "destination": head}
        | {"amount_msat": f"{size}000msat", "active": (own, tail) != ("2", "b"), "delay": 40}
        | {"base_fee_millisatoshi": 1500, "fee_per_millionth": 20}
        | {"htlc_minimum_msat": "1000msat", "htlc_maximum_msat": 400_000}
        for own, one, other, size in CHANNELS
        for tail, head in [(one, other), (other, one)]
    ]
}


class Direct:
    def __init__(self, topology, seed):
        pass

    def select(self):
        return (0,)

    def update(self, path, hops):
        pass


def data_of(instance):
    return {name: values.tolist() for name, values in instance.topology.edge_data.items()}


@pytest.mark.parametrize("dump", [LND, CORE_LIGHTNING])
def test_a_dump_gives_satoshis_and_with_no_amount_keeps_every_active_direction(load, dump):
    assert data_of(load(dump, "a", "c", amount=0)) == {
        "capacity": [500, 500, 500, 900_000, 900_000],
        "channel": [0, 0, 1, 2, 2],
        **{name: [value] * 5 for name, value in READ.items()},
    }
    assert data_of(load(dump, "b", "c"))["capacity"] == [900_000] * 2


def test_lengths_are_in_km_and_a_quality_is_never_edge_data(load):
    table = "source,target,p,length_m,rssi\ns,g,0.5,1500,-70\n"
    assert data_of(load(table, "s", "g", undirected=True)) == {"length": [1.5, 1.5]}
    assert data_of(load("source,target,etx\ns,g,2\n", "s", "g")) == {}


def test_efficiency_gives_sequences_single_heralded_formula(load):
    table = "source,target,km\ns,a,0\na,b,10\nb,g,50\n"
    instance = load(table, "s", "g", kappa=0.046, efficiency=0.5 * 0.9**2)
    assert instance.probabilities == pytest.approx([0.405, 0.255670, 0.040605], abs=1e-6)
    for wrong in (0, 1.5, "high"):
        with pytest.raises(SRPError, match="efficiency"):
            load(table, "s", "g", efficiency=wrong)


def test_a_table_gives_fees_under_headings_as_people_write_them(load):
    table = "source,target,Capacity (sat),Base Fee (msat),fee_ppm\ns,g,50000,1500,20\n"
    expected = {"capacity": [50_000], "base_fee": [1.5], "fee_ppm": [20], "channel": [0]}
    assert data_of(load(table, "s", "g")) == expected
    with pytest.warns(UserWarning, match="'fee_ppm' has a gap or an invalid value"):
        assert "fee_ppm" not in data_of(load(table.replace(",20", ",n/a"), "s", "g"))


def test_a_sweep_does_not_resume_with_other_fees(load, tmp_path):
    def sweep(fee):
        table = f"source,target,capacity_sat,base_fee\ns,g,50000,{fee}\n"
        settings = {"episodes": 2, "topologies": 1, "seeds": 1, "jobs": 1, "out": tmp_path}
        evaluate("SRP-Custom-v0", Direct, env_args={"instance": load(table)}, **settings)

    sweep(1)
    sweep(1)
    with pytest.raises(SRPError, match="edge data was"):
        sweep(2)
