"""Pays a BOLT 11 invoice from a Core Lightning node, in one part, over routes from a Router.

    pip install pyln-client
    python examples/core_lightning_payer.py ~/.lightning/regtest/lightning-rpc INVOICE node.state

It has been tested against a stand-in only, so try it on regtest before you trust it with money.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

from pyln.client import LightningRpc, RpcError

from srp_gym import Router, SRPError

Json = dict[str, Any]
MOST_TRIES = 10
HINT_CAPACITY_MSAT = 10**12  # a hint gives no capacity, and LND assumes these 10 bitcoins too


def pay(node: LightningRpc, bolt11: str, state: Path) -> Json:
    """Return the node's record of the payment. What the Router learns is kept in `state`."""
    invoice, me = node.decode(bolt11), node.getinfo()["id"]
    if not (invoice["valid"] and "amount_msat" in invoice):
        raise SRPError("this is no valid BOLT 11 invoice with an amount")
    amount = invoice["amount_msat"] / 1000
    most_fee = max(0.01 * amount, 5)
    mine = [one for one in node.listpeerchannels()["channels"] if one["state"] == "CHANNELD_NORMAL"]
    avoided = [
        id_of(channel)
        for channel in mine
        if channel["spendable_msat"] < invoice["amount_msat"] or not channel["peer_connected"]
    ]
    router = router_on(all_channels(node.listchannels()["channels"], me, mine, invoice), state)
    ends = me, invoice["payee"]
    failed: list[str] = []
    terms = {"amount": amount, "final_delay": invoice["min_final_cltv_expiry"]}
    details = {key: invoice.get(key) for key in ("payment_secret", "payment_metadata")}
    try:
        for retry in range(MOST_TRIES):
            route = router.route(*ends, **terms, retry=retry, avoid_links=avoided)
            if (route.fee or 0) > most_fee:  # a less likely route may be cheap enough
                route = router.route(*ends, **terms, attempt_cost=0, avoid_links=avoided + failed)
            if (route.fee or 0) > most_fee:
                raise SRPError(f"the route costs {route.fee:g} sat, and the limit is {most_fee:g}")
            length = len(route.edges)
            try:
                sent = node.sendpay(route.hops, invoice["payment_hash"], bolt11=bolt11, **details)
                if sent["status"] == "complete":  # it was paid before, so no route was tried
                    return sent
                payment = node.waitsendpay(invoice["payment_hash"])
            except RpcError as error:
                failure = error.error.get("data", {}) if isinstance(error.error, dict) else {}
                if "erring_index" not in failure:  # it may still arrive, so never send it again
                    raise
                place, code = failure["erring_index"], failure["failcodename"]
                if place == length:
                    router.report(route, length, probe=True)
                    raise SRPError(f"the recipient refused the payment: {code}") from None
                if code == "WIRE_TEMPORARY_CHANNEL_FAILURE":
                    router.report(route, place)
                    failed.append(failure["erring_channel"])
                else:  # a stale fee, say, which tells nothing about the balance
                    worked = [True] * place + [None] * (length - place)
                    router.report(route, worked=worked, delivered=False)
                    avoided.append(failure["erring_channel"])
            else:
                router.report(route, length)
                return payment
        raise SRPError(f"none of {MOST_TRIES} tries arrived")
    finally:
        router.save(state)


def all_channels(public: list[Json], me: str, mine: list[Json], invoice: Json) -> list[Json]:
    """`listchannels` lacks private channels, so add our own, and those that the invoice names."""
    channels = [channel for channel in public if channel["source"] != me]
    for channel in mine:
        ends = {"source": me, "destination": channel["peer_id"], "short_channel_id": id_of(channel)}
        limits = {
            "htlc_minimum_msat": channel["minimum_htlc_out_msat"],
            "htlc_maximum_msat": channel["maximum_htlc_out_msat"],
        }
        channels.append(ends | limits | {"amount_msat": channel["total_msat"]})
    known = {(channel["source"], channel["short_channel_id"]) for channel in channels}
    for hint in invoice.get("routes", []):
        next_nodes = [*(hop["pubkey"] for hop in hint[1:]), invoice["payee"]]
        for hop, next_node in zip(hint, next_nodes, strict=True):
            direction = hop["pubkey"], hop["short_channel_id"]
            if hop["pubkey"] != me and direction not in known:
                known.add(direction)
                channels.append(hinted_channel(hop, next_node))
    return channels


def hinted_channel(hop: Json, next_node: str) -> Json:
    return {
        "source": hop["pubkey"],
        "destination": next_node,
        "short_channel_id": hop["short_channel_id"],
        "amount_msat": HINT_CAPACITY_MSAT,
        "base_fee_millisatoshi": hop["fee_base_msat"],
        "fee_per_millionth": hop["fee_proportional_millionths"],
        "delay": hop["cltv_expiry_delta"],
    }


def id_of(channel: Json) -> str:
    return channel.get("short_channel_id") or channel["alias"]["local"]  # until it is confirmed


def router_on(channels: list[Json], state: Path) -> Router:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "this network lacks")  # earlier invoices' hints, say
        graph = Path(folder, "channels.json")
        graph.write_text(json.dumps({"channels": channels}))
        return Router.load(state, graph) if state.exists() else Router(graph)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    try:
        paid = pay(LightningRpc(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))
    except (SRPError, RpcError, OSError) as error:
        sys.exit(f"error: {error}")
    print(f"Paid {paid['amount_sent_msat']:,} msat. The preimage is {paid['payment_preimage']}.")
