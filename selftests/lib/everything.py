# SPDX-License-Identifier: GPL-2.0
"""One node with every role of every protocol, and a valid packet for each way through it.

                  +------+--- wan    ::/0: the RDMA source, and flow control's peers
    tap "inlet" --| node |--- tree   2001:db8:a::/48: branches, receivers and neighbours
                  +------+--- out    End.X.PFC's neighbour, behind a seg6pfc qdisc
       dummies:  feed  leaf          ingress routes, and deliveries

    node = Everything()
    for name in SAMPLES:
        node.verify(name)                        # sends it, and checks all that comes out
        node.tap.send(SAMPLES[name](7).frame)    # or only sends it

A write to the tap does the node's work in the writer's own system call.  Stock
multicast routing leads from the tap to the ingress routes.
"""

import ctypes
import fcntl
import os
import socket
import struct
from functools import partial
from typing import Any, Callable, Mapping, NamedTuple, Sequence

from . import epoch, mrh, pfc, probe, rgb, roce
from .check import eq
from .cleanup import defer
from .command import run
from .netns import Netns, dummy
from .packets import (IPV6_HLEN, Bench, Port, by_destination, checksum, ipv6, noise, packed, patch,
                      same_packets, udp6)
from .roles import as_sent, unlabelled
from .sr import module_parameter

NODE, REMOTE, SOURCE = "2001:db8:0:1::1", "2001:db8:f::1", "2001:db8:5::1"
PROXY, FAR_PROXY, GROUP_QPN, SOURCE_QPN, EPOCH = "2001:db8:ff::1", "2001:db8:ff::2", 0x123, 0x51, 7
EDGE, SIGNED_EDGE, TRANSIT, RGB_SID, PFC_SID, PSP_SID = (f"2001:db8:e::{n}" for n in range(1, 7))
MT_GROUP, RGB_GROUP, MRH_GROUP, FAR_GROUP = (f"ff3e::{n}" for n in range(1, 5))
BELOW = ["2001:db8:a::1", "2001:db8:a::2"]
RECEIVERS = [roce.Receiver(address, 0x10 + n, 0x1000 << n, 0x77 + n)
             for n, address in enumerate(BELOW)]
TREE_NEIGHBOR, OUT_NEIGHBOR, PEER = "2001:db8:0:2::2", "2001:db8:0:3::2", "2001:db8:f:1::1"
KEY = roce.Key(9, b"secret")
TAP_MAC, SENDER_MAC = bytes.fromhex("020000000001"), bytes.fromhex("020000000002")
MTU = 9000
STAMP, NO_STAMP = epoch.Stamp(), epoch.Stamp(0, 0, 0)

_MEMBERS = " ".join(f"edge {edge} receiver 2001:db8:c::{n} qpn 9"
                    for n, edge in enumerate(BELOW, 1))
_LOCAL = "encap seg6local action"

# The commands that configure the node, in an order that works.  Repairs would come at any time
# from a timer, so only tests that do not compare the output use REPAIRING_ROUTES.
REPAIRING_ROUTES = [
    f"route add {PROXY} encap mt branches {','.join(BELOW)} dev tree",
    f"route add {TRANSIT} {_LOCAL} End.Replicate branches {','.join(BELOW)} count dev tree",
    f"route add {EDGE} {_LOCAL} End.MT allow {REMOTE}/48 count dev tree",
    f"route add {SIGNED_EDGE} {_LOCAL} End.MT hmac require dev tree",
    f"route add {MT_GROUP} {_LOCAL} End.MT node 2001:db8:e::100 dev inlet table local",
]
ROUTES = [
    *(route.replace(" dev ", " repair off dev ") for route in REPAIRING_ROUTES),
    f"route add {RGB_SID} {_LOCAL} End.RGB deliver leaf allow {REMOTE}/48 count dev tree",
    f"route add {RGB_GROUP} encap rgb bfr-ids 1,2 dev feed table local",
    f"route add {MRH_GROUP} encap mrh tree 1,2 dev feed table local",
    f"route add {PFC_SID} {_LOCAL} End.X.PFC nh6 {OUT_NEIGHBOR} oif out tenant 7 count dev tree",
    f"route add {PSP_SID} {_LOCAL} End.X.PFC nh6 {OUT_NEIGHBOR} oif out flavors psp,usd dev tree",
]
OBJECTS = [
    f"sr group add {PROXY} group-qpn {GROUP_QPN} source {SOURCE} source-qpn {SOURCE_QPN} "
    + _MEMBERS,
    f"sr bift add id {rgb.BIFT} bsl 64 bfr-id 3",
    f"sr bift neighbor add bift {rgb.BIFT} sid {BELOW[0]} bfr-ids 1",
    f"sr bift neighbor add bift {rgb.BIFT} sid {BELOW[1]} bfr-ids 2",
    f"sr mrh link add 1 via {TREE_NEIGHBOR} dev tree",
    f"sr mrh link add 2 via {TREE_NEIGHBOR} dev tree decap",
    "sr mrh link add 3 local",
    f"sr mrh set deliver leaf allow {REMOTE}/48",
    "sr pfc port add inlet tx off",
    f"sr pfc peer add {REMOTE} dev out tenant 7",
    f"sr pfc learn add {PEER}/64 dev out tenant 7",
    "sr pfc tenant add 8 dev out dst 2001:db8:b::/48",
]
QDISCS = [f"qdisc add dev {device} root seg6pfc speed 1gbit" for device in ("out", "inlet")]
FLUSHES = [f"sr {kind} flush" for kind in ("group", "bift", "mrh link", "pfc port", "pfc peer",
                                           "pfc learn", "pfc tenant")]
