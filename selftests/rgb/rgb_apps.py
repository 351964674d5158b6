#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""Unmodified socket programs over End.RGB get every datagram exactly once.

    ingress --- transit --- bud --- west
                               \--- east

The transit router knows nothing of RGB.  The link to west has no offloads, so
its sockets verify checksums that a veth would otherwise let pass unfinished.
"""

import re
import subprocess

from lib import (Netns, cases, counters, defer, dummy, eq, ge, main, need_program, true, veth,
                 wait_for)
from lib.daemons import start_smcroute
from lib.module import LINUX
from lib.multicast import (ABOVE_MTU, PORT, Receiver, Sender, copy_by_socat, datagram, exactly_once,
                           wait_until_listening, while_routes_change)
from lib.rgb_domain import (BFR_IDS, BIFT, ENTRY, EXIT, GROUP4, GROUP6, SOURCE4, SOURCE6, Domain,
                            group_route, sid, sid_route)
from lib.scratch import scratch

OVERHEAD = 40 + 16 + 64 // 8
# Older kernels refuse UDP GSO on a device that has no checksum offload.
GSO_WITHOUT_OFFLOAD = LINUX >= (6, 12)

both_families = cases(ipv4=GROUP4, ipv6=GROUP6)


def setup():
    need_program("ethtool")
    net = Domain()
    for node, commands in net.commands().items():
        node.queue(*commands)
    net.bud.run("ethtool -K to-west tx off")
    return net


def listeners(net, group):
    return [Receiver(node, group, EXIT) for node in net.egresses]


def forwarded(net):
    return net.transit.snmp6()["Ip6OutForwDatagrams"]


@both_families
def test_sockets(net, group):
    sender, receivers = Sender(net.ingress, group), listeners(net, group)
    before = forwarded(net)
    with counters(net.bud) as bud:
        sender.send(range(4, 1300, 7))
        count = exactly_once(sender, receivers)
    eq(forwarded(net) - before, count, "packets through the transit router")
    eq(bud.moved(), {"delivered": count, "copies_out": 2 * count})
    for receiver in receivers:
        eq(receiver.sources, {SOURCE6 if ":" in group else SOURCE4})


@both_families
def test_only_the_named_egresses(net, group):
    bud, west, east = listeners(net, group)
    sender = Sender(net.ingress, group)
    defer(net.ingress.batch, f"route replace {group_route(group)}")
    net.ingress.batch(f"route replace {group_route(group, '3')}")
    sender.send([100] * 10)
    exactly_once(sender, [west], bystanders=[bud, east])


@both_families
def test_listener_on_the_sending_host(net, group):
    sender = Sender(net.ingress, group)
    receivers = [Receiver(net.ingress, group, ENTRY), *listeners(net, group)]
    sender.send([100, 3000])
    exactly_once(sender, receivers)


@both_families
def test_connected_socket(net, group):
    """For IPv4, Linux then sends on the device of the source address without reading a route."""
    sender, receivers = Sender(net.ingress, group), listeners(net, group)
    sender.socket.connect((group, PORT))
    sender.sent += [datagram(100), datagram(3000)]
    for payload in sender.sent:
        sender.socket.send(payload)
    exactly_once(sender, receivers)


@both_families
def test_above_the_mtu(net, group):
    sender, receivers = Sender(net.ingress, group), listeners(net, group)
    sender.send([*range(1360, 1480), *ABOVE_MTU])
    exactly_once(sender, receivers)


@both_families
def test_fragments_start_at_the_mtu(net, group):
    sender, receivers = Sender(net.ingress, group), listeners(net, group)
    largest = 1500 - OVERHEAD - (40 if ":" in group else 20) - 8
    for size, packets in ((largest, 1), (largest + 1, 2)):
        before = forwarded(net)
        sender.send([size])
        exactly_once(sender, receivers)
        eq(forwarded(net) - before - 1, packets, f"packets for {size} octets")


@both_families
def test_gso(net, group):
    sender, receivers = Sender(net.ingress, group), listeners(net, group)
    sender.send_gso(1316, 40, last=188)
    sender.send_gso(5, 10, last=4)
    exactly_once(sender, receivers)


@cases(entry=ENTRY, underlay="to-transit")
def test_without_checksum_offload(net, device):
    defer(net.ingress.run, f"ethtool -K {device} tx on")
    net.ingress.run(f"ethtool -K {device} tx off")
    for port, group in enumerate((GROUP4, GROUP6), PORT):
        sender = Sender(net.ingress, group, port=port)
        receivers = [Receiver(node, group, EXIT, port=port) for node in net.egresses]
        sender.send([5, 1000, 3000])
        if device != ENTRY or GSO_WITHOUT_OFFLOAD:
            sender.send_gso(1000, 5, last=7)
        exactly_once(sender, receivers)


@both_families
def test_socat(net, group):
    copy_by_socat(net.ingress, group, net.egresses, EXIT)


def routed_host(net):
    """A host on a LAN, whose IPv4 multicast the ingress routes into the domain."""
    host, config = Netns("host"), f"{scratch()}/smcroute.conf"
    veth(host, net.ingress, "192.0.2.130/25", "192.0.2.129/25")
    host.queue("route add default via 192.0.2.129")
    net.ingress.queue(f"link set {ENTRY} multicast on")
    with open(config, "w") as file:
        file.write(f"phyint to-host enable\nphyint {ENTRY} enable\n"
                   f"mroute from to-host source 192.0.2.130 group {GROUP4} to {ENTRY}\n")
    start_smcroute(net.ingress, config)
    wait_for(lambda: net.ingress.ip("mroute"), "the multicast route")
    return host


@cases(ipv4=(GROUP4, False), ipv4_from_a_lan=(GROUP4, True), ipv6=(GROUP6, False))
def test_iperf(net, case):
    group, from_a_lan = case
    need_program("iperf")
    size, count, directory = 2000, 50, scratch()
    options = f"-u -p {PORT} -l {size}" + (" -V" if ":" in group else "")
    for node in net.egresses:
        # The server connects its socket to the sender, which takes an address and a route.
        address = f"192.0.2.{BFR_IDS[node.label]}/24 dev {EXIT}"
        node.batch(f"address add {address}")
        defer(node.batch, f"address del {address}")
        with open(f"{directory}/{node}", "w") as log:
            # On SIGTERM, iperf lingers for seconds.
            defer(node.spawn(f"iperf -s {options} -B {group}%{EXIT}", stdout=log,
                             stderr=subprocess.STDOUT).kill)
    for node in net.egresses:
        wait_until_listening(node, group, EXIT)

    source = routed_host(net) if from_a_lan else net.ingress
    client = source.run(f"iperf -c {group} {options} -T 16 -b 100pps -n {size * count}").stdout

    def report(node):
        with open(f"{directory}/{node}") as log:
            return re.search(r"(?s).* (-?\d+)/ *(\d+) +\(.*", log.read())

    ge(int(re.search(r"Sent (\d+) datagrams", client)[1]), count, client)
    for node in net.egresses:
        match = wait_for(lambda: report(node), f"the report in {node}")
        eq(int(match[1]), 0, f"lost: {match[0]}")
        ge(int(match[2]), count, match[0])
        true("out-of-order" not in match[0], f"nothing is repeated: {match[0]}")


@cases(group="ff3e::5678", unicast="2001:db8:ffff::1")
def test_source_host(net, address):
    route = f"{address} encap rgb bfr-ids 2-4 mode inline dev {ENTRY} table local"
    net.ingress.batch(f"route add {route}")
    defer(net.ingress.batch, f"route del {address} table local")
    sender = Sender(net.ingress, address)
    receivers = [Receiver(node, "::") for node in net.egresses]

    sender.send([4, 5, 1000, *range(1400, 1460), *ABOVE_MTU])
    sender.send_gso(1316, 10, last=188)
    exactly_once(sender, receivers)
    for receiver in receivers:
        eq(receiver.sources, {SOURCE6})


@both_families
def test_updates_under_traffic(net, group):
    """West's id moves between two neighbours, while routes and tables are replaced."""
    neighbor = f"sr bift neighbor replace bift {BIFT} sid"
    at_ingress = [f"{neighbor} {sid(net.west)} bfr-ids 3",
                  f"{neighbor} {sid(net.bud)} bfr-ids 2,4",
                  f"sr bift replace id {BIFT} bsl 64 bfr-id 1",
                  f"route replace {group_route(group)}",
                  f"{neighbor} {sid(net.bud)} bfr-ids 2-4",
                  f"sr bift neighbor del bift {BIFT} sid {sid(net.west)}"]
    at_bud = [f"{neighbor} {sid(net.east)} bfr-ids 4-9",
              f"sr bift replace id {BIFT} bsl 64 bfr-id {BFR_IDS['bud']}",
              f"route replace {sid_route(net.bud)}",
              f"{neighbor} {sid(net.east)} bfr-ids 4"]
    sender, receivers = Sender(net.ingress, group), listeners(net, group)
    before = forwarded(net)

    with while_routes_change(sender, receivers, [net.ingress, net.bud], 100) as sent:
        for _ in range(3):
            net.ingress.batch(*at_ingress * 20)
            net.bud.batch(*at_bud * 20)

    ge(forwarded(net) - before - sent[0], 1, "datagrams that took the second neighbour")


