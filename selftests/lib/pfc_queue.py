# SPDX-License-Identifier: GPL-2.0
"""Filling and draining the queues of the router in pfc.py.

A queue is filled by pausing it from the far side of "out", so its depth is exact:
each datagram adds 1000 octets.
"""

from typing import Any, Mapping

from .packets import Port
from .pfc import LONGEST, PATIENT, PRIORITIES, Router, parse_pause, pause_frame

PEER, SECOND = "2001:db8:f:e::1", "2001:db8:a:2::1"
SMALL = f"seg6pfc {PATIENT} xoff 10000 xon 5000 limit 20000"
FEEDER = "speed 10mbit"
QUANTA = 10_000_000 // 10 // 512  # of 100 ms
PAUSE, RESUME = {3: QUANTA}, {3: 0}


def tbf(burst: int) -> str:
    """It lets that many octets through when it is added or changed, and then no more."""
    return f"tbf rate 8bit burst {burst} limit 1mb"


def pick(entry: Mapping[str, Any], *keys: str) -> list[Any]:
    return [entry.get(key) for key in keys]


def hold(router: Router, quanta: Mapping[int, int] = {3: LONGEST},
         port: Port | None = None) -> None:
    router.send_native(port or router.out, pause_frame(quanta))


def release(router: Router, port: Port | None = None) -> None:
    hold(router, dict.fromkeys(PRIORITIES, 0), port)


def kick(router: Router, port: Port | None = None) -> None:
    """Make the qdiscs try to send."""
    hold(router, {7: LONGEST}, port)
    release(router, port)


def held(router: Router, *qdiscs: str, quanta: Mapping[int, int] = {3: LONGEST}) -> None:
    router.add("port", "out tx off")
    router.add_qdiscs(*qdiscs or [f"root {SMALL}"])
    hold(router, quanta)


def heard(router: Router, port: Port | None = None) -> list[dict[int, int]]:
    router.settle()
    return list(map(parse_pause, (port or router.wan).frames()))
