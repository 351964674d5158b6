# SPDX-License-Identifier: GPL-2.0
"""Routers whose seg6extd carries joins, and join messages that follow the manual, not the C code.

    ingress (1) --- egress 2, egress 3, ...

Each router N has the locator fd00:5e6:N::/48, and delivers on the dummy device EXIT.
"""

import socket
import struct
from contextlib import contextmanager
from typing import Iterable, Iterator, Sequence

from .background import start_repeating
from .check import PATIENCE, wait_eq
from .metrics import METRICS, samples
from .multicast import ENTRY, EXIT, PORT, Receiver, Sender, exactly_once, family_of
from .netns import Netns, dummy, veth
from .service import PORT as JOIN_PORT, Daemon, gid

BRIDGE = "lan"
RANGES = ("239.1.0.0/16", "ff3e::/96")
GROUP4, GROUP6 = GROUPS = ("239.1.1.1", "ff3e::1234")
SOURCES = {socket.AF_INET: ("192.0.2.1", "192.0.2.2"),
           socket.AF_INET6: ("2001:db8:feed::1", "2001:db8:feed::2")}
HOLD_SECONDS, LEAVE_SECONDS = 8, 2

# A group, and a source or "".
Channel = tuple[str, str]


def address(number: int) -> str:
    return f"fd00:5e6:{number:x}::1"


def port_of(group: str) -> int:
    """One for each family, since a socket of IPv6 hears the groups of IPv4 too."""
    return PORT + (":" in group)


def viewer(ns: Netns, group: str, device: str, source: str = "") -> Receiver:
    return Receiver(ns, group, device, port=port_of(group), source=source)


class Router(Netns):
    daemon: Daemon

    def __init__(self, number: int) -> None:
        super().__init__(f"r{number}", forwarding=True)
        self.number = number
        dummy(self, "sr0", f"{address(number)}/128")
        dummy(self, EXIT)
        self.queue(f"route add fd00:5e6:{number:x}::b encap seg6local action End.RGB "
                   f"deliver {EXIT} dev sr0")

    def config(self, more: str = "", ranges: Iterable[str] = RANGES, ingress: int = 1) -> str:
        return (f"{METRICS}bier bfr-id {self.number} bsl 64\nbfr auto fd00:5e6::b/32\n"
                f"domain fd00:5e6::/32 address {address(self.number)}\n{more}\n" +
                "".join(f"channels {each} ingress {address(ingress)}\n" for each in ranges))

    def start(self, more: str = "") -> None:
        self.daemon = Daemon(self, self.config(more))

    def audiences(self) -> dict[Channel, list[int]]:
        return {(each["group"], each.get("source", "")): each["bfr_ids"]
                for each in self.ip_json("sr bift channel show")}

    def expect(self, audiences: dict[Channel, list[int]], timeout: float = PATIENCE) -> None:
        wait_eq(self.audiences, audiences, f"the channels of {self}", timeout)

    def refusals(self) -> dict[str, int]:
        return {series.split('"')[1]: int(value) for series, value in samples(self).items()
                if series.startswith("seg6ext_join_refusals_total") and value}

    def add_bridge(self) -> None:
        """Put EXIT into a bridge, which snoops if the kernel can."""
        self.queue(f"link add {BRIDGE} up type bridge", f"link set {EXIT} master {BRIDGE}",
                   f"address add 10.0.0.100/24 dev {BRIDGE}",
                   f"address add fe80::100/64 dev {BRIDGE} nodad")

    def add_host(self, number: int) -> Netns:
        """A host with the device eth0, on the bridge."""
        host = Netns(f"host{number}")
        port, _ = veth(self, host, "", f"10.0.0.{number}/24", b_dev="eth0")
        self.queue(f"link set {port} master {BRIDGE}")
        host.queue("route add default via 10.0.0.100")
        return host


class Star:
    """No daemon runs yet."""

    def __init__(self, egresses: int) -> None:
        self.ingress = Router(1)
        self.egresses = [Router(number) for number in range(2, 2 + egresses)]
        for egress in self.egresses:
            link = f"2001:db8:0:{egress.number:x}::"
            down, _ = veth(self.ingress, egress, f"{link}1/64", f"{link}2/64")
            self.ingress.queue(f"route add fd00:5e6:{egress.number:x}::/48 via {link}2 dev {down}")
            egress.queue(f"route add default via {link}1")
        dummy(self.ingress, ENTRY)
        self.ingress.queue(
            *(f"address add {each} dev {ENTRY}" for each in SOURCES[socket.AF_INET]),
            *(f"address add {each} dev {ENTRY} nodad" for each in SOURCES[socket.AF_INET6]),
            f"sr tunsrc set {address(1)}",
            *(f"route add {each} encap rgb joined deliver {EXIT} dev {ENTRY} table local"
              for each in RANGES))
        # Its own viewers get datagrams from one of its own addresses.
        self.ingress.sysctl(f"net.ipv4.conf.{EXIT}.accept_local", 1)

    def sender(self, group: str, source: int = 0) -> Sender:
        """@source is an index into the family's SOURCES."""
        sender = Sender(self.ingress, group, ENTRY, port=port_of(group))
        sender.socket.bind((SOURCES[family_of(group)][source], 0))
        return sender


@contextmanager
def unbroken(streams: Sequence[tuple[Sender, Sequence[Receiver]]]) -> Iterator[None]:
    """Each sender sends 50 datagrams a second meanwhile, and its receivers must get them all."""
    stop = start_repeating(lambda: [sender.send([100]) for sender, _ in streams], 0.02)
    try:
        yield
    finally:
        stop()
    for sender, receivers in streams:
        exactly_once(sender, receivers)


def message(bfr_id: int, channels: Iterable[Channel], hold: int = 60, subdomain: int = 0) -> bytes:
    return struct.pack("!2sBBHH", b"SJ", 1, subdomain, bfr_id, hold) + b"".join(
        gid(group) + gid(source or "::") for group, source in channels)


def tell_ingress(ns: Netns, source: str, *messages: bytes) -> None:
    sock = ns.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sock.bind((source, 0))
    for each in messages:
        sock.sendto(each, (address(1), JOIN_PORT))
