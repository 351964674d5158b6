# SPDX-License-Identifier: GPL-2.0
"""A tree of routers with Soft-RoCE hosts, and RDMA multicast groups on it.

Router Nk owns 2001:db8:k::/48: its address is 2001:db8:k::1, its SID is
2001:db8:k::100, and host n behind it is 2001:db8:k:n::2.  Default routes lead
to the top router, and so responses to the proxy address climb the tree.

All hosts share the initial namespace.  They cannot take a shortcut, as they
talk only to the proxy, and each has a routing table that leads there by
its own link.

In a tree of IPv4 hosts, host n behind Nk is 10.k.n.2.  The links between the
routers have no IPv4 addresses.
"""

import itertools
import os
import zlib
from dataclasses import dataclass, field, replace
from typing import Iterable, Iterator, Mapping, Sequence

from .check import eq, ge
from .cleanup import defer
from .command import run
from .netns import ROOT, Netns, dummy, veth
from .rdma import Host, Progress, Settings, Verbs, add_rdma_devices, need_soft_roce
from .sr import Json, groups

PROXY = "2001:db8:ffff::1"
PROXY4 = "198.51.100.1"
SOURCE = "S1"
SID_DEVICE = "sr0"
VRF, VRF_TABLE = "red", 10

# Each router's children, top router first.  A name without an entry is a host.
Shape = Mapping[str, Sequence[str]]

DRAFT: Shape = {
    "N6": [SOURCE, "N4", "N5"],
    "N4": ["N1", "N2"],
    "N5": ["N3"],
    "N1": ["R1", "R2"],
    "N2": ["R3"],
    "N3": ["R4", "R5"],
}

_device_numbers = itertools.count()
_group_qpns = itertools.count(0x100)


def root_device_name() -> str:
    """A name that is free in the initial namespace."""
    return f"mt{os.getpid() % 10000}-{next(_device_numbers)}"


@dataclass(eq=False)
class Router:
    name: str
    number: int
    ns: Netns
    vrf: bool
    proxy: str
    parent: "Router | None" = None
    children: list["Router"] = field(default_factory=list)
    hosts: list[Host] = field(default_factory=list)

    @property
    def locator(self) -> str:
        return f"2001:db8:{self.number}::/48"

    @property
    def address(self) -> str:
        return f"2001:db8:{self.number}::1"

    @property
    def sid(self) -> str:
        return f"2001:db8:{self.number}::100"

    @property
    def devices(self) -> list[str]:
        """Its ends of all its links."""
        above = [self.parent.name] if self.parent else []
        below = [child.name for child in self.children] + [host.name for host in self.hosts]
        return [f"to-{name}" for name in above + below]

    def subtree(self) -> Iterator["Router"]:
        yield self
        for child in self.children:
            yield from child.subtree()

    def route(self, text: str, verb: str = "add") -> str:
        """An ip command for the table that the router forwards by."""
        return f"route {verb} {text}" + (f" vrf {VRF}" if self.vrf else "")

    def role(self, options: str = "") -> str:
        """The route that makes it head, transit or edge, as its place in the tree suggests."""
        branches = ",".join(child.sid for child in self.children)
        if not self.children:
            behavior = f"{self.sid} encap seg6local action End.MT"
        elif self.parent:
            behavior = f"{self.sid} encap seg6local action End.Replicate branches {branches}"
        else:
            behavior = f"{self.proxy} encap mt branches {branches}"
        return " ".join(filter(None, [behavior, options, f"dev {SID_DEVICE}"]))

    def override(self, route: str) -> None:
        """Queue a route in place of the usual role(), until the scope ends."""
        self.ns.queue(self.route(route, "replace"))
        defer(self.ns.queue, self.route(self.role(), "replace"))

    def add_route(self, route: str) -> None:
        """Queue a route that lasts until the scope ends."""
        self.ns.queue(f"route add {route}")
        defer(self.ns.queue, f"route del {route}")

    def impair(self, device: str, netem: str) -> None:
        """Put netem on one of its devices until the scope ends."""
        self.ns.tc(f"qdisc add dev {device} root netem {netem}")
        defer(self.ns.tc, f"qdisc del dev {device} root")

    def enslave(self, device: str) -> None:
        if self.vrf:
            self.ns.queue(f"link set {device} master {VRF}")


