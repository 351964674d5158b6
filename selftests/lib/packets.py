# SPDX-License-Identifier: GPL-2.0
"""Crafted packets in and captured packets out, for any protocol.

    bench = Bench(Netns("edge", forwarding=True))
    up = bench.port("uplink", "2001:db8:0:1::", "::/0")
    down = bench.port("down", "2001:db8:0:2::", "2001:db8:a::/48")

    bench.expect(up, packet, {down: [copy1, copy2]})
    bench.expect_drop(up, other, "drop_no_srh")

Packets are bytes, or anything that bytes() takes, from the IP header on; only
methods with "frame" in their name deal in Ethernet headers.  Scapy takes
seconds to import under emulation, so this module does without it.
"""

import os
import random
import socket
import struct
import tempfile
from functools import lru_cache
from typing import Iterable, Mapping, NamedTuple, Sequence, SupportsBytes

from . import genl
from .check import PATIENCE, Failure, eq, wait_for
from .cleanup import defer
from .command import need_program, run
from .netns import Netns, mac_of, veth
from .sr import Counters

Packet = bytes | SupportsBytes

ETH_P_ALL, ETH_P_IP, ETH_P_IPV6 = 0x0003, 0x0800, 0x86DD
ETH_HLEN, IPV6_HLEN = 14, 40
NOT_ECT, ECT_1, ECT_0, CE = range(4)
ICMPV6_UNREACHABLE, ICMPV6_TOO_BIG, ICMPV6_TIME_EXCEEDED, ICMPV6_PARAMETER_PROBLEM = 1, 2, 3, 4
SO_RCVBUFFORCE = 33

_ETH_P_MARKER = 0x88B5  # for local experiments
_SOL_PACKET, _PACKET_STATISTICS, _PACKET_IGNORE_OUTGOING = 263, 6, 23
_NEIGHBOR_DISCOVERY = range(133, 137)  # without Redirect, which a test should see
_MLD = (130, 131, 132, 143)


@lru_cache(maxsize=None)
def packed(address: str) -> bytes:
    return socket.inet_pton(socket.AF_INET6, address)


def unpacked(address: bytes) -> str:
    return socket.inet_ntop(socket.AF_INET6, address)


def patch(packet: Packet, offset: int, new: bytes | int) -> bytes:
    """Overwrite some octets, or with an int one.  A negative offset counts from the end."""
    data = bytes(packet)
    new = bytes([new]) if isinstance(new, int) else new
    offset %= len(data)
    return data[:offset] + new + data[offset + len(new):]


def checksum(data: bytes) -> int:
    """The Internet checksum (RFC 1071), which is 0 over data that holds a valid one."""
    value = int.from_bytes(data + bytes(len(data) % 2), "big")
    return -value % 0xFFFF if value else 0xFFFF


def transport_checksum(src: str, dst: str, protocol: int, segment: bytes) -> int:
    return checksum(packed(src) + packed(dst) + struct.pack("!II", len(segment), protocol)
                    + segment)


def with_checksum(src: str, dst: str, protocol: int, segment: bytes, offset: int) -> bytes:
    """Fill in the checksum of a transport segment, which is zero so far."""
    value = transport_checksum(src, dst, protocol, segment)
    return patch(segment, offset, value.to_bytes(2, "big"))


def icmpv6(src: str, dst: str, kind: int, body: bytes) -> bytes:
    """A message with code 0, without an IPv6 header."""
    return with_checksum(src, dst, socket.IPPROTO_ICMPV6, bytes([kind, 0, 0, 0]) + body, 2)


def noise(size: int) -> bytes:
    """A payload without a pattern, the same in every run."""
    return random.Random(size).randbytes(size)


def ipv4(src: str, dst: str, payload: bytes, *, tclass: int = 0) -> bytes:
    """A packet of the experimental protocol 253."""
    header = struct.pack("!BBHHHBBH4s4s", 0x45, tclass, 20 + len(payload), 7, 0, 64, 253, 0,
                         socket.inet_aton(src), socket.inet_aton(dst))
    return patch(header, 10, checksum(header).to_bytes(2, "big")) + payload


def ipv6(src: str, dst: str, next_header: int, payload: bytes, *, hop_limit: int = 64,
         tclass: int = 0, flow_label: int = 0) -> bytes:
    return struct.pack("!IHBB", 6 << 28 | tclass << 20 | flow_label, len(payload), next_header,
                       hop_limit) + packed(src) + packed(dst) + payload


