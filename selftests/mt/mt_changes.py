#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""A completion is true, and a transfer goes on, while the tree and the programs change.

                  S1            source
                   |
                  N6            encap mt
                /    \
              N4      N5        End.Replicate
             /  \    :  \
           N1     N2     N3     End.MT
          /  \    |     /  \
         R1  R2  R3    R4  R5   receivers

The dotted link is used only where a test says so.  The hosts are Soft-RoCE.  Each
completion at the source is followed at once by a comparison of the message, and of
the receive completion that it must have used, at every receiver.
"""

import re
from dataclasses import replace

from lib import (ROOT, Counters, cases, contains, defer, eq, ge, main, module_parameter, scope,
                 stats, veth, wait_eq, wait_for)
from lib.command import TOP
from lib.rdma import MIXED, SIZES, Host, Settings
from lib.scratch import scratch
from lib.tree import DRAFT, PROXY, SID_DEVICE, Group, Tree

BRISK = Settings(timeout=16)  # retransmits after 268 ms, without end
both_ways = cases(inline="inline", announce="announce")


def setup():
    tree = Tree(DRAFT).add_roles()
    n5, n2 = tree.routers["N5"], tree.routers["N2"]
    veth(n5.ns, n2.ns, "2001:db8:0:52::1/64", "2001:db8:0:52::2/64")
    n5.ns.queue(f"route add {n2.locator} via 2001:db8:0:52::2")
    return tree


def set_branches(tree, name, *children):
    router = tree.routers[name]
    branches = ",".join(tree.routers[child].sid for child in children)
    router.override(f"{router.sid} encap seg6local action End.Replicate branches {branches} "
                    f"dev {SID_DEVICE}")
    router.ns.flush()


def n2_answers_by_n5(tree):
    tree.routers["N2"].add_route(f"{PROXY} via 2001:db8:0:52::1")


def move_n2(tree):
    set_branches(tree, "N4", "N1")
    n2_answers_by_n5(tree)
    set_branches(tree, "N5", "N2", "N3")


def renewals(group, more):
    """Wait until the source has timed out that many more times."""
    delta = Counters(group.head)
    delta.wait("mt_renewals", more)


@both_ways
def test_edge_moves_under_traffic(tree, tlvs):
    group = Group(tree, BRISK, tlvs=tlvs)
    group.start(MIXED, SIZES)
    group.advance(10)
    with scope():
        move_n2(tree)
        group.advance(20)
    tree.top.ns.flush()
    group.advance(20)
    group.stop()


def test_edge_moves_while_a_receiver_is_cut_off(tree):
    """N4 has spoken for R3, and N5 then does: two receivers are heard, of two."""
    group = Group(tree, BRISK, receivers=[tree.hosts["R3"], tree.hosts["R4"]])
    set_branches(tree, "N4", "N2")
    with scope():
        tree.routers["N5"].impair("to-N3", "loss 100%")
        group.start(count=8)
        wait_eq(lambda: group.show()["heard"], 1)
        move_n2(tree)
        renewals(group, 3)
        eq(group.progress().completed, 0)
        wait_for(lambda: f"# waiting: missing {tree.routers['N3'].sid}\n"
                 in group.head.ip(f"sr group show {group.name}"), "the head to name N3")
    tree.top.ns.flush()
    eq(group.finish().completed, 8)


@cases(in_step="delay 0ms", its_way_back_is_slower="delay 30ms")
def test_edge_with_two_parents(tree, netem):
    """As in the draft's figure.  N2 gets every request twice, and answers by way of N4."""
    set_branches(tree, "N5", "N2", "N3")
    tree.top.impair("to-N4", netem)
    for tlvs in "inline", "announce":
        Group(tree, BRISK, tlvs=tlvs).transfer(MIXED, SIZES, count=30)


@cases(head=("N6", "inline"), head_announce=("N6", "announce"), transit=("N4", "inline"),
       transit_announce=("N5", "announce"), edge=("N2", "inline"), edge_announce=("N3", "announce"))
def test_role_is_deleted_and_made_again(tree, case):
    router, group = tree.routers[case[0]], Group(tree, BRISK, tlvs=case[1])
    group.start(MIXED, SIZES)
    for pause in False, True:
        group.advance(10)
        router.ns.batch(router.route(router.role(), "del"), "sr group flush")
        if pause:
            before = tree.source.counter("completer_retry_err")
            wait_for(lambda: tree.source.counter("completer_retry_err") > before + 1, "timeouts")
        router.ns.batch(router.route(router.role()))
        if router is tree.top:
            group.configure("add")
    group.advance(10)
    group.stop()


