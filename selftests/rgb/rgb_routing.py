#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""seg6extd keeps the BIFTs in step with routes that are written by hand.

      /-- 2 --\
    1           4 --- 5
      \-- 3 --/
"""

import signal

from lib import (Netns, cases, contains, counters, eq, ge, main, run, stays, veth, wait_eq,
                 wait_for)
from lib.bier_net import ENTRY, EXIT, GROUP, PATTERN, Network, bift, locator, port, sid, via
from lib.check import PATIENCE
from lib.metrics import samples
from lib.multicast import Receiver, Sender, exactly_once, wait_until_flowing
from lib.scratch import scratch
from lib.service import Daemon

LINKS = [(1, 2), (1, 3), (2, 4), (3, 4), (4, 5)]
TWO, THREE, BOTH = {sid(2)}, {sid(3)}, {sid(2), sid(3)}


def routed(legacy=()):
    net = Network(LINKS, legacy)
    net.route()
    return net


def first_router():
    """Only router 1 has its daemon."""
    net = routed()
    net.start(1)
    return net, net[1]


def channel(net):
    net[1].ip(f"route add {GROUP} encap rgb bfr-ids 2-5 dev {ENTRY} table local")
    sender = Sender(net[1], GROUP)
    receivers = [Receiver(net[n], GROUP, EXIT) for n in range(2, 6) if n not in net.legacy]
    wait_until_flowing(sender, receivers)
    return sender, receivers


def becomes(ns, bfr_id, sids, *commands):
    ns.batch(*commands)
    wait_eq(lambda: bift(ns).get(bfr_id), sids, f"after {commands}")


def test_routes():
    _, ns = first_router()
    eq(bift(ns), {2: TWO, 3: THREE, 4: BOTH, 5: BOTH}, "when it is ready")
    becomes(ns, 5, THREE, f"route replace {locator(5)} {via(3)}")
    becomes(ns, 5, BOTH, f"route append {locator(5)} {via(2)}")
    becomes(ns, 5, TWO, f"route del {locator(5)} {via(3)}")
    becomes(ns, 5, THREE, f"route add {locator(5)} {via(3)} metric 20")
    becomes(ns, 5, TWO, f"route add {sid(5)} {via(2)}")
    becomes(ns, 5, None, f"route replace blackhole {sid(5)}")
    becomes(ns, 5, THREE, f"route del {sid(5)}")
    ns.ip(f"route add {locator(5)} {via(2)} table 7")
    ns.ip("-6 rule add lookup 7")
    wait_eq(lambda: bift(ns), {2: TWO, 3: THREE, 4: BOTH, 5: TWO}, "after a policy rule")


def test_new_and_lost_routers():
    """A summary says nothing of who exists, but does lead to a router that is listed."""
    net, ns = first_router()
    becomes(ns, 9, TWO, f"route add fd00:5e6::/32 {via(3)}", f"route add {locator(9)} {via(2)}")
    eq(samples(ns)["seg6ext_bier_reachable_routers"], 5)
    becomes(ns, 9, None, f"route del {locator(9)}")
    eq(sorted(bift(ns)), [2, 3, 4, 5])

    net.daemons[1].reload(net.config(1) + f"bfr 40 sid {sid(9)}")
    eq(bift(ns)[40], THREE)
    becomes(ns, 40, None, "route del fd00:5e6::/32")


@cases(compatible=1, bare=0)
def test_nexthop_objects(compat_mode):
    _, ns = first_router()
    ns.sysctl("net.ipv4.nexthop_compat_mode", compat_mode)
    becomes(ns, 5, TWO, f"nexthop add id 2 {via(2)}", f"nexthop add id 3 {via(3)}",
            f"nexthop add id 7 {via(2)}", f"route replace {locator(5)} nhid 7")
    becomes(ns, 5, THREE, f"nexthop replace id 7 {via(3)}")
    becomes(ns, 5, BOTH, "nexthop add id 9 group 2/3", f"route replace {locator(5)} nhid 9")
    becomes(ns, 5, TWO, "nexthop del id 3")
    becomes(ns, 5, BOTH, "nexthop replace id 9 group 2/7")
    # The kernel does not tell of the objects and routes that go with a device.
    becomes(ns, 5, THREE, f"link set {port(2)} down")
    becomes(ns, 5, None, "nexthop del id 9")


@cases(compatible=1, bare=0)
def test_shared_nexthop_objects(compat_mode):
    """Asked for one of these routes, Linux answers with the first that has used the object."""
    _, ns = first_router()
    ns.sysctl("net.ipv4.nexthop_compat_mode", compat_mode)
    ns.batch(f"nexthop add id 2 {via(2)}", f"nexthop add id 3 {via(3)}",
             "nexthop add id 9 group 2/3", "route add ::/0 nhid 2", "route get 2001:db8::1",
             *(f"route replace {locator(n)} nhid {9 if n > 3 else n}" for n in range(2, 20)),
             f"route add {locator(4)} nhid 2 metric 2000", f"route add {sid(5)} nhid 3")
    wait_eq(lambda: bift(ns), {n: BOTH for n in range(4, 20)} | {2: TWO, 3: THREE, 5: THREE})
    becomes(ns, 19, None, f"route del {locator(19)}")

    # Once that first route has gone, Linux says that there is none.
    becomes(ns, 18, None, "route add blackhole 2001:db8:1::/48", "route get 2001:db8::1",
            "route del ::/0", f"route del {locator(18)}")
    eq(bift(ns)[2], TWO)


def test_lost_carrier():
    """The routes stay in the table, and only a flag tells."""
    net, ns = first_router()
    net.set_link(2, 1, False)
    wait_eq(lambda: bift(ns), {3: THREE, 4: THREE, 5: THREE})
    net.set_link(2, 1, True)
    wait_eq(lambda: bift(ns), {2: TWO, 3: THREE, 4: BOTH, 5: BOTH})


def test_shared_lan():
    """The next hop, and not the device, tells the neighbours on a LAN apart."""
    ns = Netns("router", forwarding=True)
    veth(ns, Netns("switch"), a_dev="lan")
    ns.batch(*(f"route add {locator(target)} via fe80::{hop} dev lan"
               for target, hop in ((2, 2), (3, 3), (4, 3), (5, 9))))
    Daemon(ns, f"bier\n{PATTERN}\nneighbor {sid(2)} dev lan\nneighbor {sid(3)} dev lan\n")
    eq(bift(ns), {2: TWO, 3: THREE, 4: THREE, 5: {sid(5)}})


@cases(all_speak=(), legacy_crossed=(2, 3))
def test_traffic(legacy):
    net = routed(legacy)
    net.start()
    sender, receivers = channel(net)
    before = net[4].link_stats(port(5))["tx_bytes"]
    sender.send([1000] * 50)
    exactly_once(sender, receivers)
    eq((net[4].link_stats(port(5))["tx_bytes"] - before) // 50000, 1, "copies on the last link")
    eq(bift(net[1])[5], {sid(5)} if legacy else BOTH)


def test_moves_under_traffic():
    """Nothing is lost while both ways work.  IPv6 itself may drop a packet as a route changes."""
    net = routed()
    net.start()
    sender, receivers = channel(net)
    with counters(net[1]) as delta, sender.streaming():
        for peer in (2, 3) * 5:
            becomes(net[1], 5, {sid(peer)}, f"route replace {locator(5)} {via(peer)}")
    ge(exactly_once(sender, receivers), 40)
    eq(delta.drops(), {})


@cases(stopped=signal.SIGTERM, killed=signal.SIGKILL)
def test_restart_under_traffic(number):
    net = routed()
    net.start()
    sender, receivers = channel(net)
    with sender.streaming():
        for router in 1, 4:
            net.daemons[router].stop(number)
            if router == 1:
                net[1].ip(f"route replace {locator(5)} {via(3)}")
            net.daemons[router].start()
            net.daemons[router].reload(net.config(router))
    ge(exactly_once(sender, receivers), 40)
    eq(bift(net[1])[5], THREE, "what changed while it was away")


def test_lost_notifications():
    def overflow():
        ns.batch(*(f"route replace 2001:db8::/48 {via(2 + n % 2)}" for n in range(2000)))
        with ns, open("/proc/thread-self/net/netlink") as file:
            return any(int(row.split()[8]) for row in list(file)[1:])

    net, ns = first_router()
    dumps = samples(ns)["seg6ext_bier_route_dumps_total"]
    net.daemons[1].process.send_signal(signal.SIGSTOP)
    wait_for(overflow, "its socket to overflow", 6 * PATIENCE)
    ns.batch(f"route replace {locator(5)} {via(3)}", f"route del {locator(4)}",
             f"route add {locator(9)} {via(2)}")
    net.daemons[1].process.send_signal(signal.SIGCONT)
    wait_eq(lambda: bift(ns), {2: TWO, 3: THREE, 5: THREE, 9: TWO})
    eq(samples(ns)["seg6ext_bier_route_dumps_total"], dumps + 1)


def test_takes_over_a_static_table():
    net = routed()
    net.start(2, 3, 4, 5)
    net[1].batch("sr bift add id 1 bsl 64 bfr-id 1",
                 f"sr bift neighbor add bift 1 sid {sid(2)} bfr-ids 2",
                 f"sr bift neighbor add bift 1 sid {sid(4)} bfr-ids 3-5",
                 "sr bift add id 9 bsl 64 subdomain 1",
                 f"sr bift neighbor add bift 9 sid {sid(9)} bfr-ids 9")
    sender, receivers = channel(net)
    with sender.streaming():
        net.start(1)
    exactly_once(sender, receivers)
    eq(bift(net[1]), {2: TWO, 3: THREE, 4: BOTH, 5: BOTH, 9: {sid(9)}})
    saved = [line for line in net[1].ip("sr save").splitlines() if "bift" in line]
    eq([line for line in saved if " 9 " not in line], [], "only the operator's table is saved")
    eq(len(saved), 2)


def test_meddling_is_undone():
    _, ns = first_router()
    table = bift(ns)
    for command in (f"sr bift neighbor del bift 1 sid {sid(2)}", "sr bift del id 1",
                    f"sr bift neighbor add bift 1 sid {sid(9)} bfr-ids 4", "sr bift flush"):
        ns.ip(command)
        wait_eq(lambda: bift(ns), table, command)


def test_sets():
    net, ns = first_router()
    ns.batch(*(f"route add {locator(n)} {via(2)}" for n in (64, 65, 1000, 65535)))
    wait_eq(lambda: sorted(bift(ns)), [2, 3, 4, 5, 64, 65, 1000, 65535])

    def tables():
        return sorted((each["id"], each["bsl"], each["si"]) for each in ns.ip_json("sr bift show"))

    eq(tables(), [(1, 64, 0), (2, 64, 1), (16, 64, 15), (1024, 64, 1023)])
    net.daemons[1].reload(net.config(1, "bsl 1024 first-bift 5000"))
    eq(tables(), [(5000, 1024, 0), (5063, 1024, 63)])
    eq(sorted(bift(ns)), [2, 3, 4, 5, 64, 65, 1000, 65535])


def test_new_bfr_id_in_another_set():
    """No router is left in the old set, whose table must still give up the old BFR-id."""
    net, ns = first_router()
    net.daemons[1].reload(f"bier bfr-id 100 bsl 64\nbfr 70 sid {sid(2)}\n")
    eq({each["bfr_id"] for each in ns.ip_json("sr bift show")}, {100})
    eq(bift(ns), {70: TWO})


def test_missing_device():
    """The egress is the neighbour until the device has the name that the file gives."""
    net = routed()
    daemon = Daemon(net[1], net.config(1).replace(port(2), "uplink"))
    contains(daemon.log.read_text(), "uplink, which does not exist")
    eq(bift(net[1])[4], {sid(3), sid(4)})
    becomes(net[1], 4, BOTH, f"link property add dev {port(2)} altname uplink")


def test_pattern_that_fits_no_route():
    daemon = Daemon(routed()[1], "bier\nbfr auto fd00:5e7::b/48\n")
    contains(daemon.log.read_text(), "no route leads to another router")


def test_without_bier_the_tables_stay():
    net, ns = first_router()
    table = bift(ns)
    net.daemons[1].reload("")
    ns.ip(f"route del {locator(5)}")
    stays(lambda: bift(ns), table, 0.5)


@cases(no_routers=("bier", "'bier' needs 'bfr'"),
       no_bier=(PATTERN, "need a 'bier'"),
       length=("bier bsl 100", "must be 64, 128"),
       twice=("bier\nbfr 3 sid fd00::3\nbfr 3 sid fd00::4", ":3: an earlier line has the BFR-id 3"),
       pattern=("bier\nbfr auto fd00:5e6:1::b/32", "next 16 bits 0"),
       ipv4=("bier\nbfr 3 sid 192.0.2.1", "IPv6"),
       no_device=(f"bier\n{PATTERN}\nneighbor fd00::3", "'dev'"))
def test_mistake(case):
    path = scratch() / "conf"
    path.write_text(case[0])
    result = run(f"seg6extd --check --config {path}", check=False)
    eq(result.returncode, 1)
    contains(result.stderr, case[1])


main()
