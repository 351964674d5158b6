# SPDX-License-Identifier: GPL-2.0
"""RoCEv2 over IPv6, and its wrapping for End.MT, as plain bytes.

Written from the specifications, and sharing nothing with the module: the ICRC
is computed afresh over the whole packet, by zlib.
"""

import hashlib
import hmac
import socket
import struct
import zlib
from typing import Any, Mapping, NamedTuple, Sequence

from .check import eq
from .netns import Netns
from .packets import IPV6_HLEN, ipv6, packed, parse_ipv6, patch, transport_checksum, udp6, unpacked

ROCE_PORT = 4791
PSN_MASK = 0xFFFFFF
BTH_OFFSET = IPV6_HLEN + 8

(SEND_FIRST, SEND_MIDDLE, SEND_LAST, SEND_LAST_IMM, SEND_ONLY, SEND_ONLY_IMM,
 WRITE_FIRST, WRITE_MIDDLE, WRITE_LAST, WRITE_LAST_IMM, WRITE_ONLY, WRITE_ONLY_IMM,
 READ_REQUEST, READ_RESPONSE_FIRST, READ_RESPONSE_MIDDLE, READ_RESPONSE_LAST, READ_RESPONSE_ONLY,
 ACKNOWLEDGE, ATOMIC_ACKNOWLEDGE, COMPARE_SWAP, FETCH_ADD) = range(0x15)
SEND_LAST_INVALIDATE, SEND_ONLY_INVALIDATE = 0x16, 0x17
UC_SEND_ONLY, CNP, ANNOUNCEMENT = 0x24, 0x81, 0xC0

WITH_RETH = (WRITE_FIRST, WRITE_ONLY, WRITE_ONLY_IMM)
WITH_IETH = (SEND_LAST_INVALIDATE, SEND_ONLY_INVALIDATE)
WITH_IMMEDIATE = (SEND_LAST_IMM, SEND_ONLY_IMM, WRITE_LAST_IMM, WRITE_ONLY_IMM)
REQUESTS = (*range(SEND_FIRST, READ_REQUEST), *WITH_IETH)

# AETH syndromes.  An ACK's low five bits are a credit code, and an RNR NAK's a timer code.
ACK, RNR_NAK, NO_CREDITS = 0x00, 0x20, 0x1F
NAK_SEQUENCE, NAK_INVALID_REQUEST, NAK_REMOTE_ACCESS, NAK_REMOTE_OPERATION = range(0x60, 0x64)

TLV_PAD1, TLV_PADN, TLV_HMAC, TLV_MT, TLV_MEMORY = 0, 4, 5, 124, 125
RECEIVERS_PER_TLV = 11
SRH_FLAG_HMAC = 0x08  # from before RFC 8754; Linux still sets and needs it


def icrc(packet: bytes) -> bytes:
    """The ICRC that belongs in the last four octets of an IPv6, IPv4 or RoCE v1 packet."""
    masked = bytearray(packet[:-4])
    if packet[0] >> 4 == 4:
        bth = 4 * (packet[0] & 0xF) + 8
        variant = [1, 8, 10, 11, bth - 2, bth - 1]
    else:
        masked[0] |= 0x0F
        over_udp = packet[6] == socket.IPPROTO_UDP
        bth = BTH_OFFSET if over_udp else IPV6_HLEN
        variant = [1, 2, 3, 7] + ([bth - 2, bth - 1] if over_udp else [])
    for offset in (*variant, bth + 4):
        masked[offset] = 0xFF
    return zlib.crc32(b"\xff" * 8 + masked).to_bytes(4, "little")


def icrc_is_valid(packet: bytes) -> bool:
    return packet[-4:] == icrc(packet)


def with_udp_checksum(packet: bytes) -> bytes:
    packet = patch(packet, BTH_OFFSET - 2, bytes(2))
    value = transport_checksum(unpacked(packet[8:24]), unpacked(packet[24:40]),
                               socket.IPPROTO_UDP, packet[IPV6_HLEN:]) or 0xFFFF
    return patch(packet, BTH_OFFSET - 2, value.to_bytes(2, "big"))


def roce(src: str, dst: str, opcode: int, qpn: int, psn: int, body: bytes = b"", *,
         sport: int = 0xC000, ack_request: bool = False, pad: int = 0, pkey: int = 0xFFFF,
         becn: bool = False, summed: bool = False, **header: int) -> bytes:
    """A packet with body between its BTH and ICRC.  Further arguments are those of ipv6()."""
    bth = struct.pack("!BBHII", opcode, pad << 4, pkey, becn << 30 | qpn,
                      ack_request << 31 | psn & PSN_MASK)
    packet = udp6(src, dst, sport, ROCE_PORT, bth + body + bytes(4), summed=False, **header)
    packet = packet[:-4] + icrc(packet)
    return with_udp_checksum(packet) if summed else packet


