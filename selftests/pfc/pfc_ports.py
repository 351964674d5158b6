#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Flow control on ports as real routers have them.  lib/pfc.py shows the router."""

import ctypes
import fcntl
import socket
import struct

from lib import Netns, cases, contains, eq, main, veth, wait_eq
from lib.everything import Tap
from lib.packets import Port
from lib.pfc import (LONGEST, PATIENT, Router, datagram, datagrams, parse_pause, pause_frame,
                     wait_frames)
from lib.pfc_queue import FEEDER, PAUSE, SMALL, heard, held, release

PACKET_AUXDATA, SOL_PACKET, TP_STATUS_VLAN_VALID = 8, 263, 0x10
FAR = "2001:db8:c::1"

VLAN = ["link add top link low0 type vlan id 7"]
BOND = ["link set low0 down", "link set low1 down", "link add bond up type bond",
        "link set low0 master bond", "link set low1 master bond"]
# The commands that make "top", and how many links are below it.
every_stack = cases(vlan=(VLAN, 1), macvlan=(["link add top link low0 type macvlan"], 1),
                    bond=([command.replace(" bond", " top", 1) for command in BOND], 2),
                    vlan_on_bond=([*BOND, "link add top link bond type vlan id 7"], 2))


def stack(commands):
    """A router whose way to FAR is the device "top", and the far ends of two links below."""
    router = Router()
    for device in "low0", "low1":
        veth(router.node, router.outside, a_dev=device, b_dev=device)
    Netns.flush()
    router.node.queue(*commands, "link set top up", "address add 2001:db8:0:4::1/64 dev top nodad",
                      "neigh add 2001:db8:0:4::2 lladdr 02:00:00:00:00:42 dev top",
                      f"route add {FAR} via 2001:db8:0:4::2")
    links = [Port(router.outside, device) for device in ("low0", "low1")]
    for link in links:
        link.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
    return router, links


def tagged_frames(port, kind):
    """The frames of one Ethernet type that have arrived, each with its VLAN tag or None."""
    frames = []
    while True:
        try:
            frame, [(_, _, auxiliary)], _, _ = port.socket.recvmsg(2000, 64, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return frames
        status, tci = struct.unpack_from("I12xH", auxiliary)
        if frame[12:14].hex() == kind and (kind != "86dd" or frame[20] == socket.IPPROTO_UDP):
            frames.append((frame, tci if status & TP_STATUS_VLAN_VALID else None))


def data_on(router, links):
    router.settle()
    return [tag for link in links for _, tag in tagged_frames(link, "86dd")]


@every_stack
def test_pause_of_the_link_holds_the_device_above(case):
    commands, count = case
    router, links = stack(commands)
    router.add_qdiscs(f"root {SMALL}", device="top")
    router.add("port", "top tx off")
    router.send_native(links[count - 1], pause_frame({3: LONGEST}))
    eq(router.counters.refresh().moved(), {"pfc_pauses_in": 1})
    router.feed([datagram(dst=FAR), datagram(dst=FAR, priority=2)])
    eq(len(data_on(router, links)), 1)
    release(router, links[count - 1])
    eq(len(data_on(router, links)), 1)


@every_stack
def test_pause_leaves_untagged_on_every_link(case):
    commands, count = case
    router, links = stack(commands)
    router.add("port", f"top rx off {FEEDER}")
    held(router)
    router.feed(datagrams(11))
    for link in links[:count]:
        pauses = []
        wait_eq(lambda: bool(pauses.extend(tagged_frames(link, "8808")) or pauses), True)
        eq((parse_pause(pauses[0][0]), pauses[0][1]), (PAUSE, None))


@cases(one=("tenant 1", [1]), several=("tenants 1,3", [1, 3]), all=("all-tenants", [0, 1, 2, 3]))
def test_tenants_of_a_port(case):
    options, feeds = case
    router = Router()
    router.add("port", f"wan rx off {FEEDER} {options}")
    contains(router.node.ip("sr pfc port show"), options)
    for tenant in 1, 2, 3:
        router.add("tenant", f"{tenant} dev out dst 2001:db8:a:{tenant}::/64")
    held(router)
    for tenant in range(4):
        router.feed(datagrams(11, dst=f"2001:db8:a:{tenant}::1"))
        if tenant in feeds:
            eq(parse_pause(wait_frames(router.wan)[0]), PAUSE)
        else:
            eq(heard(router), [], f"pauses for tenant {tenant}")
        release(router)
        router.out.wait(11)
        wait_eq(lambda: router.show("port", "wan")[0]["paused"], [])
        heard(router)
        router.send_native(router.out, pause_frame({3: LONGEST}))


def test_speed_follows_the_link():
    """A tap's speed can be set.  Like a NIC, it announces a new one with its carrier."""
    def renegotiate(mbits):
        router.node.run(f"ethtool -s tap speed {mbits} duplex full autoneg off")
        for carrier in 0, 1:
            fcntl.ioctl(tap.fd, tunsetcarrier, ctypes.c_int(carrier))

    def speeds():
        return router.node.qdisc("tap")["options"]["speed"], router.show("port")[0]["speed"]

    tunsetcarrier, router = 0x400454E2, Router()
    tap = Tap(router.node, "tap")
    router.node.queue("link set tap up")
    router.add_qdiscs("root seg6pfc", device="tap")
    router.add("port", "tap")
    for mbits in 100_000, 25_000:
        renegotiate(mbits)
        wait_eq(speeds, (mbits * 10**6,) * 2)

    router.node.tc("qdisc change dev tap root seg6pfc speed 1gbit")
    renegotiate(400_000)
    wait_eq(speeds, (10**9, 400 * 10**9), "a speed that was given stays")


def test_speed_of_a_bond_is_that_of_one_link():
    router, _ = stack(BOND + ["link add top link bond type vlan id 7"])
    router.add("port", "top rx off")
    eq(router.show("port")[0]["speed"], 10**10)


def test_trust_pcp():
    """The VLAN device maps skb->priority to its tag, and the qdisc on the link reads that."""
    router, links = stack([VLAN[0] + " egress-qos-map 5:3"])
    router.add_qdiscs(f"root seg6pfc {PATIENT} trust pcp", device="low0")
    router.add("port", "low0 tx off")
    router.send_native(links[0], pause_frame({3: LONGEST}))
    sock = router.node.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    for tclass, priority in (3 << 5, 0), (0, 5):
        sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, tclass)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, priority)
        sock.sendto(b"data", (FAR, 9))
    eq(data_on(router, links), [7])
    release(router, links[0])
    eq(data_on(router, links), [3 << 13 | 7])


@cases(on_the_link=("low0", ""), on_the_vlan=("top", " egress-qos-map 3:3 5:5"))
def test_set_priority(case):
    device, mapping = case
    router, links = stack([VLAN[0] + mapping])
    router.add_qdiscs("root seg6pfc", device=device)
    packets = [datagram(dst=FAR, priority=priority) for priority in (3, 5)]
    router.feed(packets)
    eq(data_on(router, links), [7, 7])
    router.node.tc(f"qdisc change dev {device} root seg6pfc set-priority on")
    router.feed(packets)
    eq(data_on(router, links), [3 << 13 | 7, 5 << 13 | 7])


main()
