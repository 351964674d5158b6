# SPDX-License-Identifier: GPL-2.0
"""seg6extd, and a client of its group service that follows the manual, not the C code."""

import itertools
import random
import signal
import socket
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple, Sequence

from .check import PATIENCE, Failure, eq, true, wait_for
from .cleanup import defer
from .command import need_program
from .netns import Netns
from .roce import Receiver
from .scratch import scratch
from .tree import Tree

PORT = 18792
SET, CLAIM, DONE, REFUSED, STALLED, RESUMED, TOO_BIG, ENDED = range(1, 9)
(MALFORMED, VERSION, SOURCE, RECEIVER, GROUP_TAKEN, QUEUE_PAIR_TAKEN, LIMIT, GONE, TIMEOUT,
 HEAD) = range(1, 11)
_NOTICE = struct.Struct("!2sBBIBB2xIII16s216s")
# Of a thousand random QPNs, two are the same in one run of 34.  Tests use lower ones by hand.
_group_qpns = itertools.count(0xA00000)


def tree_config(tree: Tree, options: str = "") -> str:
    """Every host of the tree may send, and is listed behind its router."""
    sources = ",".join(map(tree.hosts_prefix, tree.routers.values()))
    return f"serve {tree.proxy} sources {sources} {options}\n" + "".join(
        f"edge {router.sid} hosts {tree.hosts_prefix(router)}\n"
        for router in tree.routers.values() if not router.children)


class Daemon:
    """It runs until the scope ends in which it was made, even if a test restarts it."""

    def __init__(self, ns: Netns, config: str) -> None:
        need_program("seg6extd", "run make tools")
        self.ns, self.path = ns, scratch() / "seg6extd.conf"
        self.log = self.path.with_name("log")
        self.path.write_text(config)
        defer(self._end)
        self.start()

    def _end(self) -> None:
        self.process.kill()
        self.process.wait()

    def start(self) -> None:
        with self.ns, self.log.open("w") as log:
            self.process = subprocess.Popen(["seg6extd", "--config", self.path], stderr=log)
        self._await("ready", 0)

    def stop(self, number: int = signal.SIGTERM) -> None:
        self.process.send_signal(number)
        eq(self.process.wait(PATIENCE), 0 if number == signal.SIGTERM else -number, "its status")

    def reload(self, config: str, expected: str = "reloaded") -> str:
        """Return what it logs."""
        start = len(self.log.read_text())
        self.path.write_text(config)
        self.process.send_signal(signal.SIGHUP)
        return self._await(expected, start)

    def peak_kib(self) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0])

    def _await(self, text: str, start: int) -> str:
        def logged() -> bool:
            if self.process.poll() is not None:
                raise Failure(f"seg6extd has ended: {self.log.read_text()}")
            return text in self.log.read_text()[start:]

        wait_for(logged, f"seg6extd to log {text!r}")
        return self.log.read_text()[start:]


def gid(address: str) -> bytes:
    return socket.inet_pton(socket.AF_INET6, address if ":" in address else f"::ffff:{address}")


def header(kind: int, size: int, version: int = 1) -> bytes:
    return struct.pack("!2sBBI", b"MT", version, kind, size)


def request(kind: int, token: int, qpn: int, source_qpn: int, receivers: Sequence[Receiver] = (),
            edge: str = "::") -> bytes:
    body = struct.pack("!QII", token, qpn, source_qpn) + b"".join(
        struct.pack("!16s16sIIQ", gid(each.address), gid(edge), bool(each.va) << 24 | each.qpn,
                    each.rkey, each.va) for each in receivers)
    return header(kind, 8 + len(body)) + body


class Notice(NamedTuple):
    kind: int
    reason: int
    receiver: bytes
    text: str
    next_psn: int


class Client:
    """One connection, from a host in ns that has the address source."""

    def __init__(self, ns: Netns, source: str, proxy: str, qpn: int = 0, token: int = 0) -> None:
        self.qpn = qpn or next(_group_qpns)
        self.token = token or random.randrange(1, 1 << 64)
        self.socket = ns.socket(socket.AF_INET6 if ":" in proxy else socket.AF_INET,
                                socket.SOCK_STREAM)
        self.socket.settimeout(PATIENCE)
        self.socket.bind((source, 0))
        self.socket.connect((proxy, PORT))

    def hear(self) -> Notice:
        data = b""
        while len(data) < _NOTICE.size:
            if not (more := self.socket.recv(_NOTICE.size - len(data))):
                raise Failure("the service has hung up")
            data += more
        magic, version, kind, size, reason, _, next_psn, *_, receiver, text = _NOTICE.unpack(data)
        eq((magic, version, size), (b"MT", 1, _NOTICE.size), "the header")
        return Notice(kind, reason, receiver, text.rstrip(b"\0").decode(), next_psn)

    def ask(self, data: bytes) -> Notice:
        self.socket.sendall(data)
        return self.hear()

    def set(self, receivers: Sequence[Receiver], source_qpn: int = 0, edge: str = "::") -> Notice:
        return self.ask(request(SET, self.token, self.qpn, source_qpn or self.qpn, receivers, edge))

    def claim(self) -> Notice:
        return self.ask(request(CLAIM, self.token, self.qpn, self.qpn))

    def end(self) -> None:
        """Return once the group is gone."""
        self.socket.shutdown(socket.SHUT_WR)
        true(self.is_closed(), "the service has hung up")

    def is_closed(self) -> bool:
        try:
            return not self.socket.recv(1)
        except ConnectionResetError:
            return True
