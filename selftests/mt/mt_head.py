#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What "encap mt" makes of a source's requests, byte for byte.

              +------+-- left   the branch 2001:db8:a::100
    source ---| head |
          src +------+-- right  the branch 2001:db8:b::100
"""

import itertools
import socket

from lib import (Monitor, Netns, cases, defer, dummy, eq, groups, le, main, module_parameter, ne,
                 roce, scope, wait_for)
from lib.epoch import REPORT, Part, Stamp, part_of, stamp_of
from lib.packets import (CE, ECT_0, ICMPV6_TIME_EXCEEDED, ICMPV6_TOO_BIG, Bench, parse_icmpv6_error,
                         parse_ipv6, patch, same_packets, udp6)
from lib.roce import ANNOUNCED, Key, Receiver, group_tlvs, request, unwrap

SOURCE, PROXY, TUNSRC, ADDRESS = "2001:db8:5::2", "2001:db8:f::1", "2001:db8:6::7", "2001:db8:6::1"
LEFT, RIGHT = "2001:db8:a::100", "2001:db8:b::100"
EDGE_1, EDGE_2 = "2001:db8:a:1::100", "2001:db8:b:1::100"
R1 = Receiver("2001:db8:a:1::1", 0x000011, va=0x7F0000001000, rkey=0x1111)
R2 = Receiver("2001:db8:a:1::2", 0xABCDEF, va=0xFFFFFFFFFFFFF000, rkey=0xFFFFFFFF)
R3 = Receiver("2001:db8:b:1::3", 0xFFFFFF, va=0x1000, rkey=0x3333)
EDGES = {EDGE_1: [R1, R2], EDGE_2: [R3]}
KEY = Key(7, b"a shared secret")
MTU = 1500
HEADERS = 64  # of a SEND: IPv6, UDP, BTH and ICRC

_qpns = itertools.count(0x100)


class Head(Bench):
    def __init__(self):
        super().__init__(Netns("head", forwarding=True))
        dummy(self.node, "sr0", f"{ADDRESS}/128")
        self.src = self.port("src", "2001:db8:0:1::", "2001:db8:5::/48")
        self.left = self.port("left", "2001:db8:0:2::", "2001:db8:a::/48")
        self.right = self.port("right", "2001:db8:0:3::", "2001:db8:b::/48")
        self.branches = {self.left: LEFT, self.right: RIGHT}
        self.node.queue(self.route(), f"sr tunsrc set {TUNSRC}")
        self.node.sysctl("net.ipv6.icmp.ratelimit", 0)
        module_parameter("mt_silence_ms", 3600_000)

    @staticmethod
    def route(options=""):
        return f"route replace {PROXY} encap mt branches {LEFT},{RIGHT} {options} dev sr0"

    def configure(self, options):
        self.node.queue(self.route(options))
        defer(self.node.queue, self.route())

    def check(self, seen, inner, tlvs, epoch, src=TUNSRC, **options):
        """Require one packet on each branch.  The flow label and the boot id are the head's."""
        eq(set(seen), set(self.branches), "ports with packets")
        for port, branch in self.branches.items():
            label = parse_ipv6(seen[port][0]).flow_label
            stamp = stamp_of(seen[port][0])
            eq((stamp.tag, stamp.flags, stamp.highest),
               (epoch, REPORT, roce.parse_roce(inner).psn))
            same_packets(seen[port], [stamp.wrap(inner, src, [branch, PROXY], tlvs,
                                                 flow_label=label, **options)], f"on {port}")

    def wraps(self, packet, tlvs, epoch, **options):
        seen = self.exchange(self.src, packet)
        eq(self.counters.drops(), {}, "drops")
        self.check(seen, forwarded(packet), tlvs, epoch, **options)

    def story(self, packets):
        """What leaves on each branch: "A" for an announcement, or a request's PSN."""
        seen = self.exchange(self.src, packets)
        eq(set(seen), set(self.branches), "ports with packets")
        left, right = ([roce.parse_roce(unwrap(packet).inner) for packet in seen[port]]
                       for port in self.branches)
        eq(left, right, "the two branches")
        return ["A" if inner.opcode == roce.ANNOUNCEMENT else inner.psn for inner in left]


def forwarded(packet):
    return patch(packet, 7, packet[7] - 1)


def clauses(edges, memory=True):
    return " ".join(f"edge {edge} " + " ".join(
        f"receiver {each.address} qpn {each.qpn}"
        + (f" va {each.va:#x} rkey {each.rkey:#x}" if memory else "") for each in receivers)
        for edge, receivers in edges.items())


