#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Who may change and see what, and what an unprivileged namespace can take of the host."""

import os
import re
import socket
import struct
import time

from lib import (Monitor, Netns, cases, contains, defer, dummy, eq, ge, genl, groups, le, main,
                 module_parameter, pfc, rgb, roce, scope, stats, true, wait_for)
from lib.command import WITHOUT_CAP
from lib.kmsg import KernelLog
from lib.packets import ipv6, packed, send_raw
from lib.sr import add_largest_group

PROXY, SOURCE, EDGE = "2001:db8:f::1", "2001:db8::1", "2001:db8:e::1"
GROUP = f"{PROXY} group-qpn 100"
MEMBERS = f"edge {EDGE} receiver fc00::1 qpn 21 va 0xabcd0000 rkey 0xfeedbeef"
QUOTA_KB = 64
NETLINK_GENERIC, CMD_GROUP_GET = 16, 9

# For each kind of object, its key and the rest.
OBJECTS = {
    "group": (GROUP, f"source {SOURCE} source-qpn 17 {MEMBERS}"),
    "bift": ("id 7", "bsl 64"),
    "bift neighbor": ("bift 7 sid fc00::1", "bfr-ids 1"),
    "mrh link": ("1", "via fe80::2 dev d0"),
    "pfc peer": ("fc00::1 dev d0", ""),
    "pfc learn": ("fc00::/64 dev d0", ""),
    "pfc port": ("d0", ""),
    "pfc tenant": ("1 dev d0 fwmark 1", ""),
}
ROUTE = f"{EDGE} encap seg6local action End.MT dev d0"
CHANGES = [*(f"sr {kind} {command}" for kind, (key, rest) in OBJECTS.items()
             for command in (f"add {key} {rest}", f"replace {key} {rest}", f"del {key}", "flush")),
           f"sr group join {GROUP} edge {EDGE} receiver fc00::2 qpn 22",
           f"sr group leave {GROUP} receiver fc00::1", "sr mrh set allow fc00::/64",
           f"route replace {ROUTE}", f"route del {EDGE}"]
SHOW = "".join(f"sr {kind} show\n" for kind in [*OBJECTS, "mrh", "pfc queue"])


def node(**options):
    ns = Netns("node", **options)
    dummy(ns, "d0", f"{SOURCE}/64")
    return ns


def configured_node():
    ns = node()
    ns.queue(f"route add {ROUTE}", "sr mrh set deliver d0",
             *(f"sr {kind} add {key} {rest}" for kind, (key, rest) in OBJECTS.items()))
    ns.tc("qdisc add dev d0 root seg6pfc")
    return ns


def request(qpn, psn):
    return roce.wrap(roce.request(SOURCE, PROXY, qpn, psn), SOURCE, [EDGE, PROXY],
                     roce.group_tlvs({EDGE: [roce.Receiver(pfc.BEYOND, 5)]}), epoch=1)


def state(ns, wrapper=""):
    return ns.run(f"{wrapper} ip -s -d -batch -", stdin=SHOW).stdout


@cases(without_the_capability=WITHOUT_CAP, root_of_another_user_namespace="unshare -Ur")
def test_nothing_changes(_, wrapper):
    ns = configured_node()
    before = ns.ip("sr save") + ns.ip("-6 route show proto boot")
    result = ns.run(f"{wrapper} ip -force -batch -", stdin="\n".join(CHANGES) + "\n", check=False)
    eq(result.stderr.count("Operation not permitted"), len(CHANGES), result.stderr)
    contains(ns.run(f"{wrapper} tc qdisc change dev d0 root seg6pfc limit 1m", check=False).stderr,
             "Operation not permitted")
    eq(ns.ip("sr save") + ns.ip("-6 route show proto boot"), before)


@cases(without_the_capability=WITHOUT_CAP, root_of_another_user_namespace="unshare -Ur")
def test_only_memory_is_hidden(_, wrapper):
    ns = configured_node()
    secret = " va 0xabcd0000 rkey 0xfeedbeef"
    contains(state(ns), secret)
    eq(state(ns, wrapper), state(ns).replace(secret, ""))


def test_rkeys_stay_off_a_strangers_socket(_):
    """Not even when a privileged process is made to use it."""
    def dump(sock):
        sock.sendto(genl.message(genl.family_id(sock), CMD_GROUP_GET, genl.NLM_F_DUMP), (0, 0))
        return sock.recv(65536)

    ns, rkey = configured_node(), struct.pack("I", 0xfeedbeef)
    with ns, scope():
        os.seteuid(65534)
        defer(os.seteuid, 0)
        strangers = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_GENERIC)
    defer(strangers.close)
    true(rkey in dump(genl.open_socket(ns)))
    reply = dump(strangers)
    true(packed("fc00::1") in reply and rkey not in reply)


def test_namespaces_share_no_state(_):
    ns, other = configured_node(), node()
    before = ns.ip("sr save")
    eq(state(other).split(), state(node()).split())
    eq(other.ip("sr save"), "")
    other.batch(*(f"sr {kind} add {key} {rest}" for kind, (key, rest) in OBJECTS.items()),
                *(f"sr {kind} flush" for kind in OBJECTS))
    eq(ns.ip("sr save"), before)


