# SPDX-License-Identifier: GPL-2.0
"""Work that goes on in a tree while it is being broken, for the soak test.

A workload may be held up or may fail, but must never claim what is not so.  poll() checks
that, and starts it again if it has ended.  progress() rises while it works.
"""

import json
import os
import random
import signal
import subprocess
from collections import Counter
from contextlib import suppress

from .background import start_repeating
from .cast import KIB, SECONDS, Cast, outcomes
from .check import SLOWDOWN, eq, true
from .cleanup import defer
from .command import TOP
from .mpi import mpirun_command
from .multicast import ENTRY, EXIT, Receiver, Sender
from .netns import ROOT
from .rdma import MIXED, PSN_MODULUS, SIZES, Settings
from .scratch import scratch
from .tree import Group, Tree

JOINED_GROUP, MRH_GROUP = "ff3e::1", "ff3e::1:1"


class Messages:
    """An endless transfer, in which each completion is compared at every receiver."""

    def __init__(self, tree: Tree) -> None:
        self.group, self._earlier = Group(tree), 0
        self.group.start(MIXED, SIZES)

    def progress(self) -> int:
        return self._earlier + self.group.progress().completed

    def poll(self) -> None:
        if not self.group.progress().running:
            self.reconnect()

    def reconnect(self) -> None:
        self._earlier = self.progress()
        self.group.reconnect(Settings(psn=random.randrange(PSN_MODULUS)))
        self.group.start(MIXED, SIZES)


class Broadcasts:
    """One MPI job after another.  Rank 0 reports on each broadcast."""

    STEPS = [f"plain:{n % 2}:64" for n in range(24)]

    def __init__(self, tree: Tree, names: tuple[str, ...]) -> None:
        job = ["/usr/bin/python3", f"{TOP}/selftests/tools/mpi_job.py", tree.top.ns.name]
        self._command = mpirun_command(tree, [tree.hosts[name] for name in names], job + self.STEPS)
        self._log, self._errors = scratch() / "reports", scratch() / "errors"
        self._errors.touch()
        self._start()
        defer(self._end)

    def _start(self) -> None:
        self._earlier_messages = len(self.messages())
        with ROOT, self._log.open("a") as log, self._errors.open("a") as errors:
            self._job = subprocess.Popen(self._command, stdin=subprocess.DEVNULL, stdout=log,
                                         stderr=errors, start_new_session=True)

    def _end(self) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._job.pid, signal.SIGTERM)
        self._job.wait(SECONDS)

    def messages(self) -> str:
        return self._errors.read_text()

    def progress(self) -> int:
        reports = [json.loads(line) for line in self._log.read_text().split("\n")[:-1]
                   if line.startswith("[")]
        true(all(correct for correct, _ in reports), "every rank has the data of a broadcast")
        return len(reports)

    def poll(self) -> None:
        """Open MPI never tries a TCP connection twice.  Once it complains, its job may hang."""
        self.progress()
        said = self.messages()[self._earlier_messages:].splitlines()
        if self._job.poll() is not None or any("rdmacast-mpi" not in line for line in said):
            self._end()
            self._start()


class Channel:
    """A stream of datagrams, none of which may arrive twice or changed."""

    def __init__(self, tree: Tree, group: str, port: int) -> None:
        self.sender = Sender(tree.top.ns, group, ENTRY, port=port)
        self.viewers = [Receiver(router.ns, group, EXIT, port=port)
                        for router in tree.routers.values() if not router.children]
        self._stop = start_repeating(self._send, 0.05 * SLOWDOWN)
        defer(self._stop)

    def _send(self) -> None:
        with suppress(OSError):  # while the ingress has no route
            self.sender.send([300])

    def progress(self) -> int:
        """The number of the last datagram at the viewer that is furthest behind."""
        return min(int.from_bytes((viewer.poll() or [b""])[-1][:4], "big")
                   for viewer in self.viewers)

    def poll(self) -> None:
        for viewer in self.viewers:
            viewer.poll()

    def verify(self) -> int:
        """Stop, and return how many datagrams the viewers got."""
        self._stop()
        sent = Counter(self.sender.sent)
        for viewer in self.viewers:
            eq(len(Counter(viewer.poll()) - sent), 0, f"repeated or damaged at {viewer}")
        return sum(len(viewer.received) for viewer in self.viewers)


class FileCopy(Cast):
    """One run of rdmacast through the group service.  It ends with the scope."""

    def __init__(self, tree: Tree) -> None:
        super().__init__(tree, 512 * KIB, ("R2", "R3", "R4"), service=True)
        self.listen().send(f"--evict-after {round(20 * SLOWDOWN)}s")

    def verify(self) -> bool:
        """Wait for its end, and return whether everyone has the file."""
        out, _ = self.sender.communicate(timeout=SECONDS)
        claims = outcomes(json.loads(out)) if out else [False] * len(self.hosts)
        eq(self.sender.returncode == 0, all(claims), "the status says that all have it")
        for name, claimed in zip(self.hosts, claims):
            path = self.dir / name / "copy"
            if claimed or path.exists():
                true(path.read_bytes() == self.data, f"{name}'s copy is equal")
        return all(claims)
