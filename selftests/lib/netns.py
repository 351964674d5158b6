# SPDX-License-Identifier: GPL-2.0
"""Network namespaces and the links between them.

Starting a process is the slow part under emulation.  So namespaces are made and
entered by system calls, and ip commands can be queued for one "ip -batch".
"""

import ctypes
import errno
import fcntl
import itertools
import json
import os
import re
import socket
import struct
import subprocess
import threading
import zlib
from typing import Any

from .check import Failure, contains, wait_for
from .cleanup import defer
from .command import Command, CommandError, run, spawn

_RUN_DIR = "/run/netns"
_CLONE_NEWNET = 0x40000000
_MS_BIND, _MS_REC, _MS_SHARED = 0x1000, 0x4000, 0x100000
_MNT_DETACH = 2
_SIOCGIFFLAGS, _SIOCETHTOOL, _ETHTOOL_GLINK, _IFF_RUNNING = 0x8913, 0x8946, 0xA, 0x40

_libc = ctypes.CDLL(None, use_errno=True)
_serial = itertools.count()


def _syscall(name: str, *args: object) -> None:
    if getattr(_libc, name)(*args):
        error = ctypes.get_errno()
        raise OSError(error, f"{name}: {os.strerror(error)}")


def _mount(source: str, target: str, flags: int) -> None:
    _syscall("mount", source.encode(), target.encode(), b"none", ctypes.c_ulong(flags), None)


def _prepare_run_dir() -> None:
    """Make it a shared mount point, as "ip netns add" does."""
    os.makedirs(_RUN_DIR, exist_ok=True)
    try:
        _mount("", _RUN_DIR, _MS_SHARED | _MS_REC)
    except OSError:
        _mount(_RUN_DIR, _RUN_DIR, _MS_BIND | _MS_REC)
        _mount("", _RUN_DIR, _MS_SHARED | _MS_REC)


def _lines(commands: tuple[str, ...]) -> list[str]:
    return [line.strip() for text in commands for line in text.splitlines() if line.strip()]


class _Trail(threading.local):
    """The namespaces that this thread has to return to."""

    def __init__(self) -> None:
        self.fds: list[int] = []


_trail = _Trail()


def _remember_namespace() -> None:
    _trail.fds.append(os.open("/proc/thread-self/ns/net", os.O_RDONLY))


