# SPDX-License-Identifier: GPL-2.0
"""The bench on which packets are timed.

    source --- router --- out0 .. out7 (dummies)
"""

import subprocess
import tempfile
from contextlib import contextmanager
from typing import NamedTuple

from lib import Netns, defer, dummy, ge, le, mac_of, scope, veth

OUTS = [f"out{n}" for n in range(8)]
ROUTER, SOURCE, SID, PROXY = "2001:db8::1", "2001:db8::2", "2001:db8:e::1", "2001:db8:f::1"
# The most that one sendmmsg() takes.  In User Mode Linux the call alone costs 10 us or more.
BATCH = 1024
# MLD reports and the like, which the router sends of its own.
CHATTER = 64
ETH_HLEN = 14


def beyond(n):
    """An address behind out(n % 8)."""
    return f"2001:db8:{n % 8 + 1}::{n + 1:x}"


class Stream(NamedTuple):
    """Packets that differ only in their patch, which goes at the offset."""

    packet: bytes
    patches: list[bytes]
    offset: int = 0

    @classmethod
    def of(cls, packets):
        return cls(packets[0], packets)

    @classmethod
    def repeat(cls, packet, count):
        return cls(packet, [packet[:1]] * count)

    def part(self, index, parts):
        size = len(self.patches) // parts
        return self._replace(patches=self.patches[index * size:(index + 1) * size])


class Router:
    def __init__(self, *commands):
        self.ns, self.source = Netns("router", forwarding=True), Netns("source")
        veth(self.ns, self.source, f"{ROUTER}/64", f"{SOURCE}/64", mtu=9000)
        for n, out in enumerate(OUTS):
            dummy(self.ns, out, mtu=9000)
            self.ns.queue(f"link set {out} multicast on",
                          f"route add 2001:db8:{n + 1}::/48 via fe80::2 dev {out}")
        self.ns.batch("route add blackhole ::/0", *commands)
        self.mac = bytes.fromhex(mac_of(self.ns, "to-source").replace(":", ""))

    def load(self, stream):
        """Return a function that starts to send the stream."""
        frame = self.mac + b"\x02\0\0\0\0\x01\x86\xdd" + stream.packet
        command = (f"blast to-router {BATCH} {len(frame)} {ETH_HLEN + stream.offset} "
                   f"{len(stream.patches[0])}").split()
        file = tempfile.TemporaryFile()
        defer(file.close)
        file.write(frame + b"".join(stream.patches))

        def start(*wrapper):
            file.seek(0)
            return self.source.spawn([*wrapper, *command], stdin=file, stdout=subprocess.PIPE)
        return start

    def blast(self, stream, copies=0, wrapper=()):
        """Send the stream, check what comes out, and return the time of each batch."""
        with scope(), self.expect(copies * len(stream.patches)):
            return batch_times(self.load(stream)(*wrapper))

    def sent(self):
        with self.ns, open("/proc/thread-self/net/dev") as file:
            return sum(int(words[10]) for words in map(str.split, file) if words[0][:-1] in OUTS)

    @contextmanager
    def expect(self, copies):
        before = self.sent()
        yield
        came_out = self.sent() - before
        ge(came_out, copies, "copies")
        le(came_out, copies + CHATTER, "copies")


def batch_times(process):
    output, _ = process.communicate()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return list(map(int, output.split()))
