# SPDX-License-Identifier: GPL-2.0
"""What the two suites that fuzz the live kernel share."""

import ctypes
import os
import random
import socket
import struct

from lib import defer

COUNT = int(os.environ.get("SEG6EXT_FUZZ_COUNT", 10000))
SEED = int(os.environ.get("SEG6EXT_FUZZ_SEED", 1))
NETLINK_COUNT = COUNT // 10
PACKET_COUNT = COUNT - NETLINK_COUNT

SO_ATTACH_FILTER, SO_DETACH_FILTER = 26, 27

# Bounds of integers, Next Header values, code points, and opcodes of RoCE.
OCTETS = bytes([0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 17, 0x16, 0x17, 0x1F, 0x20, 41, 43, 44, 58, 59,
                60, 0x3F, 0x40, 0x60, 124, 125, 0x7E, 0x7F, 0x80, 0x81, 143, 0xC0, 253, 0xFE, 0xFF])


class Mutator(random.Random):
    """One for each test, so that a test that is run alone sends the same."""

    def __init__(self, name):
        super().__init__(f"{SEED}/{name}")

    def below(self, limit):
        return int(self.random() * limit)

    def edit(self, data, start, end, other):
        """Change a bytearray once, between start and end.  It may borrow from the other."""
        at = start + self.below(max(0, min(end, len(data)) - start))
        size = 1 << self.below(6)
        kind = self.below(16) if at < len(data) else 15
        if kind < 4:
            data[at] ^= 1 << self.below(8)
        elif kind < 7:
            data[at] = self.choice(OCTETS)
        elif kind < 9:
            data[at] = data[at] + self.choice((-8, -2, -1, 1, 2, 8)) & 0xFF
        elif kind == 9:
            size = len(data[at:at + size])
            data[at:at + size] = self.choice((bytes(size), b"\xff" * size, self.randbytes(size)))
        elif kind == 10:
            data[at:at + size] = other[at:at + size]
        elif kind == 11:
            data[at:] = other[self.choice((at, self.below(len(other)))):]
        elif kind == 12:
            del data[at:at + size]
        elif kind == 13:
            del data[at:]
        elif kind == 14:
            data[at:at] = data[at:at + size] * (1 << self.below(6))
        else:
            data[at:at] = self.randbytes(size)


def stop_capturing(node):
    """Until the scope ends.  Nobody reads what comes of mutations."""
    drop_all = ctypes.create_string_buffer(struct.pack("HBBI", 0x06, 0, 0, 0))
    for port in node.ports:
        port.socket.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER,
                               struct.pack("HP", 1, ctypes.addressof(drop_all)))
        defer(port.socket.setsockopt, socket.SOL_SOCKET, SO_DETACH_FILTER, 0)


def share(total, names, name):
    """One name's part of the total.  The parts add up to it."""
    return (total + sorted(names).index(name)) // len(names)


def rounds(count, size):
    return [min(size, count - done) for done in range(0, count, size)]


def listing(counter):
    return ", ".join(f"{name} {count}" for name, count in counter.most_common() if count)
