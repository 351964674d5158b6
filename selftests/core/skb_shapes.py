#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A packet must have the same effect however it lies in memory.

lib/everything.py has the node, the packets, and what must come of each.
Tracepoints confirm that the packets arrive in the shape that a test intends.
"""

import os
import re
import socket
import struct

from lib import Netns, Skip, cases, defer, eq, main, true, veth
from lib.everything import MTU, RESPONSES, SAMPLES, SOURCE, TAP_MAC, Everything, Tap
from lib.packets import (ETH_HLEN, IPV6_HLEN, Port, patch, same_packets, transport_checksum,
                         unpacked)

PAGE, MOST_FRAGMENTS = 4096, 17
LONGEST_HEADERS = 320
UDP = ETH_HLEN + IPV6_HLEN
NEEDS_CSUM, GSO_UDP = 1, 3  # of struct virtio_net_hdr
UDP_SEGMENT = 103
TRACING = "/sys/kernel/tracing/instances"

every_sample = cases(**{name: name for name in SAMPLES})


class Node(Everything):
    def __init__(self):
        if not os.path.isdir(TRACING):
            raise Skip("tracefs is not mounted")
        super().__init__()
        self.scatter = Tap(self.node, "inlet", fragments=True)
        self._trace = f"{TRACING}/{self.node.name}"
        os.mkdir(self._trace)
        defer(os.rmdir, self._trace)
        for event in "netif_receive_skb_entry", "napi_gro_frags_entry":
            self._set(f"events/net/{event}/filter", 'name == "inlet"')
            self._set(f"events/net/{event}/enable", "1")

    def _set(self, name, value):
        with open(f"{self._trace}/{name}", "w") as file:
            file.write(value)

    def arrived(self):
        """The fields of each skb that the tap has received since the last call."""
        fd = os.open(f"{self._trace}/trace_pipe", os.O_RDONLY | os.O_NONBLOCK)
        text = b""
        try:
            while data := os.read(fd, 1 << 16):
                text += data
        except BlockingIOError:
            pass
        finally:
            os.close(fd)
        return [dict(zip(("len", "data_len", "nr_frags", "gso_size"), map(int, fields)))
                for fields in re.findall(rb" len=(\d+) data_len=(\d+) .*nr_frags=(\d+) "
                                         rb"gso_size=(\d+)", text)]

    def send_split(self, frame, linear):
        """A tap keeps less than a page linear, so add a trailer for IPv6 to trim."""
        os.write(self.tap.fd, struct.pack("2xH6x", linear) + frame.ljust(PAGE, b"\xa5"))

    def send_scattered(self, frame, count):
        """Everything after the Ethernet header is in that many fragments."""
        cuts = [ETH_HLEN + (len(frame) - ETH_HLEN) * n // count for n in range(count + 1)]
        os.writev(self.scatter.fd, [Tap.PLAIN + frame[:ETH_HLEN],
                                    *(frame[start:end] for start, end in zip(cuts, cuts[1:]))])

    def send_offloaded(self, frame, udp=UDP, segment=0):
        """Leave the checksum of the UDP header at that offset to a device, and perhaps more."""
        ip = frame[udp - IPV6_HLEN:udp]
        length = len(frame) - udp
        # The pseudo-header's sum, with a length that the zeros give and do not add to.
        pseudo = transport_checksum(unpacked(ip[8:24]), unpacked(ip[24:]), 17, bytes(length))
        frame = patch(frame, udp + 4, struct.pack("!HH", length, pseudo ^ 0xFFFF))
        frame = patch(frame, ETH_HLEN + 4, struct.pack("!H", len(frame) - UDP))
        os.write(self.tap.fd, struct.pack("BBHHHH", NEEDS_CSUM, GSO_UDP if segment else 0,
                                          udp + 8, segment, udp, 6) + frame)

    def sweep(self, name, send, shapes, **options):
        """Check send(frame, shape) for each shape, and return how those frames arrived."""
        sample = self.prepare(name, **options)
        self.arrived()
        if name not in RESPONSES:
            # It can be repeated, so one comparison does; packet numbers tell the shape.
            for shape in shapes:
                send(sample.frame, shape)
            self.check(sample._replace(out={device: list(packets) * len(shapes)
                                            for device, packets in sample.out.items()}),
                       f"shapes from {shapes[0]}")
            eq(self.counters[sample.counter] % len(shapes), 0, sample.counter)
            return self.arrived()

        skbs = []
        for shape in shapes:
            sample = self.prepare(name, **options)
            send(sample.frame, shape)
            self.check(sample, f"shape {shape}")
            skbs.append(self.arrived()[-1])
        return skbs


@every_sample
def test_split(node, name):
    """The linear part ends at each octet of the headers, and of the trailer."""
    size = len(SAMPLES[name](1).frame)
    cuts = [cut for cut in range(ETH_HLEN, size + 1) if cut < LONGEST_HEADERS or cut > size - 8]
    skbs = node.sweep(name, node.send_split, cuts)
    eq([ETH_HLEN + skb["len"] - skb["data_len"] for skb in skbs], cuts, "linear parts")


@every_sample
def test_scattered(node, name):
    counts = [1, 2, 3, 4, 5, 9, MOST_FRAGMENTS]
    for size in 64, 3000:
        skbs = node.sweep(name, node.send_scattered, counts, size=size)
        eq([skb["nr_frags"] for skb in skbs], counts, "fragments")


@every_sample
def test_cloned(node, name):
    """A capture holds a clone of each packet, and must not see what the node writes."""
    capture = Port(node.node, "inlet")
    for size, send in ((64, node.tap.send), (8000, node.tap.send),
                       (600, lambda frame: node.send_scattered(frame, 3))):
        sample = node.prepare(name, size=size)
        capture.frames()
        send(sample.frame)
        node.check(sample, f"{size} octets")
        same_packets(capture.frames(), [sample.frame], "the clone")


@cases(**{name: name for name in ("mt_head", "mt_ack", "rgb_ingress", "mrh_ingress")})
def test_unfinished_checksum(node, name):
    sample = node.prepare(name, **{"summed": True} if name.startswith("mt") else {})
    node.send_offloaded(sample.frame)
    node.check(sample)


def sender_socket(node, frame):
    """One that sends to the tap as that frame does.  Linux 6.1's tap itself takes no UDP GSO."""
    dst = unpacked(frame[UDP - 16:UDP])
    sport, dport = struct.unpack_from("!HH", frame, UDP)
    sender = Netns("sender")
    sender.sysctl("net.ipv6.auto_flowlabels", 0)
    veth(sender, node.node, f"{SOURCE}/64", mtu=MTU)
    node.node.queue(f"link set to-sender address {TAP_MAC.hex(':')}")
    defer(node.node.batch, "link del to-sender")
    sender.queue("route add default via fe80::1 dev to-node",
                 f"neigh add fe80::1 lladdr {TAP_MAC.hex(':')} dev to-node")
    node.node.tc("qdisc add dev to-sender ingress",
                 "filter add dev to-sender ingress protocol ipv6 flower ip_proto udp "
                 "action mirred ingress redirect dev inlet")

    sock = sender.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 64)
    sock.bind((SOURCE, sport))
    sock.connect((dst, dport))
    return sock


