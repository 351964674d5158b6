#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""End.MT, fed with crafted packets.  Every copy is compared byte for byte.

lib/edge.py shows the node.
"""

import struct

from lib import cases, defer, dummy, eq, groups, main, roce
from lib.edge import (GOOD, HEAD, LISTED, NUM_RECEIVERS, PROXY, R1, R2, R3, RECEIVERS, SID, SOURCE,
                      Edge, Message, new_qpn)
from lib.packets import (CE, ECT_0, ECT_1, NOT_ECT, Port, ipv6, noise, packed, patch, same_packets,
                         tshark, udp6)
from lib.roce import Receiver, memory_tlv, mt_tlv, tlv, wrap

NODE, OTHER_EDGE = "2001:db8:e::1", "2001:db8:d::100"
STRANGER = Receiver("2001:db8:b::99", 0x99)


def crowd(count):
    return [Receiver(f"2001:db8:{'ab'[n % 2]}::1:{n + 1:x}", 0x1000 + n, n << 32, n)
            for n in range(count)]


def test_reference_icrc(_):
    """The ICRC that the other tests rely on is Scapy's, which covers IPv4 alone."""
    from scapy.contrib.roce import BTH
    from scapy.layers.inet import IP, UDP

    packets = [bytes(IP(src="192.0.2.1", dst="192.0.2.2", tos=n, ttl=n + 1, id=n)
                     / UDP(sport=0xC000 + n, dport=4791)
                     / BTH(opcode=roce.SEND_ONLY, becn=n % 2, dqpn=n + 2, psn=n) / noise(4 * n))
               for n in (0, 1, 2, 63)]
    eq([roce.icrc_is_valid(packet) for packet in packets], [True] * 4)
    eq([roce.icrc_is_valid(patch(packet, -5, packet[-5] ^ 1)) for packet in packets], [False] * 4)


def test_rewrite_gives_scapys_checksum(edge):
    """The module updates checksums by difference, and Scapy computes this one afresh."""
    from scapy.layers.inet import UDP
    from scapy.layers.inet6 import IPv6

    header = {"summed": True, "tclass": 0x68, "flow_label": 0xABCDE}
    inner = roce.request(SOURCE, PROXY, new_qpn(), 7, noise(256), hop_limit=64, **header)
    copy = IPv6(roce.request(PROXY, "2001:db8:77::1", 0x77, 7, noise(256), hop_limit=63, **header))
    del copy[UDP].chksum
    expected = bytes(copy)
    fields = roce.parse_roce(expected)
    edge.add_route(f"{fields.dst} via 2001:db8:0:2::2")

    tlvs = mt_tlv(SID, [Receiver(fields.dst, fields.qpn)])
    edge.expect(edge.up, wrap(inner, HEAD, [SID, PROXY], tlvs), {edge.left: [expected]})


def draft_packet(inner, tlvs, segments=(PROXY, SID), left=1, reserved=0, before=None):
    """Scapy's packet, with Tag 0.  A TLV is (edge, receivers), bytes, or a length of padding."""
    from scapy.fields import BitField, ByteField, IP6Field, ShortField
    from scapy.layers import inet6
    from scapy.packet import Packet, Raw

    class EndMT(Packet):
        fields_desc = [ByteField("type", 124), ByteField("length", 0), ShortField("rsv1", reserved),
                       IP6Field("edge", "::"), ByteField("num", 0), BitField("rsv2", reserved, 24)]

    class Entry(Packet):
        fields_desc = [IP6Field("address", "::"), BitField("qpn", 0, 24),
                       ByteField("rsv", reserved & 0xFF)]

    def encode(item):
        if item == 1:
            return inet6.IPv6ExtHdrSegmentRoutingTLVPad1()
        if isinstance(item, int):
            return inet6.IPv6ExtHdrSegmentRoutingTLVPadN(padding=bytes(item - 2))
        if isinstance(item, bytes):
            return Raw(item)
        edge, receivers = item
        entries = b"".join(bytes(Entry(address=each.address, qpn=each.qpn)) for each in receivers)
        return EndMT(length=22 + len(entries), edge=edge, num=len(receivers)) / entries

    packet = inet6.IPv6(src=HEAD, dst=segments[left])
    for name in before or ():
        packet /= getattr(inet6, name)()
    return bytes(packet / inet6.IPv6ExtHdrSegmentRouting(
        nh=41, addresses=list(segments), segleft=left, tlv_objects=list(map(encode, tlvs))) / inner)