def request(src: str, dst: str, qpn: int, psn: int, payload: bytes = b"data", *,
            opcode: int = SEND_ONLY, va: int = 0, rkey: int = 0, immediate: int = 0x1EE7C0DE,
            ack_request: bool = True, **options: Any) -> bytes:
    """A request with the headers that its opcode calls for, padded to four octets."""
    headers = b""
    if opcode in (*WITH_RETH, READ_REQUEST):
        headers = struct.pack("!QII", va, rkey, len(payload))
    elif opcode in (COMPARE_SWAP, FETCH_ADD):
        headers = struct.pack("!QIQQ", va, rkey, 1, 0)
    elif opcode in WITH_IETH:
        headers = struct.pack("!I", rkey)
    if opcode in WITH_IMMEDIATE:
        headers += struct.pack("!I", immediate)
    pad = -len(payload) % 4
    return roce(src, dst, opcode, qpn, psn, headers + payload + bytes(pad), pad=pad,
                ack_request=ack_request, **options)


def response(src: str, dst: str, qpn: int, psn: int, syndrome: int = ACK | NO_CREDITS,
             msn: int = 0, **options: Any) -> bytes:
    """An ACK or, by its syndrome, a NAK."""
    return roce(src, dst, ACKNOWLEDGE, qpn, psn, struct.pack("!I", syndrome << 24 | msn), **options)


def cnp(src: str, dst: str, qpn: int, hops: int = 0, **options: Any) -> bytes:
    return roce(src, dst, CNP, qpn, 0, bytes([hops]) + bytes(15), becn=True, **options)


def aggregate(src: str, dst: str, qpn: int, psn: int, syndrome: int = ACK | NO_CREDITS,
              msn: int = 0, *, epoch: int, count: int, **options: Any) -> bytes:
    """A response that speaks for count receivers."""
    return response(src, dst, qpn, psn, syndrome, msn, sport=epoch, flow_label=count, **options)


class Roce(NamedTuple):
    src: str
    dst: str
    opcode: int
    qpn: int
    psn: int
    body: bytes
    sport: int
    flow_label: int
    tclass: int
    hop_limit: int
    udp_checksum: int

    @property
    def syndrome(self) -> int:
        return self.body[0]

    @property
    def msn(self) -> int:
        return int.from_bytes(self.body[1:4], "big")


def parse_roce(packet: bytes) -> Roce:
    """Fail unless lengths, port, ICRC and any UDP checksum are right."""
    ip = parse_ipv6(packet)
    eq(ip.next_header, socket.IPPROTO_UDP, "Next Header")
    sport, dport, length, udp_checksum, opcode, qpn, psn = struct.unpack_from("!HHHHB3xII",
                                                                              ip.payload)
    eq((dport, length), (ROCE_PORT, len(ip.payload)), "UDP port and length")
    eq(packet[-4:], icrc(packet), "ICRC")
    if udp_checksum:
        eq(transport_checksum(ip.src, ip.dst, ip.next_header, ip.payload), 0, "UDP checksum")
    return Roce(ip.src, ip.dst, opcode, qpn & 0xFFFFFF, psn & PSN_MASK, ip.payload[20:-4], sport,
                ip.flow_label, ip.tclass, ip.hop_limit, udp_checksum)


class Receiver(NamedTuple):
    address: str
    qpn: int
    va: int = 0
    rkey: int = 0


def tlv(kind: int, value: bytes) -> bytes:
    return bytes([kind, len(value)]) + value


def mt_tlv(edge: str, receivers: Sequence[Receiver]) -> bytes:
    return tlv(TLV_MT, struct.pack("!2x16sB3x", packed(edge), len(receivers)) + b"".join(
        struct.pack("!16sI", packed(each.address), each.qpn << 8) for each in receivers))


def memory_tlv(edge: str, receivers: Sequence[Receiver]) -> bytes:
    return tlv(TLV_MEMORY, struct.pack("!2x16s", packed(edge)) + b"".join(
        struct.pack("!QI", each.va, each.rkey) for each in receivers))


