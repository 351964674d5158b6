#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""End.Replicate (RFC 9524) as transit, leaf and bud, with traffic that is not RDMA.

        up ---+------+-- left   2001:db8:a::/48
              | node |
      host ---+--+---+-- right  2001:db8:b::/48
                 |
               leaf     a dummy device, for "deliver"
"""

import socket
import struct
import threading

from lib import Netns, cases, contains, defer, dummy, eq, ge, le, main, veth
from lib.check import PATIENCE
from lib.kmsg import KernelLog
from lib.packets import (CE, ECT_0, ETH_HLEN, ICMPV6_PARAMETER_PROBLEM, ICMPV6_TOO_BIG, Bench, Port,
                         checksum, icmpv6, ipv6, noise, packed, parse_icmpv6_error, parse_ipv6,
                         patch, transport_checksum, udp6)
from lib.pfc import ROUTING, srh
from lib.roce import Key, install_key, tlv, unwrap, wrap

ROOT, SID, CONTEXT = "2001:db8:f::1", "2001:db8:e::100", "2001:db8:e::c"
LEFT_1, LEFT_2, RIGHT = "2001:db8:a::100", "2001:db8:a::200", "2001:db8:b::100"
BRANCHES = f"branches {LEFT_1},{RIGHT},{LEFT_2}"
HOST, NODE, SERVICE = "2001:db8:0:4::2", "2001:db8:0:4::1", "2001:db8:c::1"
IPV4, IPV6, ETHERNET, DESTINATION_OPTIONS = 4, 41, 143, 60
UDP_SEGMENT = 103
MTU = 1500


def ipv4(payload, tos=0):
    header = struct.pack("!BBHIBBH4s4s", 0x45, tos, 20 + len(payload), 0, 64, 253, 0,
                         socket.inet_aton("192.0.2.1"), socket.inet_aton("233.252.0.1"))
    return patch(header, 10, checksum(header).to_bytes(2, "big")) + payload


def multicast6(payload, **header):
    return udp6("2001:db8:5::2", "ff0e::db8:0:1", 1, 9, payload, **header)


PAYLOADS = {IPV4: ipv4(noise(301)), IPV6: multicast6(noise(1000)),
            ETHERNET: bytes.fromhex("020000000001 020000000002 88b6") + noise(50)}


def bare(kind, payload, **header):
    return ipv6(ROOT, SID, kind, payload, **header)


def with_srh(kind, payload, **header):
    return wrap(payload, ROOT, ["2001:db8:9::1", SID], left=0, next_header=kind, **header)


def with_context(kind, payload, **header):
    return wrap(payload, ROOT, [SID, CONTEXT], tlv(99, b"unknown"), epoch=7, next_header=kind,
                **header)


def with_options(kind, payload, **header):
    return bare(DESTINATION_OPTIONS, bytes([kind, 0, 1, 4, 0, 0, 0, 0]) + payload, **header)


every_wrapping = cases(no_srh=bare, srh=with_srh, srh_with_context=with_context,
                       destination_options=with_options)


class Node(Bench):
    def __init__(self):
        super().__init__(Netns("node", forwarding=True))
        dummy(self.node, "sr0")
        dummy(self.node, "leaf")
        self.up = self.port("uplink", "2001:db8:0:1::", "2001:db8:f::/48")
        self.left = self.port("left", "2001:db8:0:2::", "2001:db8:a::/48")
        self.right = self.port("right", "2001:db8:0:3::", "2001:db8:b::/48")
        self.leaf = self.watch(Port(self.node, "leaf"))
        self.host = Netns("host")
        veth(self.node, self.host, f"{NODE}/64", f"{HOST}/64")
        # An ICMPv6 error that should not be sent must not hide behind the limit.
        self.node.sysctl("net.ipv6.icmp.ratelimit", 0)

    def add_route(self, prefix, rest, ns=None):
        (ns or self.node).queue(f"route add {prefix} {rest}")
        defer((ns or self.node).queue, f"route del {prefix}")

    def add_sid(self, options, sid=SID):
        self.add_route(sid, f"encap seg6local action End.Replicate {options} dev sr0")

    def copies(self, packet):
        return {self.left: [copy(packet, LEFT_1), copy(packet, LEFT_2)],
                self.right: [copy(packet, RIGHT)]}


def copy(packet, branch, hops=1):
    return patch(patch(packet, 24, packed(branch)), 7, packet[7] - hops)


def delivered(kind):
    return PAYLOADS[kind][ETH_HLEN:] if kind == ETHERNET else PAYLOADS[kind]


@every_wrapping
def test_transit(node, wrapping):
    """Only the destination and the hop limit change, and nothing is learned."""
    node.add_sid(BRANCHES)
    for kind, payload in (*PAYLOADS.items(), (socket.IPPROTO_NONE, b""), (253, noise(1333))):
        packet = wrapping(kind, payload, tclass=0xBB, flow_label=0xABCDE)
        node.expect(node.up, packet, node.copies(packet))
        eq(node.counters.moved(), {"copies_out": 3})


@every_wrapping
def test_leaf(node, wrapping):
    node.add_sid("deliver leaf")
    for kind, payload in PAYLOADS.items():
        node.expect(node.up, wrapping(kind, payload), {node.leaf: [delivered(kind)]})
        eq(node.counters.moved(), {"delivered": 1})


@every_wrapping
def test_bud(node, wrapping):
    node.add_sid(f"{BRANCHES} deliver leaf")
    for kind, payload in PAYLOADS.items():
        packet = wrapping(kind, payload)
        node.expect(node.up, packet, {**node.copies(packet), node.leaf: [delivered(kind)]})


def test_leaf_ethernet_headers(node):
    """A frame keeps its own; an IP datagram gets its group's address."""
    node.add_sid("deliver leaf")
    Netns.flush()
    node.up.send(*(bare(*item) for item in PAYLOADS.items()))
    node.settle()
    v4, v6, frame = node.leaf.frames()
    eq((v4[:6].hex(), v4[12:14].hex()), ("01005e7c0001", "0800"))
    eq((v6[:6].hex(), v6[12:14].hex()), ("333300000001", "86dd"))
    eq(frame, PAYLOADS[ETHERNET])


