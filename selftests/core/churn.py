#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Traffic of every protocol, from every CPU, while what serves it is replaced and deleted.

Packets may be lost meanwhile, but all that come out must be right, and so must
the node afterwards.  lib/everything.py has the node and the packets.
"""

import errno
import os
import socket
import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager

from lib import Netns, epoch, eq, ge, main, note, scope, true, veth, wait_eq, wait_for
from lib.check import SLOWDOWN
from lib.everything import (BELOW, FAR_PROXY, FLUSHES, GROUP_QPN, MTU, OBJECTS, PFC_SID, PROXY,
                            QDISCS, REPAIRING_ROUTES, ROUTES, SAMPLES, STAMP, TAP_MAC, Everything,
                            as_verb, framed, predictable)
from lib.module import borrow_module, load, references, unload
from lib.packets import ETH_HLEN, SO_RCVBUFFORCE, FastCounters
from lib.pfc import LONGEST, tunnelled
from lib.roce import NAK_SEQUENCE, parse_roce

SECONDS = 2 * SLOWDOWN
LOADS = 100 if SLOWDOWN > 1 else 20  # the long run is for the debug kernels
CPUS = sorted(os.sched_getaffinity(0))[:4]
MOST_ACKS = 1 << 16
SMALL_REQUEST = 68  # the copies of what the response samples send first
HOLD, RELEASE = (framed(tunnelled({3: quanta}, PFC_SID)) for quanta in (LONGEST, 0))
LINK_GONE = errno.ENXIO, errno.ENETDOWN, errno.ENOBUFS


class Traffic:
    """Every sample, over and over within a "with" block."""

    def __init__(self, node, send=None):
        self._node, self._send = node, send or node.tap.send
        self._samples = {name: sample(node.next_number()) for name, sample in SAMPLES.items()
                         if name not in ("mt_ack", "mt_nak")}
        self._first_ack = node.next_number(MOST_ACKS)
        self._right = {packet for sample in self._samples.values()
                       for device, packets in sample.out.items() if device != "wan"
                       for packet in packets}
        self.seen = Counter()
        self._laps, self._error, self._running = 0, None, True
        self._threads = [threading.Thread(target=self._run, args=(cpu,)) for cpu in CPUS]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def _run(self, cpu):
        os.sched_setaffinity(0, {cpu})
        queued = self._samples["pfc_forward"].frame
        try:
            while self._running:
                start = time.monotonic()
                self._laps += 1
                response = SAMPLES["mt_ack" if self._laps % 4 else "mt_nak"](
                    self._first_ack + self._laps % MOST_ACKS)
                self._send(*response.before, response.frame,
                           *(sample.frame for sample in self._samples.values()),
                           *([RELEASE] if self._laps % 2 else [HOLD, *4 * [queued]]))
                time.sleep(time.monotonic() - start)  # half of the CPU is for the changes
        except Exception as error:
            self._error = error

    def __exit__(self, *exception):
        self._running = False
        for thread in self._threads:
            thread.join()
        if self._error:
            raise self._error

    def lap(self):
        """Wait until every sample has been sent once more."""
        goal = self._laps + len(CPUS) + 1
        wait_for(lambda: self._laps >= goal or self._error, "traffic")

    def inspect(self):
        """Check what the captures had room for."""
        for port in self._node.ports:
            port.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 18)
            for packet in map(predictable, take(port)):
                # Without its route a packet takes the default one, and IPv6 chatters.
                if port.device == "wan" or is_not_data(packet):
                    continue
                if len(packet) == SMALL_REQUEST:
                    parse_roce(packet)
                else:
                    true(packet in self._right, f"{packet.hex()} on {port} is a right copy")
                    self.seen[packet] += 1

    def expect_every_copy(self):
        def complete():
            self.inspect()
            return len(self.seen) == len(self._right)

        wait_for(complete, "every kind of copy")


def is_not_data(packet):
    return packet[0] >> 4 == 6 and packet[6] in (socket.IPPROTO_HOPOPTS, socket.IPPROTO_ICMPV6)


def take(port, most=300):
    packets = []
    try:
        while len(packets) < most:
            packets.append(port.socket.recv(1 << 14, socket.MSG_DONTWAIT)[ETH_HLEN:])
    except BlockingIOError:
        pass
    return packets


def rounds():
    """For some seconds, and at least twice."""
    count, deadline = 0, time.monotonic() + SECONDS
    while count < 2 or time.monotonic() < deadline:
        yield count
        count += 1
    note(f"{count} rounds")


def expect_health(node):
    node.tap.send(RELEASE)
    wait_eq(lambda: node.node.run("tc -s qdisc show dev out").stdout.count("backlog 0b"), 1)
    node.settle()
    for port in node.ports:
        while take(port):
            pass
    node.forgive_losses()
    node.verify()


@contextmanager
def busy(node):
    with Traffic(node) as traffic:
        yield traffic
        traffic.expect_every_copy()
        note(f"{traffic.seen.total()} copies checked")
    expect_health(node)


def test_routes():
    node = Everything()
    with busy(node) as traffic:
        for _ in rounds():
            node.node.batch(*5 * (as_verb("replace", ROUTES) + as_verb("del", ROUTES) + ROUTES))
            traffic.inspect()
        ge(node.counters.refresh()["mt_groups_learned"], 20, "groups, with those learned anew")


def test_groups_and_tables():
    node = Everything()
    group = f"{PROXY} group-qpn {GROUP_QPN}"
    # Another group than the one whose copies are compared, but in the same tables.
    other = OBJECTS[0].replace(group, f"{PROXY} group-qpn 2")
    changes = [other, f"sr group join {PROXY} group-qpn 2 edge {BELOW[0]} receiver fc00::1 qpn 2",
               f"sr group leave {PROXY} group-qpn 2 receiver fc00::1", f"sr group del {group}",
               *as_verb("replace", OBJECTS), "sr save", "sr group show", *FLUSHES, *OBJECTS]
    with busy(node) as traffic:
        for _ in rounds():
            node.node.batch(*3 * changes)
            traffic.inspect()


def test_repairs():
    """Groups, routes and the queue come and go while their timers send repairs."""
    def lap():
        psn = node.next_number(3)
        nak = epoch.aggregate(BELOW[1], FAR_PROXY, 0x200, STAMP, psn, NAK_SEQUENCE, count=1)
        sample = SAMPLES["mt_nak"](psn + 2)
        node.tap.send(*(SAMPLES["mt_transit"](psn + n).frame for n in (0, 1)), framed(nak),
                      *sample.before, sample.frame)

    node = Everything()
    short = "qdisc replace dev tree root netem rate 1mbit limit 2"
    changes = [as_verb("replace", REPAIRING_ROUTES), ["sr group flush", OBJECTS[0]],
               as_verb("del", REPAIRING_ROUTES) + REPAIRING_ROUTES]
    with Traffic(node):
        for _ in rounds():
            for change in changes:
                node.node.batch(*change)
                lap()
            node.node.tc(short)
            lap()
            node.node.tc("qdisc del dev tree root")
    for counter in "mt_repairs", "mt_naks_repaired", "mt_queue_drops":
        ge(node.counters.refresh()[counter], 1, counter)
    node.configure()
    expect_health(node)


def test_qdiscs():
    node = Everything()
    small = "seg6pfc speed 1gbit xoff 2000 xon 1000 limit 8000"
    changes = ["qdisc show", *as_verb("del", QDISCS),
               "qdisc add dev out root handle 1: tbf rate 1gbit burst 20000 limit 1mb",
               f"qdisc add dev out parent 1:1 {small}", "qdisc del dev out root", *QDISCS,
               f"qdisc replace dev out root {small}"]
    with busy(node) as traffic:
        for _ in rounds():
            node.node.tc(*3 * changes)
            traffic.inspect()
        node.counters.wait("pfc_pauses_out")
        node.node.tc(*as_verb("del", QDISCS), *QDISCS)


def test_devices():
    node = Everything(bare=True)
    with Traffic(node) as traffic:
        for number in rounds():
            with scope():
                node.plug()
                node.configure()
                traffic.seen.clear()
                traffic.expect_every_copy()
                if number % 2:
                    node.node.batch(*(f"link set {device} {state}" for state in ("down", "up")
                                      for device in ("tree", "out", "feed", "leaf")))
            Netns.flush()
            traffic.lap()
    node.plug()
    node.configure()
    expect_health(node)


def test_namespaces():
    """The sender is outside, since a socket or tap inside would keep the namespace alive."""
    def send(*frames):
        for frame in frames:
            try:
                sock.send(frame)
            except OSError as error:
                if error.errno not in LINK_GONE:
                    raise

    source, idle = Netns("source"), references()
    sock = source.socket(socket.AF_PACKET, socket.SOCK_RAW)
    for _ in rounds():
        with ExitStack() as after_the_node:
            with scope():
                node = Everything()
                veth(source, node.node, mtu=MTU)
                node.node.batch(f"link set to-source address {TAP_MAC.hex(':')}")
                sock.bind(("to-node", 0))
                traffic = after_the_node.enter_context(Traffic(node, send))
                for counter in "mt_acks_out", "delivered", "pfc_pauses_in":
                    node.counters.wait(counter, 10)
                traffic.inspect()
            wait_eq(lambda: "to-node" in source.ip("link show"), False, "the link is there")
    # Those of earlier tests may still have been counted.
    wait_for(lambda: references() <= idle, "references to the module to go")


def test_module():
    """Every tenth load gets the whole configuration, and ends with its objects."""
    borrow_module()
    node = Everything(bare=True)
    node.plug()
    with busy(node) as traffic:
        for number in range(1, LOADS + 1):
            if number % 10 == 1 and number > 1:
                node.node.queue(*as_verb("del", ROUTES))
                node.node.tc(*as_verb("del", QDISCS))
            unload()
            load()
            if number % 10 == 0:
                node.counters = FastCounters(node.node)
                eq(set(node.counters.totals().values()), {0}, "counters")
                node.configure()
                traffic.inspect()
                traffic.seen.clear()
                traffic.expect_every_copy()


main()
