#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Copies take a short cut to the device, and yet the next one heeds any change.

lib/roles.py shows the node.  All protocols send their copies by the same code.
"""

import itertools
import re

from lib import cases, defer, eq, main, need_program
from lib.packets import ETH_HLEN
from lib.roles import BELOW, Edge, Transit, make_node

GATEWAY = "2001:db8:0:2::2"
both = cases(edge=Edge, transit=Transit)
psns = itertools.count(100)


def warm(net, kind):
    role = kind(*net)
    for _ in range(2):
        role.request(next(psns))
    return role


def send(role, **fields):
    return role.bench.exchange(role.up, role.data(next(psns), **fields))


def add_rule(role, hook, rule):
    need_program("nft")
    role.node.run("nft -f -", stdin=f"""table ip6 guard {{ chain rules {{
        type filter hook {hook} priority 0; oif downlink {rule}; }}; }}""")
    defer(role.node.run, "nft delete table ip6 guard")


def set_neighbour(role, mac):
    command = f"neigh replace {GATEWAY} dev downlink lladdr"
    role.node.batch(f"{command} {mac}")
    defer(role.node.batch, f"{command} {role.down.mac.hex(':')}")


@cases(**{f"{kind.name}_{hook}": (kind, hook) for kind in (Edge, Transit)
          for hook in ("forward", "postrouting")})
def test_firewall(net, case):
    kind, hook = case
    role = warm(net, kind)
    add_rule(role, hook, "drop")
    eq((send(role), role.bench.counters.drops()), ({}, {"drop_firewall": 3}))


@cases(forward="forward", postrouting="postrouting")
def test_each_hook_sees_a_copy_once(net, hook):
    """Also where the short cut is left, because the neighbour is unknown."""
    role = warm(net, Edge)
    role.node.batch("route add 2001:db8:a::3 via 2001:db8:0:2::77 dev downlink")
    defer(role.node.batch, "route del 2001:db8:a::3", "neigh del 2001:db8:0:2::77 dev downlink")
    add_rule(role, hook, "udp dport 4791 counter ip6 hoplimit set 9")
    eq([copy[7] for copy in send(role)[role.down]], [9, 9], "hop limits")
    eq(re.findall(r"packets (\d+)", role.node.run("nft list ruleset").stdout), ["3"])


@both
def test_neighbour(net, kind):
    role = warm(net, kind)
    set_neighbour(role, "02:00:00:00:00:77")
    role.up.send(role.data(next(psns)))
    role.bench.settle()
    eq([frame[:6].hex(":") for frame in role.down.frames()], ["02:00:00:00:00:77"] * 3)


@both
def test_route(net, kind):
    role = warm(net, kind)
    role.node.batch("route add 2001:db8:a::/64 via 2001:db8:0:1::2 dev uplink")
    eq({port: len(copies) for port, copies in send(role).items()}, {role.up: 3})
    role.node.batch("route replace blackhole 2001:db8:a::/64")
    eq((send(role), role.bench.counters.drops()), ({}, {"drop_no_route": 3}))
    role.node.batch("route del 2001:db8:a::/64")
    role.request(next(psns))


@cases(route=(f"route replace {BELOW} via {GATEWAY} dev downlink mtu 1280",
              f"route replace {BELOW} via {GATEWAY} dev downlink"),
       link=("link set downlink mtu 1280", "link set downlink mtu 1500"))
def test_mtu(net, case):
    change, undo = case
    role = warm(net, Edge)
    eq(len(send(role, payload=bytes(1220))[role.down]), 3)
    role.node.batch(change)
    defer(role.node.batch, undo)
    eq((send(role, payload=bytes(1220)), role.bench.counters.drops()), ({}, {"drop_too_big": 3}))


def test_stock_counters(net):
    role = warm(net, Edge)
    before = role.node.link_stats("downlink")["tx_bytes"], role.node.snmp6()["Ip6OutOctets"]
    octets = sum(map(len, send(role)[role.down]))
    eq((role.node.link_stats("downlink")["tx_bytes"] - before[0],
        role.node.snmp6()["Ip6OutOctets"] - before[1]), (octets + 3 * ETH_HLEN, octets))


main(make_node)
