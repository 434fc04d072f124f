"""The example pays through pyln-client, from a stand-in node."""

import runpy
import sys
import threading
from pathlib import Path

import pytest
from pyln.client import LightningRpc, RpcError
from stand_in_node import Channel, Node, Refusal, server_for

from srp_gym import Router, SRPError

pytestmark = [pytest.mark.usefixtures("interpreted"), pytest.mark.filterwarnings("error")]
EXAMPLE = str(Path(__file__).parents[2] / "examples" / "core_lightning_payer.py")
AMOUNT = 200_000_001  # millisatoshis
CHEAP, DEAR = ["1x1x0", "1x2x0"], ["2x1x0", "2x2x0"]


@pytest.fixture
def node(in_tmp):
    """It has a cheap way and a dear way to the shop."""
    node = Node(
        [
            Channel("me", "alice", "1x1x0"),
            Channel("alice", "shop", "1x2x0"),
            Channel("me", "bob", "2x1x0"),
            Channel("bob", "shop", "2x2x0", ppm=3000),
        ]
    )
    node.bill("shop", AMOUNT)
    with server_for(node, "rpc") as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield node
        server.shutdown()


def pay():
    return runpy.run_path(EXAMPLE)["pay"](LightningRpc("rpc"), "lnbcrt1", Path("state"))


def learnt(channel, column):
    rows = Router.load("state").links(amount=AMOUNT / 1000)
    return next(row[column] for row in rows if row["channel"] == channel)


def test_it_pays_the_exact_fee_with_the_invoices_final_delay(node):
    node.bill("shop", AMOUNT, final_delay=80)
    assert pay()["amount_sent_msat"] == AMOUNT + 1000 + 20_000
    assert node.sent == [CHEAP]
    assert learnt("1x2x0", "successes") == 1


def test_it_learns_of_an_empty_channel_for_the_next_invoice(node):
    node.channel("1x2x0").balance = 0
    pay()
    assert node.sent == [CHEAP, DEAR]
    node.bill("shop", AMOUNT)
    pay()
    assert node.sent == [DEAR]


@pytest.mark.parametrize(
    "fault", [{"balance": AMOUNT - 1}, {"is_connected": False}, {"state": "ONCHAIN"}]
)
def test_it_never_tries_a_channel_of_its_own_that_cannot_pay(node, fault):
    vars(node.channel("1x1x0")).update(fault)
    pay()
    assert node.sent == [DEAR]


def test_it_goes_on_when_its_own_channel_lacks_only_the_fee(node):
    node.channel("1x1x0").balance = AMOUNT
    pay()
    assert node.sent == [CHEAP, DEAR]


def test_it_uses_its_private_channels_and_a_hint_of_two_hops(node):
    node.channels += [
        Channel("me", "friend", "3x1x0", is_private=True),
        Channel("friend", "office", "3x2x0", is_private=True, delay=144),
        Channel("office", "phone", "3x3x0", is_private=True, ppm=700),
    ]
    node.bill("phone", AMOUNT, hints=[["3x2x0", "3x3x0"], ["3x3x0"], ["3x1x0", "3x2x0", "3x3x0"]])
    pay()
    assert node.sent == [["3x1x0", "3x2x0", "3x3x0"]]
    assert len(Router.load("state").links()) == len(node.channels)
    node.bill("shop", AMOUNT)
    assert pay()["status"] == "complete"


def test_a_hint_never_brings_back_a_channel_of_its_own(node):
    node.channels.append(Channel("me", "shop", "3x1x0", is_private=True, state="ONCHAIN"))
    node.bill("shop", AMOUNT, hints=[["3x1x0"]])
    pay()
    assert node.sent == [CHEAP]


def test_a_stale_fee_is_avoided_and_blames_no_balance(node):
    node.channel("1x2x0").unannounced_rise = 1
    node.channel("2x2x0").balance = 0
    with pytest.raises(SRPError, match="none of 10 tries"):
        pay()
    assert node.sent == [CHEAP] + [DEAR] * 9
    assert (learnt("1x1x0", "successes"), learnt("1x2x0", "tries")) == (1, 0)


def test_it_comes_back_to_the_twin_of_an_empty_channel_and_pays_that_fee(node):
    node.channels[2:] = [Channel("alice", "shop", "1x3x0", base=9000)]
    node.channel("1x2x0").balance = 0
    assert pay()["amount_sent_msat"] == AMOUNT + 9000 + 20_000
    assert node.sent == [CHEAP, ["1x1x0", "1x3x0"]]


@pytest.mark.parametrize(("amount", "most_fee"), [(10**8, 10**6), (10**5, 5000)])
def test_it_pays_a_fee_of_one_percent_or_five_satoshis_and_no_more(node, amount, most_fee):
    del node.channels[2:]
    node.bill("shop", amount)
    vars(node.channel("1x2x0")).update(ppm=0, base=most_fee + 1)
    with pytest.raises(SRPError, match="the limit is"):
        pay()
    assert node.sent == []
    node.channel("1x2x0").base = most_fee
    assert pay()["amount_sent_msat"] == amount + most_fee


def test_it_takes_a_less_likely_route_if_the_likely_one_costs_too_much(node):
    node.bill("shop", 500_000)
    node.channel("1x2x0").capacity = 600_000
    node.channel("2x2x0").base = 6000
    pay()
    assert node.sent == [CHEAP]


@pytest.mark.parametrize("fault", [{"balance": 0}, {"unannounced_rise": 1}])
def test_it_takes_an_untried_twin_if_the_other_way_costs_too_much(node, fault):
    node.channels.append(Channel("alice", "shop", "1x3x0", base=9000))
    node.channel("2x2x0").ppm = 20_000
    vars(node.channel("1x2x0")).update(fault)
    pay()
    assert node.sent == [CHEAP, ["1x1x0", "1x3x0"]]


def test_it_stops_when_the_recipient_refuses_and_moves_no_balance(node, monkeypatch):
    node.bill("shop", 900_000_000)
    monkeypatch.setattr(node, "decode", lambda _: node.invoice | {"payment_secret": "00"})
    with pytest.raises(SRPError, match="refused the payment: WIRE_INCORRECT_OR_UNKNOWN"):
        pay()
    assert node.sent == [CHEAP]
    assert learnt("1x2x0", "reliability") > 0.95


def test_it_never_sends_again_what_may_still_arrive(node, monkeypatch):
    def time_out(payment_hash):
        raise Refusal({"code": 200, "message": "Timed out while waiting"})

    monkeypatch.setattr(node, "waitsendpay", time_out)
    with pytest.raises(RpcError, match="Timed out"):
        pay()
    assert len(node.sent) == 1


def test_an_invoice_that_was_paid_before_teaches_nothing(node):
    assert pay() == pay()
    assert learnt("1x2x0", "tries") == 1


def test_the_command_prints_the_preimage_or_the_cause(node, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [EXAMPLE, "rpc", "lnbcrt1", "state"])
    runpy.run_path(EXAMPLE, run_name="__main__")
    assert capsys.readouterr().out == f"Paid 200,021,001 msat. The preimage is {'ef' * 32}.\n"
    del node.invoice["amount_msat"]
    with pytest.raises(SystemExit, match=r"error: .* with an amount"):
        runpy.run_path(EXAMPLE, run_name="__main__")
