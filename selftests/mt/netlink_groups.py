#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""RDMA multicast groups, through "ip sr group"."""

import json
import re
import select
import socket
import struct
import subprocess

from lib import (Monitor, Netns, cases, contains, dummy, eq, ge, groups, le, main, module_parameter,
                 ne, true, wait_for)
from lib.command import WITHOUT_CAP
from lib.genl import NLM_F_DUMP, NLM_F_DUMP_INTR, family_id, open_socket, request

PROXY, SOURCE, EDGE = "2001:db8:f::1", "2001:db8::1", "2001:db8:e::1"
KEY = f"{PROXY} group-qpn 100"
HEAD = f"{KEY} source {SOURCE} source-qpn 17"
ONE = f"edge {EDGE} receiver fc00::1 qpn 21"
TWO = f"{ONE} receiver fc00::2 qpn 22 va 0xffffffffffffffff rkey 0xfeedbeef"
CMD_GROUP_GET = 9


def dump_groups(ns):
    sock = open_socket(ns)
    return request(sock, family_id(sock), CMD_GROUP_GET, NLM_F_DUMP)


def configuration(ns, selector=""):
    keys = ("proxy", "group_qpn", "source", "source_qpn", "tlvs", "receivers")
    return sorted(({key: group[key] for key in keys} for group in groups(ns, selector)),
                  key=lambda group: (group["proxy"], group["group_qpn"]))


def members(ns):
    [group] = groups(ns, KEY)
    eq(group["size"], len(group["receivers"]))
    return sorted(receiver["addr"] for receiver in group["receivers"])


def many(count, per_edge=64, start=0):
    return " ".join(f"edge fc00:e::{index // per_edge + 1:x} receiver fc00:1::{index + 1:x} "
                    f"qpn {index + 2} va {index << 32} rkey {index}"
                    for index in range(start, start + count))


@cases(auto="auto", inline="inline", announce="announce")
def test_group_round_trip(tlvs):
    ns = Netns("head")
    ns.queue(f"sr group add {HEAD} tlvs {tlvs} {TWO}")
    expected = [{"proxy": PROXY, "group_qpn": 100, "source": SOURCE, "source_qpn": 17,
                 "tlvs": tlvs,
                 "receivers": [{"edge": EDGE, "addr": "fc00::1", "qpn": 21},
                               {"edge": EDGE, "addr": "fc00::2", "qpn": 22,
                                "va": "0xffffffffffffffff", "rkey": 0xfeedbeef}]}]
    eq(configuration(ns), expected)

    words = re.sub("#.*", "", ns.ip("-s sr group show")).split()
    ns.batch(f"sr group del {KEY}", f"sr group add {' '.join(words)}")
    eq(configuration(ns), expected, "typed back")


def third(number=3):
    return f"edge {EDGE} receiver fc00::{number} qpn 5"


def test_change_of_several_commands_is_one_step():
    ns = Netns("head")
    ns.queue(f"sr group add {HEAD} {ONE}")
    before, = groups(ns)
    saved = ns.ip("sr save")

    ns.batch(f"sr group replace {HEAD} size 4 {TWO}", f"sr group join {KEY} {third()}")
    eq(groups(ns), [dict(before, draft_size=4, draft_count=3)])
    contains(ns.ip("sr group show"), "# unfinished change: 3 of 4 receivers given")
    eq(ns.ip("sr save"), saved)

    for command, refusal in ((f"join {KEY} {third(4)} {third(5)}", "more receivers than its size"),
                             (f"join {KEY} size 5 {third(4)}", "another size is unfinished"),
                             (f"join {KEY} {third()}", "at this address already"),
                             (f"leave {KEY} receiver fc00::1", "is unfinished"),
                             (f"replace {HEAD} size 1 {TWO}", "more receivers than its size"),
                             (f"replace {HEAD} size 4097 {TWO}", "at most 4096")):
        ns.ip_error(f"sr group {command}", refusal)
    ns.queue(f"sr group join {KEY} {third(4)}")
    eq(members(ns), ["fc00::1", "fc00::2", "fc00::3", "fc00::4"])

    ns.queue(f"sr group join {KEY} size 6 {third(5)}")
    eq(len(members(ns)), 4)
    ns.queue(f"sr group join {KEY} size 6 {third(6)}")
    eq(len(members(ns)), 6)