class Group:
    def __init__(self, head, edges=EDGES, tlvs="auto", memory=True, source=SOURCE):
        self.node, self.qpn = head.node, next(_qpns)
        self.name = f"{PROXY} group-qpn {self.qpn}"
        self.definition = f"source {source} source-qpn 17 tlvs {tlvs} {clauses(edges, memory)}"
        self.command("add", self.definition)

    def command(self, verb, text=""):
        self.node.queue(f"sr group {verb} {self.name} {text}")

    def show(self):
        group, = groups(self.node, self.name)
        return group

    def epoch(self):
        return self.show()["epoch"]

    def request(self, psn=0, size=4, **fields):
        return request(SOURCE, PROXY, self.qpn, psn, (bytes(range(251)) * 6)[:size], **fields)


def crowd(edge, count):
    return [Receiver(f"2001:db8:a:{edge:x}::{n:x}", edge << 12 | n, n << 32, edge + n)
            for n in range(1, count + 1)]


@cases(padded=EDGES, unpadded={EDGE_1: [R1, R2]}, eleven={EDGE_1: crowd(1, 11)},
       repeated={EDGE_1: crowd(1, 23), EDGE_2: [R3]})
def test_wrapping(head, edges):
    group = Group(head, edges)
    head.wraps(group.request(), group_tlvs(edges), group.epoch())
    eq(head.counters.moved(), {"mt_requests": 1, "copies_out": 2})


def test_payload_sizes(head):
    group = Group(head)
    epoch = group.epoch()
    for psn, size in enumerate((0, 1, 248, 252, 256, 1024)):
        head.wraps(group.request(psn, size, summed=True), group_tlvs(EDGES), epoch)


@cases(with_memory=True, without_memory=False)
def test_every_request(head, memory):
    """Only a RETH or an IETH brings the memory TLV along."""
    group = Group(head, memory=memory)
    epoch = group.epoch()
    for psn, opcode in enumerate(roce.REQUESTS):
        tlvs = group_tlvs(EDGES, memory and opcode in roce.WITH_RETH + roce.WITH_IETH)
        head.wraps(group.request(psn, opcode=opcode, va=0x40, rkey=5), tlvs, epoch)


def test_dscp_and_ecn(head):
    group = Group(head)
    epoch = group.epoch()
    for psn, tclass in enumerate((26 << 2, 26 << 2 | ECT_0, 63 << 2 | CE)):
        head.wraps(group.request(psn, tclass=tclass), group_tlvs(EDGES), epoch, tclass=tclass)


def test_one_flow_label_per_group(head):
    """Or ECMP could let a request overtake its announcement."""
    labels = []
    for group in Group(head, tlvs="announce"), Group(head, tlvs="announce"):
        seen = head.exchange(head.src, [group.request(n, flow_label=n, sport=n) for n in (1, 2)])
        label, = {parse_ipv6(packet).flow_label for packet in seen[head.left]}
        labels.append(label)
    ne(*labels)


def test_hmac(head):
    group = Group(head)
    head.configure(f"hmac {KEY.id}")
    head.expect(head.src, group.request(), {}, {"drop_hmac_no_key": 2})
    roce.install_key(head.node, KEY)
    head.wraps(group.request(1), group_tlvs(EDGES), group.epoch(), key=KEY)


def test_epochs(head):
    group, epochs = Group(head), []

    def check(edges):
        epochs.append(group.epoch())
        head.wraps(group.request(), group_tlvs(edges), epochs[-1])

    check(EDGES)
    group.command("replace", group.definition)
    check(EDGES)
    group.command("leave", f"receiver {R1.address} receiver {R3.address}")
    check({EDGE_1: [R2]})
    group.command("join", clauses({EDGE_2: [R3]}))
    check({EDGE_1: [R2], EDGE_2: [R3]})
    group.command("del")
    head.expect_drop(head.src, group.request(), "drop_mt_no_group")
    group.command("add", group.definition)
    check(EDGES)
    eq(len(set(epochs) - {0}), 5, f"different non-zero epochs in {epochs}")


def test_refusals(head):
    group = Group(head)
    for packet, counter in (
            (request("2001:db8:5::3", PROXY, group.qpn, 0), "drop_mt_wrong_source"),
            (request(SOURCE, PROXY, next(_qpns), 0), "drop_mt_no_group"),
            (group.request(opcode=roce.READ_REQUEST, size=0), "drop_mt_opcode"),
            (group.request(opcode=roce.COMPARE_SWAP, size=0), "drop_mt_opcode"),
            (group.request(opcode=roce.FETCH_ADD, size=0), "drop_mt_opcode"),
            (group.request(opcode=roce.UC_SEND_ONLY), "drop_mt_opcode"),
            (roce.announcement(SOURCE, PROXY, group.qpn), "drop_mt_opcode"),
            (udp6(SOURCE, PROXY, 1, 9, bytes(32)), "drop_mt_not_roce"),
            (udp6(SOURCE, PROXY, 1, roce.ROCE_PORT, bytes(11)), "drop_mt_not_roce")):
        head.expect_drop(head.src, packet, counter)