@cases(ipv4=(IPV4, lambda ecn: ipv4(b"data", ecn)),
       ipv6=(IPV6, lambda ecn: multicast6(b"data", tclass=ecn)))
def test_leaf_ecn(node, case):
    """The mark reaches the delivered datagram, and not the copies' payload."""
    kind, datagram = case
    node.add_sid(f"{BRANCHES} deliver leaf")
    packet = bare(kind, datagram(ECT_0), tclass=CE)
    node.expect(node.up, packet, {**node.copies(packet), node.leaf: [datagram(CE)]})
    packet = bare(kind, datagram(0), tclass=CE)
    node.expect(node.up, packet, node.copies(packet), {"drop_ecn": 1})


@cases(segments_left=(wrap(PAYLOADS[IPV6], ROOT, [SID, CONTEXT, CONTEXT]), "drop_segments_left"),
       upper_layer=(udp6(ROOT, SID, 1, 9, b"data"), "drop_bad_payload"),
       short_ipv4=(bare(IPV4, PAYLOADS[IPV4][:19]), "drop_truncated"),
       short_ipv6=(bare(IPV6, PAYLOADS[IPV6][:39]), "drop_truncated"),
       short_frame=(bare(ETHERNET, PAYLOADS[ETHERNET][:13]), "drop_truncated"))
def test_not_delivered(node, case):
    """What a bud cannot deliver it still replicates."""
    packet, counter = case
    node.add_sid(f"{BRANCHES} deliver leaf")
    node.expect(node.up, packet, node.copies(packet), {counter: 1})


def test_device_down_or_gone(node):
    dummy(node.node, "brief")
    node.add_sid("deliver brief")
    for change in ("link set brief down", "link del brief"):
        node.node.queue(change)
        node.expect_drop(node.up, bare(IPV6, PAYLOADS[IPV6]), "drop_no_device")


def test_truncated_srh(node):
    node.add_sid(f"{BRANCHES} deliver leaf")
    node.expect_drop(node.up, patch(with_srh(IPV4, PAYLOADS[IPV4]), 41, 255), "drop_truncated")


def test_no_time_exceeded(node):
    node.add_sid(f"{BRANCHES} deliver leaf")
    for hop_limit in (0, 1):
        node.expect_drop(node.up, bare(IPV4, PAYLOADS[IPV4], hop_limit=hop_limit), "drop_hop_limit")
    packet = bare(IPV4, PAYLOADS[IPV4], hop_limit=2)
    node.expect(node.up, packet, {**node.copies(packet), node.leaf: [PAYLOADS[IPV4]]})