FLUSHES.append("sr mrh set deliver none allow any")


def as_verb(verb: str, commands: Sequence[str]) -> list[str]:
    """All of the above take "replace" for "add".  ROUTES and QDISCS take "del"."""
    return [command.replace(" add ", f" {verb} ", 1) for command in commands]


class Sample(NamedTuple):
    frame: bytes
    out: Mapping[str, Sequence[bytes]]  # what must leave, by device
    counter: str                        # one that must move
    before: Sequence[bytes] = ()        # frames that must have come first


def framed(packet: bytes) -> bytes:
    to = b"\x33\x33" + packet[36:40] if packet[24] == 0xFF else TAP_MAC
    return to + SENDER_MAC + b"\x86\xdd" + packet


def _multicast6(number: int, size: int, group: str = FAR_GROUP, hop_limit: int = 64) -> bytes:
    return udp6(SOURCE, group, 5004, 5004, number.to_bytes(4, "big") + noise(size - 4),
                hop_limit=hop_limit)


def _ipv4(number: int, size: int, ttl: int = 64) -> bytes:
    header = struct.pack("!BBHHHBBH4s4s", 0x45, 0, 20 + size, number & 0xFFFF, 0, ttl, 253, 0,
                         socket.inet_aton("192.0.2.1"), socket.inet_aton("239.1.1.1"))
    return patch(header, 10, checksum(header).to_bytes(2, "big")) + noise(size)


# Each sample takes a number, which must rise from one use to the next, and a payload size.

def mt_head(psn: int, size: int = 600, summed: bool = False) -> Sample:
    def request(hop_limit: int) -> bytes:
        return roce.request(SOURCE, PROXY, GROUP_QPN, psn, noise(size), hop_limit=hop_limit,
                            summed=summed)

    tlvs = roce.group_tlvs({edge: [roce.Receiver(f"2001:db8:c::{n}", 9)]
                            for n, edge in enumerate(BELOW, 1)})
    return Sample(framed(request(64)),
                  {"tree": [NO_STAMP.wrap(request(63), NODE, [branch, PROXY], tlvs)
                            for branch in BELOW]}, "mt_requests")


def _stamp(psn: int) -> epoch.Stamp:
    return STAMP._replace(highest=psn & roce.PSN_MASK)


def mt_transit(psn: int, size: int = 600) -> Sample:
    sent = _stamp(psn).wrap(roce.request(SOURCE, FAR_PROXY, 0x200, psn, noise(size)), REMOTE,
                            [TRANSIT, FAR_PROXY], roce.mt_tlv(BELOW[0], RECEIVERS))
    return Sample(framed(sent),
                  {"tree": [patch(sent, 7, b"\x3f" + sent[8:24] + packed(branch))
                            for branch in BELOW]}, "mt_requests")


def _at_edge(sid: str, qpn: int, tlvs: bytes, psn: int, size: int, write: bool = False,
             key: roce.Key | None = None, old_head: bool = False) -> Sample:
    def request(src: str, to: roce.Receiver, hop_limit: int) -> bytes:
        return roce.request(src, to.address, to.qpn, psn, noise(size), va=64 + to.va, rkey=to.rkey,
                            opcode=roce.WRITE_ONLY if write else roce.SEND_ONLY, summed=write,
                            hop_limit=hop_limit)

    wrap = partial(roce.wrap, epoch=EPOCH) if old_head else _stamp(psn).wrap
    sent = wrap(request(SOURCE, roce.Receiver(FAR_PROXY, qpn), 64), REMOTE, [sid, FAR_PROXY], tlvs,
                key=key)
    return Sample(framed(sent), {"tree": [request(FAR_PROXY, to, 63) for to in RECEIVERS]},
                  "mt_requests")


