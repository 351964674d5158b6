# SPDX-License-Identifier: GPL-2.0
"""Ordinary UDP sockets that send and receive multicast, whatever carries it between them."""

import itertools
import random
import socket
import struct
from collections import Counter
from contextlib import contextmanager
from typing import Iterable, Iterator, Sequence

from .background import start_repeating
from .check import PATIENCE, Failure, eq, ge, true, wait_eq, wait_for
from .command import need_program
from .netns import Netns
from .packets import SO_RCVBUFFORCE
from .scratch import scratch
from .sr import Counters

PORT = 5001
# The dummy devices by which datagrams enter a domain and leave it.
ENTRY, EXIT = "mc-in", "mc-out"
ABOVE_MTU = [1473, 3000, 9000, 65000]

# Python's socket module lacks these.
_UDP_SEGMENT = 103
_MCAST_JOIN_GROUP, _MCAST_LEAVE_GROUP = 42, 45
_MCAST_JOIN_SOURCE_GROUP, _MCAST_LEAVE_SOURCE_GROUP = 46, 47

_numbers = itertools.count()


def family_of(address: str) -> int:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


def datagram(size: int) -> bytes:
    """A payload of at least 4 octets that differs from every other."""
    return next(_numbers).to_bytes(4, "big") + random.randbytes(size - 4)


def _udp_socket(ns: Netns, address: str, bound_to: str) -> socket.socket:
    sock = ns.socket(family_of(address), socket.SOCK_DGRAM)
    if bound_to:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, bound_to.encode())
    return sock


class Sender:
    """Sends to an address, by the routing table unless a device is named."""

    def __init__(self, ns: Netns, address: str, device: str = "", *, port: int = PORT,
                 bound_to: str = "") -> None:
        self.sent: list[bytes] = []
        self.socket = _udp_socket(ns, address, bound_to)
        self.is_ipv6 = family_of(address) == socket.AF_INET6
        self._to = (address, port)
        ifindex = ns.ifindex(device) if device else 0
        if self.is_ipv6:
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 16)
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF, ifindex)
        else:
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 16)
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF,
                                   struct.pack("8xi", ifindex))

    def send(self, sizes: Iterable[int]) -> None:
        """Send one datagram of each size."""
        for payload in map(datagram, sizes):
            self.socket.sendto(payload, self._to)
            self.sent.append(payload)

    def send_gso(self, size: int, count: int, last: int) -> None:
        """Have UDP GSO cut one write into count datagrams of a size, and a shorter last one."""
        payloads = [datagram(length) for length in [size] * count + [last]]
        segment = (socket.IPPROTO_UDP, _UDP_SEGMENT, struct.pack("H", size))
        self.socket.sendmsg([b"".join(payloads)], [segment], 0, self._to)
        self.sent += payloads

    @contextmanager
    def streaming(self) -> Iterator[None]:
        """Send small datagrams from another thread meanwhile."""
        stop = start_repeating(lambda: self.send([200] * 4), 0.001)
        try:
            yield
        finally:
            stop()


class Receiver:
    """Listens on a port and, if a device is named, joins the group there, for a source or any."""

    def __init__(self, ns: Netns, group: str, device: str = "", *, port: int = PORT,
                 bound_to: str = "", source: str = "") -> None:
        self.received: list[bytes] = []
        self.sources: set[str] = set()
        self.socket = _udp_socket(ns, group, bound_to)
        self._ns, self._group, self._source = ns, group, source
        self.socket.setblocking(False)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self.socket.bind(("", port))
        if device:
            self.join(device)

    def __repr__(self) -> str:
        return f"the receiver in {self._ns}"

    def _membership(self, option: int, device: str) -> None:
        family = family_of(self._group)
        level, gap = (socket.IPPROTO_IPV6, 6) if ":" in self._group else (socket.IPPROTO_IP, 2)
        addresses = [struct.pack(f"H{gap}x", family) + socket.inet_pton(family, each)
                     for each in (self._group, self._source) if each]
        # struct group_req or group_source_req; "0P" aligns their sockaddr_storage.
        self.socket.setsockopt(level, option, struct.pack("I0P" + "128s" * len(addresses),
                                                          self._ns.ifindex(device), *addresses))

    def join(self, device: str) -> None:
        self._membership(_MCAST_JOIN_SOURCE_GROUP if self._source else _MCAST_JOIN_GROUP, device)

    def leave(self, device: str) -> None:
        self._membership(_MCAST_LEAVE_SOURCE_GROUP if self._source else _MCAST_LEAVE_GROUP, device)

    def poll(self) -> list[bytes]:
        """Read what has arrived, and return all datagrams so far."""
        while True:
            try:
                payload, source = self.socket.recvfrom(65536)
            except BlockingIOError:
                return self.received
            self.received.append(payload)
            self.sources.add(source[0])