OURS = (SID, RECEIVERS)


@cases(plain=dict(tlvs=[OURS]),
       long_segment_list=dict(tlvs=[OURS], left=3, segments=[
           "2001:db8:9::1", "2001:db8:9::2", "2001:db8:9::3", SID, "2001:db8:9::4"]),
       pad1=dict(tlvs=[1, (SID, [R1]), 1, 1, (SID, [R2, R3])]),
       padn=dict(tlvs=[2, 5, OURS, 7]),
       unknown_tlvs=dict(tlvs=[tlv(99, LISTED[:9]), tlv(200, b""), OURS, tlv(252, noise(255))]),
       several_edges=dict(tlvs=[(OTHER_EDGE, [STRANGER]), OURS, ("2001:db8:c::100", [R1])]),
       empty_tlv=dict(tlvs=[(SID, []), OURS]),
       reserved_bits=dict(tlvs=[OURS], reserved=0xFFFF),
       option_headers=dict(tlvs=[OURS], before=["IPv6ExtHdrHopByHop", "IPv6ExtHdrDestOpt"]))
def test_draft(edge, layout):
    message = Message()
    edge.serves(draft_packet(message.inner, **layout), message.copies())


@cases(eleven=11, twelve=12, full_srh=89)
def test_draft_repeats(edge, count):
    message, receivers = Message(), crowd(count)
    tlvs = [(SID, receivers[first:first + 11]) for first in range(0, count, 11)]
    edge.serves(draft_packet(message.inner, tlvs), message.copies(receivers))


def test_reduced_srh(edge):
    """The first segment may be in the destination address alone."""
    message = Message()
    packet = patch(wrap(message.inner, HEAD, [PROXY], LISTED), 24, packed(SID))
    edge.serves(patch(packet, 43, 1), message.copies())


def test_tag_0_follows_each_packet(edge):
    message = Message()
    for receivers in ([R1, R2], [R3], [R3._replace(qpn=5), R1]):
        edge.serves(message.wrapped(mt_tlv(SID, receivers)), message.copies(receivers))


def test_node(edge):
    message = Message()
    edge.drops(message.wrapped(mt_tlv(NODE, RECEIVERS)), "drop_mt_not_listed")
    edge.configure(f"node {NODE}")
    edge.serves(message.wrapped(mt_tlv(NODE, RECEIVERS)), message.copies())
    edge.serves(message.wrapped(), message.copies())


def test_tshark(edge):
    message = Message(noise(300), opcode=roce.WRITE_ONLY, va=0x20, summed=True)
    packet = message.wrapped(LISTED + memory_tlv(SID, RECEIVERS), epoch=0x1234)
    seen = edge.exchange(edge.up, packet)
    rows = tshark(map(edge.up.frame, [packet, *seen[edge.left], *seen[edge.right]]),
                  "ipv6.routing.srh.tag", "ipv6.dst", "udp.checksum.status", "_ws.malformed",
                  "infiniband.bth.destqp", "infiniband.bth.psn", "infiniband.reth.va",
                  "infiniband.reth.r_key", options=["-o", "udp.check_checksum:TRUE"])
    good = "1"
    eq([row[:4] for row in rows], [["1234", f"{SID},{PROXY}", good, ""]]
       + [["", each.address, good, ""] for each in RECEIVERS])
    eq([[int(field, 0) for field in row[4:]] for row in rows[1:]],
       [[each.qpn, 0x123456, each.va + 0x20, each.rkey] for each in RECEIVERS])


@cases(with_memory=True, without_memory=False)
def test_every_request(edge, memory):
    """The memory TLV moves a RETH's address, modulo 2^64, and replaces its or an IETH's key."""
    tlvs = roce.group_tlvs({OTHER_EDGE: [STRANGER], SID: RECEIVERS}, memory)
    for opcode in roce.REQUESTS:
        message = Message(noise(64), opcode=opcode, va=0x2040, rkey=0xCAFE, summed=True)
        edge.serves(message.wrapped(tlvs, epoch=1), message.copies(memory=memory))