def udp6(src: str, dst: str, sport: int, dport: int, payload: bytes, *, summed: bool = True,
         **header: int) -> bytes:
    """An IPv6 packet with a UDP datagram.  Further arguments are those of ipv6()."""
    datagram = struct.pack("!HHHH", sport, dport, 8 + len(payload), 0) + payload
    if summed:
        value = transport_checksum(src, dst, socket.IPPROTO_UDP, datagram) or 0xFFFF
        datagram = patch(datagram, 6, value.to_bytes(2, "big"))
    return ipv6(src, dst, socket.IPPROTO_UDP, datagram, **header)


class Ipv6(NamedTuple):
    src: str
    dst: str
    next_header: int
    hop_limit: int
    tclass: int
    flow_label: int
    payload: bytes


def parse_ipv6(packet: bytes) -> Ipv6:
    word, length, next_header, hop_limit = struct.unpack_from("!IHBB", packet)
    eq((word >> 28, length), (6, len(packet) - IPV6_HLEN), "IP version and Payload Length")
    return Ipv6(unpacked(packet[8:24]), unpacked(packet[24:40]), next_header, hop_limit,
                word >> 20 & 0xFF, word & 0xFFFFF, packet[IPV6_HLEN:])


class Icmpv6Error(NamedTuple):
    dst: str
    type: int
    code: int
    parameter: int  # the MTU or the pointer
    quoted: bytes


def parse_icmpv6_error(packet: bytes) -> Icmpv6Error:
    ip = parse_ipv6(packet)
    eq(ip.next_header, socket.IPPROTO_ICMPV6, "Next Header")
    eq(transport_checksum(ip.src, ip.dst, ip.next_header, ip.payload), 0, "ICMPv6 checksum")
    kind, code, _, parameter = struct.unpack_from("!BBHI", ip.payload)
    return Icmpv6Error(ip.dst, kind, code, parameter, ip.payload[8:])


def by_destination(packets: Sequence[Packet]) -> list[bytes]:
    """The copies of a request leave in a changing order, so sort those of IPv6, and stably."""
    return sorted(map(bytes, packets), key=lambda each: each[24:40] * (each[0] >> 4 == 6))


def same_packets(got: Sequence[Packet], expected: Sequence[Packet], what: str = "") -> None:
    """Like eq(), but point at the first octet that differs."""
    ours, theirs = list(map(bytes, got)), list(map(bytes, expected))
    if len(ours) != len(theirs):
        raise Failure(f"{what}: got {len(ours)} packets, expected {len(theirs)}"
                      + "".join(f"\n  {packet[:96].hex()}" for packet in ours[:8]))
    for number, (one, other) in enumerate(zip(ours, theirs)):
        if one != other:
            offset = len(os.path.commonprefix([one, other]))
            near = slice(max(0, offset - 16), offset + 32)
            raise Failure(f"{what}: packet {number} differs at octet {offset}; from {near.start}:\n"
                          f"  got      {one[near].hex()} ({len(one)} in all)\n"
                          f"  expected {other[near].hex()} ({len(other)} in all)")


def _is_chatter(frame: bytes) -> bool:
    """Whether it is neighbour discovery or MLD, which a node sends when it likes."""
    if frame[12:14] != b"\x86\xdd" or len(frame) < ETH_HLEN + IPV6_HLEN + 9:
        return False
    next_header, body = frame[ETH_HLEN + 6], frame[ETH_HLEN + IPV6_HLEN:]
    if next_header == socket.IPPROTO_HOPOPTS:
        return body[0] == socket.IPPROTO_ICMPV6 and body[8] in _MLD
    return next_header == socket.IPPROTO_ICMPV6 and body[0] in _NEIGHBOR_DISCOVERY


def _mac(text: str) -> bytes:
    return bytes.fromhex(text.replace(":", ""))


def send_raw(ns: Netns, *datagrams: bytes) -> None:
    """Send IPv4 or IPv6 datagrams, as they are, by the routes of the namespace."""
    for datagram in datagrams:
        family, dst = ((socket.AF_INET, datagram[16:20]) if datagram[0] >> 4 == 4 else
                       (socket.AF_INET6, datagram[24:40]))
        with ns, socket.socket(family, socket.SOCK_RAW, socket.IPPROTO_RAW) as sock:
            sock.sendto(datagram, (socket.inet_ntop(family, dst), 0))


