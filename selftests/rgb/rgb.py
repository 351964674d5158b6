#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""End.RGB and "encap rgb", byte for byte, at one node.

        up ---+------+-- left   2001:db8:a::/48
              | node |
      feed ---+--+---+-- right  2001:db8:b::/48
                 |
               leaf     "feed" and "leaf" are dummies: the routes' device, and "deliver"
"""

import socket
import struct

from lib import Netns, cases, contains, defer, dummy, eq, ge, le, main, module_parameter, scope
from lib.kmsg import KernelLog
from lib.packets import (CE, ECT_0, ECT_1, ICMPV6_TIME_EXCEEDED, ICMPV6_TOO_BIG, ICMPV6_UNREACHABLE,
                         IPV6_HLEN, NOT_ECT, Bench, Port, icmpv6, ipv4, ipv6, packed,
                         parse_icmpv6_error, parse_ipv6, patch, same_packets, tshark, udp6,
                         with_checksum)
from lib.rgb import (BIFT, BSL_CODES, DATA, GROUP, PORT, ROOT, hashes, id_list, multicast6, option,
                     options_header, tunnel, udp, udp_socket, wrap)

NODE, SID = "2001:db8:0:1::1", "2001:db8:e::b"
LEFT, RIGHT, UNROUTED = "2001:db8:a::b", "2001:db8:b::b", "2001:db8:dead::b"
GROUP4 = "233.252.0.1"
ICMPV6, UDP, IPV6 = socket.IPPROTO_ICMPV6, socket.IPPROTO_UDP, socket.IPPROTO_IPV6
OWN, MTU = 4, 1500


def multicast4(tclass=0, group=GROUP4):
    return ipv4("192.0.2.1", group, DATA, tclass=tclass)


def packet(bits, dst=SID, inner=multicast6(), hop_limit=64, tclass=0, **fields):
    return tunnel(ROOT, dst, option(bits, **fields), inner, hop_limit=hop_limit, tclass=tclass)


def copy(bits, dst, ttl=63, hop_limit=63, **fields):
    return packet(bits, dst, ttl=ttl, hop_limit=hop_limit, **fields)


both_families = cases(ipv6=multicast6, ipv4=multicast4)
every_length = cases(**{str(bsl): bsl for bsl in BSL_CODES})


class Node(Bench):
    def __init__(self):
        super().__init__(Netns("node", forwarding=True))
        dummy(self.node, "feed", "192.0.2.1/24")
        dummy(self.node, "leaf")
        self.node.queue(f"sr tunsrc set {NODE}")
        self.up = self.port("uplink", "2001:db8:0:1::", "2001:db8:f::/48")
        self.left = self.port("left", "2001:db8:0:2::", "2001:db8:a::/48")
        self.right = self.port("right", "2001:db8:0:3::", "2001:db8:b::/48")
        self.leaf = self.watch(Port(self.node, "leaf"))
        # An ICMPv6 error that should not be sent must not hide behind the limit.
        self.node.sysctl("net.ipv6.icmp.ratelimit", 0)

    def add_route(self, prefix, encap):
        self.node.queue(f"route add {prefix} encap {encap} dev feed")
        defer(self.node.queue, f"route del {prefix}")

    def add_table(self, neighbors, rest=f"bsl 64 bfr-id {OWN}", bift=BIFT):
        self.node.queue(f"sr bift add id {bift} {rest}",
                        *(f"sr bift neighbor add bift {bift} sid {sid} bfr-ids {id_list(ids)}"
                          for sid, ids in neighbors.items()))
        defer(self.node.queue, f"sr bift del id {bift}")

    def add_sid(self, options="deliver leaf"):
        self.add_route(SID, f"seg6local action End.RGB {options}")

    def endpoint(self, options="deliver leaf"):
        self.add_sid(options)
        self.add_table({LEFT: [1, 2], RIGHT: [3]})

    def add_groups(self, options):
        for group in GROUP, GROUP4:
            self.add_route(f"{group} table local", f"rgb {options}")

    def ingress(self, options="bfr-ids 1,3"):
        self.add_groups(options)
        self.add_table({LEFT: [1, 2], RIGHT: [3]})

    def expect_sent(self, datagram, copies, drops=None, tclass=0, delivered=False):
        """copies has (SID, bits, fields of the option) for each packet, in any order."""
        seen = self.originate(datagram)
        eq(self.counters.drops(), drops or {}, "drops")
        same_packets(seen.pop(self.leaf, []), [datagram] * delivered, "delivered")
        entropy, label = hashes(next(iter(seen.values()))[0]) if seen else (0, 0)
        for port, sid in (self.left, LEFT), (self.right, RIGHT), (self.up, None):
            same_packets(sorted(seen.get(port, [])), sorted(
                tunnel(NODE, to, option(bits, entropy=entropy, **fields), datagram,
                       tclass=tclass, flow_label=label)
                for to, bits, fields in copies if to == sid), f"on {port}")


# A replication endpoint

@every_length
def test_length(node, bsl):
    """The bits on each side of every 32-bit boundary, and then all."""
    left, right = range(1, bsl + 1, 32), range(32, bsl + 1, 32)
    node.add_sid()
    node.add_groups(f"bfr-ids {id_list([*left, *right])}")
    node.add_table({LEFT: left, RIGHT: right}, f"bsl {bsl} bfr-id {bsl - 1}")
    node.expect(node.up, [packet([bit], bsl=bsl) for bit in (*left, *right, bsl - 1)],
                {node.left: [copy([bit], LEFT, bsl=bsl) for bit in left],
                 node.right: [copy([bit], RIGHT, bsl=bsl) for bit in right],
                 node.leaf: [multicast6()]})
    node.expect(node.up, packet(range(1, bsl + 1), bsl=bsl),
                {node.left: [copy(left, LEFT, bsl=bsl)], node.right: [copy(right, RIGHT, bsl=bsl)],
                 node.leaf: [multicast6()]}, {"drop_rgb_no_neighbor": 1})
    node.expect_sent(multicast6(), [(LEFT, left, {"bsl": bsl}), (RIGHT, right, {"bsl": bsl})])


def test_subdomains(node):
    """The same BFR-id is another router in each."""
    node.add_sid()
    node.add_table({LEFT: [1]}, "bsl 64 bfr-id 2", bift=0)
    node.add_table({RIGHT: [1, 2]}, "bsl 128 subdomain 255", bift=0xFFFFF)
    other = {"bift": 0xFFFFF, "bsl": 128}
    node.expect(node.up, packet([1, 2], bift=0),
                {node.left: [copy([1], LEFT, bift=0)], node.leaf: [multicast6()]})
    node.expect(node.up, packet([1, 2], **other), {node.right: [copy([1, 2], RIGHT, **other)]})
    node.add_groups("bfr-ids 1 subdomain 255")
    node.expect_sent(multicast6(), [(RIGHT, [1], other)])


def test_sets(node):
    """One packet for each set in use; the own bit counts in the own set alone."""
    node.add_sid()
    node.add_table({LEFT: [1, 2, 64]}, "bsl 64 bfr-id 66", bift=10)
    node.add_table({LEFT: [65], RIGHT: [128]}, "bsl 64 si 1 bfr-id 66", bift=11)
    node.add_table({LEFT: [129]}, "bsl 64 si 2", bift=12)
    node.add_table({RIGHT: [65535]}, "bsl 64 si 1023", bift=13)
    node.expect(node.up, packet([2], bift=10), {node.left: [copy([2], LEFT, bift=10)]})
    node.expect(node.up, packet([2], bift=11), {node.leaf: [multicast6()]})
    node.add_groups("bfr-ids 1,64-65,128,300,65535")
    node.expect_sent(multicast6(), [(LEFT, [1, 64], {"bift": 10}), (LEFT, [1], {"bift": 11}),
                                    (RIGHT, [64], {"bift": 11}), (RIGHT, [63], {"bift": 13})],
                     {"drop_rgb_no_bift": 1})


@both_families
def test_bud(node, datagram):
    """A congestion mark reaches the delivered datagram, and not the copies' payload."""
    node.endpoint()
    for inner, outer, delivered in ((NOT_ECT, NOT_ECT, NOT_ECT), (ECT_0, ECT_0, ECT_0),
                                    (ECT_0, ECT_1, ECT_1), (ECT_0, CE, CE)):
        same = {"inner": datagram(tclass=0x28 | inner), "tclass": 0xB8 | outer}
        node.expect(node.up, packet([1, 3, OWN], **same),
                    {node.left: [copy([1], LEFT, **same)], node.right: [copy([3], RIGHT, **same)],
                     node.leaf: [datagram(tclass=0x28 | delivered)]})
        eq(node.counters.moved(), {"copies_out": 2, "delivered": 1})
    node.expect_drop(node.up, packet([OWN], inner=datagram(), tclass=CE), "drop_ecn")


