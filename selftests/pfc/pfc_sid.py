#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The End.X.PFC SID, byte for byte.  lib/pfc.py shows the router.

The SID's neighbour is on "out", while the routes to the next segment lead to "side".
"""

import select
import socket
import struct
import time

from lib import Netns, cases, defer, eq, ge, le, main, scope, true, veth
from lib.check import PATIENCE
from lib.packets import (ICMPV6_PARAMETER_PROBLEM, ICMPV6_TIME_EXCEEDED, ICMPV6_TOO_BIG, IPV6_HLEN,
                         checksum, ipv6, parse_icmpv6_error, parse_ipv6, patch, same_packets,
                         transport_checksum)
from lib.pfc import (ASIDE, ETHERNET, LONGEST, NEIGHBOR, PATIENT, PRIORITIES, REMOTE, ROUTING, SID,
                     Router, datagram, forwarded, pause_frame, srh, srv6, tunnelled)

ICMPV6, IPIP, IPV6, UDP = (socket.IPPROTO_ICMPV6, socket.IPPROTO_IPIP, socket.IPPROTO_IPV6,
                           socket.IPPROTO_UDP)
HOP_BY_HOP, DESTINATION_OPTIONS, UDP_SEGMENT = 0, 60, 103
OTHER_SID, EARLIER, LAST = "2001:db8:e::2", "2001:db8:f::e", "2001:db8:b::2"
INNER = datagram(size=300, dst=ASIDE)
SEGMENTS_LEFT, LAST_ENTRY = IPV6_HLEN + 3, IPV6_HLEN + 4


def options(next_header):
    return bytes([next_header, 0, 1, 4, 0, 0, 0, 0])


def data(number=0, priority=3, sid=SID, at=0, **header):
    """Before the SID, or with at=1 after it."""
    return srv6([sid, ASIDE], at, IPV6, datagram(number, size=200), tclass=priority << 5,
                **{"hop_limit": 64 - at, **header})


def inner_ipv4(ttl=64):
    header = struct.pack("!BBHHHBBH4s4s", 0x45, 0, 120, 7, 0, ttl, 253, 0,
                         socket.inet_aton("198.51.100.1"), socket.inet_aton("203.0.113.1"))
    return patch(header, 10, checksum(header).to_bytes(2, "big")) + bytes(range(100))


def add_stock_sid(router):
    router.node.queue(f"route add {SID} encap seg6local action End.X nh6 {NEIGHBOR} dev wan")
    defer(router.node.queue, f"route del {SID}")


# Forwarding

def test_forwards_like_end_x(router):
    path, tlv = [SID, ASIDE], bytes([7, 6]) + b"opaque"
    packets = [
        data(),
        data(hop_limit=2, flow_label=0xABCDE),
        srv6([EARLIER, SID, ASIDE, LAST], 1, IPIP, inner_ipv4(), tclass=0xB9),
        srv6(path, 0, ETHERNET, pause_frame({3: LONGEST})),
        srv6(path, 0, IPV6, datagram(size=1434)),
        ipv6(REMOTE, SID, ROUTING, srh([ASIDE], 1, IPV6) + INNER),  # a reduced SRH
        ipv6(REMOTE, SID, ROUTING, srh(path, 1, IPV6, tlv) + INNER),
        ipv6(REMOTE, SID, HOP_BY_HOP, options(ROUTING) + srh(path, 1, IPV6) + INNER),
        ipv6(REMOTE, SID, DESTINATION_OPTIONS, options(ROUTING) + srh(path, 1, IPV6) + INNER),
    ]
    with scope():
        add_stock_sid(router)
        stock = router.exchange(router.wan, packets)
    eq((len(stock[router.out]), stock[router.out][0]), (len(packets), data(at=1)))

    router.add_sid("tenant 7")
    router.expect(router.wan, packets, stock)
    router.add_qdiscs("root seg6pfc")
    router.expect(router.wan, packets, stock)


def test_gso(router):
    """It passes whole as with End.X, and can still be cut up, also after PSP."""
    host, payload = Netns("host"), bytes(range(250)) * 16
    veth(host, router.node, "2001:db8:0:4::2/64", "2001:db8:0:4::1/64")
    host.queue("route add default via 2001:db8:0:4::1",
               f"route add {LAST} encap seg6 mode encap segs {SID},{ASIDE} dev to-router")
    sock = host.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sock.setsockopt(UDP, UDP_SEGMENT, 1000)

    def send(count):
        Netns.flush()
        sock.sendto(payload, (LAST, 9))
        return router.out.wait(count)

    with scope():
        add_stock_sid(router)
        stock = send(1)
    ge(len(stock[0]), len(payload), "the size of a GSO packet")
    with scope():
        router.add_sid()
        same_packets(send(1), stock)

    router.add_sid("flavors psp tenant 7")
    router.add_qdiscs("root handle 1: tbf rate 1gbit burst 2000 limit 1mb", "parent 1:1 seg6pfc")
    outer = list(map(parse_ipv6, send(4)))
    eq({(packet.dst, packet.next_header) for packet in outer}, {(ASIDE, IPV6)})
    eq(b"".join(parse_ipv6(packet.payload).payload[8:] for packet in outer), payload)
    eq(router.queue(tenant=7, priority=0)["packets"], 4)


BEHIND_OPTIONS = ipv6(REMOTE, SID, DESTINATION_OPTIONS,
                      options(ROUTING) + srh([SID, ASIDE], 3, IPV6) + INNER)


@cases(
    hop_limit=(data(hop_limit=1), "drop_hop_limit", ICMPV6_TIME_EXCEEDED, 0, 0),
    segments_left=(patch(data(), SEGMENTS_LEFT, 3), "drop_bad_srh",
                   ICMPV6_PARAMETER_PROBLEM, 0, SEGMENTS_LEFT),
    last_entry=(patch(data(), LAST_ENTRY, 2), "drop_bad_srh",
                ICMPV6_PARAMETER_PROBLEM, 0, SEGMENTS_LEFT),
    behind_options=(BEHIND_OPTIONS, "drop_bad_srh", ICMPV6_PARAMETER_PROBLEM, 0, SEGMENTS_LEFT + 8),
    hop_limit_first=(patch(data(hop_limit=1), LAST_ENTRY, 2), "drop_hop_limit",
                     ICMPV6_TIME_EXCEEDED, 0, 0),
    upper_layer=(datagram(size=100, dst=SID), "drop_pfc_upper_layer",
                 ICMPV6_PARAMETER_PROBLEM, 4, IPV6_HLEN),
    without_usd=(srv6([EARLIER, SID], 1, IPV6, INNER), "drop_pfc_upper_layer",
                 ICMPV6_PARAMETER_PROBLEM, 4, IPV6_HLEN + 40),
)
def test_icmp_error(router, case):
    packet, counter, *error = case
    router.add_sid()
    seen = router.exchange(router.wan, packet)
    eq((router.counters.drops(), list(seen)), ({counter: 1}, [router.wan]))
    eq(list(map(parse_icmpv6_error, seen[router.wan])), [(REMOTE, *error, packet)])


def test_too_big(router):
    router.add_sid()
    router.node.queue("link set out mtu 1400")
    defer(router.node.queue, "link set out mtu 1500")
    fits, too_big = (srv6([SID, ASIDE], 0, IPV6, datagram(size=size)) for size in (1334, 1335))
    seen = router.exchange(router.wan, [fits, too_big])
    eq(router.counters.drops(), {"drop_too_big": 1})
    eq(list(map(len, seen[router.out])), [1400])
    eq([parse_icmpv6_error(error)[:4] for error in seen[router.wan]],
       [(REMOTE, ICMPV6_TOO_BIG, 0, 1400)])


@cases(psp="psp", with_usp="psp,usp")
def test_psp(router, flavors):
    router.add_sid(f"flavors {flavors}")
    last, longer = srh([SID, ASIDE], 1, IPV6) + INNER, [SID, ASIDE, LAST]
    router.expect(router.wan, [
        ipv6(REMOTE, SID, ROUTING, last),
        ipv6(REMOTE, SID, HOP_BY_HOP, options(ROUTING) + last),
        srv6(longer, 0, IPV6, INNER),
    ], {router.out: forwarded([
        ipv6(REMOTE, ASIDE, IPV6, INNER),
        ipv6(REMOTE, ASIDE, HOP_BY_HOP, options(IPV6) + INNER),
        srv6(longer, 1, IPV6, INNER),
    ])})


@cases(none="", usp="flavors usp")
def test_second_srh(router, flavors):
    """Only USP removes the header that is used up."""
    router.add_sid(flavors)
    spent = srh([EARLIER, SID], 0, ROUTING)
    before, after = (srh([ASIDE, LAST], left, IPV6) + INNER for left in (2, 1))
    router.expect(router.wan, ipv6(REMOTE, SID, ROUTING, spent + before), {router.out: forwarded(
        [ipv6(REMOTE, ASIDE, ROUTING, after if flavors else spent + after)])})


def test_usd(router):
    router.add_sid("flavors usd")
    for protocol, inner, sent in ((IPV6, INNER, *forwarded([INNER])),
                                  (IPIP, inner_ipv4(), inner_ipv4(63))):
        router.expect(router.wan, [srv6([EARLIER, SID], 1, protocol, inner),
                                   ipv6(REMOTE, SID, protocol, inner)], {router.out: [sent] * 2})
    router.expect(router.wan, data(), {router.out: [data(at=1)]})
    router.expect_drop(router.wan, ipv6(REMOTE, SID, IPIP, inner_ipv4(1)), "drop_hop_limit")
    router.expect_drop(router.wan, ipv6(REMOTE, SID, IPIP, INNER), "drop_bad_payload")


def test_ping(router):
    def echo(src, dst, kind):
        message = bytes([kind, 0, 0, 0]) + b"id#1 and data"
        return patch(message, 2, transport_checksum(src, dst, ICMPV6, message).to_bytes(2, "big"))

    router.add_sid()
    request = echo(REMOTE, SID, 128)
    seen = router.exchange(router.wan, [ipv6(REMOTE, SID, ICMPV6, request),
                                        srv6([EARLIER, SID], 1, ICMPV6, request)])
    replies = list(map(parse_ipv6, seen[router.wan]))
    eq([(reply.src, reply.dst, reply.payload) for reply in replies],
       [(SID, REMOTE, echo(SID, REMOTE, 129))] * 2)


# Pauses

@cases(
    no_srh=lambda frame: ipv6(REMOTE, SID, ETHERNET, frame),
    srh=lambda frame: srv6([EARLIER, SID], 1, ETHERNET, frame),
    last_hop=lambda frame: srv6([SID], 0, ETHERNET, frame, hop_limit=1),
    options=lambda frame: ipv6(REMOTE, SID, DESTINATION_OPTIONS, options(ETHERNET) + frame),
    unpadded=lambda frame: ipv6(REMOTE, SID, ETHERNET, frame[:34]),
)
def test_pause_holds_until_resume(router, wrap):
    router.add_sid("flavors usp,usd")
    router.add_qdiscs(f"root seg6pfc {PATIENT}")
    numbers = range(100)
    router.expect(router.wan, [wrap(pause_frame({3: LONGEST})), *map(data, numbers)], {})
    eq(router.counters["pfc_pauses_in"], 1)
    router.feed([wrap(pause_frame({3: 0}))])
    router.expect_out([data(number, at=1) for number in numbers])


def test_pause_is_for_its_priorities(router):
    router.add_sid()
    router.add_qdiscs(f"root seg6pfc {PATIENT}")
    for priority in PRIORITIES:
        # The times of priorities that are not enabled mean nothing.
        frame = patch(pause_frame(dict.fromkeys(PRIORITIES, LONGEST)), 17, 1 << priority)
        router.expect(router.wan, [ipv6(REMOTE, SID, ETHERNET, frame),
                                   *(data(priority=each) for each in PRIORITIES),
                                   tunnelled({(priority + 1) % 8: 0})],
                      {router.out: [data(priority=each, at=1) for each in PRIORITIES
                                    if each != priority]})
        router.feed([tunnelled({priority: 0})])
        router.expect_out([data(priority=priority, at=1)])


def test_pause_is_for_its_tenant(router):
    router.add_qdiscs(f"root seg6pfc {PATIENT}")
    router.add_sid("tenant 4095")
    router.add_sid("tenant 1", OTHER_SID)
    router.expect(router.wan, [tunnelled({3: LONGEST}), data(), data(sid=OTHER_SID), datagram()],
                  {router.out: [data(sid=OTHER_SID, at=1), *forwarded([datagram()])]})
    router.expect(router.wan, tunnelled({3: 0}, OTHER_SID), {})
    router.feed([tunnelled({3: 0})])
    router.expect_out([data(at=1)])


def test_pause_runs_out(router):
    """At 512 kbit/s a quantum is 1 ms.  A later pause replaces the time of an earlier one."""
    router.add_sid()
    router.add_qdiscs("root seg6pfc speed 512kbit watchdog off")
    router.feed([tunnelled({4: LONGEST}), data(priority=4)])
    times = []
    while len(times) < 10 and min(times, default=1) > 0.4:  # a busy host makes us look late
        start = time.monotonic()
        router.feed([tunnelled({3: 300}), data()])
        select.select([router.out.socket], [], [], PATIENCE)
        same_packets(router.out.wait(), [data(at=1)])
        times.append(time.monotonic() - start)
    ge(min(times), 0.3)
    le(min(times), 0.4)
    eq(router.queue()["time_paused"], 300_000 * len(times))

    true(router.queue(priority=4).get("paused"))
    router.feed([tunnelled({4: 1})])
    router.expect_out([data(priority=4, at=1)])


def test_allow_filters_only_pauses(router):
    router.add_sid("allow 2001:db8:f::2/127")
    router.add_qdiscs(f"root seg6pfc {PATIENT}")
    router.expect(router.wan, [tunnelled({3: LONGEST}), data()], {router.out: [data(at=1)]},
                  {"drop_source_denied": 1})
    router.expect(router.wan, [tunnelled({3: LONGEST}, src="2001:db8:f::3"), data()], {})
    router.expect_drop(router.wan, tunnelled({3: 0}), "drop_source_denied")


def test_malformed_frames(router):
    router.add_sid()
    router.add_qdiscs(f"root seg6pfc {PATIENT}")
    good = pause_frame({3: LONGEST})
    for frame in (patch(good, 5, 2), patch(good, 12, b"\x86\xdd"), patch(good, 14, b"\x00\x01"),
                  good[:12] + b"\x81\x00\x00\x01" + good[12:], good[:33], good[:14], good[:1]):
        router.expect(router.wan, [ipv6(REMOTE, SID, ETHERNET, frame), data()],
                      {router.out: [data(at=1)]}, {"drop_pfc_bad_frame": 1})
        eq(router.counters["pfc_pauses_in"], 0)
    router.expect_drop(router.wan, ipv6(REMOTE, SID, ROUTING, srh([SID, ASIDE], 1, IPV6)[:24]),
                       "drop_truncated")


def test_pause_needs_the_qdisc_on_oif(router):
    router.add_sid()
    router.add_qdiscs(f"root seg6pfc {PATIENT}", device="side")
    router.expect(router.wan, [tunnelled({3: LONGEST}), data()], {router.out: [data(at=1)]},
                  {"drop_pfc_no_qdisc": 1})


main(Router)