def test_no_unreachable(node):
    node.add_sid(f"branches 2001:db8:77::1,{RIGHT}")
    packet = bare(IPV4, PAYLOADS[IPV4])
    node.expect(node.up, packet, {node.right: [copy(packet, RIGHT)]}, {"drop_no_route": 1})


def test_route_that_shares_a_nexthop_goes(node):
    """Another route has used the object first, so deleting ours invalidates no cached result."""
    node.add_sid(f"branches {LEFT_1}")
    node.node.queue("nexthop add id 1 via 2001:db8:0:3::2 dev right")
    defer(node.node.queue, "nexthop del id 1")
    node.node.queue("route add 2001:db8:77::/48 nhid 1", f"route add {LEFT_1} nhid 1",
                    "route get 2001:db8:77::1")
    packet = bare(IPV4, PAYLOADS[IPV4])
    node.expect(node.up, packet, {node.right: [copy(packet, LEFT_1)]})
    node.node.batch(f"route del {LEFT_1}")
    node.expect(node.up, packet, {node.left: [copy(packet, LEFT_1)]})


def test_too_big(node):
    """One error, with the lowest MTU, however many branches are too narrow."""
    node.add_sid(BRANCHES)
    node.add_route(LEFT_1, "via 2001:db8:0:2::2 mtu lock 1400")
    node.add_route(LEFT_2, "via 2001:db8:0:2::2 mtu lock 1300")
    packet = bare(253, noise(1300 - 40))
    node.expect(node.up, packet, node.copies(packet))

    packet = bare(253, noise(MTU - 40))
    seen = node.exchange(node.up, packet)
    eq(node.counters.drops(), {"drop_too_big": 2})
    eq(list(map(parse_icmpv6_error, seen.pop(node.up))),
       [(ROOT, ICMPV6_TOO_BIG, 0, 1300, packet[:1280 - 48])])
    eq(seen, {node.right: [copy(packet, RIGHT)]})


def test_allow(node):
    node.add_sid(f"{BRANCHES} allow {ROOT}/128")
    packet = bare(IPV4, PAYLOADS[IPV4])
    node.expect(node.up, packet, node.copies(packet))
    node.expect_drop(node.up, patch(packet, 8, packed("2001:db8:f::2")), "drop_source_denied")


def test_most_branches(node):
    branches = [f"2001:db8:a::{number:x}" for number in range(1, 65)]
    node.add_sid("branches " + ",".join(branches))
    packet = with_srh(IPV6, PAYLOADS[IPV6])
    node.expect(node.up, packet, {node.left: [copy(packet, branch) for branch in branches]})


def test_local_branch(node):
    node.add_sid(f"branches {LEFT_1},2001:db8:e::200")
    node.add_sid(f"branches {RIGHT} deliver leaf", "2001:db8:e::200")
    packet = bare(IPV6, PAYLOADS[IPV6])
    node.expect(node.up, packet, {node.left: [copy(packet, LEFT_1)],
                                  node.right: [copy(packet, RIGHT, hops=2)],
                                  node.leaf: [PAYLOADS[IPV6]]})


def test_local_loop(node):
    node.add_sid("branches 2001:db8:e::200")
    node.add_sid(f"branches {SID}", "2001:db8:e::200")
    node.expect_drop(node.up, bare(IPV6, PAYLOADS[IPV6], hop_limit=255), "drop_local_loop")


def test_local_loop_that_multiplies(node):
    """Each of 16 SIDs has all the others as branches."""
    sids = {SID, *(f"2001:db8:e::{number:x}" for number in range(1, 16))}
    for sid in sids:
        node.add_sid("branches " + ",".join(sorted(sids - {sid})), sid)
    eq(node.exchange(node.up, bare(IPV6, PAYLOADS[IPV6], hop_limit=255)), {})
    eq(list(node.counters.moved()), ["drop_local_loop"])
    le(node.counters["drop_local_loop"], 15**3, "work for one packet")