def _enter_unprivileged() -> None:
    """A process with threads cannot make a user namespace, so a child does."""
    with subprocess.Popen(["unshare", "-Urn", "sh", "-c", "echo; read -r _"],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdout
        child.stdout.readline()
        with open(f"/proc/{child.pid}/ns/net", "rb") as target:
            _syscall("setns", target.fileno(), _CLONE_NEWNET)


class Netns:
    """A namespace that lasts until the scope ends, with lo up and without DAD.

    Inside "with ns:", the thread's new sockets and processes belong to it.
    An unprivileged one belongs to a user namespace of its own.
    """

    def __init__(self, label: str, forwarding: bool = False, unique: bool = True,
                 unprivileged: bool = False) -> None:
        self.label = label
        self.name = f"{label}-{os.getpid()}-{next(_serial)}" if unique else label
        self.path = f"{_RUN_DIR}/{self.name}"

        _prepare_run_dir()
        os.close(os.open(self.path, os.O_CREAT | os.O_EXCL, 0))
        defer(self.delete)
        _remember_namespace()
        try:
            if unprivileged:
                _enter_unprivileged()
            else:
                _syscall("unshare", _CLONE_NEWNET)
            _mount("/proc/thread-self/ns/net", self.path, _MS_BIND)
            for scope in ("all", "default"):
                _write_sysctl(f"net/ipv6/conf/{scope}/accept_dad", 0)
                _write_sysctl(f"net/ipv6/conf/{scope}/router_solicitations", 0)
            _write_sysctl("net/ipv6/conf/all/forwarding", int(forwarding))
            _write_sysctl("net/ipv4/ip_forward", int(forwarding))
        finally:
            self.__exit__()
        self.queue("link set lo up")

    def __repr__(self) -> str:
        return self.label

    def __enter__(self) -> "Netns":
        Netns.flush()
        self._enter()
        return self

    def _enter(self) -> None:
        with open(self.path, "rb") as target:
            _remember_namespace()
            _syscall("setns", target.fileno(), _CLONE_NEWNET)

    def __exit__(self, *exception: object) -> None:
        fd = _trail.fds.pop()
        _syscall("setns", fd, _CLONE_NEWNET)
        os.close(fd)

    def delete(self) -> None:
        """Drop the name.  The kernel frees the namespace later, once nothing uses it."""
        _queues.pop(self, None)
        _links[:] = [link for link in _links if all(ns is not self for ns, _ in link[1])]
        if os.path.exists(self.path):
            _libc.umount2(self.path.encode(), _MNT_DETACH)
            os.unlink(self.path)

    def queue(self, *commands: str) -> None:
        """Have ip commands run, in one process, before any namespace is next used."""
        _queues.setdefault(self, []).extend(_lines(commands))

    def batch(self, *commands: str) -> None:
        """Run ip commands now.  Each argument holds one or more lines."""
        self.queue(*commands)
        Netns.flush()

    @staticmethod
    def flush() -> None:
        """Run what is queued in every namespace."""
        links = _links.copy()
        _links.clear()
        _batch("ip", [command for command, _ in links])
        while _queues:
            ns = next(iter(_queues))
            ns._enter()
            try:
                _batch("ip", _queues.pop(ns))
            finally:
                ns.__exit__()
        for _, ends in links:
            for ns, device in ends:
                ns._wait_for_link(device)

    def _wait_for_link(self, device: str) -> None:
        """The kernel acts on a new carrier up to a second later, and drops packets until then."""
        self._enter()
        try:
            with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sock:
                wait_for(lambda: _link_has_settled(sock, device), f"{device} in {self} to run")
        finally:
            self.__exit__()

    def run(self, command: Command, **options: Any) -> "subprocess.CompletedProcess[str]":
        with self:
            return run(command, **options)

    def spawn(self, command: Command, **options: Any) -> "subprocess.Popen[Any]":
        with self:
            return spawn(command, **options)

    def socket(self, family: int, kind: int, protocol: int = 0) -> socket.socket:
        """A socket of this namespace, open until the scope ends."""
        with self:
            sock = socket.socket(family, kind, protocol)
        defer(sock.close)
        return sock

    def ip(self, arguments: str) -> str:
        return self.run(f"ip {arguments}").stdout

    def ip_json(self, arguments: str) -> Any:
        return json.loads(self.ip(f"-j {arguments}"))

    def ip_error(self, arguments: str, expected: str = "") -> str:
        """Run an ip command that must fail and say what is expected; return what it said."""
        result = self.run(f"ip {arguments}", check=False)
        if result.returncode <= 0:
            raise Failure(f"ip {arguments}: status {result.returncode}, expected a refusal")
        contains(result.stderr, expected, f"ip {arguments}")
        return result.stderr

    def tc(self, *commands: str) -> None:
        with self:
            _batch("tc", _lines(commands))

    def qdisc(self, device: str) -> Any:
        """The device's root qdisc, with its statistics."""
        return json.loads(self.run(f"tc -s -j qdisc show dev {device} root").stdout)[0]

    def sysctl(self, name: str, value: object = None) -> str:
        """Return a sysctl such as net.ipv6.conf.all.seg6_enabled, and then set it if asked."""
        path = name if "/" in name else name.replace(".", "/")
        with self, open(f"/proc/sys/{path}") as file:
            old = file.read().strip()
            if value is not None:
                _write_sysctl(path, value)
        return old

    def ifindex(self, device: str) -> int:
        with self:
            return socket.if_nametoindex(device)

    def link_stats(self, device: str) -> dict[str, int]:
        """rx_bytes, rx_packets, tx_bytes and tx_packets of a device."""
        with self, open("/proc/thread-self/net/dev") as file:
            rows = dict(line.strip().split(":") for line in file if ":" in line)
        values = [int(word) for word in rows[device].split()]
        return {"rx_bytes": values[0], "rx_packets": values[1],
                "tx_bytes": values[8], "tx_packets": values[9]}

    def snmp6(self) -> dict[str, int]:
        """The stock IPv6 counters, such as Ip6OutForwDatagrams."""
        with self, open("/proc/thread-self/net/snmp6") as file:
            return {name: int(value) for name, value in map(str.split, file)}


class _RootNetns(Netns):
    """The namespace that the suite started in."""

    def __init__(self) -> None:
        self.label = "root"
        self.name = str(os.getpid())  # ip takes a PID wherever it takes a name
        self.path = f"/proc/self/fd/{os.open('/proc/self/ns/net', os.O_RDONLY)}"


ROOT: Netns = _RootNetns()

_queues: dict[Netns, list[str]] = {}
_links: list[tuple[str, list[tuple[Netns, str]]]] = []


def _link_has_settled(sock: socket.socket, device: str) -> bool:
    def ask(request: int, argument: bytes = b"") -> bytes:
        return fcntl.ioctl(sock, request, struct.pack("16s24s", device.encode(), argument))[16:]

    link = (ctypes.c_uint32 * 2)(_ETHTOOL_GLINK, 0)
    try:
        flags, = struct.unpack_from("H", ask(_SIOCGIFFLAGS))
        # This takes RTNL, and so waits for an event that is half handled.
        ask(_SIOCETHTOOL, struct.pack("P", ctypes.addressof(link)))
    except OSError as error:
        if error.errno != errno.ENODEV:
            raise
        return True  # renamed or moved meanwhile
    return bool(flags & _IFF_RUNNING) or not link[1]


def _write_sysctl(path: str, value: object) -> None:
    with open(f"/proc/sys/{path}", "w") as file:
        file.write(str(value))


def _batch(program: str, lines: list[str]) -> None:
    if not lines:
        return
    try:
        run([program, "-batch", "-"], stdin="\n".join(lines) + "\n")
    except CommandError as error:
        if match := re.search(r"Command failed -:(\d+)", error.stderr):
            error.add_note(f"The line was: {lines[int(match[1]) - 1]}")
        raise


def listening(port: int) -> int:
    """How many TCP sockets of this process's namespace listen on the port."""
    count = 0
    for table in "tcp", "tcp6":
        with open(f"/proc/net/{table}") as file:
            count += sum(words[1].endswith(f":{port:04X}") and words[3] == "0A"
                         for words in map(str.split, file))
    return count


def mac_of(ns: Netns, device: str) -> str:
    """The MAC address that veth() and dummy() give a device."""
    return "02:00:" + zlib.crc32(f"{ns.name}/{device}".encode()).to_bytes(4, "big").hex(":")


def receive_in_order(ns: Netns, device: str) -> None:
    """A veth receives on whichever CPU sent the packet, and RC takes overtaking for loss."""
    if os.cpu_count() == 1:  # such a kernel may lack the file
        return
    enter = "" if ns is ROOT else f"ip netns exec {ns.name}"
    ROOT.run(f"{enter} tee /sys/class/net/{device}/queues/rx-0/rps_cpus", stdin="1")


def _configure(ns: Netns, device: str, address: str) -> None:
    if address:
        ns.queue(f"address add {address} dev {device}" + (" nodad" if ":" in address else ""))
    ns.queue(f"link set {device} up")


def veth(a: Netns, b: Netns, a_address: str = "", b_address: str = "", *, a_dev: str = "",
         b_dev: str = "", mtu: int = 1500, neighbours: bool = True) -> tuple[str, str]:
    """Queue a link, and return its devices in a and b, named to-LABEL after the far end.

    Addresses are ADDR/LEN.  With both, each end gets a permanent neighbour entry for the other.
    """
    a_dev, b_dev = a_dev or f"to-{b.label}", b_dev or f"to-{a.label}"
    ends = [f"name {dev} netns {ns.name} address {mac_of(ns, dev)} mtu {mtu} "
            "numtxqueues 1 numrxqueues 1" for ns, dev in ((a, a_dev), (b, b_dev))]
    _links.append((f"link add {ends[0]} type veth peer {ends[1]}", [(a, a_dev), (b, b_dev)]))
    _configure(a, a_dev, a_address)
    _configure(b, b_dev, b_address)
    if neighbours and a_address and b_address:
        a.queue(f"neigh add {b_address.split('/')[0]} lladdr {mac_of(b, b_dev)} dev {a_dev}")
        b.queue(f"neigh add {a_address.split('/')[0]} lladdr {mac_of(a, a_dev)} dev {b_dev}")
    return a_dev, b_dev


def dummy(ns: Netns, device: str, address: str = "", mtu: int = 1500) -> str:
    """Queue a dummy device, and return its name."""
    ns.queue(f"link add {device} address {mac_of(ns, device)} mtu {mtu} type dummy")
    _configure(ns, device, address)
    return device
