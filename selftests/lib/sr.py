# SPDX-License-Identifier: GPL-2.0
"""The module as its user sees it: counters, groups, events and parameters."""

import json
import os
import select
import subprocess
import time
from contextlib import contextmanager
from typing import Any, Iterator

from .check import PATIENCE, Failure, Skip, wait_for
from .cleanup import defer
from .netns import Netns

_MODULE = "/sys/module/seg6ext"
_NETLINK_GENERIC = 16

Json = dict[str, Any]


def need_module() -> None:
    if not os.path.isdir(_MODULE):
        raise Skip("seg6ext is not loaded")


def add_largest_group(ns: Netns, group: str, source: str) -> None:
    """4096 receivers, each behind an edge of its own, in commands that ip can take."""
    members = [f"edge fc00:0:1::{n:x} receiver fc00:0:2::{n:x} qpn 2 va 1 rkey 1"
               for n in range(4096)]
    ns.batch(f"sr group add {group} source {source} source-qpn 17 size 4096 {members[0]}",
             *(f"sr group join {group} {' '.join(members[n:n + 45])}" for n in range(1, 4096, 45)))


def module_parameter(name: str, value: object = None) -> str:
    """Return a parameter, and then set it until the scope ends if asked."""
    def write(text: object) -> None:
        with open(path, "w") as file:
            file.write(str(text))

    path = f"{_MODULE}/parameters/{name}"
    with open(path) as file:
        old = file.read().strip()
    if value is not None:
        write(value)
        defer(write, old)
    return old


def stats(ns: Netns) -> dict[str, int]:
    """Every counter of "ip sr stats"."""
    return dict(ns.ip_json("sr stats")[0])


def groups(ns: Netns, selector: str = "") -> list[Json]:
    """What "ip -s sr group show SELECTOR" lists."""
    return list(ns.ip_json(f"-s sr group show {selector}"))


class Counters(dict[str, int]):
    """How far each counter has moved since this was made, as of the last refresh()."""

    def __init__(self, ns: Netns) -> None:
        self._ns = ns
        self._base = stats(ns)
        super().__init__(dict.fromkeys(self._base, 0))

    def refresh(self) -> "Counters":
        self.update({name: value - self._base[name] for name, value in stats(self._ns).items()})
        return self

    def wait(self, name: str, least: int = 1) -> "Counters":
        """Refresh until a counter has moved that far."""
        try:
            wait_for(lambda: self.refresh()[name] >= least, f"{name} to reach {least}")
        except Failure as failure:
            failure.add_note(f"Counters that moved in {self._ns}: {self.moved()}")
            raise
        return self

    def moved(self) -> dict[str, int]:
        """Without End.MT's expiries, which the clock alone can cause at any moment."""
        return {name: value for name, value in self.items()
                if value and name not in ("mt_groups_expired", "mt_kept_expired")}

    def drops(self) -> dict[str, int]:
        return {name: value for name, value in self.moved().items() if name.startswith("drop_")}


@contextmanager
def counters(ns: Netns) -> Iterator[Counters]:
    """Counters that are refreshed at the end of the block."""
    delta = Counters(ns)
    yield delta
    delta.refresh()


class Monitor:
    """What "ip sr monitor" shows until the scope ends: events, and changes of configuration."""

    def __init__(self, ns: Netns) -> None:
        self.events: list[Json] = []
        self.changes: list[Json] = []
        self._unclaimed: list[Json] = []
        self._partial = b""
        self._process = ns.spawn("ip -j sr monitor", stdout=subprocess.PIPE)
        assert self._process.stdout
        self._fd = self._process.stdout.fileno()
        wait_for(self._subscribed, "ip sr monitor to subscribe")

    def _subscribed(self) -> bool:
        if self._process.poll() is not None:
            raise Failure(f"ip sr monitor exited with status {self._process.returncode}")
        proc = f"/proc/{self._process.pid}"
        with open(f"{proc}/net/netlink") as file:
            rows = [line.split() for line in file][1:]
        # The file shows only the first 32 multicast groups, so a subscriber
        # to a later one is known by its waiting for a message.
        sockets = [row for row in rows if int(row[1]) == _NETLINK_GENERIC and int(row[2])]
        if any(int(row[2]) == self._process.pid and int(row[3], 16) for row in sockets):
            return True
        with open(f"{proc}/stat") as file:
            return bool(sockets) and file.read().rpartition(") ")[2].startswith("S")

    def poll(self, timeout: float = 0) -> list[Json]:
        """Read what has arrived, and return all events so far."""
        while select.select([self._fd], [], [], timeout)[0]:
            data = os.read(self._fd, 65536)
            if not data:
                raise Failure("ip sr monitor exited")
            *lines, self._partial = (self._partial + data).split(b"\n")
            events = [json.loads(line) for line in lines if line]
            for event in events:
                is_change = event.get("event") in ("changed", "deleted")
                (self.changes if is_change else self.events).append(event)
            self._unclaimed += events
            timeout = 0
        return self.events

    def wait(self, event: str, timeout: float = PATIENCE, **fields: object) -> Json:
        """Return the next event of that name that has these fields."""
        wanted = dict(fields, event=event)
        deadline = time.monotonic() + timeout
        while True:
            for candidate in self._unclaimed:
                if all(candidate.get(key) == value for key, value in wanted.items()):
                    self._unclaimed.remove(candidate)
                    return candidate
            left = deadline - time.monotonic()
            if left <= 0:
                raise Failure(f"no event {wanted} among {self.events}")
            self.poll(left)