@both_families
def test_vrf(net, group):
    """The group lives in a VRF at both ends, and the underlay in the main table."""
    for node in (net.ingress, net.west):
        dummy(node, "red0")
        node.batch("link add red up type vrf table 10", "link set red0 master red")
        defer(node.batch, "link del red0", "link del red")
    net.ingress.batch("address add 198.51.100.1/32 dev red0",
                      "address add 2001:db8:aaaa::1/128 dev red0 nodad",
                      f"route add {group} encap rgb bfr-ids 3 lookup main dev red0 vrf red")
    net.west.sysctl("net.ipv4.conf.red0.rp_filter", 0)
    net.west.sysctl("net.ipv4.conf.red.rp_filter", 0)
    net.west.batch(f"route replace {sid_route(net.west, 'red0')}")
    defer(net.west.batch, f"route replace {sid_route(net.west)}")
    sender = Sender(net.ingress, group, bound_to="red0")
    inside, outside = Receiver(net.west, group, "red0", bound_to="red"), listeners(net, group)

    sender.send([100, 1000, *ABOVE_MTU])
    exactly_once(sender, [inside], bystanders=outside)


def test_rp_filter(net):
    """A strict filter wants the route to the source on the device of delivery."""
    sender, (bud, west, east) = Sender(net.ingress, GROUP4), listeners(net, GROUP4)
    net.west.batch(f"address add 198.51.100.3/32 dev {EXIT}")
    defer(net.west.batch, f"address del 198.51.100.3/32 dev {EXIT}")
    name = f"net.ipv4.conf.{EXIT}.rp_filter"
    defer(net.west.sysctl, name, net.west.sysctl(name, 1))
    exactly_once(sender, [bud, east], bystanders=[west])

    net.west.batch(f"route add {SOURCE4} dev {EXIT}")
    exactly_once(sender, [bud, west, east])


main(setup)