def test_paths(node):
    """A branch that is not adjacent gets its copy in a tunnel, with a reduced SRH or none."""
    far, farther, hops = "2001:db8:77::1", "2001:db8:77::2", [RIGHT, "2001:db8:8::1", CONTEXT]
    node.node.queue(f"sr tunsrc set {NODE}")
    defer(node.node.queue, "sr tunsrc set ::")
    node.add_sid(f"branches {far},{LEFT_1},{farther} "
                 f"paths {far}={LEFT_2},{farther}={'+'.join(hops)}")
    header = {"tclass": 0xB8, "flow_label": 0xABCDE}
    packet = bare(IPV6, PAYLOADS[IPV6], **header)
    reduced = patch(srh(hops[1:], 0, IPV6), 3, 2)
    node.expect(node.up, packet, {
        node.left: [ipv6(NODE, LEFT_2, IPV6, copy(packet, far), **header), copy(packet, LEFT_1)],
        node.right: [ipv6(NODE, RIGHT, ROUTING, reduced + copy(packet, farther), **header)]})
    contains(node.node.ip(f"-6 route show {SID}"), f"paths {far}={LEFT_2},{farther}={RIGHT}+")


@cases(not_a_branch=(f"paths {RIGHT}={LEFT_2}", "for another of the branches"),
       twice=(f"paths {LEFT_1}={RIGHT},{LEFT_1}={LEFT_2}", "for another of the branches"),
       multicast=(f"paths {LEFT_1}=ff02::1", "routable unicast"),
       no_segments=(f"paths {LEFT_1}", "paths"), threshold=("hop-threshold 256", "at most 255"))
def test_refused(node, case):
    options, sentence = case
    node.node.ip_error(f"route add {SID} encap seg6local action End.Replicate branches {LEFT_1} "
                       f"{options} dev sr0", sentence)


def test_context_selects_where_a_leaf_delivers(node):
    """The context SID is a stock one here, and leads into another table."""
    inner = udp6(ROOT, SERVICE, 1, 9, b"data")
    node.add_route(f"{SERVICE} table 7", "via 2001:db8:0:3::2")
    node.add_route(CONTEXT, "encap seg6local action End.DT6 table 7 dev sr0")
    node.add_sid(f"branches {LEFT_1} contexts {CONTEXT}/128 deliver leaf")
    packet = wrap(inner, ROOT, [SID, CONTEXT])
    node.expect(node.up, packet, {node.left: [copy(packet, LEFT_1)],
                                  node.right: [patch(inner, 7, 63)]})
    inner = PAYLOADS[IPV6]
    for packet in wrap(inner, ROOT, [SID, RIGHT]), bare(IPV6, inner):
        node.expect(node.up, packet, {node.left: [copy(packet, LEFT_1)], node.leaf: [inner]})


def test_hop_threshold(node):
    node.add_sid(f"{BRANCHES} hop-threshold 10")
    log = KernelLog()
    node.expect_drop(node.up, bare(IPV4, PAYLOADS[IPV4], hop_limit=9), "drop_hop_threshold")
    contains("".join(log.messages()), f"End.Replicate {SID} drops a packet from {ROOT}")
    packet = bare(IPV4, PAYLOADS[IPV4], hop_limit=10)
    node.expect(node.up, packet, node.copies(packet))


def test_ping(node):
    """A bud answers the request that was summed for it, and passes both on."""
    node.add_sid(f"{BRANCHES} deliver leaf")
    for summed_for, replies in (SID, [icmpv6(SID, ROOT, 129, b"id#1 data")]), (RIGHT, []):
        packet = bare(socket.IPPROTO_ICMPV6, icmpv6(ROOT, summed_for, 128, b"id#1 data"))
        seen = node.exchange(node.up, packet)
        eq([parse_ipv6(reply).payload for reply in seen.pop(node.up, [])], replies)
        eq(seen, node.copies(packet))


@cases(skip=(0x1E, True, False), drop=(0x5E, False, False), report=(0x9E, False, True),
       report_unless_multicast=(0xDE, False, False))
def test_unknown_option(node, case):
    """Without a routing header behind it, the option is for the leaves."""
    kind, delivers, reports = case
    node.add_sid(f"{BRANCHES} deliver leaf")
    packet = bare(DESTINATION_OPTIONS, bytes([IPV4, 0, 0, kind, 3, 0, 0, 0]) + PAYLOADS[IPV4])
    seen = node.exchange(node.up, packet)
    eq(node.counters.drops(), {} if delivers else {"drop_unknown_option": 1})
    eq(list(map(parse_icmpv6_error, seen.pop(node.up, []))),
       [(ROOT, ICMPV6_PARAMETER_PROBLEM, 2, 43, packet)] * reports)
    eq(seen.pop(node.leaf, []), [PAYLOADS[IPV4]] * delivers)
    eq(seen, node.copies(packet))