def test_reserved_and_oam_bits_are_ignored(node):
    node.endpoint()
    node.expect(node.up, packet([2, OWN], ignored=True),
                {node.left: [copy([2], LEFT, ignored=True)], node.leaf: [multicast6()]})


def test_option_among_others(node):
    """At every alignment, and behind an option whose data look like ours."""
    node.endpoint()
    for before in (*map(bytes, range(1, 8)), b"\x01\x02\0\0", b"\x1e\x16" + option([3])):
        after = b"\x1e\x01x"
        node.expect(
            node.up, tunnel(ROOT, SID, before + option([2, OWN]) + after, multicast6()),
            {node.left: [tunnel(ROOT, LEFT, before + option([2], ttl=63) + after, multicast6(),
                                hop_limit=63)], node.leaf: [multicast6()]})


def test_checksums_follow_the_destination(node):
    node.endpoint()
    for protocol, header, offset in (
            (UDP, struct.pack("!4H", 1, 2, 8 + len(DATA), 0), 6),
            (socket.IPPROTO_UDPLITE, struct.pack("!4H", 1, 2, 0, 0), 6),
            (socket.IPPROTO_TCP, struct.pack("!2H2I4H", 1, 2, 3, 4, 0x5010, 5, 0, 0), 16),
            (ICMPV6, bytes([128, 0, 0, 0, 0, 1, 0, 1]), 2)):
        def to(dst, bits, hops):
            return wrap(ROOT, dst, option(bits, ttl=hops), protocol,
                        with_checksum(ROOT, dst, protocol, header + DATA, offset), hop_limit=hops)

        node.expect(node.up, to(SID, [1, 3], 64),
                    {node.left: [to(LEFT, [1], 63)], node.right: [to(RIGHT, [3], 63)]})