def test_memory_for_some(edge):
    message = Message(opcode=roce.WRITE_ONLY, va=8, rkey=9)
    tlvs = mt_tlv(SID, [R1]) + mt_tlv(SID, [R2, R3]) + memory_tlv(SID, [R2, R3])
    edge.serves(message.wrapped(tlvs), message.copies([R1]) + message.copies([R2, R3], True))


@cases(zero_udp_checksum=False, udp_checksum=True)
def test_payload_sizes(edge, summed):
    qpn = new_qpn()
    sizes = [*range(9), *range(247, 262), *range(300, 4090, 97), 1024, 2048, 4093, 4095, 4096]
    messages = [Message(noise(size), qpn, psn, summed=summed) for psn, size in enumerate(sizes)]
    edge.serves([message.wrapped(epoch=1) for message in messages],
                [copy for message in messages for copy in message.copies()])
    eq(edge.counters.moved(),
       {"mt_groups_learned": 1, "mt_requests": len(sizes), "copies_out": 3 * len(sizes)})


def test_repeated_sizes(edge):
    """What an edge remembers of one request's ICRC must fit the next, linear or in pages."""
    qpn = new_qpn()
    sizes = [1024, 1024, 4096, 4096, 0, 0, 1024]
    messages = [Message(noise(size)[::(-1) ** psn], qpn, psn, summed=psn == 5)
                for psn, size in enumerate(sizes)]
    edge.serves([message.wrapped(epoch=1) for message in messages],
                [copy for message in messages for copy in message.copies()])


def test_unpadded_payload(edge):
    """An odd length puts the ICRC out of step with the words of the UDP checksum."""
    for size in (1, 2, 3, 1001):
        inner = roce.roce(SOURCE, PROXY, roce.SEND_ONLY, new_qpn(), 1, noise(size), summed=True)
        edge.serves(wrap(inner, HEAD, [SID, PROXY], LISTED),
                    [roce.roce(PROXY, each.address, roce.SEND_ONLY, each.qpn, 1, noise(size),
                               summed=True, hop_limit=63) for each in RECEIVERS])


def test_other_fields_pass(edge):
    message = Message(sport=0xD00D, pkey=0x8001, becn=True, ack_request=False, flow_label=0xABCDE)
    edge.serves(message.wrapped(flow_label=0x12345), message.copies())


@cases(payload=-100, icrc=-1, psn=-1024 - 5)
def test_damage_stays(edge, offset):
    def damage(packet):
        return patch(packet, offset, packet[offset] ^ 0x10)

    message = Message(noise(1024))
    copies = list(map(damage, message.copies()))
    eq([roce.icrc_is_valid(copy) for copy in copies], [False] * 3)
    edge.serves(damage(message.wrapped()), copies)


def test_wrong_udp_checksum_stays(edge):
    seen = edge.exchange(edge.up, around(patch(Message().inner, 46, b"\x12\x34")))
    for copy in seen[edge.left] + seen[edge.right]:
        eq((roce.icrc_is_valid(copy), copy == roce.with_udp_checksum(copy)), (True, False))


def test_dscp_and_ecn(edge):
    """RFC 6040 figure 4.  The inner DSCP stays, whatever became of the outer."""
    outers = (NOT_ECT, ECT_0, ECT_1, CE)
    table = {NOT_ECT: (NOT_ECT, NOT_ECT, NOT_ECT, None),
             ECT_0: (ECT_0, ECT_0, ECT_1, CE),
             ECT_1: (ECT_1, ECT_1, ECT_1, CE),
             CE: (CE, CE, CE, CE)}
    for inner, row in table.items():
        for outer, result in zip(outers, row):
            message = Message(tclass=26 << 2 | inner, summed=True)
            packet = message.wrapped(tclass=46 << 2 | outer)
            if result is None:
                edge.drops(packet, "drop_ecn")
            else:
                edge.serves(packet, message.copies(tclass=26 << 2 | result))


