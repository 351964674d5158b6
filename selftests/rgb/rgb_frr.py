#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Multicast follows FRR on Abilene, while links and routers fail and return under traffic.

Chicago, router 2, is a legacy router.  New York, router 1, sends to all the others.
"""

import time

from lib import cases, defer, main, note, wait_eq
from lib.background import start_repeating
from lib.bier_net import ENTRY, EXIT, GROUP, Network, bift, port, sid
from lib.check import SLOWDOWN
from lib.daemons import ospf6d_config, start_frr
from lib.multicast import Receiver, Sender, exactly_once, wait_until_flowing
from lib.scratch import scratch

# The links of the Abilene backbone, as the Internet Topology Zoo records them.
(NEW_YORK, CHICAGO, WASHINGTON, SEATTLE, SUNNYVALE, LOS_ANGELES, DENVER, KANSAS_CITY, HOUSTON,
 ATLANTA, INDIANAPOLIS, NEWCOMER) = range(1, 13)
LINKS = [(1, 2), (1, 3), (2, 11), (3, 10), (4, 5), (4, 7), (5, 6), (5, 7), (6, 9), (7, 8), (8, 9),
         (8, 11), (9, 10), (10, 11)]
CONVERGENCE = 90 * SLOWDOWN
STREAM = [1316] * 20


def ospf6d(number, ports):
    return (ospf6d_config(number, "sr0", dict.fromkeys(ports, 10)) +
            " timers throttle spf 50 50 200\n")


def isisd(number, ports):
    return ("router isis 1\n is-type level-2-only\n lsp-gen-interval 1\n spf-interval 1\n"
            f" net 49.0001.0000.0000.{number:04}.00\n"
            "interface sr0\n ipv6 router isis 1\n isis passive\n" +
            "".join(f"interface {name}\n ipv6 router isis 1\n isis network point-to-point\n"
                    " isis hello-interval 1\n isis hello-multiplier 40\n" for name in ports))


def start_routing(net, protocol, number):
    path = scratch() / "frr.conf"
    ports = [port(peer) for peer in net.peers[number] | {NEWCOMER}]
    path.write_text(protocol(number, ports))
    start_frr(net[number], protocol.__name__, path)


def routed_hops(ns):
    """The peers by which FRR's routes lead to each router."""
    return {int(route["dst"].split(":")[3], 16):
            {int(hop["dev"].removeprefix("to-r")) for hop in route.get("nexthops", [route])}
            for route in ns.ip_json("-6 route show") if route.get("protocol") in ("ospf", "isis")}


def faults(net, number):
    """What is not right yet.  FRR need not use every path of equal cost."""
    hops, shortest, table = routed_hops(net[number]), net.first_hops(number), bift(net[number])
    if hops.keys() != shortest.keys() or any(hops[n] - set(shortest[n]) for n in hops):
        return f"FRR has {hops}, and the shortest paths are {shortest}"
    # No file names the newcomer or the legacy router, so copies cross them as unicast.
    expected = {target: {sid(target if peer in (CHICAGO, NEWCOMER) else peer) for peer in peers}
                for target, peers in hops.items()}
    return "" if table == expected else f"the BIFT is {table}, and not {expected}"


@cases(ospf=ospf6d, isis=isisd)
def test_abilene(protocol):
    net = Network(LINKS, legacy=(CHICAGO,))
    for number in list(net.routers):
        start_routing(net, protocol, number)
    net.start()
    net[NEW_YORK].ip(f"route add {GROUP} encap rgb bfr-ids 3-64 dev {ENTRY} table local")
    sender = Sender(net[NEW_YORK], GROUP)
    viewers = {n: Receiver(net[n], GROUP, EXIT) for n in net.daemons if n != NEW_YORK}
    # A trickle on another port keeps packets in flight while the tables change.
    trickle = Sender(net[NEW_YORK], GROUP, port=9)
    defer(start_repeating(lambda: trickle.send([200]), 0.05 * SLOWDOWN))

    def heals(event):
        start = time.monotonic()
        reached = net.distances(NEW_YORK)
        for number in reached.keys() & net.daemons.keys():
            wait_eq(lambda: faults(net, number), "", f"{event}: router {number}", CONVERGENCE)
        lit = [viewer for n, viewer in viewers.items() if n in reached]
        dark = [viewer for n, viewer in viewers.items() if n not in reached]
        wait_until_flowing(sender, lit, CONVERGENCE)
        sender.send(STREAM)
        exactly_once(sender, lit, dark)
        note(f"{event}: {len(lit)} egresses, checked after {time.monotonic() - start:.1f} s")

    def set_router(number, peers, up):
        for peer in peers:
            net.set_link(number, peer, up)

    heals("at the start")
    net.set_link(WASHINGTON, ATLANTA, False)
    heals("a link fails")
    set_router(KANSAS_CITY, (DENVER, HOUSTON, INDIANAPOLIS), False)
    heals("a router fails")
    net.set_link(HOUSTON, LOS_ANGELES, False)
    heals("the west is cut off")
    set_router(KANSAS_CITY, (DENVER, HOUSTON, INDIANAPOLIS), True)
    net.set_link(HOUSTON, LOS_ANGELES, True)
    net.set_link(WASHINGTON, ATLANTA, True)
    heals("all return")

    net.wire(NEWCOMER, SEATTLE)
    net.wire(NEWCOMER, LOS_ANGELES)
    start_routing(net, protocol, NEWCOMER)
    net.start(NEWCOMER)
    viewers[NEWCOMER] = Receiver(net[NEWCOMER], GROUP, EXIT)
    heals("a router is added")


main()