def test_entropy_spreads_and_is_stable(node):
    """Also when it differs only in the high bits, and whatever else the packet holds."""
    node.add_sid()
    node.add_table({LEFT: [1], RIGHT: [1]})

    def paths(entropies, **fields):
        seen = node.exchange(node.up, [packet([1], entropy=each, **fields) for each in entropies])
        taken = {port: [hashes(each)[0] for each in seen[port]] for port in seen}
        eq(sorted(sum(taken.values(), [])), list(entropies), "one copy of each")
        return taken

    for entropies in range(128), range(0, 1 << 20, 1 << 13):
        first = paths(entropies)
        for port in node.left, node.right:
            ge(len(first.get(port, [])), 32, f"of 128 on {port}")
        eq(paths(entropies, inner=multicast4(), ttl=9, ignored=True), first)


def test_neighbor_counters(node):
    def counted():
        return {each["sid"]: each["counters"]
                for each in node.node.ip_json("-s sr bift neighbor show")}

    node.add_sid()
    node.add_table({LEFT: [1, 2], RIGHT: [3], UNROUTED: [5]})
    node.exchange(node.up, [packet([1, 2, 3]), packet([1, 5]), packet([2])])
    eq(node.counters.drops(), {"drop_no_route": 1})
    size = len(packet([1]))
    eq(counted(), {LEFT: {"packets": 3, "bytes": 3 * size, "errors": 0},
                   RIGHT: {"packets": 1, "bytes": size, "errors": 0},
                   UNROUTED: {"packets": 0, "bytes": 0, "errors": 1}})
    contains(node.node.ip(f"-s sr bift neighbor show sid {RIGHT}"),
             f"bfr-ids 3 # packets 1 bytes {size} errors 0")


