# SPDX-License-Identifier: GPL-2.0
"""Mutations of valid packets, against one node that has every role."""

import os
import socket
import struct
from collections import Counter

from fuzz.mutate import PACKET_COUNT, Mutator, listing, rounds, share, stop_capturing
from lib import cases, epoch, eq, ge, main, note, pfc, rgb, roce, scope, wait_for
from lib import everything as node_has
from lib.everything import (BELOW, FAR_PROXY, GROUP_QPN, NODE, PEER, PFC_SID, PROXY, REMOTE,
                            RGB_SID, SAMPLES, SOURCE, STAMP, TRANSIT, Everything, Sample, Tap,
                            framed)
from lib.packets import ETH_HLEN, IPV6_HLEN, Port, ipv6, packed, patch, transport_checksum, udp6

ROUND = 50          # mutations of one valid packet
HEADERS = 280       # no sample has more octets of them
PROBED = "2001:db8:f:2::1"

moved = Counter()   # by all mutations


def icmpv6(src, dst, kind, body):
    message = bytes([kind, 0, 0, 0]) + body
    check = transport_checksum(src, dst, socket.IPPROTO_ICMPV6, message)
    return ipv6(src, dst, socket.IPPROTO_ICMPV6, patch(message, 2, check.to_bytes(2, "big")))


def head_stamp(node, psn):
    """Have the head forward a request, and return its epoch."""
    node.settle()
    with scope():
        tree = Port(node.node, "tree", outgoing=True)
        node.tap.send(node_has.mt_head(psn).frame)
        return epoch.stamp_of(tree.wait()[-1])


def mt_head_ack(node, psn, size):
    stamp = head_stamp(node, psn)
    first, last = (framed(epoch.aggregate(
        edge, PROXY, GROUP_QPN, stamp, psn, count=1,
        digest=epoch.digest(stamp, [roce.Receiver(f"2001:db8:c::{n}", 9)])))
        for n, edge in enumerate(BELOW, 1))
    return Sample(last, {}, "mt_acks_in", [first])


def mt_head_query(node, psn, size):
    return Sample(framed(epoch.aggregate(BELOW[0], PROXY, GROUP_QPN, head_stamp(node, psn),
                                         kind=epoch.QUERY)), {}, "mt_queries_in")


def mt_transit_prune(node, psn, size):
    return Sample(framed(epoch.aggregate(BELOW[0], FAR_PROXY, 0x200, STAMP, kind=epoch.PRUNE)), {},
                  "mt_prunes_in", [node_has.mt_transit(psn).frame])


def mt_transit_gap(node, psn, size):
    gap = epoch.aggregate(BELOW[0], FAR_PROXY, 0x200, STAMP, psn, kind=epoch.GAP, count=1)
    return Sample(framed(gap), {}, "mt_gaps_in", [node_has.mt_transit(psn).frame])


def mt_transit_tunnelled_ack(node, psn, size):
    sample = node_has.mt_aggregate(psn)
    return sample._replace(frame=framed(ipv6(REMOTE, TRANSIT, socket.IPPROTO_IPV6,
                                             sample.frame[ETH_HLEN:])))


def rgb_inline(node, number, size):
    datagram = udp6(SOURCE, RGB_SID, 5004, 5004, bytes(size))[IPV6_HLEN:]
    return Sample(framed(rgb.wrap(SOURCE, RGB_SID, rgb.option([1, 2, 3]), socket.IPPROTO_UDP,
                                  datagram)), {}, "copies_out")


def rgb_icmp_error(node, number, size):
    quoted = node_has.rgb_bud(number, size).frame[ETH_HLEN:]
    return Sample(framed(icmpv6(REMOTE, RGB_SID, 2, struct.pack("!I", 1280) + quoted)), {},
                  "rgb_icmp_errors")


def pfc_learning(node, number, size):
    """A new peer each time, until the rule is full."""
    path = [f"{PEER}:{number & 0xFFFF:x}", REMOTE, PFC_SID, BELOW[0]]
    return Sample(framed(pfc.srv6(path, 2, socket.IPPROTO_NONE, bytes(size), tclass=3 << 5)), {},
                  "copies_out")


def pfc_congestion(node, number, size):
    """Into a lossless queue that is paused, so that the node has to pause its peers."""
    pause = framed(pfc.tunnelled({3: pfc.LONGEST}, PFC_SID))
    return node_has.pfc_forward(number, 8000)._replace(before=[pause], counter="pfc_pauses_out")


def pfc_probe_reply(node, number, size):
    """Only the node knows what a reply must hold, and no counter shows that one was taken."""
    return Sample(node.probe_reply, {}, "")


MAKERS = {name: lambda node, number, size, make=make: make(number, size)
          for name, make in SAMPLES.items()}
MAKERS.update({make.__name__: make for make in (
    mt_head_ack, mt_head_query, mt_transit_prune, mt_transit_gap, mt_transit_tunnelled_ack,
    rgb_inline, rgb_icmp_error, pfc_learning, pfc_congestion, pfc_probe_reply)})


