#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""Unmodified socket programs over MRH get every datagram exactly once, the long way round.

    ingress -------------- bud --- west
           \--- detour ---/   \--- east

The link to west has no offloads, so its sockets verify checksums that a veth
would otherwise let pass unfinished.
"""

from lib import Netns, cases, counters, defer, eq, ge, main, need_program, veth, wait_for
from lib.daemons import start_smcroute
from lib.mrh import EXIT, GROUP4, GROUP6, SOURCE4, SOURCE6, Detour, group_route
from lib.multicast import (ABOVE_MTU, Receiver, Sender, copy_by_socat, exactly_once,
                           while_routes_change)
from lib.packets import Port
from lib.scratch import scratch

OVERHEAD = 40 + 16

both_families = cases(ipv4=GROUP4, ipv6=GROUP6)


def setup():
    need_program("ethtool")
    net = Detour()
    net.configure()
    net.ingress.queue(*(f"route add {group_route(group, net.LONG_WAY)}"
                        for group in (GROUP4, GROUP6)))
    net.bud.run("ethtool -K to-west tx off")
    return net


def listeners(net, group):
    return [Receiver(node, group, EXIT) for node in net.egresses]


def use_tree(net, group, tree):
    defer(net.ingress.batch, f"route replace {group_route(group, net.LONG_WAY)}")
    net.ingress.batch(f"route replace {group_route(group, tree)}")


def source_of(group):
    return SOURCE6 if ":" in group else SOURCE4


@both_families
def test_sockets(net, group):
    eq(net.ingress.ip_json(f"route get {net.via['bud', 'west']}")[0]["dev"], "to-bud", "unicast")
    short_way, long_way = Port(net.bud, "to-ingress"), Port(net.bud, "to-detour")
    sender, receivers = Sender(net.ingress, group), listeners(net, group)
    with counters(net.bud) as bud:
        sender.send(range(4, 1300, 7))
        count = exactly_once(sender, receivers)
    eq((len(short_way.packets()), len(long_way.packets())), (0, count), "packets on each way")
    eq(bud.moved(), {"delivered": count, "copies_out": 2 * count})
    for receiver in receivers:
        eq(receiver.sources, {source_of(group)})


@both_families
def test_only_the_named_receivers(net, group):
    bud, west, east = listeners(net, group)
    sender = Sender(net.ingress, group)
    use_tree(net, group, "1(2(2)),2(3)")
    sender.send([100] * 10)
    exactly_once(sender, [west, east], bystanders=[bud])


@both_families
def test_above_the_mtu(net, group):
    sender, receivers = Sender(net.ingress, group), listeners(net, group)
    sender.send([*range(1360, 1480), *ABOVE_MTU])
    sender.send_gso(1316, 40, last=188)
    exactly_once(sender, receivers)


@both_families
def test_fragments_start_at_the_mtu(net, group):
    sender, receivers = Sender(net.ingress, group), listeners(net, group)
    wire = Port(net.bud, "to-detour")
    largest = 1500 - OVERHEAD - (40 if ":" in group else 20) - 8
    for size, packets in ((largest, 1), (largest + 1, 2)):
        sender.send([size])
        exactly_once(sender, receivers)
        eq(len(wire.packets()) - 1, packets, f"packets for {size} octets")


@both_families
def test_decap_to_a_plain_host(net, group):
    link = f"sr mrh link replace 2 via {net.via['bud', 'west']} dev to-west"
    defer(net.bud.batch, link)
    net.bud.batch(f"{link} decap")
    net.west.sysctl("net.ipv4.conf.to-bud.rp_filter", 0)
    sender, receiver = Sender(net.ingress, group), Receiver(net.west, group, "to-bud")
    with counters(net.west) as west:
        sender.send([5, 1000, *ABOVE_MTU])
        exactly_once(sender, [receiver])
    eq(west.moved(), {})


@both_families
def test_socat(net, group):
    copy_by_socat(net.ingress, group, net.egresses, EXIT)


@both_families
def test_into_multicast_routing(net, group):
    host, config = Netns("host"), f"{scratch()}/smcroute.conf"
    veth(net.east, host, "198.51.100.1/24", "198.51.100.2/24")
    net.east.queue(f"link set {EXIT} multicast on")
    defer(net.east.batch, "link del to-host")
    for name in "all", "to-east":
        host.sysctl(f"net.ipv4.conf.{name}.rp_filter", 0)
    with open(config, "w") as file:
        file.write(f"phyint {EXIT} enable\nphyint to-host enable\n"
                   f"mroute from {EXIT} source {source_of(group)} group {group} to to-host\n")
    start_smcroute(net.east, config)
    wait_for(lambda: group in net.east.ip(f"-{6 if ':' in group else 4} mroute"), "the route")

    sender, receiver = Sender(net.ingress, group), Receiver(host, group, "to-east")
    sender.send([5, 1000, *ABOVE_MTU])
    exactly_once(sender, [receiver])


def test_updates_under_traffic(net):
    """The tree moves between the two ways, while links and settings are replaced."""
    at_ingress = [f"route replace {group_route(GROUP6, tree)}"
                  for tree in (net.SHORT_WAY, net.LONG_WAY)]
    at_bud = [command.replace(" add ", " replace ") for command in net.commands()[net.bud]]
    sender, receivers = Sender(net.ingress, GROUP6), listeners(net, GROUP6)
    short_way = Port(net.bud, "to-ingress")

    with while_routes_change(sender, receivers, [net.ingress, net.bud], 20):
        for _ in range(3):
            net.ingress.batch(*at_ingress * 20, at_ingress[0])
            net.bud.batch(*at_bud * 20)
            net.ingress.batch(at_ingress[1])

    ge(len(short_way.packets()), 1, "datagrams that took the short way")


main(setup)