def mt_edge(psn: int, size: int = 600) -> Sample:
    return _at_edge(EDGE, 0x201, roce.mt_tlv(EDGE, RECEIVERS), psn, size)


def mt_edge_write(psn: int, size: int = 600) -> Sample:
    tlvs = roce.group_tlvs({BELOW[0]: RECEIVERS[:1], EDGE: RECEIVERS}, memory=True)
    return _at_edge(EDGE, 0x202, tlvs, psn, size, write=True)


def mt_edge_signed(psn: int, size: int = 600) -> Sample:
    return _at_edge(SIGNED_EDGE, 0x203, roce.mt_tlv(SIGNED_EDGE, RECEIVERS), psn, size, key=KEY)


def mt_edge_multicast(psn: int, size: int = 600) -> Sample:
    return _at_edge(MT_GROUP, 0x204, roce.mt_tlv("2001:db8:e::100", RECEIVERS), psn, size)


def mt_announcement(psn: int, size: int = 600) -> Sample:
    inner = epoch.Part(0, 2, 2).announcement(SOURCE, FAR_PROXY, 0x205)
    sent = STAMP.wrap(inner, REMOTE, [EDGE, FAR_PROXY], roce.mt_tlv(EDGE, RECEIVERS))
    return Sample(framed(sent), {}, "mt_announcements_in")


def mt_edge_announced(psn: int, size: int = 600) -> Sample:
    return _at_edge(EDGE, 0x205, roce.ANNOUNCED, psn, size)._replace(
        before=[mt_announcement(psn).frame])


def _response(psn: int, syndrome: int, counter: str, summed: bool = False) -> Sample:
    """The last receiver's, which makes the edge speak for both."""
    def of(receiver: str, number: int, kind: int = roce.NO_CREDITS) -> bytes:
        return framed(roce.response(receiver, FAR_PROXY, 0x206, number, kind, summed=summed))

    before = [_at_edge(EDGE, 0x206, roce.mt_tlv(EDGE, RECEIVERS), number, 4).frame
              for number in (psn - 1, psn)]
    before += [of(BELOW[0], psn), of(BELOW[1], psn - 1)]
    reply = epoch.aggregate(EDGE, FAR_PROXY, 0x206, STAMP, psn, syndrome, count=2,
                            digest=epoch.digest(STAMP, RECEIVERS))
    return Sample(of(BELOW[1], psn, syndrome), {"wan": [reply]}, counter, before)


def mt_ack(psn: int, size: int = 0, summed: bool = False) -> Sample:
    return _response(psn, roce.NO_CREDITS, "mt_acks_in", summed)


def mt_nak(psn: int, size: int = 0) -> Sample:
    return _response(psn, roce.NAK_SEQUENCE, "mt_naks_in")


def mt_cnp(psn: int, size: int = 0) -> Sample:
    return Sample(framed(roce.cnp(BELOW[0], FAR_PROXY, 0x201)),
                  {"wan": [epoch.aggregate(EDGE, FAR_PROXY, 0x201, STAMP, kind=epoch.CNP)]},
                  "mt_cnps_in", [mt_edge(psn, 4).frame])


def mt_aggregate(psn: int, size: int = 0) -> Sample:
    def of(src: str) -> bytes:
        return epoch.aggregate(src, FAR_PROXY, 0x200, STAMP, psn, count=1, digest=psn)

    return Sample(framed(of(BELOW[0])), {"wan": [of(TRANSIT)]}, "mt_acks_in",
                  [mt_transit(psn, 4).frame])


def mt_ack_under_old_head(psn: int, size: int = 0) -> Sample:
    request = _at_edge(EDGE, 0x207, roce.mt_tlv(EDGE, RECEIVERS[:1]), psn, 4, old_head=True)
    reply = roce.aggregate(EDGE, FAR_PROXY, 0x207, psn, epoch=EPOCH, count=1)
    return Sample(framed(roce.response(BELOW[0], FAR_PROXY, 0x207, psn)), {"wan": [as_sent(reply)]},
                  "mt_acks_in", [request.frame])


