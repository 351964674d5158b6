# SPDX-License-Identifier: GPL-2.0
"""MRH: headers as draft-chen-pim-mrh6-06 draws them, a reader of them, and small networks."""

import socket
import struct
from typing import Any, Iterator, Mapping, NamedTuple, Sequence

from .check import eq, le
from .multicast import ENTRY, EXIT
from .netns import Netns, dummy, veth
from .packets import ipv4, ipv6, noise, udp6

ROUTING_TYPE = 253
GROUP4, GROUP6 = "239.1.1.1", "ff3e::1234"
SOURCE4, SOURCE6 = "192.0.2.1", "2001:db8:1:1::1"
DATA = noise(301)

Tree = Mapping[int, "Tree"]
Path = tuple[int, ...]


class Position(NamedTuple):
    sl: int
    b: int
    nb: int

    def octets(self) -> bytes:
        """Octets 3 to 7 of the header."""
        return struct.pack("!BI", self.b, self.sl << 21 | self.nb << 13)


LEAF = Position(0, 0, 0)


def multicast6(payload: bytes = DATA, group: str = GROUP6, **fields: Any) -> bytes:
    return udp6(SOURCE6, group, 5004, 5004, payload, **fields)


def multicast4(group: str = GROUP4, tclass: int = 0) -> bytes:
    return ipv4(SOURCE4, group, DATA, tclass=tclass)


def header(blocks: str, at: tuple[int, int, int], next_header: int = socket.IPPROTO_IPV6) -> bytes:
    """An MRH with these blocks, given in hexadecimal."""
    tree = bytes.fromhex(blocks)
    tree = bytes(-len(tree) % 8) + tree
    return bytes([next_header, len(tree) // 8, ROUTING_TYPE]) + Position(*at).octets() + tree


def tunnel(src: str, dst: str, blocks: str, at: tuple[int, int, int], datagram: bytes,
           **fields: int) -> bytes:
    """Further arguments are those of ipv6()."""
    kind = socket.IPPROTO_IPIP if datagram[0] >> 4 == 4 else socket.IPPROTO_IPV6
    return ipv6(src, dst, socket.IPPROTO_ROUTING, header(blocks, at, kind) + datagram, **fields)


def _branches(mrh: bytes, at: Position) -> Iterator[tuple[int, Position]]:
    bits = iter("".join(f"{octet:08b}" for octet in mrh[-at.sl:]))

    def take(count: int) -> int:
        return int("".join([next(bits) for _ in range(count)]), 2)

    def pointer(bitmap: int, count_bits: int) -> Position:
        if bitmap:
            return Position(take(count_bits + 6), 1, 0)
        count = take(count_bits)
        return Position(take(6), 0, count)

    if at.b:
        all_leaves, octets = take(1), take(7)
        for link in [link for link in range(1, 8 * octets + 1) if take(1)]:
            yield link, LEAF if all_leaves or take(1) else pointer(take(1), 3)
        return
    for _ in range(at.nb):
        if take(1):
            yield take(7) >> 2, LEAF
        else:
            bitmap = take(1)
            yield take(4), pointer(bitmap, 4)


def walk(mrh: bytes, narrow: bool = False) -> list[Path]:
    """The links that lead to each receiver of a header.  It shares no code with the module."""
    def below(at: Position) -> Iterator[Path]:
        if not at.sl:
            yield ()
            return
        for link, position in _branches(mrh, at):
            le(position.sl, min(at.sl - 1, 63 if narrow else 1023), "a pointer")
            yield from ((link, *path) for path in below(position))

    eq(len(mrh), 8 + 8 * mrh[1], "the length of the header")
    word, = struct.unpack_from("!I", mrh, 4)
    return list(below(Position(word >> 21, mrh[3] & 1, word >> 13 & 0xFF)))


def paths(tree: Tree) -> list[Path]:
    return [(link, *path) for link, rest in tree.items() for path in paths(rest) or [()]]


def text(tree: Tree) -> str:
    return ",".join(f"{link}({text(rest)})" if rest else str(link) for link, rest in tree.items())


def group_route(group: str, tree: str, options: str = "") -> str:
    return f"{group} encap mrh tree '{tree}' {options + ' ' if options else ''}" \
           f"dev {ENTRY} table local"


class Network:
    """Nodes joined by (from, link number, to), of which the first is the ingress.

    A link from a node to itself is local.  There is no MRH state until commands() are run.
    """

    def __init__(self, links: Sequence[tuple[str, int, str]], receivers: Sequence[str],
                 unique_names: bool = True) -> None:
        names = dict.fromkeys(name for near, _, far in links for name in (near, far))
        self.ns = {name: Netns(name, forwarding=True, unique=unique_names) for name in names}
        self.ingress = self.ns[links[0][0]]
        self.egresses = [self.ns[name] for name in receivers]
        self.via: dict[tuple[str, str], str] = {}
        self._links = links

        for near, _, far in links:
            if near != far and (near, far) not in self.via:
                prefix = f"2001:db8:0:{len(self.via) + 1:x}"
                veth(self.ns[near], self.ns[far], f"{prefix}::1/64", f"{prefix}::2/64")
                self.via[near, far] = f"{prefix}::2"
        dummy(self.ingress, ENTRY, f"{SOURCE6}/128")
        self.ingress.queue(f"address add {SOURCE4}/32 dev {ENTRY}", f"sr tunsrc set {SOURCE6}")
        for node in self.egresses:
            dummy(node, EXIT)
        for node in self.egresses:
            node.sysctl("net.ipv4.conf.all.rp_filter", 0)
            node.sysctl(f"net.ipv4.conf.{EXIT}.rp_filter", 0)

    def commands(self) -> dict[Netns, list[str]]:
        """The ip commands that give each node its links, and each receiver its device."""
        commands: dict[Netns, list[str]] = {node: [] for node in self.ns.values()}
        for near, number, far in self._links:
            way = "local" if near == far else f"via {self.via[near, far]} dev to-{far}"
            commands[self.ns[near]].append(f"sr mrh link add {number} {way}")
        for node in self.egresses:
            commands[node].append(f"sr mrh set deliver {EXIT}")
        return commands

    def configure(self) -> None:
        for node, commands in self.commands().items():
            node.queue(*commands)


class Detour(Network):
    """The network of DRAWING, in which unicast takes the short way."""

    DRAWING = r"""
              ingress            The numbers are each node's own
              1/    \2           names for its links.
           detour -2- bud        The bud's link 1 is local: it leads to
                     2/ \3       the bud's own sockets.
                   west  east"""
    LONG_WAY, SHORT_WAY = "1(2(1,2,3))", "2(1,2,3)"

    def __init__(self, unique_names: bool = True) -> None:
        super().__init__([("ingress", 1, "detour"), ("ingress", 2, "bud"), ("detour", 2, "bud"),
                          ("bud", 1, "bud"), ("bud", 2, "west"), ("bud", 3, "east")],
                         ["bud", "west", "east"], unique_names)
        _, self.detour, self.bud, self.west, self.east = self.ns.values()
        self.ingress.queue(f"route add ::/0 via {self.via['ingress', 'bud']}")