def test_moving_an_id(node):
    """Exactly one copy at every step."""
    node.endpoint()
    node.node.queue(f"sr bift neighbor replace bift {BIFT} sid {RIGHT} bfr-ids 2,3")
    seen = node.exchange(node.up, [packet([2], entropy=entropy) for entropy in range(16)])
    eq(sorted(hashes(each)[0] for copies in seen.values() for each in copies), list(range(16)))
    node.node.queue(f"sr bift neighbor replace bift {BIFT} sid {LEFT} bfr-ids 1")
    node.expect(node.up, packet([1, 2]),
                {node.left: [copy([1], LEFT)], node.right: [copy([2], RIGHT)]})
    node.node.queue(f"sr bift neighbor del bift {BIFT} sid {RIGHT}")
    node.expect(node.up, packet([1, 2]), {node.left: [copy([1], LEFT)]},
                {"drop_rgb_no_neighbor": 1})


def test_last_hop_still_delivers(node):
    node.endpoint()
    for field, counter in ("ttl", "drop_rgb_ttl"), ("hop_limit", "drop_hop_limit"):
        node.expect(node.up, packet([OWN], **{field: 1}), {node.leaf: [multicast6()]})
        node.expect(node.up, packet([1, OWN], **{field: 1}), {node.leaf: [multicast6()]},
                    {counter: 1})
        node.expect(node.up, packet([1], **{field: 2}),
                    {node.left: [copy([1], LEFT, **{field: 1})]})


def test_no_icmp_errors(node):
    """Each of these would draw one from a plain router or host, as the first does."""
    node.add_sid()
    node.add_table({LEFT: [1], UNROUTED: [2]})
    error, = node.exchange(node.up, udp6(ROOT, LEFT, 1, 9, DATA, hop_limit=1))[node.up]
    eq(parse_icmpv6_error(error).type, ICMPV6_TIME_EXCEEDED)

    node.expect_drop(node.up, packet([1], hop_limit=1), "drop_hop_limit")
    node.expect_drop(node.up, packet([2]), "drop_no_route")
    for protocol in UDP, 253:
        node.expect(node.up, wrap(ROOT, SID, option([OWN]), protocol, udp(ROOT, SID)), {})
    for kind in "unreachable", "prohibit":
        node.node.queue(f"route add {kind} {UNROUTED}")
        node.expect_drop(node.up, packet([2]), "drop_no_route")
        node.node.queue(f"route del {UNROUTED}")
    node.node.queue("link set left mtu 1280")
    defer(node.node.queue, f"link set left mtu {MTU}")
    node.expect_drop(node.up, packet([1], inner=multicast6(bytes(1300))), "drop_too_big")


def test_ping(node):
    node.endpoint()
    request = icmpv6(ROOT, SID, 128, b"\0\1\0\2" + DATA)
    for ping in ipv6(ROOT, SID, ICMPV6, request), wrap(ROOT, SID, b"", ICMPV6, request):
        seen = node.exchange(node.up, ping)
        eq((list(seen), node.counters.drops()), ([node.up], {}))
        reply, = map(parse_ipv6, seen[node.up])
        eq((reply.src, reply.dst, reply.payload),
           (SID, ROOT, icmpv6(SID, ROOT, 129, request[4:])))


def test_not_a_sid(node):
    node.endpoint()
    node.expect_drop(node.up, packet([1, OWN], NODE), "drop_rgb_not_a_sid")
    node.expect(node.up, packet([3, OWN], LEFT), {node.left: [copy([3, OWN], LEFT, ttl=64)]})


def test_allow(node):
    node.endpoint("deliver leaf allow fc00::/7,2001:db8:f::/127")
    node.expect(node.up, packet([1]), {node.left: [copy([1], LEFT)]})
    node.expect_drop(node.up, patch(packet([1, OWN]), 8, packed("2001:db8:f::2")),
                     "drop_source_denied")


def test_own_bit_without_a_device(node):
    node.endpoint("")
    node.expect(node.up, packet([1, OWN]), {node.left: [copy([1], LEFT)]}, {"drop_no_device": 1})


def with_options(options):
    return tunnel(ROOT, SID, options, multicast6())