@cases(replace=f"replace {HEAD} {ONE}", delete=f"del {KEY}", flush="flush")
def test_unfinished_group_ends(command):
    ns = Netns("head")
    ns.queue(f"sr group add {HEAD} size 3 {TWO}")
    eq([(group["draft_count"], group["receivers"]) for group in groups(ns)], [(2, [])])
    eq(ns.ip("sr save"), "")
    ns.ip_error(f"sr group add {HEAD} {ONE}", "exists")
    ns.queue(f"sr group {command}")
    eq([(group["size"], group.get("draft_size")) for group in groups(ns)],
       [(1, None)] * command.startswith("replace"))


def test_every_change_takes_a_new_epoch():
    ns, epoch = Netns("head"), 0
    for command, expected in (
            (f"replace {HEAD} {ONE}", ["fc00::1"]),
            (f"replace {HEAD} {ONE}", ["fc00::1"]),
            (f"replace {HEAD} {TWO}", ["fc00::1", "fc00::2"]),
            (f"join {KEY} edge fc00:e::2 receiver fc00::3 qpn 5",
             ["fc00::1", "fc00::2", "fc00::3"]),
            (f"leave {KEY} receiver fc00::3 receiver fc00::1", ["fc00::2"])):
        ns.queue(f"sr group {command}")
        eq(members(ns), expected, command)
        previous, epoch = epoch, groups(ns)[0]["epoch"]
        true(epoch not in (0, previous), command)


def test_select_del_and_flush():
    def keys(selector=""):
        return [(group["proxy"], group["group_qpn"]) for group in configuration(ns, selector)]

    ns, all_keys = Netns("head"), [(PROXY, 100), (PROXY, 101), ("fc00:f::1", 100)]
    ns.queue(*(f"sr group add {proxy} group-qpn {qpn} source {SOURCE} source-qpn {qpn} {ONE}"
               for proxy, qpn in all_keys))
    eq(keys(), all_keys)
    eq(keys(PROXY), all_keys[:2])
    eq(keys(KEY), all_keys[:1])
    eq(keys("fc00:f::2"), [])
    ns.queue(f"sr group del {KEY}")
    eq(keys(), all_keys[1:])
    ns.queue("sr group flush")
    eq(keys(), [])


NEW = f"add {PROXY} group-qpn 101 source {SOURCE} source-qpn 18"


@cases(
    no_proxy=("add", '"PROXY" is required'),
    bad_proxy=("del 10.0.0.256 group-qpn 5", "takes an IP"),
    no_source=(f"add {KEY} {ONE}", '"source" is required'),
    tlvs=(f"{NEW} tlvs both {ONE}", "one of: auto inline announce"),
    no_edge=(f"{NEW} receiver fc00::1 qpn 5", 'receiver fc00::1 needs an "edge"'),
    empty_edge=(f"{NEW} edge fc00::9 {ONE}", 'edge fc00::9 needs a "receiver"'),
    no_qpn=(f"{NEW} edge {EDGE} receiver fc00::1", 'receiver fc00::1 needs a "qpn"'),
    va_alone=(f"{NEW} {ONE} va 1", 'needs both "va" and "rkey"'),
    negative=(f"{NEW} {ONE} va -1 rkey 1", '"va" takes a number of up to 64 bits'),
    twice=(f"{NEW} {ONE} qpn 5", '"qpn" is duplicate'),
    unknown_verb=("chuck", 'try "ip sr group help"'),
    exists=(f"add {HEAD} {ONE}", "The group exists; use replace"),
    no_receivers=(NEW, "At least one receiver"),
    group_qpn=(f"add {PROXY} group-qpn 1 source {SOURCE} source-qpn 18 {ONE}",
               "between 2 and 16777215.\nThe error is at \"group-qpn\"."),
    receiver_qpn=(f"{NEW} {ONE} receiver fc00::7 qpn 0x1000000",
                  "between 2 and 16777215.\nThe error is at receiver fc00::7."),
    multicast_proxy=(f"add ff3e::1 group-qpn 5 source {SOURCE} source-qpn 18 {ONE}",
                     "must be routable unicast addresses"),
    unspecified_source=(f"add {PROXY} group-qpn 5 source :: source-qpn 18 {ONE}",
                        "must be routable unicast addresses"),
    multicast_receiver=(f"{NEW} {ONE} receiver ff3e::1 qpn 5",
                        "unicast addresses.\nThe error is at receiver ff3e::1."),
    proxy_receives=(f"{NEW} {ONE} receiver {PROXY} qpn 5", "proxy cannot be a receiver"),
    proxy_sends=(f"replace {KEY} source {PROXY} source-qpn 5 {ONE}", "proxy cannot be the source"),
    too_many_inline=(f"replace {HEAD} tlvs inline {many(100)}", "2048 octets of an SRH"),
    receiver_twice=(f"{NEW} {TWO} receiver fc00::1 qpn 5",
                    "at this address already.\nThe error is at receiver fc00::1."),
    join_twice=(f"join {KEY} edge {EDGE} receiver fc00::8 qpn 5 {ONE}",
                "at this address already.\nThe error is at receiver fc00::1."),
    leave_stranger=(f"leave {KEY} receiver fc00::1 receiver fc00::8",
                    "no such receiver.\nThe error is at receiver fc00::8."),
    leave_all=(f"leave {KEY} receiver fc00::1 receiver fc00::2", "The last receiver cannot leave"),
    join_unknown=(f"join {PROXY} group-qpn 5 {ONE}", "No such group"),
    del_unknown=(f"del {PROXY} group-qpn 5", "No such group"),
)
def test_refusal_changes_nothing(case):
    arguments, sentence = case
    ns = Netns("head")
    ns.queue(f"sr group add {HEAD} {TWO}")
    before = ns.ip("sr group show")
    ns.ip_error(f"sr group {arguments}", sentence)
    eq(ns.ip("sr group show"), before)


