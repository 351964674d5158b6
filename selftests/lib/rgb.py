# SPDX-License-Identifier: GPL-2.0
"""End.RGB: packets as draft-lx-msr6-rgb-segment-06 draws them, and small domains."""

import socket
import struct
from typing import Any, Iterable, Mapping, Sequence

from .check import PATIENCE, eq
from .netns import Netns, dummy, mac_of, veth
from .packets import (IPV6_HLEN, Bench, FastCounters, Port, ipv6, noise, parse_ipv6, same_packets,
                      udp6)

OPTION_TYPE = 0x7E
BSL_CODES = {64: 1, 128: 2, 256: 3, 512: 4, 1024: 5}  # RFC 8296, section 2.1.2
BIFT = 0xB1F70

ROOT, SOURCE, GROUP, PORT = "2001:db8:f::1", "2001:db8:5::2", "ff3e::8000:1", 5004
DATA = noise(301)

Hop = tuple[str, str]


def multicast6(payload: bytes = DATA, source: str = SOURCE, **header: Any) -> bytes:
    return udp6(source, GROUP, PORT, PORT, payload, **header)


def udp(src: str, dst: str) -> bytes:
    """DATA for udp_socket(), without an IPv6 header."""
    return udp6(src, dst, PORT, PORT, DATA)[IPV6_HLEN:]


def udp_socket(ns: Netns) -> socket.socket:
    sock = ns.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sock.bind(("::", PORT))
    sock.settimeout(PATIENCE)
    return sock


def option(bits: Iterable[int], *, bift: int = BIFT, bsl: int = 64, ttl: int = 64,
           entropy: int = 0, version: int = 0, bsl_code: int | None = None,
           ignored: bool = False) -> bytes:
    """The RGB option.  Bit 1 is the rightmost.  "ignored" sets all of Rsv, OAM and DSCP."""
    code = BSL_CODES[bsl] if bsl_code is None else bsl_code
    ones = 0xFFFFFFFF if ignored else 0
    data = struct.pack("!III", bift << 12 | ones & 0xF00 | ttl,
                       ones & 0xF0000000 | version << 24 | code << 20 | entropy, ones)
    data += sum(1 << bit - 1 for bit in set(bits)).to_bytes(bsl // 8, "big")
    return bytes([OPTION_TYPE, len(data)]) + data


def options_header(next_header: int, options: bytes) -> bytes:
    """A Destination Options header, filled up with Pad1 or PadN."""
    missing = -(2 + len(options)) % 8
    options += bytes(missing) if missing < 2 else bytes([1, missing - 2]) + bytes(missing - 2)
    return bytes([next_header, (2 + len(options)) // 8 - 1]) + options


def wrap(src: str, dst: str, options: bytes, next_header: int, payload: bytes,
         **header: int) -> bytes:
    """Further arguments are those of ipv6()."""
    return ipv6(src, dst, socket.IPPROTO_DSTOPTS, options_header(next_header, options) + payload,
                **header)


def tunnel(src: str, dst: str, options: bytes, datagram: bytes, **header: int) -> bytes:
    kind = socket.IPPROTO_IPIP if datagram[0] >> 4 == 4 else socket.IPPROTO_IPV6
    return wrap(src, dst, options, kind, datagram, **header)


def hashes(packet: bytes) -> tuple[int, int]:
    """The entropy and the flow label, which are the ingress's to choose."""
    word, = struct.unpack_from("!I", packet, IPV6_HLEN + 8)
    return word & 0xFFFFF, parse_ipv6(packet).flow_label


def id_list(bfr_ids: Iterable[int]) -> str:
    return ",".join(map(str, bfr_ids))


class Domain(Bench):
    """Routers with shortest-path unicast routes, and a capture at each end of each link.

    Each has the dummy devices "feed", for ingress routes, and "leaf", for deliveries.
    A hop is (from, to); (name, "leaf") stands for what a router delivers.
    """

    def __init__(self, links: Sequence[Sequence[str]]) -> None:
        names = sorted({name for link in links for name in link})
        self.ns = {name: Netns(name, forwarding=True) for name in names}
        self._locator = {name: f"2001:db8:{number:x}::" for number, name in enumerate(names, 1)}
        self._gateways: dict[str, dict[str, str]] = {name: {} for name in names}
        for number, (a, b) in enumerate(links, 1):
            link = f"2001:db8:ff:{number:x}::"
            veth(self.ns[a], self.ns[b], f"{link}1/64", f"{link}2/64")
            self._gateways[a][b], self._gateways[b][a] = f"{link}2", f"{link}1"
        for name, ns in self.ns.items():
            dummy(ns, "feed")
            dummy(ns, "leaf")
            ns.queue(f"address add {self.address(name)} dev lo",
                     f"sr tunsrc set {self.address(name)}",
                     *(f"route add {self._locator[to]}/64 via {gateway}"
                       for to, gateway in self._routes(name).items()))

        super().__init__(self.ns[names[0]], hops=24)
        self.stats = {name: FastCounters(ns) for name, ns in self.ns.items()}
        self.taps = {(name, "leaf"): self.watch(Port(ns, "leaf")) for name, ns in self.ns.items()}
        for name, ns in self.ns.items():
            for peer in self._gateways[name]:
                self.taps[peer, name] = self.watch(
                    Port(ns, f"to-{peer}", mac_of(self.ns[peer], f"to-{name}")))

    def _routes(self, name: str) -> dict[str, str]:
        routes = dict(self._gateways[name])
        reached = list(routes)
        for near in reached:
            for far in self._gateways[near]:
                if far != name and far not in routes:
                    routes[far] = routes[near]
                    reached.append(far)
        return routes

    def address(self, name: str) -> str:
        return f"{self._locator[name]}1"

    def sid(self, name: str) -> str:
        return f"{self._locator[name]}b"

    def add_bfr(self, name: str, neighbors: Mapping[str, Iterable[int]], bfr_id: int = 0) -> None:
        self.ns[name].queue(
            f"route add {self.sid(name)} encap seg6local action End.RGB deliver leaf dev feed",
            f"sr bift add id {BIFT} bsl 64" + (f" bfr-id {bfr_id}" if bfr_id else ""),
            *(f"sr bift neighbor add bift {BIFT} sid {self.sid(peer)} bfr-ids {id_list(ids)}"
              for peer, ids in neighbors.items()))

    def inject(self, hop: Hop, *packets: bytes) -> None:
        Netns.flush()
        self.taps[hop[1], hop[0]].send(*packets)

    def traffic(self) -> dict[Hop, list[bytes]]:
        """Settle, and take the packets of each hop that has any."""
        seen = self.collect()
        return {hop: seen[port] for hop, port in self.taps.items() if port in seen}

    def drops(self) -> dict[str, dict[str, int]]:
        return {name: drops for name, each in self.stats.items()
                if (drops := each.refresh().drops())}

    def check(self, seen: Mapping[Hop, list[bytes]], expected: Mapping[Hop, bytes]) -> None:
        """Require this one packet on each of these hops, no other, and no drop."""
        eq(self.drops(), {}, "drops")
        for hop in self.taps:
            same_packets(seen.get(hop, []), [expected[hop]] if hop in expected else [],
                         " to ".join(hop))