def cut_off_the_head(tree):
    for device in "to-N4", "to-N5":
        tree.top.impair(device, "loss 100%")


@cases(at_once=0, behind=-7, ahead=7, elsewhere=0x654321)
def test_reconnect_needs_no_replace(tree, offset):
    group = Group(tree, BRISK)
    group.transfer(MIXED, SIZES, count=10)
    group.reconnect(replace(BRISK, psn=BRISK.psn + offset))
    with scope():
        cut_off_the_head(tree)
        group.start(MIXED, SIZES, count=10)
        renewals(group, 2)
        eq(group.progress().completed, 0)
    eq(group.finish().completed, 10)


def test_reconnect_a_second_after_an_abort(tree):
    """The NAK of R1 has asked the source to go back to where the new connection starts."""
    group = Group(tree, Settings(timeout=0, rnr_retry=0))
    group.withhold_buffers(tree.hosts["R1"])
    group.start(count=4)
    group.finish("RNR retry counter exceeded")
    wait_for(lambda: group.show()["idle"] > 1000, "a second of silence")

    group.withhold_buffers(tree.hosts["R1"], False)
    group.reconnect(BRISK)
    group.transfer(count=4)


def test_round_trip_longer_than_the_timeout(tree):
    tree.top.impair("to-N4", "delay 400ms")
    Group(tree, Settings(timeout=15)).transfer(count=2)


@both_ways
def test_branch_without_receivers_is_pruned(tree, tlvs):
    """N2 below a transit node that is still needed, and N5 with all below it."""
    def carried():
        """Without the repairs that a late ACK draws on a busy machine."""
        return [counters["mt_requests"] - counters["mt_retransmissions"]
                for name in ("N2", "N5", "N3") for counters in [stats(tree.routers[name].ns)]]

    module_parameter("mt_silence_ms", 600_000)
    r1, _, r3, r4, _ = tree.receivers
    group = Group(tree, Settings(timeout=0), receivers=[r1], tlvs=tlvs)
    group.transfer(count=1)
    wait_for(lambda: all(any(each.get("pruned") for each in shown["responders"]) for shown in
                         (group.show(), group.show("transit", tree.routers["N4"].ns))), "prunes")
    before = carried()
    group.transfer(sizes=[1024], count=20, depth=1)
    eq(carried(), before)

    for host in r3, r4:
        group.join(host)
    group.transfer(sizes=[1024], count=20, depth=1)
    eq(carried(), [count + 20 for count in before])