def test_largest_group():
    ns = Netns("head")
    ns.run(["ip", *f"sr group add {HEAD} {many(4096)}".split()])
    ge(len([reply for _, reply in dump_groups(ns) if reply]), 2, "messages")
    [group] = groups(ns)
    eq(sorted(group["receivers"], key=lambda receiver: receiver["qpn"]),
       [{"edge": f"fc00:e::{index // 64 + 1:x}", "addr": f"fc00:1::{index + 1:x}",
         "qpn": index + 2, "va": hex(index << 32), "rkey": index} for index in range(4096)])

    ns.ip_error(f"sr group join {KEY} {many(1, start=4096)}", "4096")
    result = ns.run(["ip", *f"sr group {NEW} {many(4097)}".split()], check=False)
    contains(result.stderr, "at most 4096 receivers, not 4097")


def test_largest_edge():
    ns = Netns("head")
    ns.run(["ip", *f"sr group add {HEAD} {many(1024, per_edge=2000)}".split()])
    ns.ip_error(f"sr group join {KEY} {many(1, per_edge=2000, start=1024)}", "1024")
    eq(len(members(ns)), 1024)


def test_memory_limit():
    module_parameter("mt_max_memory_kb", 4)
    ns = Netns("head")
    ns.queue(f"sr group add {HEAD} {ONE}")
    ns.ip_error(f"sr group replace {HEAD} {many(200)}", "mt_max_memory_kb")
    eq(members(ns), ["fc00::1"])


def add_groups(ns, qpns):
    ns.batch(*(f"sr group add {PROXY} group-qpn {qpn} source {SOURCE} source-qpn {qpn} {ONE}"
               for qpn in qpns))


def test_most_groups():
    ns, qpns = Netns("head"), range(2, 2 + 16384)
    add_groups(ns, qpns)
    eq(sorted(group["group_qpn"] for group in ns.ip_json("sr group show")), list(qpns))
    one_more = f"sr group add fc00:f::1 group-qpn 2 source {SOURCE} source-qpn 2 {ONE}"
    ns.ip_error(one_more, "16384")
    ns.batch(f"sr group replace {HEAD} {TWO}", f"sr group del {KEY}", one_more)


def test_dump_tells_of_a_change():
    ns = Netns("head")
    ns.run(["ip", *f"sr group add {HEAD} {many(4096)}".split()])
    eq({flags & NLM_F_DUMP_INTR for flags, _ in dump_groups(ns)}, {0})

    dump = dump_groups(ns)
    next(dump)
    ns.ip(f"sr group leave {KEY} receiver fc00:1::1")
    contains({flags & NLM_F_DUMP_INTR for flags, _ in dump}, NLM_F_DUMP_INTR)


def test_save_restores_exactly():
    ns, copy = Netns("head"), Netns("copy")
    eq(ns.ip("sr save"), "")
    ns.run(["ip", *f"sr group add {HEAD} {many(4096)}".split()])
    ns.queue(f"sr group {NEW} tlvs inline {TWO}", "sr tunsrc set fc00::99")
    saved = ns.ip("sr save")
    le(max(len(line.split()) for line in saved.splitlines()), 511)

    for _ in range(2):
        copy.batch(saved)
        true(configuration(copy) == configuration(ns), "the same groups")
    contains(copy.ip("sr tunsrc show"), "fc00::99")
    result = ns.run(["sh", "-c", "ip sr save >/dev/full"], check=False)
    ne(result.returncode, 0, "saving to a full disk")


