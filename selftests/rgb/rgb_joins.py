#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""Viewers join with ordinary IGMP and MLD, and the ingress sends to their egresses alone.

    ingress (1) --- west (2)            local sockets
               \--- east (3) === bridge === two hosts, and local sockets
                                        \== igmpproxy --- a set-top box

The egresses ask only every 125 seconds, so no general query hides a mistake.
"""

import statistics
import time

from lib import (Netns, cases, counters, defer, eq, le, main, need_program, note, stays, veth,
                 wait_for)
from lib.check import SLOWDOWN
from lib.joins import (BRIDGE, EXIT, GROUP4, GROUPS, LEAVE_SECONDS, SOURCES, Star, unbroken,
                       viewer)
from lib.multicast import exactly_once, family_of, wait_until_flowing
from lib.packets import FastCounters
from lib.scratch import scratch

STARTUP_SECONDS = 3


def setup():
    net = Star(2)
    net.west, net.east = net.egresses
    net.east.add_bridge()
    net.hosts = [net.east.add_host(number) for number in (1, 2)]
    for router in net.ingress, *net.egresses:
        router.start(f"viewers dev {EXIT}")
    time.sleep(STARTUP_SECONDS)
    return net


def audience(*bfr_ids):
    return {(group, ""): list(bfr_ids) for group in GROUPS}


def leave_all(net, device, receivers):
    for receiver in receivers:
        receiver.leave(device)
    net.ingress.expect({})


def watch(net, ns, device):
    """A stream of each family, which has begun to arrive."""
    streams = [(net.sender(group), [viewer(ns, group, device)]) for group in GROUPS]
    for stream in streams:
        wait_until_flowing(*stream)
    return streams


def test_group_without_viewers_sends_nothing(net):
    with counters(net.ingress) as delta:
        for group in GROUPS:
            net.sender(group).send([100] * 5)
    eq(delta.moved(), {"drop_rgb_no_viewers": 10})


def test_each_group_of_a_range_has_its_own_egresses(net):
    places = {"239.1.0.0": [net.west], "239.1.255.255": [net.ingress, net.west],
              "ff3e::1": [net.ingress], "ff3e::ffff:ffff": [net.west]}
    receivers = {group: [viewer(ns, group, EXIT) for ns in routers]
                 for group, routers in places.items()}
    others = [viewer(net.west, group, EXIT) for group in ("239.2.0.0", "ff3e::1:0:0")]
    net.ingress.expect({(group, ""): [each.number for each in routers]
                        for group, routers in places.items()})

    delivered = [FastCounters(router) for router in (net.ingress, *net.egresses)]
    for group in places:
        # A socket hears every group that its host has joined.
        for receiver in sum(receivers.values(), []):
            receiver.poll().clear()
        exactly_once(net.sender(group), receivers[group])
    eq([each.refresh()["delivered"] for each in delivered], [2, 3, 0])
    leave_all(net, EXIT, sum(receivers.values(), others))


def test_channel_within_a_second(net):
    waits, receivers = [], []
    for ns, device in (net.west, EXIT), (net.hosts[0], "eth0"):
        for group in GROUPS:
            sender, receiver = net.sender(group), viewer(ns, group, "")
            start = time.monotonic()
            receiver.join(device)
            wait_for(lambda: sender.send([100]) or receiver.poll(), "the channel")
            waits.append(time.monotonic() - start)
            receivers.append(receiver)
        leave_all(net, device, receivers[-len(GROUPS):])
    note("from join to datagram: " + ", ".join(f"{1000 * each:.0f} ms" for each in waits))
    # A busy host can hold up one of them, but a wait for the next refresh would show in most.
    le(statistics.median_high(waits), SLOWDOWN, "seconds")


@cases(igmp3_mld2=(0, 0), igmp2_mld1=(2, 1))
def test_last_leave_ends_the_channel(net, versions):
    for host in net.hosts:
        for name, version in zip(("ipv4.conf.eth0.force_igmp", "ipv6.conf.eth0.force_mld"),
                                 versions):
            host.sysctl(f"net.{name}_version", version)
            defer(host.sysctl, f"net.{name}_version", 0)
    streams = watch(net, net.hosts[0], "eth0")
    # In the old versions only the host that has reported last says that it leaves.
    time.sleep(1)
    passing = [viewer(net.hosts[1], group, "eth0") for group in GROUPS]
    with unbroken(streams):
        for receiver in passing:
            receiver.leave("eth0")
        stays(net.ingress.audiences, audience(3), LEAVE_SECONDS + 1.5)
    leave_all(net, "eth0", [receivers[0] for _, receivers in streams])


def test_source_specific(net):
    """West wants the first source, and east any; the second must not even travel west."""
    specific = [viewer(net.west, group, EXIT, SOURCES[family_of(group)][0]) for group in GROUPS]
    general = [viewer(net.hosts[0], group, "eth0") for group in GROUPS]
    wanted = {(group, SOURCES[family_of(group)][0]): [2] for group in GROUPS}
    net.ingress.expect(wanted | audience(3))

    with counters(net.west) as west:
        for group, picky, other in zip(GROUPS, specific, general):
            exactly_once(net.sender(group, 0), [picky, other])
            exactly_once(net.sender(group, 1), [other], [picky])
    eq(west["delivered"], 2)
    for receiver in general:
        receiver.leave("eth0")
    leave_all(net, EXIT, specific)


def test_source_specific_leave_spares_the_others(net):
    """A host leaves both sources.  Another host still wants one, and the router the other."""
    streams, passing = [], []
    for group in GROUPS:
        first, second = SOURCES[family_of(group)]
        streams += [(net.sender(group, 0), [viewer(net.hosts[0], group, "eth0", first)]),
                    (net.sender(group, 1), [viewer(net.east, group, BRIDGE, second)])]
        passing += [viewer(net.hosts[1], group, "eth0", each) for each in (first, second)]
    wanted = {(group, source): [3] for group in GROUPS for source in SOURCES[family_of(group)]}
    net.ingress.expect(wanted)
    time.sleep(1)  # for the hosts to stop repeating their joins

    with unbroken(streams):
        for receiver in passing:
            receiver.leave("eth0")
        stays(net.ingress.audiences, wanted, LEAVE_SECONDS + 1.5)
    for _, (receiver,) in streams:
        receiver.socket.close()
    net.ingress.expect({})


def test_behind_igmpproxy(net):
    need_program("igmpproxy")
    proxy, box, config = net.east.add_host(3), Netns("box"), scratch() / "igmpproxy.conf"
    veth(proxy, box, "192.168.1.1/24", "192.168.1.2/24", a_dev="home", b_dev="eth0")
    box.queue("route add default via 192.168.1.1")
    config.write_text("quickleave\nphyint eth0 upstream\naltnet 192.0.2.0/24\n"
                      "phyint home downstream\n")
    proxy.spawn(f"igmpproxy -n {config}")
    wait_for(lambda: "224.0.0.22" in proxy.ip("maddress show dev home"), "igmpproxy")

    sender, receiver = net.sender(GROUP4), viewer(box, GROUP4, "eth0")
    wait_until_flowing(sender, [receiver])
    eq(net.ingress.audiences(), {(GROUP4, ""): [3]})
    sender.send([1316] * 20)
    exactly_once(sender, [receiver])
    leave_all(net, "eth0", [receiver])


main(setup)