class Port:
    """Sends on a device and captures what arrives there, until the scope ends.

    With outgoing=True it also captures what others send, which suits a dummy device.
    """

    def __init__(self, ns: Netns, device: str, peer_mac: str = "ff:ff:ff:ff:ff:ff",
                 outgoing: bool = False) -> None:
        self.ns, self.device = ns, device
        self.socket = ns.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self.socket.setsockopt(_SOL_PACKET, _PACKET_IGNORE_OUTGOING, not outgoing)
        self.socket.bind((device, ETH_P_ALL))
        self.mac: bytes = self.socket.getsockname()[4]
        self.peer_mac = _mac(peer_mac)

    def __repr__(self) -> str:
        return self.device

    def frame(self, packet: Packet) -> bytes:
        """Put the Ethernet header that send() would in front of a packet."""
        data = bytes(packet)
        if data[0] >> 4 == 4:
            return self.peer_mac + self.mac + ETH_P_IP.to_bytes(2, "big") + data
        to = b"\x33\x33" + data[36:40] if data[24:25] == b"\xff" else self.peer_mac
        return to + self.mac + ETH_P_IPV6.to_bytes(2, "big") + data

    def send_frames(self, *frames: Packet) -> None:
        for frame in frames:
            self.socket.send(bytes(frame))

    def send(self, *packets: Packet) -> None:
        self.send_frames(*map(self.frame, packets))

    def frames(self) -> list[bytes]:
        """Take what has arrived by now."""
        frames = []
        try:
            while True:
                frames.append(self.socket.recv(1 << 17, socket.MSG_DONTWAIT))
        except BlockingIOError:
            pass
        if frames:
            _, lost = struct.unpack("II", self.socket.getsockopt(_SOL_PACKET,
                                                                 _PACKET_STATISTICS, 8))
            eq(lost, 0, f"frames that the capture on {self} had no room for")
        return [frame for frame in frames if not _is_chatter(frame)]

    def packets(self) -> list[bytes]:
        return [frame[ETH_HLEN:] for frame in self.frames()]

    def wait(self, count: int = 1) -> list[bytes]:
        """Take packets until there are that many or more: for those that a timer sends."""
        packets: list[bytes] = []

        def enough() -> bool:
            packets.extend(self.packets())
            return len(packets) >= count

        wait_for(enough, f"{count} packets on {self}")
        return packets


class FastCounters(Counters):
    """Counters that are read by generic netlink, without the cost of starting ip."""

    _CMD_STAT_GET, _A_STAT_NAME, _A_STAT_VALUE = 2, 2, 3

    def __init__(self, ns: Netns) -> None:
        self._ns = ns
        self._socket = genl.open_socket(ns)
        self._family = genl.family_id(self._socket)
        self.reset()

    def totals(self) -> dict[str, int]:
        """What "ip sr stats" would show."""
        replies = genl.request(self._socket, self._family, self._CMD_STAT_GET, genl.NLM_F_DUMP)
        stats = [genl.table(reply) for _, reply in replies if reply]
        return {stat[self._A_STAT_NAME].rstrip(b"\0").decode():
                genl.number(stat[self._A_STAT_VALUE]) for stat in stats}

    def reset(self) -> "FastCounters":
        """Count from zero again."""
        self._base = self.totals()
        self.update(dict.fromkeys(self._base, 0))
        return self

    def refresh(self) -> "FastCounters":
        self.update({name: value - self._base[name] for name, value in self.totals().items()})
        return self


