#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The multicast routing header, byte for byte, at one node.

        up ---+------+-- left    link 1
              | node |
     mc-in ---+--+---+-- right   link 2
                 |
               mc-out            link 3, which is local
"""

import random
import socket

from lib import (Netns, ROOT, cases, contains, defer, dummy, eq, ge, le, main, module_parameter,
                 scope, true, wait_eq)
from lib.mrh import (DATA, ENTRY, EXIT, GROUP4, GROUP6, LEAF, ROUTING_TYPE, SOURCE4, Network,
                     group_route, header, multicast4, multicast6, paths, text, tunnel, walk)
from lib.multicast import Receiver, Sender
from lib.packets import (CE, ECT_0, ETH_HLEN, ICMPV6_TIME_EXCEEDED, ICMPV6_TOO_BIG, IPV6_HLEN,
                         Bench, Port, ipv6, packed, parse_icmpv6_error, parse_ipv6, patch, send_raw,
                         udp6)

HEAD, NODE = "2001:db8:f::1", "2001:db8:0:1::1"
LEFT, RIGHT = "2001:db8:0:2::2", "2001:db8:0:3::2"
ROUTING, IPV6 = socket.IPPROTO_ROUTING, socket.IPPROTO_IPV6


def packet(blocks, at, inner=multicast6(), dst=NODE, **fields):
    return tunnel(HEAD, dst, blocks, at, inner, **fields)


def copy(blocks, dst, at=LEAF, inner=multicast6(), hop_limit=63, **fields):
    return packet(blocks, at, inner, dst, hop_limit=hop_limit, **fields)


both_families = cases(ipv6=multicast6, ipv4=multicast4)

# Lists of leaves: on links 1 and 2, and on those and the local link.
BOTH, ALL = "84 88", "84 88 8c"


class Node(Bench):
    def __init__(self):
        super().__init__(Netns("node", forwarding=True), hops=12)
        dummy(self.node, ENTRY, f"{SOURCE4}/24")
        dummy(self.node, EXIT)
        self.node.queue(f"sr tunsrc set {NODE}")
        self.up = self.port("uplink", "2001:db8:0:1::", "::/0")
        self.left = self.port("left", "2001:db8:0:2::")
        self.right = self.port("right", "2001:db8:0:3::")
        self.exit = self.watch(Port(self.node, EXIT))
        # An ICMPv6 error that should not be sent must not hide behind the limit.
        self.node.sysctl("net.ipv6.icmp.ratelimit", 0)

    def configure(self, *commands):
        """The links of the drawing, and then further "ip sr mrh" commands."""
        self.node.queue(*(f"sr mrh {command}" for command in (
            f"link add 1 via {LEFT} dev left", f"link add 2 via {RIGHT} dev right",
            "link add 3 local", f"set deliver {EXIT}", *commands)))
        defer(self.node.queue, "sr mrh link flush", "sr mrh set deliver none allow any")

    def add_groups(self, tree, options=""):
        for group in GROUP6, GROUP4:
            self.node.batch(f"route add {group_route(group, tree, options)}")
            defer(self.node.queue, f"route del {group} table local")

    def expect_all(self, sent=packet(ALL, (3, 0, 3))):
        self.expect(self.up, sent, {self.left: [copy(ALL, LEFT)], self.right: [copy(ALL, RIGHT)],
                                    self.exit: [multicast6()]})


def link_counters(ns):
    return {link["number"]: tuple(link["counters"][key] for key in ("packets", "bytes", "errors"))
            for link in ns.ip_json("-s sr mrh link show")}


# Transit

AT_300 = "8180" + "00" * 298


@cases(
    list_to_a_bitmap_at_300=("492c" + AT_300, (302, 0, 1), {2: (300, 1, 0)}),
    bitmap_to_a_bitmap_at_300=("01606590" + AT_300, (304, 1, 0), {2: (300, 1, 0), 3: LEAF}),
    farthest_pointer=("4bff 8180" + "00" * 1021, (1025, 0, 1), {2: (1023, 1, 0)}),
    leaf_on_link_20=("d0", (1, 0, 1), {20: LEAF}),
    leaf_on_link_32=("8400000001", (5, 1, 0), {32: LEAF}),
    leaf_on_link_1016=("ff" + "00" * 126 + "01", (128, 1, 0), {1016: LEAF}),
    transit_on_link_16=("0200010820 84", (6, 1, 0), {16: (1, 0, 1)}),
    blocks_in_any_order=("0841 0c42 84 84", (6, 0, 2), {2: (1, 0, 1), 3: (2, 0, 1)}),
    nb_beside_a_bitmap=("8140", (2, 1, 9), {2: LEAF}),
)
def test_vectors(node, case):
    blocks, at, branches = case
    node.configure(*(f"link replace {link} via {LEFT} dev left" for link in branches))
    node.expect(node.up, packet(blocks, at),
                {node.left: [copy(blocks, LEFT, position) for position in branches.values()]})


def test_spare_bits_are_ignored_and_cleared(node):
    node.configure()
    node.expect_all(patch(packet(ALL, (3, 0, 3)), IPV6_HLEN + 3, bytes.fromhex("0e 00607fff")))


def test_traffic_class_and_flow_label_are_kept(node):
    node.configure()
    fields = {"tclass": 0xB8 | ECT_0, "flow_label": 0x12345}
    node.expect(node.up, packet("84", (1, 0, 1), **fields),
                {node.left: [copy("84", LEFT, **fields)]})


def test_among_other_headers(node):
    def wrapped(dst, at, **fields):
        def options(next_header):
            return bytes([next_header, 0, 1, 4, 0, 0, 0, 0])

        return ipv6(HEAD, dst, socket.IPPROTO_HOPOPTS,
                    options(ROUTING) + header("84 8c", at, socket.IPPROTO_DSTOPTS) + options(IPV6)
                    + multicast6(), **fields)

    node.configure()
    node.expect(node.up, wrapped(NODE, (2, 0, 2)),
                {node.left: [wrapped(LEFT, LEAF, hop_limit=63)], node.exit: [multicast6()]})


def test_any_local_address(node):
    node.configure()
    node.expect_all(packet(ALL, (3, 0, 3), dst="2001:db8:0:3::1"))


def test_link_beats_the_fib(node):
    node.configure()
    node.node.queue(f"route add {LEFT} via {RIGHT}")
    defer(node.node.queue, f"route del {LEFT}")
    eq(list(node.exchange(node.up, udp6(HEAD, LEFT, 1, 9, DATA))), [node.right], "unicast")
    node.expect_all()

    node.add_groups("1")
    eq(list(node.originate(multicast6())), [node.left], "from the ingress")


def test_one_link_local_address_on_two_links(node):
    node.configure("link replace 1 via fe80::2 dev left", "link replace 2 via fe80::2 dev right")
    for port in node.left, node.right:
        node.node.queue(f"neigh add fe80::2 lladdr {port.mac.hex(':')} dev {port}")
        defer(node.node.queue, f"neigh del fe80::2 dev {port}")
    node.expect(node.up, packet(BOTH, (2, 0, 2)),
                {port: [copy(BOTH, "fe80::2")] for port in (node.left, node.right)})


@cases(ipv6=(multicast6(), "333300001234", "86dd"), ipv4=(multicast4(), "01005e010101", "0800"))
def test_decap(node, case):
    datagram, mac, ethertype = case
    node.configure(f"link replace 1 via {LEFT} dev left decap")
    wire = Port(node.outside, "left")
    node.expect(node.up, packet(BOTH, (2, 0, 2), datagram),
                {node.left: [datagram], node.right: [copy(BOTH, RIGHT, inner=datagram)]})
    eq([frame[:ETH_HLEN].hex() for frame in wire.frames()],
       [mac + node.left.peer_mac.hex() + ethertype])

    node.expect(node.up, packet("0441 84", (3, 0, 1), datagram),
                {node.left: [copy("0441 84", LEFT, (1, 0, 1), datagram)]})
    node.add_groups("1")
    eq(node.originate(datagram), {node.left: [datagram]}, "from the ingress")


def test_counters_per_link(node):
    node.configure("link add 4 via 2001:db8:dead::1 dev left")
    sent = packet("84 8c 90", (3, 0, 3))
    node.exchange(node.up, [sent] * 3)
    eq(node.counters.moved(), {"copies_out": 3, "delivered": 3, "drop_no_route": 3})
    expected = {1: (3, 3 * len(sent), 0), 2: (0, 0, 0), 3: (3, 3 * len(multicast6()), 0),
                4: (0, 0, 3)}
    eq(link_counters(node.node), expected)
    node.node.queue(f"sr mrh link replace 1 via {RIGHT} dev right")
    eq(link_counters(node.node), expected, "after a replace")
    node.expect(node.up, packet("84", (1, 0, 1)), {node.right: [copy("84", RIGHT)]})


# Egress

@both_families
def test_egress(node, datagram):
    """SL is tested first, so b, nB and the blocks do not matter."""
    node.configure("link flush")
    node.expect(node.up, [packet("", LEAF, datagram()), packet("ffff", (0, 1, 7), datagram())],
                {node.exit: [datagram()] * 2})
    node.expect(node.up, packet("", LEAF, datagram(tclass=ECT_0), tclass=CE),
                {node.exit: [datagram(tclass=CE)]})


def test_only_multicast_leaves_the_tree(node):
    node.configure(f"link replace 1 via {LEFT} dev left decap")
    for blocks, at in ("", LEAF), ("8c", (1, 0, 1)), ("80", (1, 0, 1)), ("84", (1, 0, 1)):
        for inner in multicast6(group=RIGHT), multicast4("192.0.2.9"):
            node.expect_drop(node.up, packet(blocks, at, inner), "drop_not_multicast")
        node.expect_drop(node.up, patch(packet(blocks, at), IPV6_HLEN, socket.IPPROTO_UDP),
                         "drop_bad_payload")


def test_no_deliver_device(node):
    node.configure("set deliver none")
    node.expect_drop(node.up, packet("", LEAF), "drop_no_device")
    node.expect(node.up, packet("84 8c", (2, 0, 2)), {node.left: [copy("84 8c", LEFT)]},
                {"drop_no_device": 1})


# Ingress

@both_families
def test_ingress(node, make):
    """One packet for each link of its own; a leaf gets a header without blocks."""
    node.configure()
    node.add_groups("1(16(1)),2,3,9")
    datagram = make(tclass=0xB8 | ECT_0)
    seen = node.originate(datagram)
    eq(node.counters.drops(), {"drop_mrh_no_link": 1})
    fields = {"tclass": 0xB8 | ECT_0, "flow_label": parse_ipv6(seen[node.left][0]).flow_label}
    true(fields["flow_label"], "the flow label")
    eq(seen, {node.left: [tunnel(NODE, LEFT, "0200010820 84", (6, 1, 0), datagram, **fields)],
              node.right: [tunnel(NODE, RIGHT, "", LEAF, datagram, **fields)],
              node.exit: [datagram]})
    eq(node.originate(datagram), seen, "the same flow again")


def random_tree(seed, size, highest):
    rng, nodes = random.Random(seed), [{}]
    while len(nodes) <= size:
        parent, link = rng.choice(nodes), rng.randint(1, highest)
        if link not in parent:
            nodes.append(parent.setdefault(link, {}))
    return nodes[0]


def fan(*widths):
    return {link: fan(*widths[1:]) for link in range(1, widths[0] + 1)} if widths else {}


@cases(default=("", 176), small=("max-header 103", 96), large=("max-header 1024", 1024),
       narrow=("max-header 1024 narrow", 1024))
def test_splitting(node, case):
    options, budget = case
    node.configure()
    for seed, highest in enumerate((4, 15, 40)):
        with scope():
            tree = {1: random_tree(seed, 600, highest), 2: random_tree(seed, 30, highest)}
            node.add_groups(text(tree), options)
            seen, reached, sizes = node.originate(multicast6()), [], []
            for link, port in (1, node.left), (2, node.right):
                for sent in seen[port]:
                    mrh = parse_ipv6(sent).payload.removesuffix(multicast6())
                    reached += [(link, *path) for path in walk(mrh, "narrow" in options)]
                    sizes.append(len(mrh))
            true(sorted(reached) == sorted(paths(tree)), f"each receiver once, with seed {seed}")
            ge(len(seen[node.left]), 2, "packets")
            le(max(sizes), budget, "the longest header")
            route, = node.node.ip_json(f"-d -6 route show table local {GROUP6}")
            eq((route["packets"], route["header_sizes"]), (len(sizes), sizes[:64]))


@cases(layered=(25, 40), wide=(1, 1000))
def test_1000_receivers(node, widths):
    """Parallel links stand in for that many neighbours, and one socket gets every copy."""
    upper, lower = widths
    backlog = "net.core.netdev_max_backlog"
    defer(ROOT.sysctl, backlog, ROOT.sysctl(backlog, 4000))
    net = Network([("head", 1, "core"), *(("core", link, "edge") for link in fan(upper)),
                   *(("edge", link, "leaf") for link in fan(lower))], ["leaf"])
    net.configure()
    tree = text(fan(1, upper, lower))
    net.ingress.queue(f"route add {group_route(GROUP6, tree)}")
    contains(net.ingress.ip(f"-6 route show table local {GROUP6}"), f" tree '{tree}' ")

    sender, receiver = Sender(net.ingress, GROUP6), Receiver(net.ns["leaf"], GROUP6, EXIT)
    sender.send([100])
    wait_eq(lambda: len(receiver.poll()), 1000, "datagrams")
    node.settle()
    true(receiver.poll() == sender.sent * 1000, "1000 intact copies")
    eq({link: packets for link, (packets, _, _) in link_counters(net.ns["edge"]).items()},
       dict.fromkeys(fan(lower), upper))


def test_longest_chains(node):
    def chain(forwarders):
        return "1(" * forwarders + "1" + ")" * forwarders

    node.configure()
    for forwarders, options in (146, "max-header 1024"), (33, "narrow"):
        node.node.ip_error(f"route add {group_route(GROUP6, chain(forwarders + 1), options)}",
                           "path to one receiver is too long")
        with scope():
            node.add_groups(chain(forwarders), options)
            sent, = node.originate(multicast6())[node.left]
            eq(walk(parse_ipv6(sent).payload.removesuffix(multicast6())), [(1,) * forwarders])


# Faults

def doubling(levels):
    """At each level, links 1 and 2 both lead to the next."""
    return "".join(f"{0x0480 | at:04x}{0x0880 | at:04x}"
                   for at in range(4 * levels - 6, 0, -4)) + BOTH


@cases(
    sl_beyond_the_header=(BOTH, (9, 0, 2), "truncated"),
    list_past_the_end=(BOTH, (2, 0, 3), "truncated"),
    half_an_entry=("84 08", (2, 0, 2), "truncated"),
    bits_past_the_end=("82 c0", (2, 1, 0), "truncated"),
    reduced_entry_past_the_end=("01 c0 80", (3, 1, 0), "truncated"),
    truncated_further_down=("84 0881 84", (4, 0, 2), "truncated"),
    empty_list=(BOTH, (2, 0, 0), "empty"),
    empty_bitmap=("81 00", (2, 1, 0), "empty"),
    bitmap_without_bits=("80", (1, 1, 0), "empty"),
    empty_further_down=("84 0801 84", (4, 0, 2), "empty"),
    link_twice=("84 88 84", (3, 0, 3), "duplicate_link"),
    link_as_leaf_and_transit=("84 0441 84", (4, 0, 2), "duplicate_link"),
    list_at_0=("84 0840", (3, 0, 2), "bad_pointer"),
    bitmap_at_0=("84 4800", (3, 0, 2), "bad_pointer"),
    pointer_to_itself=("84 0883", (3, 0, 2), "loop"),
    pointer_into_its_block=("0841 84", (3, 0, 2), "loop"),
    pointer_back=("84 0842 0485", (5, 0, 2), "loop"),
    pointer_beyond_the_header=("84 4bff", (3, 0, 2), "loop"),
    shared_block=("0441 0841 84", (5, 0, 2), "overlap"),
    shared_octet=("0482 0841 84 88", (6, 0, 2), "overlap"),
    shared_with_a_nephew=("0443 0841 0441 84", (7, 0, 2), "overlap"),
)
def test_bad_tree(node, case):
    blocks, at, reason = case
    node.configure()
    node.expect_drop(node.up, packet(blocks, at), f"drop_mrh_{reason}")


def test_no_amplification(node):
    blocks, at = doubling(17), (66, 0, 2)
    eq((len(header(blocks, at)), len(walk(header(doubling(10), (38, 0, 2))))), (80, 2 ** 10))
    node.configure()
    node.expect_drop(node.up, packet(blocks, at), "drop_mrh_overlap")


def test_version(node):
    node.configure()
    for version in 1, 8:
        for sent in packet(BOTH, (2, 0, 2)), packet("", LEAF):
            node.expect_drop(node.up, patch(sent, IPV6_HLEN + 3, version << 4), "drop_mrh_version")


def test_header_beyond_the_packet(node):
    node.configure()
    for length in 8, 15:
        node.expect_drop(node.up, ipv6(HEAD, NODE, ROUTING, header(BOTH, (2, 0, 2))[:length]),
                         "drop_truncated")


@cases(unknown=("84 a4 88", 3, "drop_mrh_no_link"),
       branches_behind_a_local_link=("84 0c41 88 84", 5, "drop_mrh_no_link"),
       off_link=("84 90 88", 3, "drop_no_route"))
def test_bad_link_spares_the_others(node, case):
    blocks, sl, counter = case
    node.configure(f"link add 4 via {HEAD} dev left")
    node.expect(node.up, packet(blocks, (sl, 0, 3)),
                {node.left: [copy(blocks, LEFT)], node.right: [copy(blocks, RIGHT)]}, {counter: 1})


def test_hop_limit(node):
    node.configure()
    node.expect(node.up, packet("84", (1, 0, 1), hop_limit=2),
                {node.left: [copy("84", LEFT, hop_limit=1)]})
    node.expect(node.up, packet("", LEAF, hop_limit=1), {node.exit: [multicast6()]})

    sent = packet(ALL, (3, 0, 3), hop_limit=1)
    seen = node.exchange(node.up, sent)
    eq(list(map(parse_icmpv6_error, seen.pop(node.up))), [(HEAD, ICMPV6_TIME_EXCEEDED, 0, 0, sent)])
    eq((seen, node.counters.drops()), ({node.exit: [multicast6()]}, {"drop_hop_limit": 2}))


def test_too_big(node):
    node.port("thin", "2001:db8:0:4::", mtu=1300)
    node.configure(*(f"link replace {link} via 2001:db8:0:4::2 dev thin" for link in (2, 3)))
    inner = multicast6(bytes(1300))
    seen = node.exchange(node.up, packet(ALL, (3, 0, 3), inner))
    eq([parse_icmpv6_error(error)[:4] for error in seen.pop(node.up)],
       [(HEAD, ICMPV6_TOO_BIG, 0, 1300)])
    eq((seen, node.counters.drops()),
       ({node.left: [copy(ALL, LEFT, inner=inner)]}, {"drop_too_big": 2}))


def test_allow(node):
    node.configure("set allow 2001:db8:e::/48,2001:db8:f::/64")
    node.expect_all()
    strangers = [patch(sent, 8, packed("2001:db8:f:1::1"))
                 for sent in (packet(ALL, (3, 0, 3)), packet("", LEAF))]
    node.expect(node.up, strangers, {}, {"drop_source_denied": 2})
    node.node.queue("sr mrh set allow any")
    node.expect(node.up, strangers[1], {node.exit: [multicast6()]})


# The rest of the stack

def require_stock_handling(node, packets):
    """Until a namespace has a link or a setting, the module does not see its packets."""
    def outcomes():
        for sent in packets:
            before = node.node.snmp6()
            seen = node.exchange(node.up, sent)
            eq(node.counters.moved(), {}, "the module's counters")
            yield seen, {name: value - before[name] for name, value in node.node.snmp6().items()
                         if name.startswith(("Ip6In", "Udp6")) and "Mcast" not in name
                         and value != before[name]}

    for device in "all", "uplink":
        name = f"net.ipv6.conf.{device}.seg6_enabled"
        defer(node.node.sysctl, name, node.node.sysctl(name, 1))
    stock = list(outcomes())
    true(any(seen for seen, _ in stock), "an answer or a forwarded packet")
    node.configure("set allow fc00::/7")
    for number, (got, expected) in enumerate(zip(outcomes(), stock)):
        eq(got, expected, f"packet {number}")


def test_other_routing_types(node):
    eq(int(module_parameter("mrh_routing_type")), ROUTING_TYPE)
    udp = udp6(HEAD, NODE, 1, 9, DATA)[IPV6_HLEN:]
    require_stock_handling(node, [
        ipv6(HEAD, NODE, ROUTING, bytes([socket.IPPROTO_UDP, 2, kind, left, 0, 0, 0, 0])
             + packed(LEFT) + udp) for kind in (0, 2, 3, 4, 7, 254) for left in (0, 1)])


def test_scapys_routing_headers(node):
    """Type 0, and SRHs with padding, an HMAC, an Ethernet payload or options in front."""
    from scapy.layers import inet6
    from scapy.layers.inet import UDP
    from scapy.layers.l2 import Ether

    def srh(*tlvs, **fields):
        return inet6.IPv6ExtHdrSegmentRouting(addresses=[LEFT, NODE], tlv_objects=list(tlvs),
                                              **fields)

    ip, udp = inet6.IPv6(src=HEAD, dst=NODE), UDP(sport=1, dport=9) / DATA
    padding = [inet6.IPv6ExtHdrSegmentRoutingTLVPad1(),
               inet6.IPv6ExtHdrSegmentRoutingTLVPadN(padding=bytes(5))]
    hmac = inet6.IPv6ExtHdrSegmentRoutingTLV(type=5, len=38, value=bytes(38))
    frame = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02") / ip / udp
    require_stock_handling(node, [bytes(ip / rest) for rest in (
        inet6.IPv6ExtHdrRouting(addresses=[LEFT, HEAD]) / inet6.ICMPv6EchoRequest(),
        srh() / udp, srh(segleft=0) / udp, srh() / ip / udp, srh(*padding) / udp, srh(hmac) / udp,
        srh(nh=143, segleft=0) / frame, inet6.IPv6ExtHdrDestOpt() / srh() / udp)])


def test_passing_through(node):
    """An MRH that is addressed to another node is that node's business."""
    node.configure()
    node.expect(node.up, packet(ALL, (3, 0, 3), dst=LEFT),
                {node.left: [copy(ALL, LEFT, (3, 0, 3))]})


