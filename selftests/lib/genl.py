# SPDX-License-Identifier: GPL-2.0
"""Generic netlink without ip, for speed and for what ip does not show."""

import socket
import struct
from typing import Iterator

from .check import Failure
from .netns import Netns

NLM_F_ACK, NLM_F_DUMP_INTR, NLM_F_DUMP = 0x4, 0x10, 0x300
CTRL_CMD_GETFAMILY, CTRL_CMD_GETPOLICY = 3, 10

_NETLINK_GENERIC, _NLM_F_REQUEST, _NLMSG_ERROR, _NLMSG_DONE = 16, 0x1, 2, 3
_GENL_ID_CTRL, _CTRL_ATTR_FAMILY_ID, _CTRL_ATTR_FAMILY_NAME = 16, 1, 2


class Refused(Failure):
    def __init__(self, errno: int) -> None:
        super().__init__(f"netlink error {errno}")
        self.errno = errno


def attr(kind: int, payload: bytes | int = b"") -> bytes:
    if isinstance(payload, int):
        payload = struct.pack("I", payload)
    return struct.pack("HH", 4 + len(payload), kind) + payload + bytes(-len(payload) % 4)


def attributes(data: bytes) -> list[tuple[int, bytes]]:
    found = []
    while data:
        size, kind = struct.unpack_from("HH", data)
        found.append((kind & 0x3fff, data[4:size]))
        data = data[size + -size % 4:]
    return found


def table(data: bytes) -> dict[int, bytes]:
    return dict(attributes(data))


def number(data: bytes) -> int:
    return int(struct.unpack({2: "H", 4: "I", 8: "Q"}[len(data)], data)[0])


def open_socket(ns: Netns) -> socket.socket:
    return ns.socket(socket.AF_NETLINK, socket.SOCK_RAW, _NETLINK_GENERIC)


def message(family: int, command: int, flags: int, payload: bytes = b"") -> bytes:
    return struct.pack("IHHIIBBH", 20 + len(payload), family, _NLM_F_REQUEST | flags, 1, 0,
                       command, 1, 0) + payload


def request(sock: socket.socket, family: int, command: int, flags: int,
            payload: bytes = b"") -> Iterator[tuple[int, bytes]]:
    """Yield (flags, attributes) of each reply, reading no further than needed.

    The flags must ask for a dump or an ACK, whose closing message has no attributes.
    """
    sock.send(message(family, command, flags, payload))
    while data := sock.recv(65536):
        while data:
            size, kind, flags = struct.unpack_from("IHH", data)
            if kind in (_NLMSG_ERROR, _NLMSG_DONE):
                if error := struct.unpack_from("i", data, 16)[0]:
                    raise Refused(-error)
                yield flags, b""
                return
            yield flags, data[20:size]
            data = data[size + -size % 4:]


def ask_controller(sock: socket.socket, command: int, flags: int) -> list[dict[int, bytes]]:
    """What the controller says about our family."""
    name = attr(_CTRL_ATTR_FAMILY_NAME, b"seg6ext\0")
    replies = request(sock, _GENL_ID_CTRL, command, flags, name)
    return [table(reply) for _, reply in replies if reply]


def family_id(sock: socket.socket) -> int:
    [family] = ask_controller(sock, CTRL_CMD_GETFAMILY, NLM_F_ACK)
    return number(family[_CTRL_ATTR_FAMILY_ID])
