# SPDX-License-Identifier: GPL-2.0
"""Pause frames as IEEE 802.1Qbb lays them out, SRv6 tunnels for them, and a router to test.

        2001:db8:f::/48  wan ---+--------+--- out    2001:db8:a::/48, 192.0.2.0/24
                                | router |
                                +--------+--- side   2001:db8:b::/48

The qdisc under test is on "out".
"""

import socket
import struct
from typing import Mapping, Sequence

from .check import eq, wait_for
from .cleanup import defer
from .netns import Netns, mac_of
from .packets import ETH_HLEN, IPV6_HLEN, Bench, Port, ipv6, packed, same_packets, udp6
from .sr import Json

PAUSE_MAC, ETH_P_PAUSE, PFC_OPCODE = bytes.fromhex("0180c2000001"), 0x8808, 0x0101
FRAME_LEN, LONGEST = 60, 0xFFFF
ROUTING, ETHERNET = socket.IPPROTO_ROUTING, 143
PRIORITIES = range(8)

ROUTER, REMOTE, SID = "2001:db8:0:1::1", "2001:db8:f::1", "2001:db8:e::1"
NEIGHBOR, BEYOND, ASIDE = "2001:db8:0:2::2", "2001:db8:a::1", "2001:db8:b::1"

# A quantum is half a second, so a pause lasts until the test ends it.
PATIENT = "speed 1kbit watchdog off"

Quanta = Mapping[int, int]


def pause_frame(quanta: Quanta, source: bytes = bytes.fromhex("020000000099")) -> bytes:
    """The priorities that are listed are enabled."""
    return struct.pack("!6s6sHHH8H", PAUSE_MAC, source, ETH_P_PAUSE, PFC_OPCODE,
                       sum(1 << priority for priority in quanta),
                       *(quanta.get(priority, 0) for priority in PRIORITIES)
                       ).ljust(FRAME_LEN, b"\0")


def parse_pause(frame: bytes) -> dict[int, int]:
    """The quanta of a native frame, or of one at the end of a tunnel."""
    to, _, kind, opcode, enabled, *quanta = struct.unpack_from("!6s6sHHH8H", frame[-FRAME_LEN:])
    eq((to, kind, opcode), (PAUSE_MAC, ETH_P_PAUSE, PFC_OPCODE), "a PFC frame")
    return {priority: quanta[priority] for priority in PRIORITIES if enabled >> priority & 1}


def srh(path: Sequence[str], left: int, next_header: int, tlvs: bytes = b"") -> bytes:
    """The path is in the order of travel."""
    body = b"".join(map(packed, reversed(path))) + tlvs
    return struct.pack("!BBBBBxxx", next_header, len(body) // 8, 4, left, len(path) - 1) + body


def srv6(path: Sequence[str], at: int, next_header: int, payload: bytes, src: str = REMOTE,
         **header: int) -> bytes:
    """A packet on its way to path[at].  Further arguments are those of ipv6()."""
    return ipv6(src, path[at], ROUTING, srh(path, len(path) - 1 - at, next_header) + payload,
                **header)


def tunnelled(quanta: Quanta, sid: str = SID, src: str = REMOTE) -> bytes:
    return ipv6(src, sid, ETHERNET, pause_frame(quanta))


def datagram(number: int = 0, priority: int = 3, size: int = 1000, dst: str = BEYOND,
             tclass: int | None = None) -> bytes:
    """Of that size with its Ethernet header, as a qdisc counts.  The number is its source port."""
    return udp6(REMOTE, dst, 1024 + number, 9, bytes(size - ETH_HLEN - IPV6_HLEN - 8),
                tclass=priority << 5 if tclass is None else tclass)


def datagrams(count: int, priority: int = 3, size: int = 1000, dst: str = BEYOND) -> list[bytes]:
    return [datagram(number, priority, size, dst) for number in range(count)]


def forwarded(packets: Sequence[bytes]) -> list[bytes]:
    return [packet[:7] + bytes([packet[7] - 1]) + packet[8:] for packet in packets]


def wait_frames(port: Port, count: int = 1) -> list[bytes]:
    frames: list[bytes] = []

    def enough() -> bool:
        frames.extend(port.frames())
        return len(frames) >= count

    wait_for(enough, f"{count} frames on {port}")
    return frames


def wait_pause(port: Port, quanta: Quanta) -> bytes:
    """Discard frames until a pause with these quanta comes, and return it."""
    return wait_for(lambda: next((frame for frame in port.frames()
                                  if parse_pause(frame) == quanta), None), f"{quanta} on {port}")


class Router(Bench):
    """What its methods configure lasts until the scope ends."""

    def __init__(self, unprivileged: bool = False) -> None:
        super().__init__(Netns("router", forwarding=True, unprivileged=unprivileged))
        self.wan = self.port("wan", "2001:db8:0:1::", "2001:db8:f::/48")
        self.out = self.port("out", "2001:db8:0:2::", "2001:db8:a::/48")
        self.side = self.port("side", "2001:db8:0:3::", "2001:db8:b::/48")
        self.node.queue(f"sr tunsrc set {ROUTER}", "address add 192.0.2.1/24 dev out",
                        f"neigh add 192.0.2.2 lladdr {mac_of(self.outside, 'out')} dev out")
        # An ICMPv6 error that should not be sent must not hide behind the limit.
        self.node.sysctl("net.ipv6.icmp.ratelimit", 0)

    def add_qdiscs(self, *qdiscs: str, device: str = "out") -> None:
        """The first is the root.  Ports and counters start afresh."""
        self.node.tc(*(f"qdisc add dev {device} {qdisc}" for qdisc in qdiscs))
        defer(self.node.tc, f"qdisc del dev {device} root")
        self.collect()
        self.counters.reset()

    def add_sid(self, options: str = "", sid: str = SID) -> None:
        self.node.queue(f"route add {sid} encap seg6local action End.X.PFC nh6 {NEIGHBOR} "
                        f"oif out {options} dev wan")
        defer(self.node.queue, f"route del {sid}")

    def add(self, kind: str, arguments: str) -> None:
        """Add an object of "ip sr pfc"."""
        self.node.queue(f"sr pfc {kind} add {arguments}")
        defer(self.node.queue, f"sr pfc {kind} flush")

    def show(self, kind: str, selector: str = "") -> list[Json]:
        return list(self.node.ip_json(f"sr pfc {kind} show {selector}"))

    def queue(self, tenant: int = 0, priority: int = 3) -> Json:
        [queue] = self.show("queue", f"dev out tenant {tenant} priority {priority}")
        return queue

    def feed(self, packets: Sequence[bytes]) -> None:
        """Send from the WAN, and leave what comes of it in the ports."""
        Netns.flush()
        for number, packet in enumerate(packets, 1):
            self.wan.send(packet)
            if number % 32 == 0:  # the backlog is finite
                self.settle()
        self.settle()

    def send_native(self, port: Port, *frames: bytes) -> None:
        Netns.flush()
        port.send_frames(*frames)
        self.settle()

    def expect_out(self, packets: Sequence[bytes], what: str = "on out") -> None:
        """Wait for what a qdisc releases, and require these packets and no more."""
        got = self.out.wait(len(packets))
        self.settle()
        same_packets(got + self.out.packets(), packets, what)