def test_malformed(node):
    node.endpoint()
    good = option([1, OWN])
    for name, bad, counter in (
            ("no header", ipv6(ROOT, SID, IPV6, multicast6()), "rgb_no_option"),
            ("UDP", udp6(ROOT, SID, 1, 9, DATA), "rgb_no_option"),
            ("another option", with_options(patch(good, 0, 0x1E)), "rgb_no_option"),
            ("overrun", with_options(patch(good, 1, 21)), "rgb_bad_option"),
            ("11 octets", with_options(patch(good, 1, 11)[:13]), "rgb_bad_option"),
            ("no bit string", with_options(patch(good, 1, 12)[:14]), "rgb_bad_option"),
            ("longer than its BSL", packet([1], bsl=128, bsl_code=1), "rgb_bad_option"),
            ("shorter than its BSL", packet([1], bsl_code=2), "rgb_bad_option"),
            ("version 1", packet([1, OWN], version=1), "rgb_version"),
            ("version 8", packet([1, OWN], version=8), "rgb_version"),
            *((f"BSL {code}", packet([1], bsl_code=code), "rgb_bad_bsl") for code in (0, 6, 15)),
            ("BIFT-id", packet([1, OWN], bift=BIFT ^ 0x80000), "rgb_no_bift"),
            ("not the table's BSL", packet([1, OWN], bsl=128), "rgb_bsl_mismatch"),
            ("TTL 0", packet([1, OWN], ttl=0), "rgb_ttl"),
            ("no bit", packet([]), "rgb_empty"),
            ("unknown bits", packet([9, 64]), "rgb_no_neighbor"),
            ("unicast inside", packet([OWN], inner=udp6(ROOT, NODE, 1, 9, DATA)), "not_multicast"),
            ("IPv4 unicast inside", packet([OWN], inner=multicast4(group="192.0.2.1")),
             "not_multicast"),
            *((f"cut at {size}", ipv6(ROOT, SID, socket.IPPROTO_DSTOPTS,
                                      options_header(IPV6, good)[:size]), "truncated")
              for size in range(24))):
        seen = node.exchange(node.up, bad)
        eq((seen, node.counters.moved()), ({}, {f"drop_{counter}": 1}), name)


# The ingress

@both_families
def test_ingress(node, datagram):
    """DSCP and ECN are copied outwards."""
    node.ingress("bfr-ids 1-3 ttl 200")
    for tclass in 0, 0xB8 | ECT_0, 0x04 | ECT_1, CE:
        node.expect_sent(datagram(tclass=tclass),
                         [(LEFT, [1, 2], {"ttl": 200}), (RIGHT, [3], {"ttl": 200})], tclass=tclass)


def test_two_lengths_in_a_subdomain(node):
    """While it migrates, a router forwards both, and an ingress sends one."""
    node.add_sid()
    node.ingress()
    node.add_table({LEFT: [1, 3, 100]}, "bsl 128", BIFT + 1)
    longer = {"bsl": 128, "bift": BIFT + 1}
    node.expect(node.up, [packet([3]), packet([3], **longer)],
                {node.right: [copy([3], RIGHT)], node.left: [copy([3], LEFT, **longer)]})

    node.expect_sent(multicast6(), [(LEFT, [1], {}), (RIGHT, [3], {})])
    node.node.queue(f"route replace {GROUP} table local encap rgb bfr-ids 1,3,100 bsl 128 dev feed")
    node.expect_sent(multicast6(), [(LEFT, [1, 3, 100], longer)])


def test_ingress_own_bit(node):
    node.ingress(f"bfr-ids 1,{OWN}")
    node.expect_sent(multicast6(), [(LEFT, [1], {})], {"drop_no_device": 1})
    node.node.queue(f"route replace {GROUP} table local encap rgb bfr-ids 1,{OWN} deliver leaf "
                    "dev feed")
    node.expect_sent(multicast6(), [(LEFT, [1], {})], delivered=True)


def test_ingress_entropy(node):
    """It depends on the flow, and on nothing else."""
    def chosen(datagrams):
        return [hashes(each) for each in node.originate(*datagrams)[node.left]]

    node.ingress()
    for flows in ([{"source": f"2001:db8:5::{number:x}"} for number in range(1, 17)],
                  [{"flow_label": number} for number in range(16)]):
        first = chosen(multicast6(**flow) for flow in flows)
        for values in zip(*first):
            ge(len(set(values)), 15, "different values for 16 flows")
        eq((len(first), chosen(multicast6(b"other", hop_limit=3, **flow) for flow in flows)),
           (16, first))