def rgb_ingress(number: int, size: int = 600) -> Sample:
    inner = _multicast6(number, size, RGB_GROUP, 63)
    return Sample(framed(_multicast6(number, size, RGB_GROUP)),
                  {"tree": [rgb.tunnel(NODE, sid, rgb.option([bit]), inner)
                            for bit, sid in enumerate(BELOW, 1)]}, "copies_out")


def _at_rgb(inner: bytes) -> Sample:
    return Sample(framed(rgb.tunnel(REMOTE, RGB_SID, rgb.option([1, 2, 3]), inner)),
                  {"tree": [rgb.tunnel(REMOTE, sid, rgb.option([bit], ttl=63), inner, hop_limit=63)
                            for bit, sid in enumerate(BELOW, 1)], "leaf": [inner]}, "delivered")


def rgb_bud(number: int, size: int = 600) -> Sample:
    return _at_rgb(_multicast6(number, size))


def rgb_bud_ipv4(number: int, size: int = 600) -> Sample:
    return _at_rgb(_ipv4(number, size))


def mrh_ingress(number: int, size: int = 600) -> Sample:
    inner = _multicast6(number, size, MRH_GROUP, 63)
    return Sample(framed(_multicast6(number, size, MRH_GROUP)),
                  {"tree": [mrh.tunnel(NODE, TREE_NEIGHBOR, "", mrh.LEAF, inner), inner]},
                  "copies_out")


def _at_mrh(inner: bytes) -> Sample:
    leaves = "84 88 8c"  # on links 1, 2 and 3
    copy = mrh.tunnel(REMOTE, TREE_NEIGHBOR, leaves, mrh.LEAF, inner, hop_limit=63)
    return Sample(framed(mrh.tunnel(REMOTE, NODE, leaves, (3, 0, 3), inner)),
                  {"tree": [copy, inner], "leaf": [inner]}, "delivered")


def mrh_bud(number: int, size: int = 600) -> Sample:
    return _at_mrh(_multicast6(number, size))


def mrh_bud_ipv4(number: int, size: int = 600) -> Sample:
    return _at_mrh(_ipv4(number, size))


def _probe(number: int, size: int, path: tuple[int, ...] = ()) -> bytes:
    return probe.probe(5004, path=path, size=size, number=number)


def _answer(number: int, sent: bytes, behavior: int, flags: int, sid: str, detail: bytes = b"",
            **fields: Any) -> bytes:
    return udp6(NODE, REMOTE, probe.PORT, 5004,
                probe.answer(behavior, flags, 1, len(sent), sid, detail, number=number, **fields))


def mt_probe(number: int, size: int = 600) -> Sample:
    sent = probe.in_srh(REMOTE, EDGE, FAR_PROXY, _probe(number, size))
    return Sample(framed(sent),
                  {"wan": [_answer(number, sent, probe.END_MT, probe.LEAF, EDGE, node=EDGE)]},
                  "probe_answers")


def rgb_probe(number: int, size: int = 600) -> Sample:
    def to(sid: str, bits: Sequence[int], left: int) -> bytes:
        return rgb.wrap(REMOTE, sid, rgb.option(bits, ttl=left), probe.NEXT_HEADER,
                        _probe(number, size), hop_limit=left)

    sent = to(RGB_SID, [1, 3], 64)
    answer = _answer(number, sent, probe.END_RGB, probe.LEAF, RGB_SID, b"\5" + bytes(7), bfr_id=3)
    return Sample(framed(sent), {"tree": [to(BELOW[0], [1], 63)], "wan": [answer]}, "probe_answers")


def mrh_probe(number: int, size: int = 600) -> Sample:
    def to(dst: str, at: tuple[int, int, int], path: tuple[int, ...], left: int) -> bytes:
        return ipv6(REMOTE, dst, socket.IPPROTO_ROUTING,
                    mrh.header("84 8c", at, probe.NEXT_HEADER) + _probe(number, size, path),
                    hop_limit=left)

    sent = to(NODE, (2, 0, 2), (9,), 64)
    return Sample(framed(sent),
                  {"tree": [to(TREE_NEIGHBOR, mrh.LEAF, (9, 1), 63)],
                   "wan": [_answer(number, sent, probe.MRH, 0, NODE, b"\0\x09"),
                           _answer(number, sent, probe.MRH, probe.LEAF, NODE, b"\0\x09\0\3")]},
                  "probe_answers")


