#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Many joins, too many, and messages that an ingress must refuse.

    ingress (1) --- egress 2, egress 3, ...      each with local sockets
"""

import signal
import socket
import struct
import time

from lib import contains, eq, le, main, note, wait_eq, wait_for
from lib.background import start_repeating
from lib.check import PATIENCE
from lib.joins import (ENTRY, EXIT, GROUP4, GROUP6, JOIN_PORT, Star, address, message, port_of,
                       tell_ingress, viewer)
from lib.metrics import samples
from lib.multicast import Sender, exactly_once
from lib.packets import FastCounters, patch

VIEWERS = f"viewers dev {EXIT}"
INSIDE, OUTSIDE = address(2), "2001:db8:0:2::2"
CHANNEL = (GROUP4, "")


def groups4(count):
    return [f"239.1.{number // 250}.{number % 250}" for number in range(count)]


def join_many(ns, groups):
    """One socket has room for only so many.  Return the sockets."""
    ns.sysctl("net.ipv4.igmp_max_memberships", 250)
    ifindex, sockets = ns.ifindex(EXIT), []
    for number, group in enumerate(groups):
        if not number % 250:
            sockets.append(ns.socket(socket.AF_INET, socket.SOCK_DGRAM))
        sockets[-1].setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                               struct.pack("4s4xi", socket.inet_aton(group), ifindex))
    return sockets


def test_what_an_egress_sends():
    net = Star(1)
    egress, = net.egresses
    sock = net.ingress.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sock.bind((address(1), JOIN_PORT))
    sock.settimeout(PATIENCE)
    egress.start(VIEWERS)

    channel = (GROUP6, "2001:db8:feed::1")
    receiver = viewer(egress, GROUP6, EXIT, channel[1])
    for _ in "join", "refresh":
        data, sender = sock.recvfrom(2000)
        eq((data, sender[:2]), (message(2, [channel], hold=8), (INSIDE, JOIN_PORT)))
    receiver.leave(EXIT)
    wait_for(lambda: sock.recv(2000) == message(2, [channel], hold=0), "the leave")


def test_refused_messages():
    net = Star(1)
    egress, = net.egresses
    net.ingress.start(f"channels 239.9.0.0/16 ingress {address(9)}")
    good = message(2, [CHANNEL])
    malformed = [b"", good[:8], good[:-1], good + b"\0", patch(good, 0, b"MT"), patch(good, 2, 2),
                 message(0, [CHANNEL]), message(2, [CHANNEL] * 39),
                 *(message(2, [CHANNEL, bad]) for bad in (
                     ("10.0.0.1", ""), ("224.0.0.5", ""), ("ff02::5", ""), (GROUP4, "2001:db8::1"),
                     (GROUP6, "192.0.2.1"), (GROUP6, GROUP6)))]
    tell_ingress(egress, OUTSIDE, good)
    tell_ingress(egress, INSIDE, *malformed, message(2, [("239.2.0.1", ""), ("239.9.0.1", "")]),
                 message(2, [CHANNEL], subdomain=1))
    wait_eq(net.ingress.refusals,
            {"outside_domain": 1, "malformed": len(malformed), "not_ingress": 3})
    eq(net.ingress.audiences(), {})

    tell_ingress(egress, INSIDE, message(2, [CHANNEL] * 38), message(65535, [CHANNEL], hold=2))
    net.ingress.expect({CHANNEL: [2, 65535]})
    tell_ingress(egress, OUTSIDE, message(2, [CHANNEL], hold=0))
    net.ingress.expect({CHANNEL: [2]})


def test_caps():
    """Those who came first keep their channels, and a leave makes room for one who waits."""
    net = Star(2)
    first, second = net.egresses
    net.ingress.start("max-channels 3")
    first.start(f"max-channels 2\n{VIEWERS} query-interval 1")
    second.start(VIEWERS)
    a, b, c, d, e = groups4(5)

    receiver, _ = viewer(first, a, EXIT), viewer(first, b, EXIT)
    net.ingress.expect({(a, ""): [2], (b, ""): [2]})
    viewer(first, c, EXIT)
    wait_eq(lambda: set(first.refusals()), {"viewers_limit"})
    contains(first.daemon.log.read_text(), "the viewers have 2 channels, and max-channels is 2")

    leaving = viewer(second, d, EXIT)
    net.ingress.expect({(a, ""): [2], (b, ""): [2], (d, ""): [3]})
    viewer(second, e, EXIT)
    viewer(second, b, EXIT)
    net.ingress.expect({(a, ""): [2], (b, ""): [2, 3], (d, ""): [3]})
    wait_eq(lambda: set(net.ingress.refusals()), {"ingress_limit"})
    contains(net.ingress.daemon.log.read_text(), "at 3 channels; max-channels is 3")
    exactly_once(net.sender(a), [receiver])

    leaving.leave(EXIT)
    net.ingress.expect({(a, ""): [2], (b, ""): [2, 3], (e, ""): [3]})


def test_too_many_ranges_of_bfr_ids():
    net = Star(1)
    net.ingress.start()
    bfr_ids = list(range(2, 2 + 2 * 769, 2))
    tell_ingress(net.egresses[0], INSIDE, *(message(each, [CHANNEL]) for each in bfr_ids))
    wait_eq(lambda: set(net.ingress.refusals()), {"ingress_limit"})
    eq(net.ingress.audiences(), {CHANNEL: bfr_ids[:768]})


def test_ingress_that_is_behind_forgets_nobody():
    """It cannot know whose refreshes are among the messages that wait, or that found no room."""
    net = Star(1)
    net.ingress.start()
    sock = net.egresses[0].socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sock.bind((INSIDE, 0))
    sock.connect((address(1), JOIN_PORT))
    # Joins and leaves take turns, so the daemon writes 250 channels for each batch that it reads.
    others = [(group, "") for group in groups4(250)]
    work = [message(3, others[first:first + 38], hold)
            for hold in (60, 0) for first in range(0, len(others), 38)] * 20

    sock.send(message(2, [CHANNEL], hold=3))
    stop = start_repeating(lambda: [sock.send(each) for each in work], 0.001)
    time.sleep(5)
    stop()
    net.ingress.daemon.stop(signal.SIGKILL)
    eq(net.ingress.audiences().get(CHANNEL), [2])


def test_thousand_channels_at_forty_egresses():
    net, groups = Star(40), groups4(1000)
    net.ingress.start()
    sockets = [join_many(egress, groups) for egress in net.egresses]
    for egress in net.egresses:
        egress.start(VIEWERS)
    bfr_ids = [egress.number for egress in net.egresses]

    def complete(wanted):
        found = net.ingress.ip("sr bift channel show").splitlines()
        return sum(line.split()[-1] == wanted for line in found)

    wait_eq(lambda: complete("2-41"), 1000, "channels with every egress", 3 * PATIENCE)
    eq(net.ingress.audiences(), {(group, ""): bfr_ids for group in groups})

    delivered = [FastCounters(egress) for egress in net.egresses]
    sender = Sender(net.ingress, GROUP4, ENTRY)
    # All the veths share a CPU's backlog of 1,000 packets, which 25 datagrams could fill.
    for first in range(0, len(groups), 20):
        for group in groups[first:first + 20]:
            sender.socket.sendto(b"picture", (group, port_of(group)))
        wait_eq(lambda: [each.refresh()["delivered"] for each in delivered],
                [len(groups[:first + 20])] * 40)

    start = time.monotonic()
    for sock in sockets[-1]:
        sock.close()
    wait_eq(lambda: complete("2-40"), 1000, "channels without the last egress")
    note(f"1,000 leaves took {time.monotonic() - start:.1f} s; the ingress's daemon peaked at "
         f"{net.ingress.daemon.peak_kib()} KiB")
    le(net.ingress.daemon.peak_kib(), 16 << 10, "KiB")
    eq(net.ingress.refusals(), {})
    eq(samples(net.egresses[0])["seg6ext_viewer_channels"], 1000)


main()