def test_without_cap_net_admin():
    ns = Netns("head")
    ns.queue(f"sr group add {HEAD} {TWO}")
    before = ns.ip("sr group show")
    for command in (f"{NEW} {ONE}", f"replace {HEAD} {ONE}", f"del {KEY}", "flush",
                    f"join {KEY} {many(1)}", f"leave {KEY} receiver fc00::1"):
        result = ns.run(f"{WITHOUT_CAP} ip sr group {command}", check=False)
        eq((result.returncode, result.stderr), (2, "Error: Operation not permitted.\n"), command)
    eq(ns.ip("sr group show"), before)

    [group] = json.loads(ns.run(f"{WITHOUT_CAP} ip -j sr group show").stdout)
    eq(group["receivers"][1], {"edge": EDGE, "addr": "fc00::2", "qpn": 22})
    result = ns.run(f"{WITHOUT_CAP} ip sr save", check=False)
    eq((result.returncode, result.stdout), (2, ""))
    contains(result.stderr, "CAP_NET_ADMIN")


def test_user_namespace():
    """Its root rules the network namespaces that it made, and no others."""
    ns = Netns("head")
    ns.queue(f"sr group add {HEAD} {TWO}")
    own = ns.run("unshare -Urn ip -batch -", stdin=f"sr group {NEW} {TWO}\nsr save\n").stdout
    eq(len(own.splitlines()), 1)
    contains(own, "rkey 0xfeedbeef")

    foreign = ns.run("unshare -Ur ip -force -batch -", check=False,
                     stdin="sr group flush\nsr save\nsr group show\n")
    eq(foreign.stderr.count("Command failed"), 2)
    contains(foreign.stdout, "receiver fc00::2")
    true("rkey" not in foreign.stdout)


def head_and_edge(tlvs="auto"):
    """One node with both roles and the source, whose receivers never answer."""
    ns = Netns("head", forwarding=True)
    dummy(ns, "d0", f"{SOURCE}/64")
    ns.queue("route add fc00::/64 dev d0",
             f"route add {EDGE} encap seg6local action End.MT dev d0",
             f"route add {PROXY} encap mt branches {EDGE} dev d0",
             f"sr group add {HEAD} tlvs {tlvs} {TWO}")
    return ns


def send_request(ns, size=16):
    send_only = struct.pack(">BBHII", 4, 0, 0xffff, 100, 1 << 31 | 7)
    sock = ns.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sock.sendto(send_only + bytes(size + 4), (PROXY, 4791))


def test_namespaces_are_apart():
    ns, other = head_and_edge(), Netns("other")
    events, other_events = Monitor(ns), Monitor(other)
    send_request(ns)
    events.wait("learned", object="group", proxy=PROXY, group_qpn=100, role="edge", sid=EDGE)
    eq(other_events.poll(), [])
    eq(groups(other), [])
    other.batch(f"sr group add {HEAD} {ONE}", "sr group flush")
    eq([group["role"] for group in groups(ns)], ["head", "edge"])
    eq(ns.ip("sr save").count("sr group"), 1, "only what was configured is saved")


def test_text_reveals_a_stall():
    module_parameter("mt_stall_timeout_ms", 100)
    ns = head_and_edge()
    monitor = ns.spawn("ip sr monitor", stdout=subprocess.PIPE, bufsize=0)

    def first_event():
        ns.batch(f"sr group replace {HEAD} {TWO}")
        send_request(ns)
        while select.select([monitor.stdout], [], [], 0.5)[0]:
            if b"group changed" not in (line := monitor.stdout.readline()):
                return line

    contains(wait_for(first_event, "an event").decode(),
             f"group learned {KEY} source {SOURCE} role edge sid {EDGE}")
    wait_for(lambda: ns.ip("sr group show").count("stalled") == 2, "both roles to stall")
    text = ns.ip("sr group show")
    contains(text, f"# 0 of 2 receivers heard stalled behind {EDGE}")
    contains(text, "# 0 of 2 receivers heard stalled behind fc00::1")
    true("responder" not in text)
    true(re.search("# responder fc00::2 qpn 22 .* not heard", ns.ip("-s sr group show")))


def test_text_reveals_the_mtu():
    ns = head_and_edge("inline")
    ns.queue(f"route replace {PROXY} encap mt branches fc00::e dev d0")
    events = Monitor(ns)
    send_request(ns, 1400)
    size = events.wait("too-big", mtu=1500)["packet_size"]
    ge(size, 1501)
    contains(ns.ip("sr group show"), f"# too big: packet-size {size} mtu 1500")


main()