def test_ingress_mtu(node):
    """A socket's datagram is cut to fit, or else it learns the size that does."""
    node.ingress("bfr-ids 1")
    overhead = IPV6_HLEN + 16 + 64 // 8
    # The route is older than the table, and learns the length from its first packet.
    node.expect_sent(multicast6(), [(LEFT, [1], {})])
    sock = udp_socket(node.node)
    sock.sendto(bytes(MTU - overhead - 48), (GROUP, PORT))
    eq(list(map(len, node.collect()[node.left])), [MTU])
    sock.sendto(bytes(MTU - overhead - 47), (GROUP, PORT))
    first, _ = node.collect()[node.left]
    le(len(first), MTU)

    node.node.queue("link set left mtu 1400")
    defer(node.node.queue, f"link set left mtu {MTU}")
    seen = node.originate(multicast6(bytes(1350), source=ROOT))
    eq((list(seen), node.counters.drops()), ([node.up], {"drop_too_big": 1}))
    eq(parse_icmpv6_error(seen[node.up][0])[:4], (ROOT, ICMPV6_TOO_BIG, 0, 1400 - overhead))


def test_icmp_errors_are_counted_and_logged(node):
    log = KernelLog()

    def report(kind, quoted):
        """Return how many errors were counted, and how many were logged."""
        node.expect(node.up, ipv6(ROOT, NODE, ICMPV6, icmpv6(ROOT, NODE, kind, struct.pack(
            "!I", MTU * (kind == ICMPV6_TOO_BIG)) + quoted)), {})
        return (node.counters["rgb_icmp_errors"],
                sum("seg6ext" in line and ROOT in line for line in log.messages()))

    node.ingress()
    sent, = node.originate(multicast6())[node.left]
    eq(module_parameter("rgb_log_icmp"), "Y")
    for kind in ICMPV6_UNREACHABLE, ICMPV6_TOO_BIG, ICMPV6_TIME_EXCEEDED:
        eq(report(kind, sent), (1, 1), f"type {kind}")
    eq(report(ICMPV6_UNREACHABLE, udp6(NODE, LEFT, 1, 9, DATA)), (0, 0), "about another packet")
    with scope():
        module_parameter("rgb_log_icmp", "N")
        eq(report(ICMPV6_UNREACHABLE, sent), (1, 0), "switched off")
    counted, logged = map(sum, zip(*(report(ICMPV6_UNREACHABLE, sent) for _ in range(50))))
    eq(counted, 50)
    le(logged, 20)


def test_tshark_agrees(node):
    """On the framing, the option's action bits, and the checksums of both modes."""
    node.add_table({LEFT: [1]}, "bsl 256")
    node.add_groups("bfr-ids 1")
    node.add_route("2001:db8:c::1", "rgb bfr-ids 1 mode inline")
    sent = node.originate(multicast6(), udp6(NODE, "2001:db8:c::1", 1, 9, DATA))[node.left]
    eq(tshark(map(node.left.frame, sent), "ipv6.dst", "ipv6.dstopts.nxt", "ipv6.dstopts.len_oct",
              "ipv6.opt.type.action", "ipv6.opt.type.change", "ipv6.opt.length",
              "udp.checksum.status", options=["-oudp.check_checksum:TRUE"]),
       [[f"{LEFT},{GROUP}", "41", "48", "1", "1", "44", "1"],
        [LEFT, "17", "48", "1", "1", "44", "1"]])


def test_restored_state_forwards(node):
    node.endpoint()
    saved = node.node.ip("sr save")
    node.node.queue("sr bift flush")
    node.expect_drop(node.up, packet([1]), "drop_rgb_no_bift")
    node.node.queue(saved)
    node.expect(node.up, packet([1, 2, 3, OWN]),
                {node.left: [copy([1, 2], LEFT)], node.right: [copy([3], RIGHT)],
                 node.leaf: [multicast6()]})


main(Node)
