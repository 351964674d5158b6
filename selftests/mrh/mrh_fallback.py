#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""An MRH tree that breaks under traffic falls back, and is used again when it is whole.

    ingress -------------- bud --- west      The tree takes the detour.  The fallback,
           \--- detour ---/   \--- east      End.RGB or a second tree, takes the short way.
"""

import json
import signal
import time
from collections import Counter

from lib import (cases, contains, counters, defer, eq, ge, le, main, note, stays, true,
                 wait_eq, wait_for)
from lib.channels import refusal, set_fallback
from lib.mrh import ENTRY, EXIT, GROUP4, GROUP6, SOURCE6, Detour
from lib.multicast import Receiver, Sender, exactly_once, wait_until_flowing
from lib.service import Daemon

TABLE = 100
RGB, SECOND_TREE = "rgb bfr-ids 1-3", f"mrh tree {Detour.SHORT_WAY}"
FAST = "interval 30"


def sid(number):
    return f"2001:db8:b::{number}"


def setup():
    net = Detour()
    net.configure()
    net.detour.queue("route add ::/0 via 2001:db8:0:1::1")
    for node, gateway in (net.bud, 2), (net.west, 4), (net.east, 5):
        node.queue(f"route add ::/0 via 2001:db8:0:{gateway}::1")
    for node in net.ns.values():
        node.queue(f"sr mrh set allow {SOURCE6}/128")

    net.ingress.queue("sr bift add id 1 bsl 256",
                      f"sr bift neighbor add bift 1 sid {sid(1)} bfr-ids 1-3")
    for number, node in enumerate(net.egresses, 1):
        node.queue(f"sr bift add id 1 bsl 256 bfr-id {number}",
                   f"route add {sid(number)} encap seg6local action End.RGB deliver {EXIT} "
                   f"dev {EXIT}")
    for number, name in (2, "west"), (3, "east"):
        net.bud.queue(f"sr bift neighbor add bift 1 sid {sid(number)} bfr-ids {number}",
                      f"route add {sid(number)} via {net.via['bud', name]}")
    return net


def tree_route(group, tree=Detour.LONG_WAY, fallback=f"fallback {TABLE}"):
    return f"{group} encap mrh tree {tree} {fallback} dev {ENTRY} table local"


def add_routes(net, group, fallback=RGB):
    net.ingress.batch(f"route add {tree_route(group)}",
                      f"route add {group} encap {fallback} dev {ENTRY} table {TABLE}")
    defer(net.ingress.run, "ip -force -batch -", check=False,
          stdin=f"route del {group} table local\nroute del {group} table {TABLE}\n")


def ends(net, group):
    return Sender(net.ingress, group), [Receiver(node, group, EXIT) for node in net.egresses]


def is_falling_back(net, group):
    family = "-6" if ":" in group else "-4"
    return "falling-back" in net.ingress.ip(f"{family} route show {group} table local")


def cut(net):
    """The ingress is not on this link, and so sees nothing of it."""
    net.detour.ip("link set to-bud down")
    defer(mend, net)


def mend(net):
    net.detour.batch("link set to-bud up", "address replace 2001:db8:0:3::1/64 dev to-bud nodad")


def expect_way(net, sender, receivers, falls_back):
    with counters(net.ingress) as moved:
        sender.send([100] * 20)
        count = exactly_once(sender, receivers)
    eq(moved["mrh_fallbacks"], count * falls_back, "datagrams that took the fallback")


@cases(rgb=(GROUP6, RGB), rgb_ipv4=(GROUP4, RGB), second_tree=(GROUP6, SECOND_TREE),
       second_tree_ipv4=(GROUP4, SECOND_TREE))
def test_link_fails_and_returns(net, case):
    group, fallback = case
    add_routes(net, group, fallback)
    daemon = Daemon(net.ingress, f"protect {group} dev {ENTRY} {FAST}\n")
    sender, receivers = ends(net, group)
    expect_way(net, sender, receivers, False)

    cut(net)
    wait_until_flowing(sender, receivers)
    expect_way(net, sender, receivers, True)
    contains(daemon.log.read_text(), f"{group} falls back, since the leaf 1(2(3)) does not answer")
    report = json.loads(net.ingress.run(f"seg6ping --json --tries 1 --wait 0.2 {group}",
                                        check=False).stdout)
    eq((report["falling_back"], report["missing"]), (True, 3), "a ping still takes the tree")

    with sender.streaming():
        mend(net)
        wait_for(lambda: "is back on its tree" in daemon.log.read_text(), "the return")
    exactly_once(sender, receivers)
    expect_way(net, sender, receivers, False)


def test_how_quickly(net):
    """With the default interval.  The gap is the time in which what is sent does not arrive."""
    add_routes(net, GROUP6)
    daemon = Daemon(net.ingress, f"protect {GROUP6}\n")
    sender, receivers = ends(net, GROUP6)
    times = []

    def send_until(condition):
        def step():
            times.append(time.monotonic())
            sender.send([100])
            return condition()

        deadline = time.monotonic() + 60
        while not step():
            true(time.monotonic() < deadline, daemon.log.read_text())
            time.sleep(0.002)

    started = time.monotonic()
    send_until(lambda: time.monotonic() > started + 0.3)
    defer(mend, net)
    cutting = net.detour.spawn("ip link set to-bud down")
    send_until(lambda: cutting.poll() is not None and "falls back" in daemon.log.read_text())
    mend(net)
    mended = time.monotonic()
    send_until(lambda: "is back" in daemon.log.read_text())
    returned = time.monotonic() - mended

    for receiver in receivers:
        wait_for(lambda: sender.sent[-1] in receiver.poll(), "the last datagram")
        got = Counter(receiver.received)
        eq(max(got.values()), 1, "copies of a datagram")
        lost = [number for number, payload in enumerate(sender.sent) if payload not in got]
        eq(lost, list(range(lost[0], lost[-1] + 1)), "one gap")
    gap = times[lost[-1] + 1] - times[lost[0] - 1]
    note(f"a gap of {gap * 1000:.0f} ms, and back on the tree {returned:.1f} s after the repair")
    ge(gap, 0.25, "three probes were awaited")
    le(gap, 2)
    ge(returned, 1.5, "twenty probes were awaited")


def test_daemon_dies_and_starts_again(net):
    add_routes(net, GROUP6)
    daemon = Daemon(net.ingress, f"protect {GROUP6} {FAST}\n")
    sender, receivers = ends(net, GROUP6)
    cut(net)
    wait_until_flowing(sender, receivers)

    with sender.streaming():
        daemon.stop(signal.SIGKILL)
        daemon.start()
        daemon.reload(f"protect {GROUP6} interval 20\n")
        stays(lambda: is_falling_back(net, GROUP6), True, 1)
    exactly_once(sender, receivers)

    daemon.stop()
    mend(net)
    expect_way(net, sender, receivers, True)
    daemon.start()
    wait_eq(lambda: is_falling_back(net, GROUP6), False)
    expect_way(net, sender, receivers, False)


def test_a_daemon_that_was_held_up_blames_nobody(net):
    add_routes(net, GROUP6)
    daemon = Daemon(net.ingress, f"protect {GROUP6} {FAST}\n")
    for number in signal.SIGCONT, signal.SIGSTOP, signal.SIGCONT:
        daemon.process.send_signal(number)
        stays(lambda: "falls back" in daemon.log.read_text(), False, 0.5)


def test_route_and_configuration_change(net):
    add_routes(net, GROUP6)
    daemon = Daemon(net.ingress, f"protect {GROUP6} {FAST}\n")
    cut(net)
    wait_eq(lambda: is_falling_back(net, GROUP6), True)

    net.ingress.batch(f"route replace {tree_route(GROUP6)}")
    wait_eq(lambda: is_falling_back(net, GROUP6), True, "the same tree again")
    net.ingress.batch(f"route replace {tree_route(GROUP6, net.SHORT_WAY)}")
    stays(lambda: is_falling_back(net, GROUP6), False, 0.7, "a tree that avoids the link")
    net.ingress.batch(f"route replace {tree_route(GROUP6)}")
    wait_eq(lambda: is_falling_back(net, GROUP6), True)
    daemon.reload("")
    eq(is_falling_back(net, GROUP6), False, "without protection")


def test_what_is_lacking_is_logged(net):
    daemon = Daemon(net.ingress, f"protect {GROUP6} dev {ENTRY} {FAST}\n")
    wait_for(lambda: "no MRH route here" in daemon.log.read_text(), "a complaint")
    add_routes(net, GROUP6)
    net.ingress.batch(f"route del {GROUP6} table {TABLE}")
    cut(net)
    wait_for(lambda: "has no other route for the group" in daemon.log.read_text(), "a complaint")


@cases(ipv4=GROUP4, ipv6=GROUP6)
def test_the_mtu_follows_the_way(net, group):
    """End.RGB adds more than the tree does.  The first datagram of a way sets the MTU."""
    add_routes(net, group)
    sender, receivers = ends(net, group)
    for active, overhead in (True, 40 + 48), (False, 40 + 16):
        set_fallback(net.ingress, group, active)
        expect_way(net, sender, receivers, active)
        largest = 1500 - overhead - (48 if ":" in group else 28)
        with counters(net.west) as west:
            sender.send([largest, largest + 1])
            exactly_once(sender, receivers)
        eq(west["delivered"], 1 + 2 + 1, "packets, of which two are fragments")


@cases(ipv4=GROUP4, ipv6=GROUP6)
def test_switch(net, group):
    eq(refusal(set_fallback, net.ingress, group, True), "ENOENT")
    add_routes(net, group)
    sender, receivers = ends(net, group)
    set_fallback(net.ingress, group, True)
    true(is_falling_back(net, group))

    net.ingress.batch(f"route del {group} table {TABLE}")
    expect_way(net, sender, receivers, False)
    eq(refusal(set_fallback, net.ingress, group, True), "ENETUNREACH")
    for fallback, error in ("fallback local", "ENETUNREACH"), ("", "EINVAL"):
        net.ingress.batch(f"route replace {tree_route(group, fallback=fallback)}")
        eq(refusal(set_fallback, net.ingress, group, True), error)


main(setup)