def repair(frame):
    """Make lengths and checksums fit again, or the first check would stop most mutations."""
    at = ETH_HLEN
    while len(frame) >= at + IPV6_HLEN and frame[at] >> 4 == 6:
        length = struct.pack("!H", len(frame) - at - IPV6_HLEN)
        frame[at + 4:at + 6] = length
        start, next_header = at, frame[at + 6]
        at += IPV6_HLEN
        if next_header == socket.IPPROTO_UDP and len(frame) >= at + 24:
            frame[at + 4:at + 6] = length
            frame[-4:] = roce.icrc(frame[start:])
            if any(frame[at + 6:at + 8]):
                frame[start:] = roce.with_udp_checksum(bytes(frame[start:]))
        while next_header in (0, 43, 60) and len(frame) >= at + 2:
            next_header, at = frame[at], at + 8 + 8 * frame[at + 1]
        if next_header != socket.IPPROTO_IPV6:
            break


def mutation(rng, valid, others):
    frame = bytearray(valid)
    while frame == valid:
        for _ in range(1 + rng.below(2) * rng.below(5)):
            # With another destination, it would mostly be forwarded like any packet.
            start, end = rng.choice([(0, ETH_HLEN + IPV6_HLEN), (ETH_HLEN, ETH_HLEN + 8)]
                                    + [(ETH_HLEN + IPV6_HLEN, end)
                                       for end in (72, 72, 96, 128, 192, HEADERS)])
            rng.edit(frame, start if start < len(frame) - 8 else ETH_HLEN, end, rng.choice(others))
        frame = frame[:node_has.MTU].ljust(ETH_HLEN + 1, b"\0")
        if rng.below(8):
            repair(frame)
    return frame


def send(node, rng, frame):
    """One in four has only its first octets in the linear part."""
    if rng.below(4):
        node.tap.send(frame)
        return
    cut = ETH_HLEN + rng.below(min(len(frame), HEADERS) - ETH_HLEN)
    os.writev(node.fragments.fd, [Tap.PLAIN + frame[:cut], frame[cut:cut + 4096],
                                  *filter(None, (frame[cut + 4096:cut + 8192],
                                                 frame[cut + 8192:]))])


def restart_groups(node, routes):
    """Mutated PSNs and epochs are believed, and so end a transfer."""
    node.node.batch(*(line.replace(" add ", " replace ", 1) for line in routes + node_has.OBJECTS
                      if any(word in line for word in ("encap mt", "End.MT", "End.Replicate",
                                                       "sr group"))))


def setup():
    node = Everything()
    node.fragments = Tap(node.node, "inlet", fragments=True)
    node.node.tc("qdisc change dev out root seg6pfc xoff 4k xon 2k limit 64k")
    node.verify()

    [wan] = [port for port in node.ports if port.device == "wan"]
    node.node.batch(f"sr pfc peer add {PROBED} dev out tenant 7 probe 1s")
    [probe, *_] = wait_for(lambda: [packet for packet in wan.packets()
                                    if packet[24:40] == packed(PROBED)], "a probe")
    node.probe_reply = framed(icmpv6(PROBED, NODE, 129, probe[IPV6_HLEN + 4:]))
    return node


@cases(**{name: name for name in MAKERS})
def test_mutations_of(node, name):
    rng, count, delta = Mutator(name), share(PACKET_COUNT, MAKERS, name), Counter()
    others = [make(1, 16).frame for make in SAMPLES.values()]
    stop_capturing(node)
    for number, size in enumerate(rounds(count, ROUND)):
        if number % 100 == 0:
            restart_groups(node, node_has.REPAIRING_ROUTES)
        sample = MAKERS[name](node, node.next_number(), rng.choice((4, 64, 300, 1200)))
        node.tap.send(*sample.before)
        node.counters.reset()
        for _ in range(size):
            send(node, rng, mutation(rng, sample.frame, others))
        node.settle()
        delta.update(node.counters.refresh())

    moved.update(delta)
    note(f"{count} packets: {listing(delta)}")
    if count >= 4 * ROUND and sample.counter:
        ge(delta[sample.counter], 1, f"mutations that got as far as {sample.counter}")


def test_node_still_works(node):
    def quiet():
        return not any(queue["depth"] or queue.get("paused")
                       for queue in node.node.ip_json("-s sr pfc queue show"))

    note(f"{sum(map(bool, moved.values()))} of {len(node.counters)} counters moved; not: "
         + " ".join(name for name in node.counters if not moved[name]))
    node.node.batch(f"sr pfc peer del {PROBED} dev out tenant 7")
    # Packets that wait for a neighbour would cause ICMPv6 errors seconds later.
    node.node.batch("neigh flush all")
    restart_groups(node, node_has.ROUTES)
    wait_for(quiet, "the queues to drain")
    eq(node.node.run("ip sr save").stderr, "")
    node.verify()


main(setup)