def test_restored_state_forwards(node):
    node.configure(f"set allow {HEAD}")
    saved = node.node.ip("sr save")
    node.node.queue("sr mrh link flush", "sr mrh set deliver none allow any")
    node.exchange(node.up, packet(ALL, (3, 0, 3)))
    eq(node.counters.moved(), {})
    node.node.queue(saved)
    node.expect_all()
    node.expect_drop(node.up, patch(packet("", LEAF), 8, packed(LEFT)), "drop_source_denied")


def test_device_deletion(node):
    with scope():
        spare = node.port("spare", "2001:db8:0:4::")
        dummy(node.node, "gone")
        node.node.queue("sr mrh link add 4 via 2001:db8:0:4::2 dev spare")
        node.expect(node.up, packet("90", (1, 0, 1)), {spare: [copy("90", "2001:db8:0:4::2")]})
    node.configure("set deliver gone")
    node.node.queue("link del gone")
    eq(list(link_counters(node.node)), [1, 2, 3])
    node.expect(node.up, packet("84 8c 90", (3, 0, 3)), {node.left: [copy("84 8c 90", LEFT)]},
                {"drop_mrh_no_link": 1, "drop_no_device": 1})
    true("deliver" not in node.node.ip("sr save"), "a saved state names no missing device")


def test_namespace_deletion(node):
    """The far end of a veth goes only once nothing holds the namespace or its devices."""
    doomed = Netns("doomed", forwarding=True)
    doomed.queue(f"link add near up type veth peer far netns {node.outside.name}",
                 f"address add {NODE}/64 dev near nodad", f"sr tunsrc set {NODE}",
                 "neigh add 2001:db8:0:1::2 lladdr 02:00:00:00:00:01 dev near",
                 f"link add {ENTRY} up type dummy", f"link add {EXIT} up type dummy",
                 "sr mrh link add 1 via 2001:db8:0:1::2 dev near", "sr mrh link add 2 local",
                 f"sr mrh set deliver {EXIT} allow {HEAD}",
                 f"route add {group_route(GROUP6, '1(1,2),2')}")
    node.outside.batch("link set far up")
    send_raw(doomed, multicast6())
    eq([packets for packets, _, _ in link_counters(doomed).values()], [1, 1])
    doomed.delete()
    wait_eq(lambda: " far@" in node.outside.ip("link show"), False, "the device")


main(Node)
