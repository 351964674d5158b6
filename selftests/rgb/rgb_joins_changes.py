#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Joins while daemons restart, reload and die, and while devices go and come.

    ingress (1) --- egress 2, egress 3, ...      each with local sockets
"""

import signal
import time

from lib import Monitor, contains, counters, eq, main, stays, wait_for
from lib.joins import (EXIT, GROUP4, GROUP6, GROUPS, HOLD_SECONDS, RANGES, Star, address, message,
                       tell_ingress, unbroken, viewer)
from lib.metrics import samples
from lib.multicast import exactly_once

VIEWERS = f"viewers dev {EXIT}"


def started(egresses):
    net = Star(egresses)
    net.ingress.start()
    for egress in net.egresses:
        egress.start(VIEWERS)
    return net


def audience(*bfr_ids):
    return {(group, ""): list(bfr_ids) for group in GROUPS}


def watch(net):
    """A stream of each family to every egress."""
    streams = [(net.sender(group), [viewer(ns, group, EXIT) for ns in net.egresses])
               for group in GROUPS]
    net.ingress.expect(audience(*(each.number for each in net.egresses)))
    return streams


def test_restarts_and_reloads_lose_nothing():
    """It lasts beyond the time for which an ingress keeps what it has only taken over."""
    net = started(2)
    with unbroken(watch(net)):
        for router, number in zip((net.ingress, *net.egresses),
                                  (signal.SIGKILL, signal.SIGKILL, signal.SIGTERM)):
            router.daemon.stop(number)
            router.daemon.start()
        net.ingress.daemon.reload(net.ingress.config("max-channels 2"))
        net.egresses[1].daemon.reload(net.egresses[1].config(f"{VIEWERS} query-interval 1"))
        stays(net.ingress.audiences, audience(2, 3), HOLD_SECONDS + 1.5)
    eq(samples(net.ingress)["seg6ext_ingress_channels"], 2)


def test_dead_egresses_lose_their_bits():
    """Egress 3 dies while the ingress's daemon is down, and 4 afterwards."""
    net = started(3)
    streams = [(sender, receivers[:1]) for sender, receivers in watch(net)]
    # No message about this channel will reach the next daemon.
    viewer(net.egresses[1], "239.1.3.3", EXIT)
    net.ingress.expect(audience(2, 3, 4) | {("239.1.3.3", ""): [3]})
    with unbroken(streams):
        net.ingress.daemon.stop()
        net.egresses[1].daemon.stop(signal.SIGKILL)
        net.ingress.daemon.start()
        time.sleep(2)  # for a refresh
        net.egresses[2].batch("link set to-r1 down")
        net.ingress.expect(audience(2))


def test_ingress_that_was_held_up_forgets_nobody():
    """The refreshes wait behind more messages than it reads in one turn."""
    net = started(1)
    streams, monitor = watch(net), Monitor(net.ingress)
    with unbroken(streams):
        net.ingress.daemon.process.send_signal(signal.SIGSTOP)
        tell_ingress(net.egresses[0], address(2), *[message(9, [(GROUP4, "")], hold=0)] * 200)
        time.sleep(HOLD_SECONDS + 0.5)
        net.ingress.daemon.process.send_signal(signal.SIGCONT)
        stays(net.ingress.audiences, audience(2), 1)
    monitor.poll()
    eq(monitor.changes, [])


def test_flushed_channels_come_back():
    net = started(1)
    streams = watch(net)
    net.ingress.ip("sr bift channel flush")
    net.ingress.expect(audience(2))
    for stream in streams:
        exactly_once(*stream)


def test_reload_changes_ranges_and_viewers():
    net = Star(1)
    egress, = net.egresses
    net.ingress.start()
    egress.start()
    receivers = [viewer(egress, group, EXIT) for group in GROUPS]
    time.sleep(1)  # for the joins to be old

    egress.daemon.reload(egress.config(VIEWERS, RANGES[:1]))
    net.ingress.expect({(GROUP4, ""): [2]})
    egress.daemon.reload(egress.config(VIEWERS))
    net.ingress.expect(audience(2))
    contains(egress.daemon.reload(egress.config("viewers eth0"), "stays"), "expected 'dev'")
    exactly_once(net.sender(GROUP6), receivers[1:])

    egress.daemon.reload(egress.config(VIEWERS, RANGES[1:]))
    eq(samples(egress)["seg6ext_viewer_channels"], 1)
    # Only for a range that it still has does it know whom to tell; the rest must expire.
    egress.daemon.reload(egress.config())
    wait_for(lambda: (GROUP6, "") not in net.ingress.audiences(), "the leave", HOLD_SECONDS / 2)
    with counters(net.ingress) as delta:
        net.sender(GROUP6).send([100])
    eq(delta.moved(), {"drop_rgb_no_viewers": 1})


def test_viewers_device_goes_and_comes():
    net = Star(1)
    egress, = net.egresses
    net.ingress.start()
    egress.start("viewers dev tv")
    contains(egress.daemon.log.read_text(), "the viewers' device tv is missing or down")

    egress.queue("link add tv index 77 up type dummy")
    viewer(egress, GROUP4, "tv")
    net.ingress.expect({(GROUP4, ""): [2]})

    # When the daemon looks again, a device of that name and index is there as before.
    egress.daemon.process.send_signal(signal.SIGSTOP)
    egress.batch("link del tv", "link add tv index 77 up type dummy")
    egress.daemon.process.send_signal(signal.SIGCONT)
    viewer(egress, GROUP6, "tv")
    net.ingress.expect({(GROUP6, ""): [2]})

    egress.batch("link del tv")
    net.ingress.expect({})


main()
