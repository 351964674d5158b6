# SPDX-License-Identifier: GPL-2.0
"""Two data centres, a long link with a bottleneck behind it, and UDP flows across.

The rates are low enough for an emulated CPU.  At these rates seg6pfc's default
limit is its smallest, 256 KiB.
"""

import socket
import struct
import threading
import time
from typing import Any

from .check import PATIENCE, SLOWDOWN, eq, true, wait_eq
from .netns import ROOT, Netns, dummy, veth
from .packets import SO_RCVBUFFORCE
from .sr import Json

DRAWING = r"""
             4 Mbit/s       8 Mbit/s, 10 ms each way       2 Mbit/s
        dc1 ---------- r1 ------------ r2 ------------ r3 ---------- dc2
                      /   End.X.PFC    End             End.DT6
               other '                 knows no PFC"""

# An emulated debug kernel cannot fill links of the drawing's rates, so nothing would queue.
_STRETCH = max(1, int(SLOWDOWN) // 2)
ACCESS, LONG_HAUL, BOTTLENECK = (mbits * 1_000_000 // _STRETCH for mbits in (4, 8, 2))  # bit/s
DELAY_MS = 10

# Tenant 1 sends from dc1 and tenant 2 from other, each to its own address in dc2.
SIDS = {1: "2001:db8:1::101", 2: "2001:db8:1::102"}
SINKS = {1: "2001:db8:3:1::2", 2: "2001:db8:3:1::3"}
R2_END, R3_DT6 = "2001:db8:2::100", "2001:db8:3::100"
LOSSLESS = 3

FRAME = 1000  # octets of a datagram on an access link
_HEADERS = 14 + 40 + 8
_SO_TIMESTAMPNS = 35
_TIMESPEC = struct.Struct("@ll")


def keep_timestamps_on() -> None:
    """Call this once, before any Flow.

    Linux patches its receive path when the first socket asks for timestamps and
    when the last one closes.  QEMU 7.2 can crash a guest that does so under traffic.
    """
    ROOT.socket(socket.AF_INET6, socket.SOCK_DGRAM).setsockopt(
        socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)


def shaper(device: str, rate: int, options: str = "") -> list[str]:
    """The tc commands that make a veth a link of that rate, with seg6pfc as its queue."""
    if _STRETCH > 1 and "watchdog" not in options:
        options += f" watchdog {_STRETCH}s"
    return [f"qdisc add dev {device} root handle 1: tbf rate {rate} burst 16k limit 1",
            f"qdisc add dev {device} parent 1:1 handle 2: seg6pfc speed {rate} {options}"]


def policy(tenant: int, destination: str) -> str:
    """The route by which r1 steers a tenant's packets."""
    return (f"route add {destination} encap seg6 mode encap"
            f" segs {SIDS[tenant]},{R2_END},{R3_DT6} dev to-r2")


class Wan:
    """The nodes of DRAWING.  Nobody sends or obeys a pause until commands() are run."""

    def __init__(self, options: str = "") -> None:
        """The options are for every seg6pfc."""
        self.dc1, self.other, self.dc2 = (
            Netns(name) for name in ("dc1", "other", "dc2"))
        self.r1, self.r2, self.r3 = (
            Netns(name, forwarding=True) for name in ("r1", "r2", "r3"))
        self._connect()
        self._steer()

        self.dc1.tc(*shaper("to-r1", ACCESS, options))
        self.r1.tc(*shaper("to-r2", LONG_HAUL, options))
        self.r2.tc(*(f"qdisc add dev {device} root netem delay {DELAY_MS}ms"
                     for device in ("to-r1", "to-r3")))
        self.r3.tc(*shaper("to-dc2", BOTTLENECK, options))

    def _connect(self) -> None:
        for router, host, link in ((self.r1, self.dc1, "2001:db8:1:1"),
                                   (self.r1, self.other, "2001:db8:1:2"),
                                   (self.r3, self.dc2, "2001:db8:3:1")):
            veth(router, host, f"{link}::1/64", f"{link}::2/64")
            host.queue(f"route add ::/0 via {link}::1")
        self.dc2.queue(f"address add {SINKS[2]}/64 dev to-r3 nodad")

        for number, edge in ((1, self.r1), (3, self.r3)):
            link = f"2001:db8:0:{number}"
            veth(edge, self.r2, f"{link}::1/64", f"{link}::2/64")
            dummy(edge, "sr0", f"2001:db8:{number}::1/128")
            edge.queue(f"route add ::/0 via {link}::2", f"sr tunsrc set 2001:db8:{number}::1")
            self.r2.queue(f"route add 2001:db8:{number}::/48 via {link}::1")

    def _steer(self) -> None:
        for tenant, sid in SIDS.items():
            self.r1.queue(f"route add {sid} encap seg6local action End.X.PFC nh6 2001:db8:0:1::2"
                          f" oif to-r2 tenant {tenant} allow 2001:db8:3::1/128 dev sr0",
                          policy(tenant, SINKS[tenant]))
            self.r3.queue(f"sr pfc tenant add {tenant} dev to-dc2 dst {SINKS[tenant]}/128")
        self.r2.queue(f"route add {R2_END} encap seg6local action End dev to-r3")
        self.r3.queue(f"route add {R3_DT6} encap seg6local action End.DT6 table 254 dev sr0")

    def commands(self, peer: str = f"peer add {SIDS[1]}") -> dict[Netns, list[str]]:
        """The ip commands that carry tenant 1's back-pressure from dc2 to dc1."""
        return {self.r3: ["sr pfc port add to-dc2 tx off",
                          f"sr pfc {peer} dev to-dc2 tenant 1 speed {LONG_HAUL}"],
                self.r1: [f"sr pfc port add to-dc1 tenant 1 rx off speed {ACCESS}"],
                self.dc1: ["sr pfc port add to-r1 tx off"]}

    def enable(self, peer: str = f"peer add {SIDS[1]}") -> "Wan":
        for node, commands in self.commands(peer).items():
            node.batch(*commands)
        return self

    def flow(self, count: int) -> "Flow":
        """Tenant 1's lossless datagrams, as fast as dc1's link takes them."""
        return Flow(self.dc1, self.dc2, SINKS[1], count)


def queue(ns: Netns, tenant: int, priority: int = LOSSLESS) -> Json:
    """That row of "ip -s sr pfc queue show"; empty if the queue was never used."""
    rows: list[Json] = ns.ip_json("-s sr pfc queue show")
    return next((row for row in rows if (row["tenant"], row["priority"]) == (tenant, priority)), {})


class Flow:
    """Numbered datagrams from a blocking socket, which a paused queue therefore stops.

    They wait at the receiver, with the kernel's timestamps, until they are asked for.
    """

    def __init__(self, source: Netns, sink: Netns, address: str, count: int,
                 priority: int = LOSSLESS, rate: int = 0) -> None:
        self.count = count
        self._interval = 8 * FRAME / rate if rate else 0
        self._numbers: list[int] = []
        self._times: list[float] = []

        self._in = sink.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self._in.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        self._in.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        self._in.setblocking(False)
        self._in.bind(("::", 0))

        self._out = source.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self._out.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 16)
        self._out.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, priority << 5)
        self._out.connect((address, self._in.getsockname()[1]))
        self._sender = threading.Thread(target=self._send, daemon=True)

    @staticmethod
    def _payload(number: int) -> bytes:
        return number.to_bytes(2, "big") * ((FRAME - _HEADERS) // 2)

    def _send(self) -> None:
        start = time.monotonic()
        for number in range(self.count):
            if self._interval:
                time.sleep(max(0, start + number * self._interval - time.monotonic()))
            self._out.send(self._payload(number))

    def start(self) -> "Flow":
        self._sender.start()
        return self

    def wait_sent(self) -> "Flow":
        self._sender.join(PATIENCE)
        true(not self._sender.is_alive(), "the sender has finished")
        return self

    def received(self) -> int:
        """How many have arrived so far.  Each must be intact."""
        while True:
            try:
                data, control, _, _ = self._in.recvmsg(FRAME, socket.CMSG_SPACE(_TIMESPEC.size))
            except BlockingIOError:
                return len(self._numbers)
            number = int.from_bytes(data[:2], "big")
            true(data == self._payload(number), f"datagram {number} is intact")
            seconds, nanoseconds = _TIMESPEC.unpack(control[0][2])
            self._numbers.append(number)
            self._times.append(seconds + nanoseconds / 1e9)

    def expect_all(self) -> "Flow":
        self.wait_sent()
        wait_eq(self.received, self.count, "datagrams received")
        eq(sorted(self._numbers), list(range(self.count)), "their numbers")
        return self

    def lost(self, *routers: Netns) -> int:
        """Wait until every datagram has arrived or was dropped by these nodes' queues."""
        def dropped() -> int:
            rows: list[Any] = [row for ns in routers for row in ns.ip_json("-s sr pfc queue show")]
            return sum(row["drops"] for row in rows)

        self.wait_sent()
        wait_eq(lambda: self.received() + dropped(), self.count, "received or dropped")
        return self.count - len(self._numbers)

    def rate(self) -> float:
        """Bits per second at the receiver, after the first tenth, which a full bucket speeds up."""
        times = self._times[self.received() // 10:]
        return 8 * FRAME * (len(times) - 1) / (times[-1] - times[0])