def group_tlvs(edges: Mapping[str, Sequence[Receiver]], memory: bool = False) -> bytes:
    """Each edge's End.MT TLV, repeated as often as its receivers need."""
    parts = [(edge, receivers[first:first + RECEIVERS_PER_TLV])
             for edge, receivers in edges.items()
             for first in range(0, len(receivers), RECEIVERS_PER_TLV)]
    return b"".join(mt_tlv(*part) + (memory_tlv(*part) if memory else b"") for part in parts)


# What a data packet carries when its receivers were announced.
ANNOUNCED = mt_tlv("::", [])


def padding(length: int) -> bytes:
    return bytes(length) if length < 2 else tlv(TLV_PADN, bytes(length - 2))


class Key(NamedTuple):
    id: int
    secret: bytes
    algorithm: str = "sha256"


def install_key(ns: Netns, key: Key) -> None:
    # ip asks a terminal for the secret if it has one.
    ns.run(f"setsid --wait ip sr hmac set {key.id} {key.algorithm}",
           stdin=key.secret.decode() + "\n")


def hmac_tlv(key: Key, src: str, segments: Sequence[str]) -> bytes:
    """The TLV of RFC 8754 section 2.1.2, for segments in the order of travel."""
    text = packed(src) + struct.pack("!BBI", len(segments) - 1, SRH_FLAG_HMAC, key.id)
    text += b"".join(map(packed, reversed(segments)))
    digest = hmac.digest(key.secret, text, getattr(hashlib, key.algorithm))
    return tlv(TLV_HMAC, struct.pack("!2xI32s", key.id, digest))


def wrap(inner: bytes, src: str, segments: Sequence[str], tlvs: bytes = b"", *, epoch: int = 0,
         left: int | None = None, key: Key | None = None, next_header: int = socket.IPPROTO_IPV6,
         **header: int) -> bytes:
    """Add an outer header and SRH.  Segments are in the order of travel; TLVs get padded."""
    left = len(segments) - 1 if left is None else left
    body = b"".join(map(packed, reversed(segments))) + tlvs + padding(-len(tlvs) % 8)
    if key:
        body += hmac_tlv(key, src, segments)
    srh = struct.pack("!BBBBBBH", next_header, len(body) // 8, 4, left, len(segments) - 1,
                      SRH_FLAG_HMAC if key else 0, epoch) + body
    return ipv6(src, segments[-1 - left], socket.IPPROTO_ROUTING, srh + inner, **header)


def announcement(src: str, proxy: str, qpn: int, psn: int = 0) -> bytes:
    """The inner packet of an announcement; wrap() it with the TLVs."""
    return roce(src, proxy, ANNOUNCEMENT, qpn, psn)


class Wrapped(NamedTuple):
    src: str
    dst: str
    segments: list[str]  # in the order of travel
    left: int
    epoch: int
    tlvs: list[tuple[int, bytes]]  # type and value, with the padding
    inner: bytes

    def edges(self) -> dict[str, list[Receiver]]:
        """The receivers that the End.MT and memory TLVs list."""
        edges: dict[str, list[Receiver]] = {}
        listed = 0
        for kind, value in self.tlvs:
            if kind == TLV_MT:
                listed = value[18]
                eq(len(value), 22 + 20 * listed, "Length of an End.MT TLV")
                edges.setdefault(unpacked(value[2:18]), []).extend(
                    Receiver(unpacked(address), word >> 8)
                    for address, word in struct.iter_unpack("!16sI", value[22:]))
            elif kind == TLV_MEMORY:
                eq(len(value), 18 + 12 * listed, "Length of a memory TLV")
                receivers = edges[unpacked(value[2:18])]
                for index, (va, rkey) in enumerate(struct.iter_unpack("!QI", value[18:]), -listed):
                    receivers[index] = receivers[index]._replace(va=va, rkey=rkey)
        return edges


def unwrap(packet: bytes) -> Wrapped:
    ip = parse_ipv6(packet)
    _, length, kind, left, last, _, epoch = struct.unpack_from("!BBBBBBH", ip.payload)
    eq((ip.next_header, kind), (socket.IPPROTO_ROUTING, 4), "Next Header and Routing Type")
    srh, inner = ip.payload[:8 + 8 * length], ip.payload[8 + 8 * length:]
    segments = [unpacked(srh[8 + 16 * index:][:16]) for index in range(last, -1, -1)]
    tlvs, rest = [], srh[24 + 16 * last:]
    while rest:
        size = 1 if rest[0] == TLV_PAD1 else 2 + rest[1]
        eq(len(rest[:size]), size, "octets of a TLV within the SRH")
        tlvs.append((rest[0], rest[2:size]))
        rest = rest[size:]
    return Wrapped(ip.src, ip.dst, segments, left, epoch, tlvs, inner)
