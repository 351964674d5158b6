# SPDX-License-Identifier: GPL-2.0
"""An End.MT node with three receivers, and requests to feed it.

                    +------+-- left   2001:db8:a::/48
    head, source ---| edge |
                 up +------+-- right  2001:db8:b::/48
"""

import itertools
from typing import Any, Mapping, Sequence

from .cleanup import defer
from .netns import Netns, dummy
from .packets import Bench, Packet, Port, parse_ipv6
from .roce import Receiver, mt_tlv, request, wrap

SOURCE, HEAD, PROXY, SID = "2001:db8:f::2", "2001:db8:f::1", "2001:db8:f::ffff", "2001:db8:e::100"
R1 = Receiver("2001:db8:a::1", 0x000011, va=0x7F0000001000, rkey=0x1111)
R2 = Receiver("2001:db8:a::2", 0xABCDEF, va=0x00000000FFFFF000, rkey=0xFFFFFFFF)
R3 = Receiver("2001:db8:b::3", 0xFFFFFF, va=0xFFFFFFFFFFFFF000, rkey=0x3333)
RECEIVERS = [R1, R2, R3]
LISTED = mt_tlv(SID, RECEIVERS)
NUM_RECEIVERS = 20  # the offset of that field in the TLV
MTU = 4400

_qpns = itertools.count(0x100)


def new_qpn() -> int:
    return next(_qpns)


class Edge(Bench):
    def __init__(self) -> None:
        super().__init__(Netns("edge", forwarding=True))
        dummy(self.node, "sr0")
        self.up = self.port("uplink", "2001:db8:0:1::", "2001:db8:f::/48", mtu=9000)
        self.left = self.port("left", "2001:db8:0:2::", "2001:db8:a::/48", mtu=MTU)
        self.right = self.port("right", "2001:db8:0:3::", "2001:db8:b::/48", mtu=MTU)
        self.node.queue(self.route())
        # An ICMPv6 error that should not be sent must not hide behind the limit.
        self.node.sysctl("net.ipv6.icmp.ratelimit", 0)

    @staticmethod
    def route(options: str = "") -> str:
        return f"route replace {SID} encap seg6local action End.MT {options} dev sr0"

    def configure(self, options: str) -> None:
        self.node.queue(self.route(options))
        defer(self.node.queue, self.route())

    def add_route(self, route: str) -> None:
        self.node.queue(f"route add {route}")
        defer(self.node.queue, f"route del {route}")

    def by_port(self, packets: list[bytes]) -> dict[Port, list[bytes]]:
        ports: dict[Port, list[bytes]] = {}
        for packet in packets:
            left = parse_ipv6(packet).dst.startswith("2001:db8:a:")
            ports.setdefault(self.left if left else self.right, []).append(packet)
        return ports

    def serves(self, packets: Packet | list[Packet], copies: list[bytes],
               drops: Mapping[str, int] | None = None) -> None:
        self.expect(self.up, packets, self.by_port(copies), drops)

    def drops(self, packet: Packet, counter: str) -> None:
        self.expect_drop(self.up, packet, counter)


class Message:
    """A request of a group of its own, and the copies that it should turn into."""

    def __init__(self, payload: bytes = b"data", qpn: int = 0, psn: int = 0x123456,
                 **fields: Any) -> None:
        self.qpn = qpn or new_qpn()
        self.fields: dict[str, Any] = dict(fields, psn=psn, payload=payload)
        self.inner = request(SOURCE, PROXY, self.qpn, **self.fields)

    def wrapped(self, tlvs: bytes = LISTED, src: str = HEAD, **options: Any) -> bytes:
        return wrap(self.inner, src, [SID, PROXY], tlvs, **options)

    def copies(self, receivers: Sequence[Receiver] = RECEIVERS, memory: bool = False,
               **changed: Any) -> list[bytes]:
        def copy(receiver: Receiver) -> bytes:
            fields = dict(self.fields, hop_limit=self.fields.get("hop_limit", 64) - 1, **changed)
            if memory:
                fields.update(va=(fields.get("va", 0) + receiver.va) % 2**64, rkey=receiver.rkey)
            return request(PROXY, receiver.address, receiver.qpn, **fields)

        return [copy(receiver) for receiver in receivers]


GOOD = Message()