def test_unknown_option_before_the_srh(node):
    node.add_sid(BRANCHES)
    rest = with_srh(IPV4, PAYLOADS[IPV4])[40:]
    node.expect_drop(node.up, bare(DESTINATION_OPTIONS, bytes([ROUTING, 0, 0x5E, 4]) + bytes(4)
                                   + rest), "drop_unknown_option")


def test_hmac(node):
    key = Key(9, b"secret")
    install_key(node.node, key)
    node.add_sid(f"{BRANCHES} hmac require")
    packet = with_srh(IPV4, PAYLOADS[IPV4], key=key)
    node.expect(node.up, packet, node.copies(packet))
    for unsigned in bare, with_srh:
        node.expect_drop(node.up, unsigned(IPV4, PAYLOADS[IPV4]), "drop_hmac_missing")
    node.expect_drop(node.up, with_srh(IPV4, PAYLOADS[IPV4], key=Key(9, b"other")),
                     "drop_hmac_mismatch")


def steer(node, ns):
    """Send what is for SERVICE to the SID, by a stock route."""
    if ns is node.host:
        node.add_route(SID, f"via {NODE}", ns)
    device = "to-node" if ns is node.host else "to-host"
    node.add_route(SERVICE, f"encap seg6 mode encap segs {SID} dev {device}", ns)


def segments(packets, protocol):
    """The transport segments within some copies, whose checksums must be complete."""
    inners = [parse_ipv6(unwrap(packet).inner) for packet in packets]
    eq({transport_checksum(ip.src, ip.dst, protocol, ip.payload) for ip in inners}, {0}, "sums")
    return [ip.payload for ip in inners]


@cases(forwarded="host", local="node")
def test_udp_offloads(node, sender):
    """Sockets leave checksums and segmentation to the device, and veth passes that on."""
    ns = getattr(node, sender)
    node.add_sid(f"branches {LEFT_1},{RIGHT}")
    steer(node, ns)
    arriving = Port(node.node, "to-host")
    sock = ns.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    data = noise(4321)
    sock.sendto(data[:333], (SERVICE, 9))
    sock.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 1000)
    sock.sendto(data, (SERVICE, 9))

    seen = node.collect()
    eq(set(seen), {node.left, node.right})
    for packets in seen.values():
        eq([datagram[8:] for datagram in segments(packets, socket.IPPROTO_UDP)],
           [data[:333]] + [data[first:first + 1000] for first in range(0, len(data), 1000)])
    if ns is node.host:
        eq([len(packet) > MTU for packet in arriving.packets()], [False, True], "GSO arrived")


def test_tcp_offloads(node):
    """A bud ends a connection, and its branches see the whole stream."""
    node.add_sid(f"branches {LEFT_1},{RIGHT} deliver leaf")
    steer(node, node.host)
    node.node.queue(f"address add {SERVICE}/128 dev leaf nodad")
    defer(node.node.queue, f"address del {SERVICE}/128 dev leaf")
    arriving = Port(node.node, "to-host")
    listener = node.node.socket(socket.AF_INET6, socket.SOCK_STREAM)
    listener.bind((SERVICE, 9))
    listener.listen()
    node.counters.reset()

    data = noise(200_000)
    client = node.host.socket(socket.AF_INET6, socket.SOCK_STREAM)
    client.settimeout(PATIENCE)
    client.connect((SERVICE, 9))
    server, _ = listener.accept()
    defer(server.close)
    server.settimeout(PATIENCE)
    sender = threading.Thread(target=client.sendall, args=(data,))
    sender.start()
    defer(sender.join)
    with server.makefile("rb") as stream:
        eq(stream.read(len(data)) == data, True, "the stream is intact")

    seen = node.collect()
    eq(node.counters.refresh().drops(), {})
    # On a slow machine, TCP puts only two segments into one packet.
    ge(max(map(len, arriving.packets())), 1.5 * MTU, "GSO arrived")
    for port in node.left, node.right:
        syn, *rest = segments(seen[port], socket.IPPROTO_TCP)
        start, stream = int.from_bytes(syn[4:8], "big") + 1, bytearray(len(data))
        for segment in rest:
            offset = (int.from_bytes(segment[4:8], "big") - start) % 2**32
            payload = segment[4 * (segment[12] >> 4):]
            stream[offset:offset + len(payload)] = payload
        eq(stream == data, True, f"the stream is intact on {port}")


main(Node)