def redirect_to_out(router):
    """Such frames pass no hook, but no SID has the tenant either."""
    router.node.tc("qdisc add dev wan ingress",
                   "filter add dev wan ingress matchall action mirred egress redirect dev out")


@cases(of_a_sid=lambda router: router.add_sid("tenant 5"), made_up=redirect_to_out)
def test_neighbor_cannot_choose_a_tenant(_, prepare):
    """tc_index, which carries a SID's tenant to the qdisc, would survive the veth."""
    router = pfc.Router()
    router.add_qdiscs("root seg6pfc")
    prepare(router)
    router.outside.tc("qdisc add dev wan clsact",
                      "filter add dev wan egress matchall classid :8005")
    router.feed(pfc.datagrams(3))
    eq([(queue["tenant"], queue["packets"]) for queue in router.show("queue", "priority 3")],
       [(0, 3)])


def test_forged_pauses_leave_room_for_our_own(_):
    """They share a queue, which here the shaper above it keeps full."""
    router = pfc.Router()
    router.add_qdiscs("root handle 1: tbf rate 8bit burst 1600 limit 1m",
                      f"parent 1:1 seg6pfc {pfc.PATIENT}")
    forged = pfc.tunnelled({3: 1}, pfc.BEYOND)
    router.feed(300 * [forged])
    dropped = router.counters.refresh()["drop_pfc_queue_full"]
    ge(dropped, 1)

    send_raw(router.node, *100 * [pfc.tunnelled({3: 1}, pfc.BEYOND, pfc.ROUTER)])
    router.feed([forged])
    eq(router.counters.refresh().drops(), {"drop_pfc_queue_full": dropped + 1})


def test_copies_cannot_multiply_without_end(_):
    """An inline ingress whose prefix covers its own neighbours would take 6^9 copies."""
    ns = node()
    ns.queue("route add fc00::/64 encap rgb bfr-ids 1-6 mode inline dev d0",
             "sr bift add id 1 bsl 64", "link set d0 mtu 9000",
             *(f"sr bift neighbor add bift 1 sid fc00::{n} bfr-ids {n}" for n in range(1, 7)))
    ns.socket(socket.AF_INET6, socket.SOCK_DGRAM).sendto(b"data", ("fc00::99", 9))
    counters = stats(ns)
    ge(counters["drop_local_loop"], 1)
    le(counters["copies_out"], 129 * 6)


def test_largest_group_through_local_roles(_):
    """Its announcements are more than one packet may hand over."""
    ns, transit = node(), "2001:db8:d::1"
    ns.queue("route add fc00::/32 dev d0",
             f"route add {transit} encap seg6local action End.Replicate branches fc00::1 dev d0",
             f"route add {PROXY} encap mt branches {transit} dev d0")
    add_largest_group(ns, GROUP, SOURCE)
    ns.socket(socket.AF_INET6, socket.SOCK_DGRAM).sendto(
        roce.request(SOURCE, PROXY, 100, 0)[roce.BTH_OFFSET:], (PROXY, roce.ROCE_PORT))
    counters = stats(ns)
    ge(counters["mt_announcements_out"], 129)
    eq((counters["drop_local_loop"], counters["copies_out"]),
       (0, counters["mt_announcements_out"] + 1))


@cases(by_default="setdefault out block",
       by_port=f"add src ::/0 dst ::/0 proto udp dport {roce.ROCE_PORT} dir out action block")
def test_ipsec_blocks_every_copy(_, policy):
    router = pfc.Router()
    router.node.queue(f"route add {EDGE} encap seg6local action End.MT dev wan")
    eq(len(router.exchange(router.wan, request(2, 0))[router.out]), 1)
    router.node.batch(f"xfrm policy {policy}")
    router.expect(router.wan, [request(2, psn) for psn in (1, 2, 3)], {}, {"drop_ipsec_policy": 3})


def accepted(ns, command):
    """How many of command(1), command(2), ... fit in the quota."""
    errors = ns.run("ip -batch -", check=False,
                    stdin="".join(command(n) + "\n" for n in range(1, 1001))).stderr
    contains(errors, "would exceed the module parameter userns_memory_kb")
    return int(re.search(r"Command failed -:(\d+)", errors)[1]) - 1


def setup():
    """Set a small quota, and return a function that says how much of it is free."""
    def free():
        count = accepted(probe, lambda n: f"sr mrh link add {n} local")
        probe.batch("sr mrh link flush")
        time.sleep(0.5)  # Nothing shows when RCU has freed them, but using the quota again.
        return count

    module_parameter("userns_memory_kb", QUOTA_KB)
    probe = node(unprivileged=True)
    return free, wait_for(free, "earlier namespaces to go")


def all_comes_back(quota):
    """Require, when the test has ended, that nothing of it is still charged."""
    free, whole = quota
    defer(wait_for, lambda: free() >= whole, "all of the quota to come back", 120)