def test_allow(head):
    group = Group(head)
    head.configure("allow 2001:db8:7::/48")
    head.expect_drop(head.src, group.request(), "drop_source_denied")


def test_hop_limit(head):
    group = Group(head)
    packet = group.request(hop_limit=1)
    seen = head.exchange(head.src, packet)
    eq((list(seen), head.counters.drops()), ([head.src], {"drop_hop_limit": 1}))
    eq(list(map(parse_icmpv6_error, seen[head.src])),
       [(SOURCE, ICMPV6_TIME_EXCEEDED, 0, 0, packet)])


def test_local_source(head):
    """A packet of the head itself keeps its hop limit, and gets its checksum finished."""
    group = Group(head, source=ADDRESS)
    epoch = group.epoch()
    packet = request(ADDRESS, PROXY, group.qpn, 0, bytes(range(256)), summed=True)
    head.node.sysctl("net.ipv6.auto_flowlabels", 0)
    sock = head.node.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sock.bind((ADDRESS, 0xC000))
    sock.sendto(packet[roce.BTH_OFFSET:], (PROXY, roce.ROCE_PORT))
    head.check(head.collect(), packet, group_tlvs(EDGES), epoch)


def test_announcement(head):
    group = Group(head, tlvs="announce")
    epoch, packet = group.epoch(), group.request(opcode=roce.WRITE_ONLY)
    seen = head.exchange(head.src, packet)
    eq(head.counters.moved(), {"mt_requests": 1, "mt_announcements_out": 1, "copies_out": 4})
    head.check({port: packets[:1] for port, packets in seen.items()},
               Part(0, 3, 3).announcement(SOURCE, PROXY, group.qpn), group_tlvs(EDGES, True), epoch)
    head.check({port: packets[1:] for port, packets in seen.items()},
               forwarded(packet), ANNOUNCED, epoch)


def test_when_it_announces(head):
    group = Group(head, tlvs="announce")
    last = roce.PSN_MASK
    eq(head.story([group.request(psn) for psn in (last - 1, last, 0, 1, 0, 1, 2, 2)]),
       ["A", last - 1, last, 0, 1, "A", 0, 1, 2, "A", 2])
    with scope():
        module_parameter("mt_silence_ms", 0)
        eq(head.story(group.request(3)), ["A", 3], "after silence")
    eq(head.story(group.request(4)), [4])
    group.command("leave", f"receiver {R1.address}")
    eq(head.story([group.request(5), group.request(6)]), ["A", 5, 6], "in a new epoch")


def test_a_long_announcement_is_not_repeated(head):
    """Only once the edges may have forgotten.  Otherwise they ask for what they lack."""
    group = Group(head, {EDGE_1: crowd(1, 56)}, tlvs="announce")
    eq(head.story([group.request(psn) for psn in (1, 1, 1)]), ["A", "A", 1, 1, 1])
    module_parameter("mt_idle_timeout_ms", 2)
    wait_for(lambda: group.show()["idle"] > 20, "a pause")
    eq(head.story(group.request(2)), ["A", "A", 2])


@cases(unsigned=None, signed=KEY._replace(id=8))
def test_large_group(head, key):
    """1,024 receivers on 64 edges are announced, within the minimum MTU."""
    if key:
        roce.install_key(head.node, key)
        head.configure(f"hmac {key.id}")
    edges = {f"2001:db8:a:{edge:x}::100": crowd(edge, 16) for edge in range(1, 65)}
    first, *others = edges
    group = Group(head, {first: edges[first]})
    for edge in others:
        group.command("join", clauses({edge: edges[edge]}))

    *announcements, data = head.exchange(head.src, group.request(size=1024))[head.left]
    eq(head.counters.drops(), {})
    le(max(map(len, announcements)), 1280)
    eq(unwrap(data).edges(), {"::": []})
    parts = list(map(part_of, announcements))
    eq([part.first for part in parts] + [1024],
       list(itertools.accumulate((part.count for part in parts), initial=0)))
    eq({(part.total, part.sid, part.answer) for part in parts}, {(1024, "::", False)})
    told = {}
    for wrapped in map(unwrap, announcements):
        eq(wrapped.epoch, unwrap(data).epoch)
        if key:
            eq(roce.tlv(*wrapped.tlvs[-1]), roce.hmac_tlv(key, TUNSRC, [LEFT, PROXY]))
        for edge, receivers in wrapped.edges().items():
            told.setdefault(edge, []).extend(receivers)
    eq(told, edges)