def pfc_forward(number: int, size: int = 600) -> Sample:
    """It also teaches the node a peer."""
    path, inner = [PEER, PFC_SID, BELOW[0]], _multicast6(number, size)
    return Sample(framed(pfc.srv6(path, 1, socket.IPPROTO_IPV6, inner, tclass=3 << 5)),
                  {"out": [pfc.srv6(path, 2, socket.IPPROTO_IPV6, inner, tclass=3 << 5,
                                    hop_limit=63)]}, "copies_out")


def pfc_psp(number: int, size: int = 600) -> Sample:
    inner = _multicast6(number, size)
    return Sample(framed(pfc.srv6([PSP_SID, BELOW[0]], 0, socket.IPPROTO_IPV6, inner)),
                  {"out": [ipv6(REMOTE, BELOW[0], socket.IPPROTO_IPV6, inner, hop_limit=63)]},
                  "copies_out")


def pfc_usd(number: int, size: int = 600) -> Sample:
    return Sample(framed(pfc.srv6([PEER, PSP_SID], 1, socket.IPPROTO_IPIP, _ipv4(number, size))),
                  {"out": [_ipv4(number, size, 63)]}, "copies_out")


def pfc_pause(number: int, size: int = 0) -> Sample:
    return Sample(framed(pfc.srv6([PEER, PFC_SID], 1, pfc.ETHERNET, pfc.pause_frame({5: 1000}))),
                  {}, "pfc_pauses_in")


def pfc_native_pause(number: int, size: int = 0) -> Sample:
    return Sample(pfc.pause_frame({5: 1000}), {}, "pfc_pauses_in")


SAMPLES: dict[str, Callable[..., Sample]] = {sample.__name__: sample for sample in (
    mt_head, mt_transit, mt_edge, mt_edge_write, mt_edge_signed, mt_edge_multicast,
    mt_announcement, mt_edge_announced, mt_ack, mt_nak, mt_cnp, mt_aggregate, mt_ack_under_old_head,
    rgb_ingress, rgb_bud, rgb_bud_ipv4, mrh_ingress, mrh_bud, mrh_bud_ipv4, pfc_forward, pfc_psp,
    pfc_usd, pfc_pause, pfc_native_pause, mt_probe, rgb_probe, mrh_probe)}
# What comes of these depends on what came before.  The others can be repeated.
RESPONSES = ("mt_ack", "mt_nak", "mt_cnp", "mt_aggregate", "mt_ack_under_old_head")


def predictable(packet: bytes) -> bytes:
    """Clear what an ingress is free to choose: flow label, epoch and entropy."""
    if packet[0] >> 4 != 6:
        return packet
    if packet[6] == socket.IPPROTO_UDP and packet[42:44] + packet[48:49] == b"\x12\xb7\xc1":
        return unlabelled(packet)  # an aggregate
    if packet[8:24] != packed(NODE):
        return packet
    packet = patch(packet, 1, bytes([packet[1] & 0xF0, 0, 0]))
    if packet[6] == socket.IPPROTO_DSTOPTS:
        return patch(packet, IPV6_HLEN + 9, bytes([packet[IPV6_HLEN + 9] & 0xF0, 0, 0]))
    if packet[6] == socket.IPPROTO_ROUTING and packet[IPV6_HLEN + 2] == 4:
        return patch(patch(packet, IPV6_HLEN + 6, bytes(2)), IPV6_HLEN + 40, NO_STAMP.tlv())
    return packet


class Tap:
    """The sending end of a tap device, until the scope ends.  Several can share a device."""

    _TUNSETIFF, _SIOCETHTOOL, _ETHTOOL_SGRO = 0x400454CA, 0x8946, 0x2C
    _TAP, _NAPI, _NAPI_FRAGS, _MULTI_QUEUE, _NO_PI, _VNET_HDR = 2, 0x10, 0x20, 0x100, 0x1000, 0x4000
    PLAIN = bytes(10)  # a struct virtio_net_hdr that asks for nothing

    def __init__(self, ns: Netns, device: str, fragments: bool = False) -> None:
        """With fragments, each buffer of a writev() after the first becomes a page fragment."""
        if not os.path.exists("/dev/net/tun"):
            run("modprobe tun")
        flags = self._TAP | self._MULTI_QUEUE | self._NO_PI | self._VNET_HDR
        with ns, socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sock:
            self.fd = os.open("/dev/net/tun", os.O_RDWR)
            defer(os.close, self.fd)
            fcntl.ioctl(self.fd, self._TUNSETIFF, struct.pack(
                "16sH22x", device.encode(), flags | fragments * (self._NAPI | self._NAPI_FRAGS)))
            gro_off = (ctypes.c_uint32 * 2)(self._ETHTOOL_SGRO, 0)  # it would pull the headers in
            fcntl.ioctl(sock, self._SIOCETHTOOL,
                        struct.pack("16sP16x", device.encode(), ctypes.addressof(gro_off)))

    def send(self, *frames: bytes) -> None:
        for frame in frames:
            os.write(self.fd, self.PLAIN + frame)


