#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Networks that are configured by nothing but seg6plan's files, a namespace for each router.

SEG6PLAN_TOPOLOGY names a topology for the multicast test, in place of its own.
"""

import json
import os
import random
import re
import socket
from pathlib import Path

from lib import (Netns, cases, contains, dummy, eq, main, note, roce, run, scope, true, veth,
                 wait_eq, wait_for)
from lib.daemons import start_frr, start_smcroute
from lib.multicast import Receiver, Sender, exactly_once, wait_until_flowing
from lib.packets import Port, checksum, ipv4, patch
from lib.scratch import scratch
from lib.service import Daemon

OWN = os.environ.get("SEG6PLAN_TOPOLOGY")
RGB, MRH, PROXY = "ff3e::1", "ff3e::2", "2001:db8:f::1"
JOINED, JOINED4 = "ff3e::1:5", "239.1.0.5"
CONVERGENCE = 60
GROUPS = f"--rgb {RGB} --mrh {MRH}"


def generated(count=40):
    """A ring with chords, so that no single link cuts it, and with some links doubled."""
    chance = random.Random(1)
    links = [(n, (n + 1) % count, chance.randint(1, 3)) for n in range(count)]
    links += [(*chance.sample(range(count), 2), chance.randint(1, 3)) for _ in range(count // 2)]
    links += links[::7]
    return "from,port a,to,port b,metric\n" + "".join(
        f"r{a},eth{n},r{b},swp{n},{metric}\n" for n, (a, b, metric) in enumerate(links))


class Network:
    def __init__(self, text, options="", unicast="static"):
        self.dir = scratch()
        self.unicast = unicast
        self.applied, self.frr = {}, {}
        self.plan(options, text)
        self.ns = {name: Netns(f"r{router['bfr_id']}", forwarding=True)
                   for name, router in self.routers.items()}
        for a, a_dev, b, b_dev in self.links:
            veth(self.ns[a], self.ns[b], a_dev=a_dev, b_dev=b_dev)
        # The script starts too many processes to run it everywhere under emulation.
        first, *others = self.ns.values()
        for _ in range(2):
            first.run(f"sh {self.dir}/setup.sh")
        for ns in others:
            for device in ("sr0", "mc-in", "mc-out"):
                dummy(ns, device)

    def plan(self, options, text=None, check=True):
        if text:
            (self.dir / "net").write_text(text)
        result = run(f"seg6plan {self.dir}/net --out {self.dir} --unicast {self.unicast} "
                     f"--bsl 64 --json {options}", check=check)
        if not result.returncode:
            plan = json.loads(result.stdout)
            self.routers, self.links = plan["routers"], plan["links"]
        return result

    def plan_channels(self, *rows, text=None):
        (self.dir / "channels.csv").write_text("\n".join(rows))
        self.plan(f"--channels {self.dir}/channels.csv", text)

    def apply(self):
        """Run each file that has changed, twice over."""
        for name, ns in self.ns.items():
            text = (self.dir / f"{name}.batch").read_text()
            if self.applied.get(name) != text:
                ns.queue(text, text)
                self.applied[name] = text
        Netns.flush()

    def add_router(self, name):
        """Cable a router that the last plan has added."""
        self.ns[name] = Netns(f"r{self.routers[name]['bfr_id']}", forwarding=True)
        for a, a_dev, b, b_dev in self.links:
            if name in (a, b):
                veth(self.ns[a], self.ns[b], a_dev=a_dev, b_dev=b_dev)
        self.ns[name].run(f"sh {self.dir}/setup.sh")

    def start(self, name):
        """Apply a router's files, and return its seg6extd."""
        self.ns[name].ip(f"-batch {self.dir}/{name}.batch")
        if self.unicast == "frr":
            self.frr[name] = start_frr(self.ns[name], "ospf6d", f"{self.dir}/{name}.frr.conf")
        return Daemon(self.ns[name], (self.dir / f"{name}.conf").read_text())

    def neighbors(self, name):
        """The BFR-ids of each neighbour in a router's BIFT."""
        names = {router["rgb_sid"]: each for each, router in self.routers.items()}
        return {names[sid]: ids for sid, ids in re.findall(
            r"sid (\S+) bfr-ids (\S+)", self.ns[name].ip("sr bift neighbor show"))}

    def check_delivery(self, source, receivers, group, unused=()):
        with scope():
            sender = Sender(self.ns[source], group, "mc-in")
            sockets = {name: Receiver(ns, group, "mc-out") for name, ns in self.ns.items()
                       if name != source or name in receivers}
            wanted = [sockets.pop(name) for name in receivers]
            ports = [Port(self.ns[name], device) for name, device in unused]
            wait_until_flowing(sender, wanted, CONVERGENCE)
            sender.send([8, 500, 1232])
            exactly_once(sender, wanted, list(sockets.values()))
            eq([port.packets() for port in ports], [[]] * len(ports), "on avoided links")


