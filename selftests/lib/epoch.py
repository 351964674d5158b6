# SPDX-License-Identifier: GPL-2.0
"""Epochs, digests, aggregates and numbered announcements, as plain bytes.

Like roce.py, this follows the manual's description and shares nothing with the module.
"""

import struct
from typing import Iterable, NamedTuple

from . import roce
from .check import eq
from .packets import packed, unpacked

TLV_EPOCH, AGGREGATE = 126, 0xC1
DIRECT, WAITING, REPORT, SETTLED = 1, 2, 4, 8
RESPONSE, CNP, PRUNE, QUERY, GAP, STALL = range(6)
MASK = (1 << 64) - 1


class Stamp(NamedTuple):
    """The epoch TLV."""

    boot: int = 0xB007B007
    counter: int = 0x5_0000_1234
    membership: int = 0x5_0000_1234
    highest: int = 0
    flags: int = 0
    age_ms: int = 0

    @property
    def tag(self) -> int:
        return self.counter & 0xFFFF

    def tlv(self) -> bytes:
        return roce.tlv(TLV_EPOCH, struct.pack("!IHI", self.flags << 24 | self.highest, self.age_ms,
                                               self.boot)
                        + self.counter.to_bytes(6, "big") + self.membership.to_bytes(6, "big"))

    def renewed(self, by: int = 1) -> "Stamp":
        return self._replace(counter=self.counter + by)

    def changed(self, by: int = 1) -> "Stamp":
        """The first epoch with other receivers."""
        return self._replace(counter=self.counter + by, membership=self.counter + by)

    def wrap(self, inner: bytes, src: str, segments: list[str], tlvs: bytes, **options) -> bytes:
        return roce.wrap(inner, src, segments, self.tlv() + tlvs, epoch=self.tag, **options)


def stamp_of(packet: bytes) -> Stamp:
    wrapped = roce.unwrap(packet)
    kind, value = wrapped.tlvs[0]
    eq((kind, len(value)), (TLV_EPOCH, 22), "the first TLV")
    word, age_ms, boot = struct.unpack_from("!IHI", value)
    stamp = Stamp(boot, int.from_bytes(value[10:16], "big"), int.from_bytes(value[16:], "big"),
                  word & roce.PSN_MASK, word >> 24, age_ms)
    eq(wrapped.epoch, stamp.tag, "the Tag")
    return stamp


def siphash(text: bytes, key: bytes = bytes(16)) -> int:
    """SipHash-2-4."""
    k0, k1 = struct.unpack("<QQ", key)
    v = [word ^ half for word, half in
         zip(struct.unpack("!4Q", b"somepseudorandomlygeneratedbytes"), (k0, k1, k0, k1))]

    def rotate(word: int, bits: int) -> int:
        return (word << bits | word >> 64 - bits) & MASK

    def rounds(count: int) -> None:
        for _ in range(count):
            for a, b, bits, swap in ((0, 1, 13, 1), (2, 3, 16, 0), (0, 3, 21, 0), (2, 1, 17, 1)):
                v[a] = v[a] + v[b] & MASK
                v[b] = rotate(v[b], bits) ^ v[a]
                v[a] = rotate(v[a], 32) if swap else v[a]

    for word, in struct.iter_unpack("<Q", text + bytes(~len(text) % 8) + bytes([len(text)])):
        v[3] ^= word
        rounds(2)
        v[0] ^= word
    v[2] ^= 0xFF
    rounds(4)
    return v[0] ^ v[1] ^ v[2] ^ v[3]


def digest(stamp: Stamp, receivers: Iterable[roce.Receiver]) -> int:
    return (2 * stamp.counter + 1) * sum(
        siphash(packed(each.address) + each.qpn.to_bytes(4, "big")) for each in receivers) & MASK


def aggregate(src: str, proxy: str, qpn: int, stamp: Stamp, psn: int = 0, syndrome: int = 0,
              msn: int = 0, *, kind: int = RESPONSE, count: int = 0, digest: int = 0,
              sid: str = "", hops: int = 0, **options: int) -> bytes:
    body = (struct.pack("!BBHII2x", kind, hops, count, syndrome << 24 | msn, stamp.boot)
            + stamp.counter.to_bytes(6, "big") + digest.to_bytes(8, "big") + packed(proxy))
    if kind in (PRUNE, QUERY, STALL):
        body += packed(sid or src)
    return roce.roce(src, proxy, AGGREGATE, qpn, psn, body,
                     **{"sport": 0xC000 | qpn & 0xFFFF, **options})


class Part(NamedTuple):
    """The numbers of an announcement.  Without a SID, it is a part of the whole group's list."""

    first: int
    count: int
    total: int
    sid: str = "::"
    name: str = "::"
    answer: bool = False

    def announcement(self, source: str, proxy: str, qpn: int) -> bytes:
        body = struct.pack("!HHHBx", self.first, self.count, self.total, self.answer)
        return roce.roce(source, proxy, roce.ANNOUNCEMENT, qpn, 0,
                         body + packed(self.sid) + packed(self.name), sport=0xC000 | qpn & 0xFFFF)


def part_of(packet: bytes) -> Part:
    first, count, total, answer, sid, name = struct.unpack(
        "!HHHBx16s16s", roce.parse_roce(roce.unwrap(packet).inner).body)
    return Part(first, count, total, unpacked(sid), unpacked(name), bool(answer))
