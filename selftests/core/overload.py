#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""More work than the module can do must leave the host its CPUs, its memory and RTNL."""

import os
import socket
import threading
import time

from lib import Netns, defer, dummy, eq, genl, le, main, note, pfc, roce, scope, wait_eq, wait_for
from lib.check import SLOWDOWN
from lib.genl import attr
from lib.memory import meminfo_kb
from lib.packets import icmpv6, ipv6, packed
from lib.pfc_queue import PEER
from lib.roles import GROUP_QPN, PROXY, SID, SOURCE
from lib.sr import add_largest_group

ICMPV6, ECHO_REPLY, NLA_F_NESTED = socket.IPPROTO_ICMPV6, 129, 0x8000
CMD_GROUP_LEAVE, A_PROXY, A_QPN, A_RECEIVER, A_RECEIVER_ADDR = 8, 2, 3, 7, 2


def busy_cpus():
    """How many are not idle.  The kernel's other work only adds, so the quietest second counts."""
    def busy_seconds():
        with open("/proc/uptime") as file:
            up, idle = map(float, file.read().split())
        return up * os.cpu_count() - idle

    def one_second():
        start, before = time.monotonic(), busy_seconds()
        time.sleep(1)
        return (busy_seconds() - before) / (time.monotonic() - start)

    cpus = min(one_second() for _ in range(3))
    note(f"{cpus:.2f} CPUs are busy")
    return cpus


def add_peers(router, count, options=""):
    dummy(router.node, "void")
    router.node.queue("route add fc00::/64 dev void",
                      *(f"sr pfc peer add fc00::{n + 1:x} dev out {options}" for n in range(count)))


def pause_rate(unprivileged):
    """Per second, to more peers than can be served in time."""
    with scope():
        router = pfc.Router(unprivileged)
        router.add_qdiscs(f"root seg6pfc xoff 2000 {pfc.PATIENT}")
        router.add("port", "out tx off")
        add_peers(router, 256, "speed 10tbit")
        router.send_native(router.out, pfc.pause_frame({3: pfc.LONGEST}))
        start = time.monotonic()
        router.feed(pfc.datagrams(3))
        le(busy_cpus(), 0.85)
        wait_for(lambda: router.counters.refresh()["pfc_pauses_out"] > 2 * 256, "repeats", 120)
        return router.counters["pfc_pauses_out"] / (time.monotonic() - start)


def test_repeated_pauses():
    host, guest = pause_rate(False), pause_rate(True)
    note(f"{host:.0f} pauses per second for the host, {guest:.0f} in a user namespace")
    le(guest, host / 3)


def test_pauses_that_end_one_after_another():
    """Each tenant has eight, spread over 6 s, and each end has all tenants looked at."""
    router, tenants = pfc.Router(), range(1, int(4000 / SLOWDOWN))
    router.add_qdiscs("root seg6pfc speed 512kbit watchdog off")  # a quantum is 1 ms
    for tenant in tenants:
        router.add_sid(f"tenant {tenant}", f"2001:db8:e::{tenant:x}")
    router.feed([pfc.tunnelled({priority: 500 + 750 * priority + tenant * 7 % 750
                                for priority in pfc.PRIORITIES}, f"2001:db8:e::{tenant:x}")
                 for tenant in tenants])
    le(busy_cpus(), 0.85)
    eq(router.counters.refresh()["pfc_pauses_in"], len(tenants))
    wait_eq(lambda: router.queue(tenants[-1], 7).get("paused"), None)


def test_cnps_in_a_loop_of_packets():
    """The node tunnels its CNPs to itself, where nothing tells them from new ones."""
    router, qpns = pfc.Router(unprivileged=True), range(2, 66)
    router.node.queue(f"route add {SID} encap seg6local action End.Replicate branches {pfc.BEYOND} "
                      f"responders {SID},{pfc.BEYOND} upstream {pfc.ROUTER} dev wan")
    tlv = roce.mt_tlv(SID, [roce.Receiver(pfc.BEYOND, 2)])
    router.feed([roce.wrap(roce.request(SOURCE, PROXY, qpn, 0), SOURCE, [SID, PROXY], tlv)
                 for qpn in qpns])
    router.out.send(*(roce.cnp(pfc.BEYOND, PROXY, qpn) for qpn in qpns))
    wait_for(lambda: router.counters.refresh()["mt_cnps_in"] > 3 * len(qpns), "the loop")
    le(busy_cpus(), 0.6)


def test_headroom_returns_after_a_rest():
    """So many peers use up the time of user namespaces, and the last goes meanwhile."""
    router = pfc.Router(unprivileged=True)
    router.add_qdiscs("root seg6pfc limit 256mb")
    router.feed([pfc.datagram()])
    router.add("peer", f"{PEER} dev out speed 8mbit probe 100ms")
    Netns.flush()
    request = router.wan.wait()[-1][40:]
    router.feed([ipv6(PEER, pfc.ROUTER, ICMPV6, icmpv6(PEER, pfc.ROUTER, ECHO_REPLY, request[4:]))])
    wait_eq(lambda: router.queue()["xoff"], 192 << 20)

    add_peers(router, 500, "probe 100ms")
    router.node.batch(f"sr pfc peer add {PEER}1 dev out", "sr pfc peer flush")
    wait_eq(lambda: router.queue()["xoff"], 128 << 20)


def test_replaced_bifts_do_not_pile_up():
    """Each of these commands makes a table of 128 KiB."""
    ns = Netns("node", unprivileged=True)
    neighbors = [f"sr bift neighbor replace bift 1 sid fc00::{n} bfr-ids 1-1024"
                 for n in range(1, 65)]
    ns.batch("sr bift add id 1 bsl 1024", *neighbors)
    before = meminfo_kb("SUnreclaim")
    ns.batch(*2 * neighbors)
    le(meminfo_kb("SUnreclaim") - before, 4096)


def test_rtnl_does_not_wait_for_all_commands():
    """Adding a seg6pfc takes the configuration lock under RTNL."""
    def leave(sock):
        while not stop.is_set():
            sock.send(message)
            done.append(sock.recv(4096))

    ns, stop, done = Netns("node"), threading.Event(), []
    dummy(ns, "d0")
    add_largest_group(ns, f"{PROXY} group-qpn {GROUP_QPN}", SOURCE)

    # It sorts all receivers to find that this one is not among them.
    sockets = [genl.open_socket(ns) for _ in range(128)]
    message = genl.message(genl.family_id(sockets[0]), CMD_GROUP_LEAVE, genl.NLM_F_ACK,
                           attr(A_PROXY, packed(PROXY)) + attr(A_QPN, GROUP_QPN) +
                           attr(A_RECEIVER | NLA_F_NESTED, attr(A_RECEIVER_ADDR, packed(SOURCE))))
    for sock in sockets:
        thread = threading.Thread(target=leave, args=(sock,))
        thread.start()
        defer(thread.join)
    defer(stop.set)

    wait_for(lambda: len(done) > len(sockets), "a round of commands")
    before = len(done)
    ns.tc("qdisc add dev d0 root seg6pfc")
    meanwhile = len(done) - before
    note(f"{meanwhile} commands meanwhile")
    le(meanwhile, len(sockets) * 3 // 4)


main()