class Everything(Bench):
    """With bare=True it has only "inlet" and "wan", until plug() and configure()."""

    def __init__(self, bare: bool = False) -> None:
        super().__init__(Netns("node", forwarding=True), hops=3)
        module_parameter("mt_silence_ms", 3600_000)  # or an edge would pass responses on
        module_parameter("probe_rate", 10**9)
        self._number = 0
        self.tap = Tap(self.node, "inlet")
        self.node.queue(f"link set inlet address {TAP_MAC.hex(':')} mtu {MTU} up",
                        f"sr tunsrc set {NODE}")
        self.port("wan", "2001:db8:0:1::", "::/0", mtu=MTU)
        roce.install_key(self.node, KEY)
        if not bare:
            self.plug()
            self.configure()

    def plug(self) -> None:
        """Add the other devices and their stock routes, until the scope ends."""
        self.port("tree", "2001:db8:0:2::", "2001:db8:a::/48", mtu=MTU)
        self.port("out", "2001:db8:0:3::", "2001:db8:b::/48", mtu=MTU)
        for device in "feed", "leaf":
            dummy(self.node, device, mtu=MTU)
            defer(self.node.queue, f"link del {device}")
        self.watch(Port(self.node, "leaf"))
        self._route_multicast()

    def _route_multicast(self) -> None:
        def address(text: str) -> bytes:
            return struct.pack("H6x16s4x", socket.AF_INET6, packed(text))

        init, add_mif, add_mfc = 200, 202, 204  # MRT6_*
        sock = self.node.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6)
        sock.setsockopt(socket.IPPROTO_IPV6, init, 1)
        for mif, device in enumerate(("inlet", "feed")):
            sock.setsockopt(socket.IPPROTO_IPV6, add_mif,
                            struct.pack("HBBHI", mif, 0, 1, self.node.ifindex(device), 0))
        for group in RGB_GROUP, MRH_GROUP:
            sock.setsockopt(socket.IPPROTO_IPV6, add_mfc,
                            address(SOURCE) + address(group) + struct.pack("HI28x", 0, 1 << 1))

    def configure(self) -> None:
        """Add the module's routes, objects and qdiscs, or replace those that are there."""
        self.node.queue(*as_verb("replace", ROUTES + OBJECTS))
        self.node.tc(*as_verb("replace", QDISCS))

    def next_number(self, count: int = 1) -> int:
        """The first of that many numbers for samples, and the one before it, all unused."""
        self._number += count + 1
        return self._number - count + 1

    def prepare(self, name: str, **options: int) -> Sample:
        """Return a fresh sample, with the node ready for it, the ports empty and counters at 0."""
        sample = SAMPLES[name](self.next_number(), **options)
        self.tap.send(*sample.before)
        self.collect()
        self.counters.reset()
        return sample

    def forgive_losses(self) -> None:
        """Do not fail for the frames that the captures have missed so far."""
        sol_packet, packet_statistics = 263, 6
        for port in self.ports:
            port.socket.getsockopt(sol_packet, packet_statistics, 8)

    def output(self) -> dict[str, list[bytes]]:
        """Settle, and take what has left by each device, as predictable() has it."""
        return {port.device: list(map(predictable, packets))
                for port, packets in self.collect().items()}

    def check(self, sample: Sample, what: str = "") -> None:
        """Require that all that should come of a sample has, and nothing else."""
        seen = self.output()
        eq(self.counters.refresh().drops(), {}, f"{what}: drops")
        if not self.counters[sample.counter]:
            self.counters.wait(sample.counter)
        for port in self.ports:
            got, expected = seen.get(port.device, []), sample.out.get(port.device, [])
            if len(got) < len(expected):  # it waits for a timer, or in a qdisc
                got += map(predictable, port.wait(len(expected) - len(got)))
            same_packets(by_destination(got), by_destination(expected), f"{what}: on {port}")

    def verify(self, *names: str) -> None:
        """Send these samples, or all, and check each."""
        for name in names or SAMPLES:
            sample = self.prepare(name)
            self.tap.send(sample.frame)
            self.check(sample, name)