class Bench:
    """A node under test, and ports that stand in for its neighbours.

    veth, lo and netif_rx() all queue a packet in the current CPU's backlog,
    which is first in, first out.  The bench keeps this process on one CPU.
    So once a marker sent on lo is back, every earlier packet has gone one hop,
    and a test can assert that nothing else comes without sleeping.  That does
    not hold for what waits in a qdisc, for a timer or for neighbour discovery.
    """

    def __init__(self, node: Netns, hops: int = 6) -> None:
        self.node, self._hops = node, hops
        self.ports: list[Port] = []

        cpus = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(cpus)})
        defer(os.sched_setaffinity, 0, cpus)

        # A new link's MLD reports would come for a second, and count in its qdisc.
        node.sysctl("net.ipv6.conf.default.mldv2_unsolicited_report_interval", 1)
        self.outside = Netns("outside")
        self.outside.sysctl("net.ipv6.conf.default.disable_ipv6", 1)
        self._marker = self.outside.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._marker.bind(("lo", _ETH_P_MARKER))
        self._marker.settimeout(PATIENCE)
        self.counters = FastCounters(node)

    def port(self, device: str, link: str, *routes: str, mtu: int = 1500, vrf: str = "",
             node: Netns | None = None) -> Port:
        """Give the node a device, with the address LINK1/64 and routes by way of LINK2."""
        node = node or self.node
        Netns.flush()  # an earlier test may have left a device of that name to delete
        veth(node, self.outside, a_dev=device, b_dev=device, mtu=mtu)
        if vrf:
            node.queue(f"link set {device} master {vrf}")
        node.queue(f"address add {link}1/64 dev {device} nodad",
                   f"neigh add {link}2 lladdr {mac_of(self.outside, device)} dev {device}")
        for route in routes:
            node.queue(f"route add {route} via {link}2 dev {device}"
                       + (f" vrf {vrf}" if vrf else ""))
        defer(node.queue, f"link del {device}")
        return self.watch(Port(self.outside, device, mac_of(node, device)))

    def watch(self, port: Port) -> Port:
        """Include a port in what collect() sees, until the scope ends."""
        self.ports.append(port)
        defer(self.ports.remove, port)
        return port

    def settle(self) -> None:
        """Return once all that was sent has come to its end."""
        for _ in range(self._hops):
            self._marker.send(bytes(12) + _ETH_P_MARKER.to_bytes(2, "big") + b"marker")
            self._marker.recv(64)

    def collect(self) -> dict[Port, list[bytes]]:
        """Settle, and take the packets of each port that has any."""
        self.settle()
        return {port: packets for port in self.ports if (packets := port.packets())}

    def exchange(self, port: Port, packets: Packet | list[Packet]) -> dict[Port, list[bytes]]:
        """Send, and return all that comes of it.  Afterwards self.counters has what moved."""
        Netns.flush()
        self.collect()
        self.counters.reset()
        for number, packet in enumerate(packets if isinstance(packets, list) else [packets], 1):
            port.send(packet)
            if number % 32 == 0:  # the backlog is finite
                self.settle()
        seen = self.collect()
        self.counters.refresh()
        return seen

    def originate(self, *datagrams: bytes) -> dict[Port, list[bytes]]:
        """Like exchange(), for what the node itself sends."""
        Netns.flush()
        self.collect()
        self.counters.reset()
        send_raw(self.node, *datagrams)
        seen = self.collect()
        self.counters.refresh()
        return seen

    def expect(self, port: Port, packets: Packet | list[Packet],
               expected: Mapping[Port, Sequence[Packet]],
               drops: Mapping[str, int] | None = None) -> None:
        """Send, and require exactly these packets and drops.

        The order counts among the packets of one port and IPv6 destination.
        """
        seen = self.exchange(port, packets)
        eq(self.counters.drops(), drops or {}, "drops")
        for each in self.ports:
            same_packets(by_destination(seen.get(each, [])), by_destination(expected.get(each, [])),
                         f"on {each}")

    def expect_drop(self, port: Port, packet: Packet, counter: str) -> None:
        """Require that a packet is dropped under this counter alone, and nothing comes out."""
        self.expect(port, packet, {}, {counter: 1})


def write_pcap(path: str, frames: Iterable[bytes]) -> None:
    with open(path, "wb") as file:
        file.write(struct.pack("IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 18, 1))
        for number, frame in enumerate(frames):
            file.write(struct.pack("IIII", 0, number, len(frame), len(frame)) + frame)


def tshark(frames: Iterable[bytes], *fields: str, options: Sequence[str] = ()) -> list[list[str]]:
    """Those fields of each frame, as tshark reads them.  It takes seconds to start."""
    need_program("tshark")
    with tempfile.NamedTemporaryFile(suffix=".pcap") as file:
        write_pcap(file.name, frames)
        result = run(["tshark", "-n", "-r", file.name, *options, "-T", "fields",
                      *(f"-e{field}" for field in fields)])
    return [line.split("\t") for line in result.stdout.splitlines()]
