#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""Whatever goes wrong, the source never completes a message that a receiver lacks.

                  S1            source
                   |
                  N6            encap mt
                /    \
              N4      N5        End.Replicate
             /  \      \
           N1    N2     N3      End.MT
          /  \    |    /  \
         R1  R2  R3   R4  R5    receivers

The hosts are Soft-RoCE.  Each completion at the source is followed at once by
a comparison of the message at every receiver.
"""

from dataclasses import replace

from lib import (ROOT, Counters, Failure, Monitor, cases, contains, defer, eq, ge, le, main,
                 module_parameter, ne, note, true, wait_eq, wait_for)
from lib.rdma import MIXED, REMOTE_ACCESS_ERROR, RETRY_EXCEEDED, RNR_RETRY_EXCEEDED, SIZES, Settings
from lib.tree import DRAFT, SOURCE, Group, Tree

EAGER = Settings(timeout=14)                # retransmits after 67 ms, without end
IMPATIENT = Settings(timeout=16, retry=3)   # gives up after about a second
BOTH_WAYS = {"inline": "inline", "announce": "announce"}


def setup():
    module_parameter("mt_stall_timeout_ms", 300)
    return Tree(DRAFT).add_roles()


def impair(tree, netem):
    """Put netem on both ends of every link, but delay nothing on the source's.

    There an ACK could meet Soft-RoCE while it sends the same message again.  If it then
    times out, it loses its place in the next message and fails, with or without a tree.
    """
    devices = {router.ns: router.devices for router in tree.routers.values()}
    devices[ROOT] = [host.device for host in tree.hosts.values()]
    for ns, names in devices.items():
        ns.tc(*(f"qdisc add dev {name} root netem " +
                (netem.split("delay")[0] if name in (tree.source.device, f"to-{SOURCE}") else netem)
                for name in names))
        defer(ns.tc, *(f"qdisc del dev {name} root" for name in names))


def responder(shown, address):
    return next(entry for entry in shown["responders"] if entry["addr"] == address)


def test_the_check_notices_a_missing_receiver(tree):
    """The other tests rely on this: here the head is not told of R5."""
    group = Group(tree, receivers=tree.receivers[:4])
    group.add_receiver(tree.hosts["R5"])
    group.start("write", count=1)
    try:
        group.finish()
    except Failure as failure:
        contains(str(failure), "completed, but R5 has: other bytes")
    else:
        raise Failure("a message that R5 lacks went unnoticed")


@cases(loss_1=("loss 1%", 200), loss_5=("loss 5%", 60),
       reordering=("delay 2ms reorder 90%", 60),
       loss_1_reordering=("loss 1% delay 2ms reorder 95%", 60),
       loss_5_reordering=("loss 5% delay 2ms reorder 95%", 60),
       loss_5_duplicates=("loss 5% duplicate 5%", 60))
def test_every_link(tree, case):
    netem, count = case
    impair(tree, netem)
    for tlvs in BOTH_WAYS:
        # The PSN wraps on the way.
        group = Group(tree, replace(EAGER, psn=0xfffff0), tlvs=tlvs)
        deltas = [Counters(router.ns) for router in tree.routers.values()]
        group.transfer(MIXED, SIZES, count, depth=4)
        shown, repairs = group.show(), sum(delta.refresh()["mt_repairs"] for delta in deltas)
        note(f"{tlvs}: {shown['retransmissions']} of {shown['requests']} requests were repeats, "
             f"and there were {repairs} repairs")
        ge(repairs, 1, "repairs")


def test_every_link_without_repairs(tree):
    for router in tree.routers.values():
        router.override(router.role("repair off"))
    impair(tree, "loss 2%")
    group = Group(tree, replace(EAGER, psn=0xfffff0))
    group.transfer(MIXED, SIZES, 100, depth=4)
    ge(group.show()["retransmissions"], 1, "retransmissions")


def test_loss_stays_on_its_link(tree):
    edge, lucky = tree.routers["N1"], tree.hosts["R2"]
    group = Group(tree, Settings(timeout=18))
    group.transfer(count=1)
    edge.impair("to-R1", "loss 3%")
    before = lucky.counter("rcvd_pkts")

    group.transfer(MIXED, [8192], count=100, depth=4)

    shown = group.show("edge", edge.ns)
    ge(responder(shown, tree.hosts["R1"].address)["repairs"], 10)
    le(group.show()["retransmissions"], 80, "repeats of 800 packets")
    le(lucky.counter("rcvd_pkts") - before, 880, "packets to the edge's other receiver")


def test_only_the_receiver_that_lost_it_gets_it_again(tree):
    """After a NAK, that is.  After a timeout, nobody is believed to have anything."""
    edge, late = tree.routers["N1"], tree.hosts["R1"]
    lucky = tree.hosts["R2"]
    module_parameter("mt_silence_ms", 600_000)
    group = Group(tree, Settings(timeout=0))
    group.withhold_buffers(late)
    delta = Counters(edge.ns)

    group.start(sizes=[1024], count=1)
    delta.wait("mt_copies_filtered")
    before = lucky.counter("rcvd_pkts")
    delta.wait("mt_copies_filtered", delta["mt_copies_filtered"] + 3)
    eq(group.progress().completed, 0)
    group.withhold_buffers(late, False)

    eq(group.finish().completed, 1)
    eq(lucky.counter("rcvd_pkts"), before, "packets to R2 after it confirmed")


def test_receiver_late_with_its_buffers(tree):
    """Its RNR NAKs must reach the source, which has no timeout to fall back on."""
    late = tree.hosts["R4"]
    group = Group(tree, Settings(timeout=0))
    before = tree.source.counter("rcvd_rnr_err")
    group.withhold_buffers(late)

    group.start("send,write_imm", [2000], count=8, depth=2)
    wait_for(lambda: tree.source.counter("rcvd_rnr_err") >= before + 3, "RNR NAKs at the source")
    eq(group.progress().completed, 0)
    group.withhold_buffers(late, False)

    eq(group.finish().completed, 8)
    edge = group.show("edge", tree.router_of(late).ns)
    ge(responder(edge, late.address)["rnrs"], 3)
    eq(responder(edge, tree.hosts["R5"].address)["rnrs"], 0)


def test_receiver_without_buffers(tree):
    group = Group(tree, Settings(rnr_retry=2))
    group.withhold_buffers(tree.hosts["R2"])
    group.start(count=1)
    eq(group.finish(RNR_RETRY_EXCEEDED).completed, 0)


@cases(edge_inline=("N1", "inline"), edge_announce=("N3", "announce"),
       transit_inline=("N4", "inline"), transit_announce=("N5", "announce"))
def test_router_loses_its_state(tree, case):
    name, tlvs = case
    router = tree.routers[name]
    group = Group(tree, Settings(timeout=15), tlvs=tlvs)
    delta = Counters(router.ns)

    group.start(MIXED, SIZES)
    for amnesia in ("sr group flush", router.route(router.role(), "replace")):
        group.advance(10)
        router.ns.batch(amnesia)
    group.advance(20)
    group.stop()

    ge(delta.refresh()["mt_groups_learned"], 3, "times that it learned the group")


@cases(**BOTH_WAYS)
def test_reconnect_with_a_lower_psn(tree, tlvs):
    """What was confirmed before must not answer for the same PSNs now."""
    group = Group(tree, Settings(psn=5000), tlvs=tlvs)
    group.transfer(MIXED, SIZES, count=20)
    epoch = group.show()["epoch"]

    group.reconnect(Settings(psn=4990))
    group.configure("replace")
    progress = group.transfer(MIXED, SIZES, count=10)

    shown = group.show()
    ne(shown["epoch"], epoch)
    eq(shown["confirmed_psn"], progress.next_psn - 1)


@cases(**BOTH_WAYS)
def test_join_and_leave(tree, tlvs):
    r1, r2, r3, r4, r5 = tree.receivers
    group = Group(tree, Settings(timeout=15), receivers=[r1, r3], tlvs=tlvs)

    # A join comes between messages: at an edge in use, then on a new branch.
    for host in (r2, r4, r5):
        group.transfer(MIXED, SIZES, count=5)
        group.join(host)
    group.transfer(MIXED, SIZES, count=5)
    eq(group.show()["heard"], 5)

    # A leave comes at any time: one of an edge's two, then an edge's last.
    group.start(MIXED, SIZES)
    for host in (r1, r3):
        group.advance(10)
        group.leave(host)
    group.advance(20)
    group.stop()

    before = [host.counter("rcvd_pkts") for host in (r1, r3)]
    group.transfer(MIXED, SIZES, count=5)
    eq([host.counter("rcvd_pkts") for host in (r1, r3)], before, "packets to those who left")
    shown = group.show()
    eq((shown["size"], shown["heard"]), (3, 3))


def test_receiver_dead_from_the_start(tree):
    group = Group(tree, IMPATIENT)
    group.kill(tree.hosts["R3"])
    group.start(count=4)
    eq(group.finish(RETRY_EXCEEDED).completed, 0)
    wait_eq(lambda: group.show()["heard"], 4)
    eq(group.show()["missing"], [tree.routers["N2"].sid])


def test_receiver_dies(tree):
    """Each router on the way names the responder that it waits for."""
    dead = tree.hosts["R4"]
    n5, n3 = tree.routers["N5"], tree.routers["N3"]
    # Patient enough for the first messages to succeed on a slow machine.
    group = Group(tree, replace(IMPATIENT, timeout=18))
    monitor = Monitor(n3.ns)

    group.start(MIXED, SIZES)
    group.advance(10)
    group.kill(dead)
    group.finish(RETRY_EXCEEDED)

    monitor.wait("stalled", group_qpn=group.qpn, behind=dead.address)
    eq(group.show()["behind"], n5.sid)
    eq(group.show("transit", n5.ns)["behind"], n3.sid)
    edge = group.show("edge", n3.ns)
    ge(responder(edge, dead.address)["lag"], 1)
    eq(responder(edge, tree.hosts["R5"].address)["lag"], 0)


@cases(one_of_two="R4", last_of_its_edge="R3")
def test_leave_lets_the_transfer_go_on(tree, name):
    dead = tree.hosts[name]
    group = Group(tree, Settings(timeout=15))
    monitor = Monitor(group.head)

    group.start(MIXED, SIZES)
    group.advance(10)
    group.kill(dead)
    monitor.wait("stalled", group_qpn=group.qpn)
    true(group.progress().running)
    group.leave(dead)

    group.advance(20)
    group.stop()
    eq(group.show()["heard"], 4)


@cases(**BOTH_WAYS)
def test_mistyped_edge(tree, tlvs):
    group = Group(tree, IMPATIENT, tlvs=tlvs, edges={tree.hosts["R3"]: "2001:db8:2::101"})
    monitor = Monitor(group.head)
    # Each retry renews the epoch, and an event just then would find nobody heard.
    module_parameter("mt_stall_timeout_ms", 600000)

    group.start(count=4)

    eq(group.finish(RETRY_EXCEEDED).completed, 0)
    module_parameter("mt_stall_timeout_ms", 300)
    event = monitor.wait("stalled", group_qpn=group.qpn, heard=4, size=5)
    contains(event["missing"], "2001:db8:2::101")
    contains(group.head.ip(f"-s sr group show {group.name}"), "4 of 5 receivers heard")


@cases(first_message=0, later_message=3)
def test_wrong_rkey(tree, sends):
    """The SENDs before the WRITE complete; the WRITE fails as it would with one receiver."""
    group = Group(tree, configure=False)
    group.receivers[tree.hosts["R2"]].rkey ^= 1
    group.configure("add")
    group.start(",".join(["send"] * sends + ["write"]), count=sends + 2)
    eq(group.finish(REMOTE_ACCESS_ERROR).completed, sends)


def narrow(router, device):
    router.ns.queue(f"link set {device} mtu 1280")
    defer(router.ns.queue, f"link set {device} mtu 1500")


def test_tlvs_are_announced_once_they_do_not_fit(tree):
    narrow(tree.top, "to-N5")
    group = Group(tree, EAGER)
    group.transfer(sizes=[100], count=2)
    true("announced" not in group.show(), "inline while it fits")
    group.transfer(MIXED, SIZES, count=10)
    true(group.show()["announced"])


@cases(head=("N6", "to-N5", "head"), transit=("N4", "to-N2", "transit"))
def test_mtu_too_small(tree, case):
    name, device, role = case
    router = tree.routers[name]
    narrow(router, device)
    group = Group(tree, IMPATIENT, tlvs="inline")
    monitor = Monitor(router.ns)

    group.start(sizes=[1024], count=1)

    eq(group.finish(RETRY_EXCEEDED).completed, 0)
    # IPv6, an SRH with 2 segments, 4 TLVs, 5 receivers and padding, and the RoCE packet.
    size = 40 + (8 + 2 * 16 + 4 * 24 + 5 * 20 + 4) + (40 + 8 + 12 + 1024 + 4)
    for report in (monitor.wait("too-big", group_qpn=group.qpn), group.show(role, router.ns)):
        eq((report["packet_size"], report["mtu"]), (size, 1280))
    text = router.ns.ip(f"sr group show {group.name}")
    contains(text, str(size))
    contains(text, "1280")


main(setup)