@cases(**{name: name for name in ("mt_head", "rgb_ingress", "mrh_ingress")})
def test_gso(node, name):
    """One skb holds several datagrams, of which the last is shorter."""
    options = {"summed": True} if name == "mt_head" else {}
    sock = sender_socket(node, SAMPLES[name](1).frame)
    capture = Port(node.node, "inlet")
    for size in 64, 1024, 4096:
        node.prepare(name)
        first = node.next_number(5)
        samples = [SAMPLES[name](first + n, size if n < 4 else 8, **options) for n in range(5)]
        segment = len(samples[0].frame) - UDP - 8
        payload = b"".join(each.frame[UDP + 8:] for each in samples)
        sock.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, segment)
        sock.send(payload)
        node.check(samples[0]._replace(
            out={"tree": [copy for each in samples for copy in each.out["tree"]]}), f"of {size}")
        eq(node.arrived()[-1]["gso_size"], segment, "the size of a segment")
        same_packets([clone[UDP + 8:] for clone in capture.frames()], [payload], "clone")


@cases(**{name: name for name in ("mt_transit", "mt_edge", "rgb_bud", "mrh_bud")})
def test_gso_that_cannot_be_cut(node, name):
    """A guest can claim that a tunnelled packet is plain UDP GSO."""
    frame = node.prepare(name).frame
    udp = UDP + 8 + 8 * frame[UDP + 1] + IPV6_HLEN
    node.send_offloaded(frame, udp, segment=100)
    true(node.arrived()[-1]["gso_size"], "GSO")
    eq((node.output(), node.counters.refresh().drops()), ({}, {"drop_offload": 1}))
    node.verify(name)


main(Node)