def test_an_edge_gets_only_its_announcements(head):
    edges = {LEFT: crowd(1, 56), EDGE_2: crowd(2, 56)}
    group = Group(head, {LEFT: edges[LEFT]})
    group.command("join", clauses({EDGE_2: edges[EDGE_2]}))

    seen = head.exchange(head.src, group.request())
    left = [unwrap(packet).edges() for packet in seen[head.left][:-1]]
    eq({edge for told in left for edge in told}, {LEFT})
    eq(sum((told[LEFT] for told in left), []), edges[LEFT])
    eq([{part_of(packet)[2:5] for packet in seen[port][:-1]} for port in (head.left, head.right)],
       [{(56, LEFT, LEFT)}, {(112, "::", "::")}])


def test_without_branches(head):
    """Each edge gets a copy, and an announcement of its own receivers."""
    head.node.queue(f"route replace {PROXY} encap mt dev sr0")
    defer(head.node.queue, head.route())
    group = Group(head, tlvs="announce")
    seen = head.exchange(head.src, group.request())
    for port, edge in (head.left, EDGE_1), (head.right, EDGE_2):
        eq([(wrapped.dst, wrapped.edges()) for wrapped in map(unwrap, seen[port])],
           [(edge, {edge: EDGES[edge]}), (edge, {"::": []})])


def test_inline_tlvs_that_leave_no_room_for_the_epoch(head):
    """Release 0.1.0 took this group, whose TLVs fill the SRH."""
    group = Group(head, {EDGE_1: crowd(1, 60)}, tlvs="inline", memory=False)
    group.command("join", clauses({EDGE_2: crowd(2, 29)}, memory=False))
    eq(head.story(group.request()), ["A", "A", 0])


def largest_payload(tlvs):
    return MTU - len(Stamp().wrap(b"", TUNSRC, [LEFT, PROXY], tlvs)) - HEADERS


@cases(auto=("auto", 28), inline_that_fitted_in_0_1_0=("inline", 24))
def test_switch_to_announcements(head, case):
    edges, (mode, excess) = {EDGE_1: crowd(1, 20)}, case
    group, fits = Group(head, edges, mode), largest_payload(group_tlvs(edges))
    head.wraps(group.request(0, fits), group_tlvs(edges), group.epoch())
    eq(group.show().get("announced"), None)

    eq(head.story([group.request(1, fits + excess), group.request(2)]), ["A", 1, 2])
    shown = group.show()
    eq((shown.get("announced"), shown.get("packet_size")), (True, None))
    eq(unwrap(head.exchange(head.src, group.request(3))[head.left][-1]).edges(), {"::": []})


@cases(inline=("inline", group_tlvs(EDGES)), announce=("announce", ANNOUNCED),
       auto=("auto", ANNOUNCED))
def test_too_big(head, case):
    mode, tlvs = case
    group, fits = Group(head, tlvs=mode), largest_payload(tlvs)
    monitor = Monitor(head.node)
    eq(len(head.exchange(head.src, group.request(0, fits))[head.left][-1]), MTU)

    packet = group.request(1, fits + 28)
    seen = head.exchange(head.src, packet)
    eq(head.counters.drops(), {"drop_too_big": 2})
    error, = map(parse_icmpv6_error, seen[head.src])
    eq(error, (SOURCE, ICMPV6_TOO_BIG, 0, fits + HEADERS, packet[:1280 - 48]))
    for report in group.show(), monitor.wait("too-big", group_qpn=group.qpn):
        eq((report["packet_size"], report["mtu"]), (MTU + 28, MTU))


def test_one_branch_fails(head):
    group = Group(head)
    head.node.queue(f"route add unreachable {RIGHT}")
    defer(head.node.queue, f"route del unreachable {RIGHT}")
    seen = head.exchange(head.src, group.request())
    eq((list(seen), head.counters.drops()), ([head.left], {"drop_no_route": 1}))


def test_tunsrc(head):
    group = Group(head)
    epoch = group.epoch()
    defer(head.node.queue, f"sr tunsrc set {TUNSRC}")
    for psn, (tunsrc, expected) in enumerate((("2001:db8:6::8", "2001:db8:6::8"), ("::", ADDRESS))):
        head.node.queue(f"sr tunsrc set {tunsrc}")
        head.wraps(group.request(psn), group_tlvs(EDGES), epoch, src=expected)


def test_no_source_address(_):
    bare = Bench(Netns("bare", forwarding=True))
    src = bare.port("src", "2001:db8:0:1::")
    dummy(bare.node, "sr0")
    bare.node.queue("address flush dev src scope global", Head.route())
    bare.expect_drop(src, Group(bare).request(), "drop_no_source_address")


main(Head)