class Tree:
    """Namespaces, links, unicast routes and RDMA devices, until the scope ends."""

    def __init__(self, shape: Shape, mtu: int = 1500, vrf: bool = False,
                 unique_names: bool = True, ipv4: bool = False, proxy: str = PROXY) -> None:
        need_soft_roce()
        self.mtu, self.ipv4 = mtu, ipv4
        self.proxy, self._ip = (PROXY4, "ip -4") if ipv4 else (proxy, "ip -6")
        self.hosts: dict[str, Host] = {}
        self.routers = {name: Router(name, int(name[1:]), Netns(name, True, unique_names), vrf,
                                     self.proxy)
                        for name in shape}
        self.top = next(iter(self.routers.values()))
        # A namespace takes its links along only later, and the next tree has the same routes.
        defer(self._delete_host_links)

        for router in self.routers.values():
            self._prepare(router)
        for name, children in shape.items():
            for child in children:
                if child in shape:
                    self._attach_router(self.routers[name], self.routers[child])
                else:
                    self._attach_host(self.routers[name], child)
        for router in self.routers.values():
            self._add_routes(router)
        self._rules("add")
        defer(self._rules, "del")
        add_rdma_devices(list(self.hosts.values()))

    @property
    def source(self) -> Host:
        return self.hosts[SOURCE]

    @property
    def receivers(self) -> list[Host]:
        return [host for host in self.hosts.values() if host.name != SOURCE]

    def router_of(self, host: Host) -> Router:
        return next(router for router in self.routers.values() if host in router.hosts)

    @staticmethod
    def gateway(host: Host) -> str:
        """The next hop of a host's routes."""
        return f"via {host.address.removesuffix('2')}1 dev {host.device}"

    @staticmethod
    def table(host: Host) -> int:
        """The routing table for packets from a host's address."""
        return zlib.crc32(host.address.encode()) >> 2 | 1 << 30

    def add_roles(self) -> "Tree":
        for router in self.routers.values():
            router.ns.queue(router.route(router.role()))
        return self

    def hosts_prefix(self, router: Router) -> str:
        return f"10.{router.number}.0.0/16" if self.ipv4 else router.locator

    def route_between_hosts(self) -> None:
        """Until the scope ends, the hosts reach each other by the links, not by lo."""
        rules = [f"iif {host.device} lookup local pref 500" for host in self.hosts.values()]
        rules.append("lookup local pref 2000")
        batch = f"{self._ip} -batch -"
        run(batch, "".join(f"rule add {rule}\n" for rule in rules) + "rule del pref 0\n")
        defer(run, batch,
              "rule add lookup local pref 0\n" + "".join(f"rule del {rule}\n" for rule in rules))
        defer(Netns.flush)  # while the devices still exist
        for host in self.hosts.values():
            everyone = "10.0.0.0/8" if self.ipv4 else "2001:db8::/32"
            route = f"{everyone} {self.gateway(host)} table {self.table(host)}"
            ROOT.queue(f"route add {route}")
            defer(ROOT.queue, f"route del {route}")
        if self.ipv4:
            self._route_ipv4()

    def _route_ipv4(self) -> None:
        for host in self.hosts.values():
            ROOT.sysctl(f"net/ipv4/conf/{host.device}/accept_local", 1)
        for router in self.routers.values():
            if router.parent:
                router.add_route(f"0.0.0.0/0 via inet6 2001:db8:0:{router.number}::1")
            for child in router.children:
                for below in child.subtree():
                    router.add_route(f"{self.hosts_prefix(below)} "
                                     f"via inet6 2001:db8:0:{child.number}::2")

    def _prepare(self, router: Router) -> None:
        if router.vrf:
            router.ns.queue(f"link add {VRF} up type vrf table {VRF_TABLE}")
        router.enslave(dummy(router.ns, SID_DEVICE, mtu=self.mtu))
        router.ns.queue(f"address add {router.address}/128 dev {SID_DEVICE} nodad")

    def _attach_router(self, parent: Router, child: Router) -> None:
        parent.children.append(child)
        child.parent = parent
        parent.enslave(f"to-{child.name}")
        child.enslave(f"to-{parent.name}")
        link = f"2001:db8:0:{child.number}:"
        veth(parent.ns, child.ns, f"{link}:1/64", f"{link}:2/64", mtu=self.mtu)

    def _attach_host(self, router: Router, name: str) -> None:
        link, length = ((f"10.{router.number}.{len(router.hosts) + 1}.", 24) if self.ipv4 else
                        (f"2001:db8:{router.number}:{len(router.hosts) + 1}::", 64))
        host = self.hosts[name] = Host(name, root_device_name(), f"{link}2")
        router.hosts.append(host)
        router.enslave(f"to-{name}")
        veth(router.ns, ROOT, f"{link}1/{length}", f"{host.address}/{length}", a_dev=f"to-{name}",
             b_dev=host.device, mtu=self.mtu)
        ROOT.queue(f"route add {self.proxy} {self.gateway(host)} table {self.table(host)}")

    def _add_routes(self, router: Router) -> None:
        if router.parent:
            router.ns.queue(router.route(f"::/0 via 2001:db8:0:{router.number}::1"))
        for child in router.children:
            for below in child.subtree():
                router.ns.queue(router.route(f"{below.locator} via 2001:db8:0:{child.number}::2"))

    def _rules(self, verb: str) -> None:
        run(f"{self._ip} -batch -", stdin="".join(
            f"rule {verb} from {host.address} lookup {self.table(host)} pref 1000\n"
            for host in self.hosts.values()))

    def _delete_host_links(self) -> None:
        # As one group, the devices wait for RCU once rather than once each.
        group = 0x10000 + os.getpid()
        lines = [f"link set {host.device} group {group}\n" for host in self.hosts.values()]
        run("ip -force -batch -", stdin="".join(lines) + f"link del group {group}\n", check=False)


