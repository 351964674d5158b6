#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Networks that are configured by nothing but seg6plan's files, a namespace for each router.

SEG6PLAN_TOPOLOGY names a topology for the multicast test, in place of its own.
"""

import json
import os
import random
from pathlib import Path

from lib import Netns, cases, dummy, eq, main, note, roce, run, scope, true, veth
from lib.multicast import Receiver, Sender, exactly_once, wait_until_flowing
from lib.packets import Port
from lib.scratch import scratch

OWN = os.environ.get("SEG6PLAN_TOPOLOGY")
RGB, MRH, PROXY = "ff3e::1", "ff3e::2", "2001:db8:f::1"
GROUPS = f"--rgb {RGB} --mrh {MRH}"


def generated(count=40):
    """A ring with chords, so that no single link cuts it."""
    chance = random.Random(1)
    pairs = [(n, (n + 1) % count) for n in range(count)]
    pairs += [chance.sample(range(count), 2) for _ in range(count // 2)]
    return "".join(f"r{a} r{b}\n" for a, b in pairs)


class Network:
    def __init__(self, text, options=""):
        self.dir = scratch()
        self.applied = {}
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
        result = run(f"seg6plan {self.dir}/net --out {self.dir} --unicast static --bsl 64 "
                     f"--json {options}", check=check)
        if not result.returncode:
            plan = json.loads(result.stdout)
            self.routers, self.links = plan["routers"], plan["links"]
        return result

    def apply(self):
        """Run each file that has changed, twice over."""
        for name, ns in self.ns.items():
            text = (self.dir / f"{name}.batch").read_text()
            if self.applied.get(name) != text:
                ns.queue(text, text)
                self.applied[name] = text
        Netns.flush()

    def check_delivery(self, source, receivers, group, unused=()):
        with scope():
            sender = Sender(self.ns[source], group, "mc-in")
            sockets = {name: Receiver(ns, group, "mc-out") for name, ns in self.ns.items()
                       if name != source or name in receivers}
            wanted = [sockets.pop(name) for name in receivers]
            ports = [Port(self.ns[name], device) for name, device in unused]
            wait_until_flowing(sender, wanted)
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


def test_end_mt():
    """The head and the router b are edges too; e only replicates."""
    net = Network("a b\nb e\ne c\ne d\n", f"--source a --receivers a,b,c,d --mt {PROXY}")
    net.apply()
    hosts = Netns("hosts")

    def attach(name, number):
        address = f"2001:db8:{number}::2"
        veth(net.ns[name], hosts, f"2001:db8:{number}::1/64", f"{address}/64",
             a_dev=f"lan{number}", b_dev=f"lan{number}")
        mac = net.ns[name].ip_json(f"link show lan{number}")[0]["address"]
        return address, Port(hosts, f"lan{number}", mac)

    source, source_port = attach("a", 9)
    receivers = {name: attach(name, number) for number, name in enumerate("abcd", 1)}
    net.ns["a"].batch(f"sr group add {PROXY} group-qpn 256 source {source} source-qpn 17" + "".join(
        f" edge {net.routers[name]['mt_sid']} receiver {address} qpn 18"
        for name, (address, _) in receivers.items()))

    source_port.send(roce.request(source, PROXY, 256, 100))
    for address, port in receivers.values():
        copy, = map(roce.parse_roce, port.wait())
        eq((copy.dst, copy.qpn, copy.psn, copy.body), (address, 18, 100, b"data"))
        eq(source_port.packets(), [], "before every receiver has answered")
        port.send(roce.response(address, PROXY, 256, 100))
    ack = roce.parse_roce(source_port.wait()[0])
    eq((ack.dst, ack.qpn, ack.psn), (source, 17, 100))


main()