def avoid_a_link(net, options, chance):
    """Plan without a link that the MRH tree would use, and return its two ends."""
    net.plan(options)
    drawing = (net.dir / "mrh.dot").read_text()
    for a, a_dev, b, b_dev in chance.sample(net.links, len(net.links)):
        if f'"{a}" -> "{b}"' in drawing or f'"{b}" -> "{a}"' in drawing:
            result = net.plan(f"{options} --avoid {a}-{b}", check=False)
            if not result.returncode:
                return [(a, a_dev), (b, b_dev)]
            true("leaves no path" in result.stderr, result.stderr)
    return []


@cases(**({"own": Path(OWN)} if OWN else {"generated": None}))
def test_multicast(path):
    net = Network(path.read_text() if path else generated())
    names, chance, avoided = sorted(net.ns), random.Random(2), 0
    for count in (len(names) // 8 + 1, len(names) // 2, len(names)):
        source, receivers = chance.choice(names), chance.sample(names, count)
        unused = avoid_a_link(net, f"--source {source} --receivers {','.join(receivers)} {GROUPS}",
                              chance)
        avoided += bool(unused)
        net.apply()
        net.check_delivery(source, receivers, RGB)
        net.check_delivery(source, receivers, MRH, unused)
    note(f"{len(names)} routers, {len(net.links)} links; {avoided} trees avoided a link")
    true(avoided or OWN, "a link was avoided")


def test_edit_removes_the_old_plan():
    net = Network("a b\na c\nb d\nc d\n",
                  f"--source a --receivers b,d --rgb 239.1.1.1 --mrh {MRH} --mt {PROXY}")
    net.apply()
    net.plan(f"--source a --receivers d --rgb {RGB}", "a c\nc d\n")
    net.apply()
    net.check_delivery("a", ["d"], RGB)
    for name, ns in net.ns.items():
        state = ns.ip("route show table all") + ns.ip("sr save")
        stale = ["239.1.1.1", f"{MRH} ", PROXY, "End.MT", "End.Replicate", "via fe80::2 ",
                 "fd00:5e6:0:2::b"] + (["bift", "via"] if name == "b" else ["fd00:5e6:0:2:"])
        eq([word for word in stale if word in state], [], f"left at {name}")


def test_several_sources():
    net = Network("a b\nb c\n")
    net.plan_channels("rgb,ff3e::100/120,a,b", "rgb,ff3e::100/120,c,a", "rgb,ff3e::1,b,all")
    net.apply()
    net.check_delivery("a", ["b"], "ff3e::123")
    net.check_delivery("c", ["a"], "ff3e::145")
    net.check_delivery("b", ["a", "c"], "ff3e::1")


@cases(igmp=JOINED4, mld=JOINED)
def test_feed_from_a_lan(group):
    net, feed = Network("a b\n"), Netns("feed")
    net.plan_channels(f"rgb,{group},a,joined")
    source, length = ("2001:db8:feed::2", 64) if ":" in group else ("192.0.2.2", 24)
    veth(feed, net.ns["a"], f"{source}/{length}", f"{source[:-1]}1/{length}", a_dev="eth0",
         b_dev="lan")
    for name in net.ns:
        net.start(name)
    (net.dir / "smcroute.conf").write_text("phyint lan enable\nphyint mc-in enable\n"
                                           f"mroute from lan group {group} to mc-in\n")
    start_smcroute(net.ns["a"], net.dir / "smcroute.conf")
    sender, viewer = Sender(feed, group, "eth0"), Receiver(net.ns["b"], group, "mc-out")
    wait_until_flowing(sender, [viewer])
    sender.send([1316] * 50)
    sender.send_gso(1316, 20, last=188)
    exactly_once(sender, [viewer])


class Hosts:
    """RDMA hosts, each on a LAN of its own."""

    def __init__(self, net, version=6):
        self.net, self.ipv4 = net, version == 4
        self.ns = Netns(f"hosts{version}")
        self.count = 0

    def attach(self, name):
        self.count += 1
        lan, length = (f"10.0.{self.count}.", 24) if self.ipv4 else (f"2001:db8:{self.count}::", 64)
        device, router = f"{self.ns.label}-{self.count}", self.net.ns[name]
        veth(router, self.ns, f"{lan}1/{length}", f"{lan}2/{length}", a_dev=device, b_dev=device)
        return f"{lan}2", Port(self.ns, device, router.ip_json(f"link show {device}")[0]["address"])

    def packet(self, kind, src, dst):
        if not self.ipv4:
            return kind(src, dst, 256, 100)
        packet = patch(ipv4(src, dst, kind("::", "::", 256, 100)[40:]), 9, b"\x11\0\0")
        packet = patch(packet, 10, checksum(packet[:20]).to_bytes(2, "big"))
        return patch(packet, -4, roce.icrc(packet))

    def parse(self, packet):
        """The destination, QPN, PSN and body."""
        if not self.ipv4:
            parsed = roce.parse_roce(packet)
            return parsed.dst, parsed.qpn, parsed.psn, parsed.body
        return (socket.inet_ntoa(packet[16:20]), int.from_bytes(packet[33:36], "big"),
                int.from_bytes(packet[37:40], "big"), packet[40:-4])

    def check_transfer(self, proxy, head, edges):
        source, source_port = self.attach(head)
        receivers = {name: self.attach(name) for name in edges}
        self.net.ns[head].batch(
            f"sr group add {proxy} group-qpn 256 source {source} source-qpn 17" + "".join(
                f" edge {self.net.routers[name]['mt_sid']} receiver {address} qpn 18"
                for name, (address, _) in receivers.items()))

        source_port.send(self.packet(roce.request, source, proxy))
        for address, port in receivers.values():
            eq(list(map(self.parse, port.wait())), [(address, 18, 100, b"data")])
            eq(source_port.packets(), [], "before every receiver has answered")
            port.send(self.packet(roce.response, address, proxy))
        eq(self.parse(source_port.wait()[0])[:3], (source, 17, 100))


def test_end_mt():
    """The head and the router b are edges too; e only replicates."""
    net = Network("a b\nb e\ne c\ne d\n", f"--source a --receivers a,b,c,d --mt {PROXY}")
    net.apply()
    Hosts(net).check_transfer(PROXY, "a", "abcd")


def test_several_mt_trees():
    """All three cross e, each with other branches."""
    net = Network("a e\nb e\nc e\n")
    net.plan_channels(f"mt,{PROXY},a,b c", "mt,2001:db8:e::/64,b,a c", "mt,198.51.100.1,c,a b")
    net.apply()
    hosts = Hosts(net)
    hosts.check_transfer(PROXY, "a", "bc")
    hosts.check_transfer("2001:db8:e::7", "b", "ac")
    for ns in net.ns.values():
        ns.sysctl("net/ipv4/ip_forward", 1)
    Hosts(net, version=4).check_transfer("198.51.100.1", "c", "ab")


def test_a_running_network():
    """Every kind of channel, with OSPF and seg6extd.  The metrics are 1, but 9 from a to c.

        a === b --- c - - d, which comes later
         \\_________/
    """
    def devices_to_c():
        route = a.ip("-6 route show fd00:5e6:0:3::/64 proto ospf")
        return set(re.findall(r"dev (\S+)", route))

    def check_joined(*names):
        with scope():
            sender = Sender(a, JOINED, "mc-in")
            viewers = [Receiver(net.ns[name], JOINED, "mc-out") for name in names]
            wait_until_flowing(sender, viewers, CONVERGENCE)
            sender.send([8, 500, 1232])
            exactly_once(sender, viewers)

    text = "from,port a,to,cost\na,eth1,b,1\na,eth2,b,1\nb,eth1,c,1\na,eth3,c,9\n"
    rows = ("rgb,ff3e::1:0/112,a,joined", f"rgb,{RGB},a,all", f"mrh,{MRH},a,b c",
            f"mt,{PROXY},a,b c")
    net = Network(text, unicast="frr")
    net.plan_channels(*rows)
    a, b, c = net.ns.values()
    daemons = {name: net.start(name) for name in net.ns}
    wait_eq(devices_to_c, {"eth1", "eth2"}, "the paths through b", CONVERGENCE)
    wait_eq(lambda: net.neighbors("c"), {"b": "1-2"}, "c's table", CONVERGENCE)
    wait_eq(lambda: net.neighbors("a"), {"b": "2-3"}, "a's table", CONVERGENCE)
    wait_for(lambda: "falling-back" not in a.ip(f"-6 route show table local {MRH}"), "the tree")
    check_joined("c")
    net.check_delivery("a", "bc", RGB)
    net.check_delivery("a", "bc", MRH)
    Hosts(net).check_transfer(PROXY, "a", "bc")

    # Only c, which gets the cable, is told of d.
    net.plan_channels(*rows, text=text + "c,eth4,d,1\n")
    net.add_router("d")
    daemons["d"] = net.start("d")
    c.ip(f"-batch {net.dir}/c.batch")
    run(f"vtysh --vty_socket {net.frr['c']} -f {net.dir}/c.frr.conf")
    daemons["c"].reload((net.dir / "c.conf").read_text())
    wait_eq(lambda: net.neighbors("a"), {"b": "2-4"}, "a's table", CONVERGENCE)
    check_joined("b", "d")
    # The list of "all" is in the source's route.
    a.ip(f"-batch {net.dir}/a.batch")
    net.check_delivery("a", "bcd", RGB)

    b.ip("link set eth1 down")
    wait_eq(devices_to_c, {"eth3"}, "the direct path", CONVERGENCE)
    wait_eq(lambda: net.neighbors("a"), {"b": "2", "c": "3-4"}, "a's table", CONVERGENCE)
    check_joined("b", "c", "d")
    net.check_delivery("a", "bcd", RGB)
    net.check_delivery("a", "bc", MRH)
    contains(a.ip(f"-6 route show table local {MRH}"), "falling-back")

    # The cable goes for good, and the daemons have already dropped its neighbours.
    net.plan_channels(*rows, text=text.replace("b,eth1,c,1", "c,eth4,d,1"))
    for name, ns in net.ns.items():
        ns.ip(f"-batch {net.dir}/{name}.batch")
        daemons[name].reload((net.dir / f"{name}.conf").read_text())
    wait_for(lambda: "falling-back" not in a.ip(f"-6 route show table local {MRH}"), "the new tree")
    net.check_delivery("a", "bc", MRH)
    check_joined("b", "c", "d")


main()
