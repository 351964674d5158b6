# SPDX-License-Identifier: GPL-2.0
"""Probes and their answers, as Documentation/probes.rst describes them."""

import socket
import struct

from .packets import ipv6, packed

PORT, NEXT_HEADER = 18792, 253
QUIET = 1
ROOT, LEAF, BARE = 1, 2, 4
END_MT, END_REPLICATE, END_RGB, MRH = 1, 2, 4, 6
ID = 0x01020304


def probe(port: int = 0, *, flags: int = 0, path: tuple[int, ...] = (), size: int = 168,
          number: int = ID) -> bytes:
    """With port 0 it is what a program sends."""
    return struct.pack(f"!4sIIHBB16x{len(path)}H", b"S6P1", number, 0, port, flags, len(path),
                       *path).ljust(max(size, 168), b"\0")


def in_srh(src: str, sid: str, proxy: str, payload: bytes) -> bytes:
    """As an End.MT head sends it."""
    srh = bytes([NEXT_HEADER, 4, 4, 1, 1, 0, 0, 0]) + packed(proxy) + packed(sid)
    return ipv6(src, sid, socket.IPPROTO_ROUTING, srh + payload)


def answer(behavior: int, flags: int, hops: int, size: int, sid: str, detail: bytes = b"", *,
           bfr_id: int = 0, node: str = "::", number: int = ID) -> bytes:
    return struct.pack("!4sIBBHHHI16s16s", b"S6A1", number, behavior, flags, hops, size, 0,
                       bfr_id, packed(sid), packed(node)) + detail