SEGMENTS_LEFT, LAST_ENTRY = 43, 44


def around(inner, **options):
    return wrap(inner, HEAD, [SID, PROXY], LISTED, **options)


@cases(no_srh=(ipv6(HEAD, SID, 41, GOOD.inner), "drop_no_srh"),
       other_routing_type=(patch(GOOD.wrapped(), 42, 253), "drop_no_srh"),
       segments_left_0=(wrap(GOOD.inner, HEAD, [SID], LISTED), "drop_segments_left"),
       segments_left_high=(patch(GOOD.wrapped(), SEGMENTS_LEFT, 3), "drop_bad_srh"),
       last_entry_high=(patch(GOOD.wrapped(), LAST_ENTRY, 7), "drop_bad_srh"),
       srh_past_packet=(patch(GOOD.wrapped(), 41, 255), "drop_truncated"),
       outer_hop_limit=(GOOD.wrapped(hop_limit=1), "drop_hop_limit"),
       inner_hop_limit=(Message(hop_limit=1).wrapped(), "drop_hop_limit"),
       no_tlv=(GOOD.wrapped(b""), "drop_mt_not_listed"),
       other_edge=(GOOD.wrapped(mt_tlv(OTHER_EDGE, RECEIVERS)), "drop_mt_not_listed"),
       no_receivers=(GOOD.wrapped(mt_tlv(SID, [])), "drop_mt_not_listed"),
       not_announced=(GOOD.wrapped(roce.ANNOUNCED, epoch=1), "drop_mt_not_announced"))
def test_drop(edge, case):
    edge.drops(*case)


@cases(past_srh=LISTED[:-20],
       short_fixed_part=tlv(roce.TLV_MT, LISTED[2:23]),
       no_length=LISTED + roce.padding(3) + bytes([roce.TLV_MT]),
       unknown_past_srh=LISTED + bytes([99, 3, 0, 0]),
       short_memory=LISTED + tlv(roce.TLV_MEMORY, bytes(17)))
def test_tlv_truncated(edge, tlvs):
    edge.drops(GOOD.wrapped(tlvs), "drop_mt_tlv_truncated")


@cases(count_high=patch(LISTED, NUM_RECEIVERS, 4),
       count_low=patch(LISTED, NUM_RECEIVERS, 2),
       of_other_edge=LISTED + patch(mt_tlv(OTHER_EDGE, [STRANGER]), NUM_RECEIVERS, 2),
       memory_first=memory_tlv(SID, RECEIVERS) + LISTED,
       memory_twice=LISTED + 2 * memory_tlv(SID, RECEIVERS),
       memory_count=LISTED + memory_tlv(SID, [R1, R2]),
       memory_edge=LISTED + memory_tlv(OTHER_EDGE, RECEIVERS),
       receiver_twice=mt_tlv(SID, [R1, R2, R1._replace(qpn=5)]),
       receiver_in_two_tlvs=LISTED + mt_tlv(SID, [R3]),
       multicast_receiver=mt_tlv(SID, [R1, Receiver("ff0e::1", 1)]),
       loopback_receiver=mt_tlv(SID, [R1, Receiver("::1", 1)]),
       unspecified_receiver=mt_tlv(SID, [R1, Receiver("::", 1)]))
def test_tlv_inconsistent(edge, tlvs):
    edge.drops(GOOD.wrapped(tlvs), "drop_mt_tlv_inconsistent")


@cases(ipv4=around(GOOD.inner, next_header=4),
       version=around(patch(GOOD.inner, 0, 0x40)),
       tcp=around(patch(GOOD.inner, 6, 6)),
       other_port=around(patch(GOOD.inner, 42, struct.pack("!H", 4790))),
       udp_length=around(patch(GOOD.inner, 45, GOOD.inner[45] - 4)),
       trailing_octets=around(GOOD.inner + bytes(4)),
       no_icrc=around(udp6(SOURCE, PROXY, 1, roce.ROCE_PORT, GOOD.inner[48:60])),
       no_reth=around(roce.roce(SOURCE, PROXY, roce.WRITE_ONLY, 1, 1, bytes(12))))