class Group(Verbs):
    """Queue pairs that are connected to the proxy, and the head's entry for them."""

    def __init__(self, tree: Tree, settings: Settings | None = None, *,
                 receivers: Iterable[Host] | None = None, tlvs: str = "", memory: str = "rkey",
                 head: Netns | None = None, edges: Mapping[Host, str] | None = None,
                 configure: bool = True) -> None:
        """memory names the key that the head is told, "rkey" or "window_rkey", or is empty.

        edges overrides the edge that the head is told for some receivers.
        """
        super().__init__(tree.source)
        self.tree = tree
        self.qpn = next(_group_qpns)
        self.name = f"{tree.proxy} group-qpn {self.qpn}"
        self.head = head or tree.top.ns
        self.tlvs, self._memory, self._edges = tlvs, memory, edges or {}

        for host in tree.receivers if receivers is None else receivers:
            self.add_receiver(host)
        self.reconnect(settings or Settings())
        if configure:
            self.configure("add")

    def reconnect(self, settings: Settings) -> None:
        """Reset every QP."""
        self.settings = settings
        for host in (self.source, *self.receivers):
            self.connect(host, self.tree.proxy, self.qpn, settings)

    def members(self, hosts: Iterable[Host]) -> list[str]:
        """The "edge" and "receiver" clauses for some receivers."""
        by_edge: dict[str, list[str]] = {}
        for host in hosts:
            qp = self.receivers[host]
            clause = f"receiver {host.address} qpn {qp.qpn}"
            if self._memory:
                clause += f" va {qp.va:#x} rkey {getattr(qp, self._memory):#x}"
            edge = self._edges.get(host) or self.tree.router_of(host).sid
            by_edge.setdefault(edge, [f"edge {edge}"]).append(clause)
        return list(itertools.chain(*by_edge.values()))

    def definition(self) -> list[str]:
        """The clauses that follow the group's name in "ip sr group add"."""
        tlvs = f" tlvs {self.tlvs}" if self.tlvs else ""
        return [f"source {self.source.address} source-qpn {self.source_qp.qpn}{tlvs}",
                *self.members(self.receivers)]

    def configure(self, verb: str) -> None:
        self.head.batch(" ".join([f"sr group {verb} {self.name}", *self.definition()]))

    def join(self, host: Host) -> None:
        """Add a receiver at the PSN that the source, which must be idle, has reached."""
        self.add_receiver(host)
        self.connect(host, self.tree.proxy, self.qpn,
                     replace(self.settings, psn=self.progress().next_psn))
        self.head.batch(" ".join([f"sr group join {self.name}", *self.members([host])]))

    def leave(self, host: Host) -> None:
        self.forget(host)
        self.head.batch(f"sr group leave {self.name} receiver {host.address}")

    def show(self, role: str = "head", ns: Netns | None = None) -> Json:
        """The group as one role sees it, by default at the head."""
        found = [entry for entry in groups(ns or self.head, self.name) if entry["role"] == role]
        eq(len(found), 1, f"entries for the role {role}")
        return found[0]

    def transfer(self, operations: str = "send", sizes: Sequence[int] = (4096,), count: int = 16,
                 depth: int = 8) -> Progress:
        """Send, and require that all arrived, and by way of each receiver's own link."""
        before = {host: host.link_stats()["rx_bytes"] for host in self.receivers}
        self.start(operations, sizes, count, depth)
        progress = self.finish()

        total = sum(itertools.islice(itertools.cycle(sizes), count))
        eq(progress.completed, count, "messages completed")
        eq(progress.bytes_checked, total * len(self.receivers), "bytes checked")
        for host, base in before.items():
            ge(host.link_stats()["rx_bytes"] - base, total, f"bytes on the link to {host.name}")
        return progress
