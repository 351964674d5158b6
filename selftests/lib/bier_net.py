# SPDX-License-Identifier: GPL-2.0
"""Routers whose BIFTs seg6extd writes.  Who writes their routes is up to the test."""

from collections import defaultdict

from .metrics import METRICS
from .multicast import ENTRY, EXIT
from .netns import Netns, dummy, veth
from .service import Daemon

GROUP = "ff3e::1234"
PATTERN = "bfr auto fd00:5e6::b/48"

Table = dict[int, set[str]]


def locator(number: int) -> str:
    return f"fd00:5e6:0:{number:x}::/64"


def sid(number: int) -> str:
    return f"fd00:5e6:0:{number:x}::b"


def port(towards: int) -> str:
    return f"to-r{towards}"


def via(number: int) -> str:
    """The next hop that is this router."""
    return f"via fe80::{number:x} dev {port(number)}"


def bift(ns: Netns) -> Table:
    """The SIDs that each BFR-id is sent to."""
    table = defaultdict(set)
    for neighbor in ns.ip_json("sr bift neighbor show"):
        for bfr_id in neighbor["bfr_ids"]:
            table[bfr_id].add(neighbor["sid"])
    return dict(table)


class Network:
    """A router's number is its BFR-id.  A legacy router has no End.RGB state."""

    def __init__(self, links: list[tuple[int, int]], legacy: tuple[int, ...] = ()) -> None:
        self.routers: dict[int, Netns] = {}
        self.daemons: dict[int, Daemon] = {}
        self.peers: dict[int, set[int]] = defaultdict(set)
        self.legacy = legacy
        for a, b in links:
            self.wire(a, b)

    def __getitem__(self, number: int) -> Netns:
        if number not in self.routers:
            ns = self.routers[number] = Netns(f"r{number}", forwarding=True)
            dummy(ns, "sr0", f"fd00:5e6:0:{number:x}::1/64")
            dummy(ns, ENTRY, f"fd00:5e6:0:{number:x}::2/128")
            dummy(ns, EXIT)
            # Later devices have only the link-local address that via() names.
            ns.sysctl("net.ipv6.conf.default.addr_gen_mode", 1)
            if number not in self.legacy:
                ns.queue(f"route add {sid(number)} encap seg6local action End.RGB "
                         f"deliver {EXIT} dev sr0")
        return self.routers[number]

    def wire(self, a: int, b: int) -> None:
        veth(self[a], self[b], f"fe80::{a:x}/64", f"fe80::{b:x}/64", neighbours=False)
        self.peers[a].add(b)
        self.peers[b].add(a)

    def set_link(self, a: int, b: int, up: bool) -> None:
        """It goes down at a, so that b loses its carrier."""
        self[a].queue(f"link set {port(b)} {'up' if up else 'down'}")
        if up:
            self[a].queue(f"address replace fe80::{a:x}/64 dev {port(b)} nodad")
        Netns.flush()
        for here, there in (a, b), (b, a):
            (self.peers[here].add if up else self.peers[here].discard)(there)

    def config(self, number: int, options: str = "bsl 64") -> str:
        return "\n".join([f"bier bfr-id {number} {options}", PATTERN, METRICS,
                          *(f"neighbor {sid(peer)} dev {port(peer)}"
                            for peer in sorted(self.peers[number]) if peer not in self.legacy), ""])

    def start(self, *numbers: int) -> None:
        for number in numbers or [each for each in self.routers if each not in self.legacy]:
            self.daemons[number] = Daemon(self[number], self.config(number))

    def distances(self, origin: int) -> dict[int, int]:
        found, queue = {origin: 0}, [origin]
        for here in queue:
            for peer in self.peers[here] - found.keys():
                found[peer] = found[here] + 1
                queue.append(peer)
        return found

    def first_hops(self, origin: int) -> dict[int, list[int]]:
        """For each other router that can be reached, the peers on the shortest paths to it."""
        theirs = {peer: self.distances(peer) for peer in sorted(self.peers[origin])}
        return {target: [peer for peer in theirs if theirs[peer][target] < distance]
                for target, distance in self.distances(origin).items() if distance}

    def route(self) -> None:
        """Write static routes along the shortest paths."""
        for number, ns in self.routers.items():
            ns.queue(*(f"route replace {locator(target)} " +
                       " ".join(f"nexthop {via(peer)}" for peer in peers)
                       for target, peers in self.first_hops(number).items()))
        Netns.flush()
