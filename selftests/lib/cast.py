# SPDX-License-Identifier: GPL-2.0
"""A transfer by rdmacast, between the hosts of a tree."""

import json
import os
import random
from subprocess import PIPE

from .check import SLOWDOWN, eq, true, wait_for
from .command import AS_NOBODY
from .netns import ROOT, listening
from .scratch import scratch
from .sr import groups

PORT = 18791
KIB, MIB = 1 << 10, 1 << 20
SECONDS = 180 * SLOWDOWN


def payload(size):
    """Quick to make, and with a period that no chunk or ring has."""
    block = random.randbytes(100003)
    return (block * (size // len(block) + 1))[:size]


def finish(process, status):
    out, err = process.communicate(timeout=SECONDS)
    eq(process.returncode, status, f"exit status after {err!r}")
    return out, err.decode()


class Cast:
    """One transfer.  Each receiver has a directory of its own.

    With service=True, the programs run as nobody, and know nothing of edges or the head.
    """

    def __init__(self, tree, size, names=("R1", "R3"), service=False):
        self.tree, self.data, self.receivers = tree, payload(size), {}
        self.hosts = {name: tree.hosts[name] for name in names}
        self.dir = scratch()
        (self.dir / "input").write_bytes(self.data)
        for name in names:
            (self.dir / name).mkdir()
            (self.dir / name).chmod(0o777)
        self.dir.chmod(0o755)
        self.service, self.program = service, f"{AS_NOBODY * service} rdmacast"
        self.head = f"--proxy {tree.proxy}"
        if not service:
            self.head += f" --head-command 'ip -n {tree.top.ns.name}'"
        self.to = "--to " + ",".join(host.address for host in self.hosts.values())

    def listen(self, **options):
        for name, host in self.hosts.items():
            edge = "" if self.service else f"--edge {self.tree.router_of(host).sid}"
            self.receivers[name] = ROOT.spawn(
                f"{self.program} recv {options.get(name, self.dir / name / 'copy')} "
                f"--bind {host.address} {edge}",
                stdout=PIPE, stderr=PIPE)
        wait_for(self._all_listen, "the receivers to listen", SECONDS)
        return self

    def _all_listen(self):
        for receiver in self.receivers.values():
            if receiver.poll():
                finish(receiver, 0)
        return listening(PORT) == len(self.hosts)

    def send(self, options="", path=None):
        self.sender = ROOT.spawn(
            f"{self.program} send {path or self.dir / 'input'} --json {self.to} {self.head} "
            f"--bind {self.tree.source.address} {options}",
            stdin=PIPE, stdout=PIPE, stderr=PIPE)
        return self

    def send_a_part(self, options=""):
        """Return once the transfer is under way, and waits for the rest of its input."""
        self.send(options, "-")
        self.sender.stdin.write(self.data[:256 * KIB])
        self.sender.stdin.flush()
        return self

    def result(self, status=0, rest=False):
        out, err = self.sender.communicate(self.data[256 * KIB:] if rest else None, SECONDS)
        self.errors = err.decode()
        eq(self.sender.returncode, status, f"the sender's status after {self.errors!r}")
        eq([group for group in groups(self.tree.top.ns) if group["role"] == "head"], [],
           "groups left at the head")
        return json.loads(out) if out else None

    def delivered(self, *names):
        for name in names or self.hosts:
            finish(self.receivers[name], 0)
            eq(os.listdir(self.dir / name), ["copy"])
            true((self.dir / name / "copy").read_bytes() == self.data, f"{name}'s copy is equal")

    def left_nothing(self, name, status=1):
        _, err = finish(self.receivers[name], status)
        eq(os.listdir(self.dir / name), [], f"files at {name}")
        return err


def outcomes(result, key="delivered"):
    return [receiver.get(key) for receiver in result["receivers"]]