def test_not_roce(edge, packet):
    edge.drops(packet, "drop_mt_not_roce")


def test_cut_anywhere(edge):
    packet = GOOD.wrapped()
    srh = len(packet) - len(GOOD.inner) - 40
    cuts = [ipv6(HEAD, SID, 43, packet[40:end]) for end in range(40, len(packet))]
    edge.serves(cuts, [], {"drop_truncated": srh, "drop_mt_not_roce": len(GOOD.inner)})


def test_other_opcodes(edge):
    """READ, atomics, responses, UC, UD and all that is unassigned."""
    others = sorted(set(range(256)) - {*roce.REQUESTS, roce.ANNOUNCEMENT})
    edge.serves([Message(bytes(32), opcode=opcode).wrapped() for opcode in others], [],
                {"drop_mt_opcode": len(others)})


def test_last_hop(edge):
    message = Message(hop_limit=2)
    edge.serves(message.wrapped(hop_limit=2), message.copies())


def test_no_route(edge):
    message = Message()
    tlvs = mt_tlv(SID, [R1, Receiver("2001:db8:77::1", 1), R3])
    edge.serves(message.wrapped(tlvs), message.copies([R1, R3]), {"drop_no_route": 1})


def test_too_big(edge):
    edge.add_route(f"{R2.address} via 2001:db8:0:2::2 mtu lock 1400")
    fits = Message(noise(1400 - 64))
    edge.serves(fits.wrapped(), fits.copies())
    message = Message(noise(1404 - 64))
    edge.serves(message.wrapped(), message.copies([R1, R3]), {"drop_too_big": 1})
    group, = groups(edge.node, f"{PROXY} group-qpn {message.qpn}")
    eq((group["packet_size"], group["mtu"]), (1404, 1400))


def announce(qpn, epoch, receivers, edge=SID):
    return wrap(roce.announcement(SOURCE, PROXY, qpn), HEAD, [SID, PROXY],
                roce.group_tlvs({edge: receivers}, memory=True), epoch=epoch)


def test_announcements_add_up(edge):
    qpn = new_qpn()

    def check(epoch, psn, receivers):
        message = Message(qpn=qpn, psn=psn, opcode=roce.WRITE_ONLY, va=0x40)
        edge.serves(message.wrapped(roce.ANNOUNCED, epoch=epoch), message.copies(receivers, True))

    edge.serves(announce(qpn, 5, [R2]), [])
    check(5, 1, [R2])
    edge.serves([announce(qpn, 5, [R3, R1]), announce(qpn, 5, [R2]),
                 announce(qpn, 5, [STRANGER], OTHER_EDGE)], [])
    eq(edge.counters["mt_announcements_in"], 3)
    check(5, 2, RECEIVERS)
    edge.drops(announce(qpn, 5, [R1._replace(qpn=9)]), "drop_mt_tlv_inconsistent")
    check(5, 3, RECEIVERS)

    edge.serves(announce(qpn, 6, [R3]), [])
    check(6, 4, [R3])
    edge.drops(Message(qpn=qpn).wrapped(roce.ANNOUNCED, epoch=7), "drop_mt_not_announced")


def test_announcement_needs_epoch(edge):
    edge.drops(announce(new_qpn(), 0, RECEIVERS), "drop_mt_tlv_inconsistent")


def test_most_receivers(edge):
    message, receivers = Message(noise(256)), crowd(1025)
    edge.serves([announce(message.qpn, 1, receivers[first:first + 32])
                 for first in range(0, 1024, 32)], [])
    edge.drops(announce(message.qpn, 1, receivers[1024:]), "drop_mt_limit")

    # More copies at once than veth's backlog holds: count them on a dummy device.
    dummy(edge.node, "sink")
    defer(edge.node.queue, "link del sink")
    edge.node.queue("route add 2001:db8:a::/64 dev sink", "route add 2001:db8:b::/64 dev sink")
    sink = edge.watch(Port(edge.node, "sink", outgoing=True))
    seen = edge.exchange(edge.up, message.wrapped(roce.ANNOUNCED, epoch=1))
    same_packets(sorted(seen[sink]), sorted(message.copies(receivers[:1024])))


main(Edge)
