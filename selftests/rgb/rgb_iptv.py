#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""The IPTV recipe of the manual, run from the files that the manual shows.

    feed --- head --- core --- edge3 === two viewers
                          \      |
                           \-- edge4 === two viewers

FRR's OSPFv3 is the only source of unicast routes between the routers.
"""

import os
from types import SimpleNamespace

from lib import Netns, cases, defer, dummy, eq, ge, main, veth, wait_eq, wait_for
from lib.command import TOP
from lib.daemons import start_frr, start_smcroute
from lib.multicast import Receiver, Sender, exactly_once, wait_until_flowing

CONVERGENCE = 60
STREAM = [1316] * 50  # seven MPEG-TS packets each

both_families = cases(igmp="239.1.1.1", mld="ff3e::1234")


def example(name):
    return os.path.join(TOP, "Documentation", "examples", f"rgb-{name}")


def router(name, number):
    ns = Netns(name, forwarding=True)
    ns.queue(f"address add 10.255.0.{number}/32 dev lo")  # the router ID
    dummy(ns, "sr0", f"2001:db8:{number}::1/64")
    return ns


def viewer(edge, number, port):
    ns = Netns(f"viewer{number}{port}")
    veth(edge, ns, "", f"10.0.{number}.1{port}/24", a_dev=f"lan{port}", b_dev="eth0")
    ns.queue(f"route add default via 10.0.{number}.1")
    return ns


def next_hop(ns, number):
    """The device of OSPF's route to a router's locator."""
    routes = ns.ip_json(f"-6 route show 2001:db8:{number}::/64 proto ospf")
    return routes[0].get("dev") if routes else None


def wait_for_underlay(net):
    for ns, number, device in ((net.head, 2, "wan0"), (net.core, 3, "wan1"), (net.core, 4, "wan2"),
                               (net.edge3, 4, "wan1")):
        wait_eq(lambda: next_hop(ns, number), device, f"{ns} to router {number}", CONVERGENCE)


def setup():
    feed = Netns("feed")
    routers = [router(name, number)
               for number, name in enumerate(("head", "core", "edge3", "edge4"), 1)]
    head, core, edge3, edge4 = routers
    veth(feed, head, "192.0.2.2/24", "192.0.2.1/24", a_dev="eth0", b_dev="lan")
    feed.queue("address add 2001:db8:feed::2/64 dev eth0 nodad")
    veth(head, core, a_dev="wan0", b_dev="wan0")
    veth(core, edge3, a_dev="wan1", b_dev="wan0")
    veth(core, edge4, a_dev="wan2", b_dev="wan0")
    veth(edge3, edge4, a_dev="wan1", b_dev="wan1")
    viewers = [viewer(edge, number, port)
               for number, edge in ((3, edge3), (4, edge4)) for port in (1, 2)]

    for ns in routers:
        start_frr(ns, "ospf6d", example("ospf6d.conf"))
    head.ip(f"-batch {example('head.batch')}")
    start_smcroute(head, example("head-smcroute.conf"))
    core.ip(f"-batch {example('core.batch')}")
    for number, edge in ((3, edge3), (4, edge4)):
        edge.run([example("edge.sh"), str(number)])
        start_smcroute(edge, example("edge-smcroute.conf"))

    net = SimpleNamespace(feed=feed, head=head, core=core, edge3=edge3, edge4=edge4,
                          viewers=viewers)
    wait_for_underlay(net)
    return net


def octets_on_lan(ns):
    return ns.link_stats("eth0")["rx_bytes"]


def lans_with_traffic(net, sender, receivers):
    """Send a stream, which the receivers must get, and return the viewers whose LAN saw it."""
    before = {ns: octets_on_lan(ns) for ns in net.viewers}
    sender.send(STREAM)
    exactly_once(sender, receivers)
    # Queries and neighbour discovery add up to less than one datagram.
    return [ns for ns in net.viewers if octets_on_lan(ns) - before[ns] >= STREAM[0]]


@both_families
def test_traffic_follows_joins(net, group):
    sender = Sender(net.feed, group, "eth0")
    first, second = net.viewers[0], net.viewers[3]
    eq(lans_with_traffic(net, sender, []), [], "before any join")

    early = Receiver(first, group, "eth0")
    wait_until_flowing(sender, [early])
    eq(lans_with_traffic(net, sender, [early]), [first], "after one join")

    late = Receiver(second, group, "eth0")
    wait_until_flowing(sender, [early, late])
    eq(lans_with_traffic(net, sender, [early, late]), [first, second], "after two joins")

    early.leave("eth0")
    wait_eq(lambda: lans_with_traffic(net, sender, [late]), [second], "after a leave")


@both_families
def test_every_viewer(net, group):
    sender = Sender(net.feed, group, "eth0")
    receivers = [Receiver(ns, group, "eth0") for ns in net.viewers]
    wait_until_flowing(sender, receivers)
    sender.send(STREAM)
    sender.send_gso(1316, 20, last=188)
    exactly_once(sender, receivers)


def test_link_failure(net):
    """The tables stay as they are: edge3 carries the copies for edge4 as plain unicast."""
    streams = [(Sender(net.feed, group, "eth0", port=port),
                [Receiver(ns, group, "eth0", port=port) for ns in net.viewers])
               for port, group in enumerate(("239.1.1.1", "ff3e::1234"), 5001)]

    def detoured():
        """Check both streams, and return how many datagrams' worth edge3 sent to edge4."""
        for sender, receivers in streams:
            wait_until_flowing(sender, receivers, CONVERGENCE)
        before = net.edge3.link_stats("wan1")["tx_bytes"]
        for sender, receivers in streams:
            sender.send(STREAM)
            exactly_once(sender, receivers)
        return (net.edge3.link_stats("wan1")["tx_bytes"] - before) // STREAM[0]

    eq(detoured(), 0, "on the spare link before the failure")
    defer(net.edge4.batch, "link set wan0 up")
    net.edge4.batch("link set wan0 down")
    wait_for(lambda: next_hop(net.core, 4) == "wan1", "OSPF to find the detour", CONVERGENCE)
    ge(detoured(), 2 * len(STREAM), "on the spare link after the failure")

    net.edge4.batch("link set wan0 up")
    wait_for_underlay(net)
    eq(detoured(), 0, "on the spare link after the repair")


main(setup)