TREE = "1(" + ",".join(f"{n}(1,2,3)" for n in range(1, 60)) + ")"
MANY = {
    "sids": lambda n: f"route add fc00:1::{n:x} encap seg6local action End.MT count dev d0",
    "rgb_routes": lambda n: f"route add ff3e::{n:x} encap rgb bfr-ids 65535 dev d0 table local",
    "mrh_routes": lambda n: (f"route add ff3e::{n:x} encap mrh tree {TREE} max-header 24 dev d0 "
                             "table local"),
    "groups": lambda n: (f"sr group add {PROXY} group-qpn {n + 1} source {SOURCE} source-qpn 2 "
                         + MEMBERS),
    "bifts": lambda n: f"sr bift add id {n} bsl 64 si {n}",
    "peers": lambda n: f"sr pfc peer add fc00::{n:x} dev d0",
}


@cases(**MANY)
def test_quota_for_configuration(quota, command):
    """Two users share it, and the host's own namespaces are outside it."""
    all_comes_back(quota)
    first, second, host = node(unprivileged=True), node(unprivileged=True), node()
    count = accepted(first, command)
    ge(count, 1)
    eq(accepted(second, command), 0)
    host.batch(*map(command, range(1, count + 2)))


def add_qdiscs(count, unprivileged):
    """Return the errors."""
    ns = Netns("node", unprivileged=unprivileged)
    ns.batch(f"link add d0 numtxqueues {count} type dummy")
    ns.tc("qdisc add dev d0 root handle 1: mq")
    lines = "".join(f"qdisc add dev d0 parent 1:{n:x} seg6pfc\n" for n in range(1, count + 1))
    return ns.run("tc -batch -", check=False, stdin=lines).stderr


def test_quota_for_qdiscs(quota):
    all_comes_back(quota)
    contains(add_qdiscs(128, unprivileged=True), "userns_memory_kb")


def test_number_of_qdiscs(quota):
    all_comes_back(quota)
    module_parameter("userns_memory_kb", 10000)
    errors = add_qdiscs(257, unprivileged=True)
    contains(errors, "at most 256 seg6pfc qdiscs")
    contains(errors, "Command failed -:257")
    eq(add_qdiscs(257, unprivileged=False), "")


def test_no_quota_no_use(_):
    module_parameter("userns_memory_kb", 0)
    ns = node(unprivileged=True)
    commands = [f"route add {ROUTE}", "sr mrh set deliver d0",
                *(f"sr {kind} add {key} {rest}" for kind, (key, rest) in OBJECTS.items())]
    errors = ns.run("ip -force -batch -", stdin="\n".join(commands) + "\n", check=False).stderr
    eq(errors.count("userns_memory_kb"), len(commands), errors)


def test_quota_for_queued_packets(quota):
    all_comes_back(quota)
    router = pfc.Router(unprivileged=True)
    router.add_qdiscs(f"root seg6pfc limit 64m {pfc.PATIENT}")
    router.add("port", "out")
    router.send_native(router.out, pfc.pause_frame({3: pfc.LONGEST}))
    packets = pfc.datagrams(400, size=100)
    router.feed(packets)

    dropped = stats(router.node)["drop_userns_memory"]
    ge(dropped, 1)
    le(dropped, len(packets) - 8)
    router.send_native(router.out, pfc.pause_frame({3: 0}))
    router.expect_out(pfc.forwarded(packets[:-dropped]))

    # What is still queued when the qdisc goes must be given back too.
    router.send_native(router.out, pfc.pause_frame({3: pfc.LONGEST}))
    router.feed(packets[:8])
    eq(stats(router.node)["drop_userns_memory"], dropped)


def test_quota_for_learned_groups(quota):
    """A flood meets the quota, and the group that was there goes on."""
    all_comes_back(quota)
    router = pfc.Router(unprivileged=True)
    router.node.queue(f"route add {EDGE} encap seg6local action End.MT dev wan")
    events = Monitor(router.node)
    flood = [request(qpn, 0) for qpn in range(2, 202)]
    served = len(router.exchange(router.wan, flood)[router.out])
    eq(router.counters.drops(), {"drop_mt_limit": 200 - served})
    le(served, QUOTA_KB)
    events.wait("over-limit", limit_name="userns_memory_kb", limit=QUOTA_KB)
    eq(len(router.exchange(router.wan, request(2, 1))[router.out]), 1)
    eq(len(groups(router.node)), served)


@cases(host=False, unprivileged=True)
def test_only_the_host_writes_to_the_log(_, unprivileged):
    module_parameter("userns_memory_kb", 10000)
    router = pfc.Router(unprivileged)
    router.node.queue(f"route add {EDGE} encap seg6local action End.RGB dev wan")
    quoted = rgb.tunnel(pfc.ROUTER, pfc.BEYOND, rgb.option([1]), pfc.datagram(size=100))
    log = KernelLog()

    router.exchange(router.wan, ipv6(pfc.REMOTE, pfc.ROUTER, 58, b"\1" + bytes(7) + quoted))
    eq(router.counters["rgb_icmp_errors"], 1)
    eq(sum("about an RGB packet" in line for line in log.messages()), 0 if unprivileged else 1)


main(setup)