def crowd(tree, count):
    """More receivers on the devices of R1, R2 and R3."""
    hosts = []
    for base in tree.receivers[:3]:
        prefix = base.address.removesuffix("2")
        rule = f"from {prefix}/64 lookup {tree.table(base)} pref 1001"
        ROOT.run(f"ip -6 rule add {rule}")
        defer(ROOT.run, f"ip -6 rule del {rule}")
        for n in range(count // 3):
            hosts.append(Host(f"{base.name}-{n}", base.device, f"{prefix}1:{n:x}"))
            ROOT.queue(f"address add {hosts[-1].address}/64 dev {base.device} nodad")
            defer(ROOT.queue, f"address del {hosts[-1].address}/64 dev {base.device}")
    ROOT.flush()
    return {host: tree.router_of(next(base for base in tree.receivers
                                      if base.device == host.device)).sid for host in hosts}


@cases(with_size=False, of_release_0_1_0=True)
def test_restore_under_traffic(tree, strip_size):
    """The group takes two lines, and R5, which is cut off, is on the second."""
    edges, last = crowd(tree, 48), tree.hosts["R5"]
    group = Group(tree, Settings(timeout=18), receivers=[*edges, last], edges=edges, memory="",
                  configure=False)
    group.head.run(["ip", "sr", "group", "add",
                    *" ".join([group.name, *group.definition()]).split()])
    defer(group.head.queue, "sr group flush")
    saved = "".join(line + "\n" for line in group.head.ip("sr save").splitlines()
                    if group.name in line)
    contains(saved, " size 49 ")
    contains(saved.splitlines()[1], last.address)
    path = scratch() / "saved.batch"
    path.write_text(re.sub(" size 49", "", saved) if strip_size else saved)

    group.start(sizes=[64], depth=2)
    group.advance(3)
    with scope():
        tree.routers["N3"].impair("to-R5", "loss 100%")
        first, second = group.head.run([f"{TOP}/tools/seg6ext-state/seg6ext-state",
                                        "restore", "--dry-run",
                                        str(path)]).stdout.splitlines()
        group.head.run(first)
        renewals(group, 2)
        group.head.run(second)
        group.progress()
    for _ in range(2):
        group.advance(3)
        group.head.run([f"{TOP}/tools/seg6ext-state/seg6ext-state", "restore", str(path)])
    group.advance(3)
    group.stop()


def name_only_receivers(group, per_edge):
    """Receivers that do not exist, at each edge.  Returns the edges."""
    edges = [group.tree.routers[name] for name in ("N1", "N2", "N3")]
    for edge in edges:
        edge.add_route(f"2001:db8:{edge.number}:9::/64 dev {SID_DEVICE}")
    members = [f"edge {edge.sid} receiver 2001:db8:{edge.number}:9::{n + 1:x} qpn 17 va 1 rkey 7"
               for edge in edges for n in range(per_edge)]
    group.head.batch(*(f"sr group join {group.name} {' '.join(members[n:n + 48])}"
                       for n in range(0, len(members), 48)))
    return edges


@cases(queue_of_64="limit 64", queue_of_8="limit 8", lossy="limit 1000 loss 3%")
def test_announcements_get_through(tree, netem):
    """The source has seven retries, which are all that a real NIC has."""
    def known():
        return [shown.get("size") for edge in edges
                for shown in edge.ns.ip_json(f"sr group show {group.name}")]

    for device in "to-N4", "to-N5":
        tree.top.impair(device, f"rate 4mbit {netem}")
    group = Group(tree, Settings(timeout=19, retry=6), receivers=[tree.hosts["R4"]])
    edges = name_only_receivers(group, 1023)
    group.start(sizes=[64], count=1)
    wait_eq(known, [1023, 1023, 1024], "receivers known", timeout=60)
    wait_eq(lambda: group.show("edge", edges[2].ns)["heard"], 1, "a request for R4")


def test_edge_on_the_head_asks_too(tree):
    top, lone = tree.top, tree.hosts["R1"]
    top.add_route(f"{top.sid} encap seg6local action End.MT dev {SID_DEVICE}")
    top.override(f"{PROXY} encap mt dev {SID_DEVICE}")
    top.add_route(f"2001:db8:6:9::/64 dev {SID_DEVICE}")
    group = Group(tree, Settings(timeout=18), receivers=[lone])
    group.head.batch(*(f"sr group join {group.name} edge {top.sid} " + " ".join(
        f"receiver 2001:db8:6:9::{line:x}:{n:x} qpn 2" for n in range(100)) for line in range(4)))
    group.start(count=1)

    def learned():
        return [shown.get("size") for shown in top.ns.ip_json(f"sr group show {group.name}")]

    wait_eq(learned, [401, 400])
    delta = Counters(top.ns)
    top.ns.batch(f"route replace {top.sid} encap seg6local action End.MT count dev {SID_DEVICE}")
    delta.wait("mt_queries_in", 8)
    wait_eq(learned, [401, 400])
    eq(delta.refresh()["drop_local_loop"], 0)


def test_without_branches(tree):
    tree.top.override(f"{PROXY} encap mt dev {SID_DEVICE}")
    before = stats(tree.routers["N4"].ns)["mt_requests"]
    group = Group(tree, BRISK)
    group.transfer(MIXED, SIZES, count=20)
    eq(stats(tree.routers["N4"].ns)["mt_requests"], before)
    eq([each["count"] for each in group.show()["responders"]], [2, 1, 2])


def test_dead_upstream(tree):
    edge = tree.routers["N2"]
    edge.override(edge.role("upstream 2001:db8:4::dead"))
    edge.add_route("blackhole 2001:db8:4::dead")
    group = Group(tree, Settings(timeout=17, retry=6))
    group.transfer(MIXED, SIZES, count=10)
    ge(group.show()["renewals"], 3)


main(setup)
