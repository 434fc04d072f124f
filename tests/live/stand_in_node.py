"""A stand-in for a Core Lightning node, and for the network behind it, on a Unix socket.

It checks each hop as BOLT 4 and 7 say, and answers in the shapes that v26.06 does.
"""

import json
import socketserver
from dataclasses import dataclass, field

ME = "me"
FAILCODES = {
    "WIRE_TEMPORARY_CHANNEL_FAILURE": 4103,
    "WIRE_FEE_INSUFFICIENT": 4108,
    "WIRE_INCORRECT_CLTV_EXPIRY": 4109,
    "WIRE_UNKNOWN_NEXT_PEER": 16394,
    "WIRE_INCORRECT_OR_UNKNOWN_PAYMENT_DETAILS": 16399,
}


@dataclass
class Channel:
    """One direction. Amounts are in millisatoshis."""

    source: str
    destination: str
    id: str
    balance: int = 10**9
    base: int = 1000
    ppm: int = 100
    delay: int = 40
    is_private: bool = False
    is_connected: bool = True
    unannounced_rise: int = 0  # of its base fee
    state: str = "CHANNELD_NORMAL"
    capacity: int = 10**9

    def fee(self, amount):
        return self.base + self.unannounced_rise + amount * self.ppm // 10**6

    def policy(self):
        return {
            "fee_base_msat": self.base,
            "fee_proportional_millionths": self.ppm,
            "cltv_expiry_delta": self.delay,
        }


class Refusal(Exception):
    """Its argument is the `error` of the answer."""


@dataclass
class Node:
    channels: list[Channel]
    invoice: dict = field(default_factory=dict)
    sent: list[list[str]] = field(default_factory=list)  # the channels of each attempt
    result: dict | Refusal | None = None
    is_paid: bool = False

    def bill(self, payee, amount_msat, final_delay=18, hints=()):
        """`hints` are lists of the ids of private channels."""
        routes = [
            [
                {"pubkey": one.source, "short_channel_id": one.id} | one.policy()
                for one in map(self.channel, hint)
            ]
            for hint in hints
        ]
        self.is_paid, self.sent = False, []
        self.invoice = {
            "type": "bolt11 invoice",
            "valid": True,
            "payee": payee,
            "amount_msat": amount_msat,
            "min_final_cltv_expiry": final_delay,
            "payment_hash": "ab" * 32,
            "payment_secret": "cd" * 32,
        } | ({"routes": routes} if routes else {})

    def channel(self, channel_id):
        return next(channel for channel in self.channels if channel.id == channel_id)

    def getinfo(self):
        return {"id": ME}

    def decode(self, string):
        return self.invoice

    def listchannels(self):
        rows = [
            {
                "source": channel.source,
                "destination": channel.destination,
                "short_channel_id": channel.id,
                "public": True,
                "amount_msat": channel.capacity,
                "active": channel.is_connected,
                "base_fee_millisatoshi": channel.base,
                "fee_per_millionth": channel.ppm,
                "delay": channel.delay,
                "htlc_minimum_msat": 0,
                "htlc_maximum_msat": channel.capacity,
            }
            for channel in self.channels
            if not channel.is_private
        ]
        return {"channels": rows}

    def listpeerchannels(self):
        rows = [
            {
                "peer_id": channel.destination,
                "peer_connected": channel.is_connected,
                "state": channel.state,
                "short_channel_id": channel.id,
                "private": channel.is_private,
                "updates": {"local": channel.policy()},
                "total_msat": channel.capacity,
                "spendable_msat": channel.balance,
                "minimum_htlc_out_msat": 0,
                "maximum_htlc_out_msat": channel.capacity,
            }
            for channel in self.channels
            if channel.source == ME
        ]
        return {"channels": rows}

    def sendpay(self, route, payment_hash, bolt11, payment_secret):
        """A failure on our own channel comes back at once, and any other from `waitsendpay`."""
        if self.is_paid:
            return self.result
        self.sent.append([hop["channel"] for hop in route])
        if failure := self.first_failure(route, payment_secret):
            place, name = failure
            facts = {"erring_index": place, "failcode": FAILCODES[name], "failcodename": name}
            facts["erring_channel"] = route[min(place, len(route) - 1)]["channel"]
            code = 203 if place == len(route) else 204
            self.result = Refusal({"code": code, "message": f"failed: {name}", "data": facts})
            if place == 0:
                raise self.result
        else:
            for hop in route:
                self.channel(hop["channel"]).balance -= hop["amount_msat"]
            self.is_paid = True
            self.result = {"status": "complete", "payment_preimage": "ef" * 32}
            self.result["amount_sent_msat"] = route[0]["amount_msat"]
        return {"status": "pending"}

    def waitsendpay(self, payment_hash):
        if isinstance(self.result, Refusal):
            raise self.result
        return self.result

    def first_failure(self, route, payment_secret):
        at = ME
        for place, hop in enumerate(route):
            channel, incoming = self.channel(hop["channel"]), route[place - 1]
            is_open = channel.state == "CHANNELD_NORMAL"
            if (channel.source, channel.destination) != (at, hop["id"]) or not is_open:
                return place, "WIRE_UNKNOWN_NEXT_PEER"
            offered = incoming["amount_msat"] - hop["amount_msat"]
            if place and offered < channel.fee(hop["amount_msat"]):
                return place, "WIRE_FEE_INSUFFICIENT"
            if place and incoming["delay"] - hop["delay"] < channel.delay:
                return place, "WIRE_INCORRECT_CLTV_EXPIRY"
            if channel.balance < hop["amount_msat"] or not channel.is_connected:
                return place, "WIRE_TEMPORARY_CHANNEL_FAILURE"
            at = hop["id"]
        invoice = self.invoice
        expected = invoice["payee"], invoice["amount_msat"], invoice["payment_secret"]
        is_too_soon = route[-1]["delay"] < invoice["min_final_cltv_expiry"]
        if is_too_soon or (at, route[-1]["amount_msat"], payment_secret) != expected:
            return len(route), "WIRE_INCORRECT_OR_UNKNOWN_PAYMENT_DETAILS"
        return None


def server_for(node, socket_file):
    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            request = json.loads(self.request.recv(65536))
            method, given = getattr(node, request["method"]), request["params"]
            try:
                answer = {"result": method(*given) if isinstance(given, list) else method(**given)}
            except Refusal as refusal:
                answer = {"error": refusal.args[0]}
            text = json.dumps({"jsonrpc": "2.0", "id": request["id"]} | answer)
            self.request.sendall(text.encode() + b"\n\n")

    return socketserver.UnixStreamServer(str(socket_file), Handler)