def _compare(receiver: Receiver, expected: Sequence[bytes], timeout: float,
             may_lose: int = 0) -> None:
    try:
        wait_for(lambda: len(set(expected).difference(receiver.poll())) <= may_lose, "", timeout)
    except Failure:
        pass  # told below, in detail
    got, wanted = Counter(receiver.received), Counter(expected)
    if got - wanted or (wanted - got).total() > may_lose:
        repeated = sum(count - 1 for count in got.values())
        lost = sorted(map(len, wanted - got))
        raise Failure(f"{receiver}: of {len(expected)} datagrams, {len(lost)} lost (sizes "
                      f"{lost[:10]}), {repeated} repeated, {len(got.keys() - wanted.keys())} "
                      "unexpected or damaged")


def exactly_once(sender: Sender, receivers: Sequence[Receiver],
                 bystanders: Sequence[Receiver] = (), timeout: float = PATIENCE,
                 may_lose: int = 0) -> int:
    """Check that receivers got all that was sent, once and intact, and bystanders nothing.

    Return the number of datagrams; they are then forgotten.
    """
    # A stray copy of the last datagram arrives before one that is sent later.
    sender.send([4])
    count = len(sender.sent)
    for receiver in receivers:
        _compare(receiver, sender.sent, timeout, may_lose)
    for bystander in bystanders:
        _compare(bystander, [], timeout)
    sender.sent.clear()
    for receiver in receivers:
        receiver.received.clear()
    return count


@contextmanager
def while_routes_change(sender: Sender, receivers: Sequence[Receiver], nodes: Sequence[Netns],
                        least: int) -> Iterator[list[int]]:
    """Stream meanwhile.  The list then holds the number of datagrams.

    IPv6 drops a packet whose lookup meets a route as it is replaced, so a few may be
    lost, but none by the module.
    """
    counters = [Counters(node) for node in nodes]
    count: list[int] = []
    with sender.streaming():
        yield count
    count.append(exactly_once(sender, receivers, may_lose=3 * sender.is_ipv6))
    ge(count[0], least, "datagrams sent during the updates")
    eq([each.refresh().drops() for each in counters], [{}] * len(nodes))


def wait_until_flowing(sender: Sender, receivers: Sequence[Receiver],
                       timeout: float = PATIENCE) -> None:
    """Send probes until the latest reaches every receiver, and then forget them."""
    def arrived() -> bool:
        if sender.sent and all(sender.sent[-1] in each.poll() for each in receivers):
            return True
        sender.send([4])
        return False

    sender.sent.clear()
    wait_for(arrived, f"traffic to reach {list(receivers)}", timeout)
    sender.sent.clear()
    for receiver in receivers:
        receiver.received.clear()


def wait_until_listening(ns: Netns, group: str, device: str, port: int = PORT) -> None:
    """Wait for another program to bind the port and join the group."""
    def bound() -> bool:
        with ns, open(f"/proc/thread-self/net/udp{'6' if ':' in group else ''}") as file:
            return f":{port:04X} " in file.read()

    wait_for(bound, f"a socket on port {port} in {ns}")
    wait_for(lambda: group in ns.ip(f"maddress show dev {device}").split(), f"{ns} to join")


def copy_by_socat(source: Netns, group: str, listeners: Sequence[Netns], device: str) -> None:
    """Send a file with socat, and check what a socat that joins on each listener writes."""
    need_program("socat")
    size, directory = 3000, scratch()
    data = b"".join(datagram(size) for _ in range(16))
    (directory / "sent").write_bytes(data)
    if ":" in group:
        listen = f"UDP6-RECV:{PORT},ipv6-join-group=[{group}]:{device}"
        target = f"UDP6-SENDTO:[{group}]:{PORT}"
    else:
        listen = f"UDP4-RECV:{PORT},ip-add-membership={group}:{device}"
        target = f"UDP4-SENDTO:{group}:{PORT}"
    for node in listeners:
        node.spawn(f"socat -u {listen} CREATE:{directory}/{node}")
    for node in listeners:
        wait_until_listening(node, group, device)

    source.run(f"socat -u -b {size} OPEN:{directory}/sent {target}")

    for node in listeners:
        path = directory / node.label
        wait_eq(lambda: path.stat().st_size, len(data), f"octets in {node}")
        true(path.read_bytes() == data, f"the data in {node} is what was sent")
