# SPDX-License-Identifier: GPL-2.0
"""Reading the metrics of a seg6extd whose configuration has the line METRICS."""

import socket

from .check import eq
from .netns import Netns

METRICS = "metrics [::1]:9836\n"


def call(ns: Netns) -> socket.socket:
    sock = ns.socket(socket.AF_INET6, socket.SOCK_STREAM)
    sock.connect(("::1", 9836))
    return sock


def fetch(ns: Netns, path: str = "/metrics") -> list[str]:
    """Return the response's header and its body."""
    with call(ns) as sock:
        sock.sendall(f"GET {path} HTTP/1.0\r\n\r\n".encode())
        return sock.makefile(encoding="utf-8", newline="").read().split("\r\n\r\n", 1)


def samples(ns: Netns) -> dict[str, float]:
    """The value of each series, by its name and labels as Prometheus reads them."""
    lines = [line.rsplit(" ", 1) for line in fetch(ns)[1].splitlines() if line[0] != "#"]
    eq(len(dict(lines)), len(lines), "distinct series")
    return {series: float(value) for series, value in lines}
