# SPDX-License-Identifier: GPL-2.0
"""A network whose hosts' links are the bottleneck.

    source --- head --- transit --- four edges --- a quarter of the receivers each
"""

import socket
import struct
from typing import NamedTuple

from lib import ROOT, Netns, veth
from lib.tree import SOURCE

LINK_KBIT = 2000
QUEUE_PACKETS = 1000
DATA_GROUP, MEETING_GROUP = "239.0.0.1", "239.0.0.2"
MRT_INIT, MRT_ADD_VIF, MRT_ADD_MFC, VIFF_USE_IFINDEX = 200, 202, 204, 8


def shape_of(count):
    receivers = [f"R{number}" for number in range(1, count + 1)]
    edges = {f"N{n + 1}": receivers[n * count // 4:(n + 1) * count // 4] for n in range(4)}
    return {"N6": [SOURCE, "N5"], "N5": list(edges), **edges}


class End(NamedTuple):
    """A device, the name of its node and that of the node at the other end."""

    ns: Netns
    device: str
    near: str
    far: str


class Network:
    def __init__(self, ends):
        self.ends = ends

    @classmethod
    def of_tree(cls, tree):
        return cls([End(router.ns, device, router.name, device.removeprefix("to-"))
                    for router in tree.routers.values() for device in router.devices]
                   + [End(ROOT, host.device, host.name, "N") for host in tree.hosts.values()])

    def shape(self, loss_percent):
        """Each link but the source's loses that much in each direction."""
        self.loss_percent, commands = loss_percent, {}
        for end in self.ends:
            core = end.near[0] == end.far[0] == "N"
            commands.setdefault(end.ns, []).append(
                f"qdisc replace dev {end.device} root netem "
                + ("limit 10000" if core else f"limit {QUEUE_PACKETS} rate {LINK_KBIT}kbit")
                + f" loss {0 if SOURCE in (end.near, end.far) else loss_percent}%")
        for ns, lines in commands.items():
            ns.tc(*lines)

    def octets(self):
        return {end: end.ns.link_stats(end.device)["tx_bytes"] for end in self.ends}


class StockNetwork(Network):
    """The same with IPv4, stock multicast routing, and a namespace for each host."""

    def __init__(self, shape):
        super().__init__([])
        self.shape_of, self.addresses = shape, {}
        self.nodes = {name: Netns(name, forwarding=name in shape)
                      for name in ["N6", *(child for each in shape.values() for child in each)]}
        self._attach_children("N6")
        for name, children in shape.items():
            self._route_multicast(name, [child for child in children if child != SOURCE])

    def _attach_children(self, name):
        """Returns the addresses of the hosts below."""
        below = []
        for child in self.shape_of.get(name, []):
            link, ns = f"10.0.{len(self.ends) // 2}", self.nodes[child]
            down, up = veth(self.nodes[name], ns, f"{link}.1/24", f"{link}.2/24")
            self.ends += [End(self.nodes[name], down, name, child), End(ns, up, child, name)]
            self.addresses[child] = f"{link}.2"
            # Otherwise one loss would take a burst of segments, and TCP would wait 200 ms.
            ns.queue(f"link set {up} gso_max_segs 1",
                     f"route add default via {link}.1 rto_min 20ms quickack 1")
            hosts = self._attach_children(child) or [f"{link}.2"]
            self.nodes[name].queue(*(f"route add {host} via {link}.2" for host in hosts
                                     if child in self.shape_of))
            below += hosts
        return below

    def _route_multicast(self, name, children):
        ns = self.nodes[name]
        parent = next((each for each in self.shape_of if name in self.shape_of[each]), SOURCE)
        sock = ns.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP)
        sock.setsockopt(socket.IPPROTO_IP, MRT_INIT, 1)
        for vif, neighbour in enumerate([parent, *children]):
            sock.setsockopt(socket.IPPROTO_IP, MRT_ADD_VIF, struct.pack(
                "HBBIi4x", vif, VIFF_USE_IFINDEX, 1, 0, ns.ifindex(f"to-{neighbour}")))
        for group in DATA_GROUP, MEETING_GROUP:
            sock.setsockopt(socket.IPPROTO_IP, MRT_ADD_MFC, struct.pack(
                "4s4sH32s18x", socket.inet_aton(self.addresses[SOURCE]), socket.inet_aton(group),
                0, b"\0" + b"\1" * len(children)))
