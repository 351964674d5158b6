# SPDX-License-Identifier: GPL-2.0
"""rdmacast push as nobody, to hosts that each have a home directory of their own.

    S1 --- N6 --- N4 --- N1 --- R1, R2
                     \\-- N2 --- R3
"""

import hashlib
import json
import os
import stat
from pathlib import Path
from subprocess import PIPE

from .cast import SECONDS
from .check import eq, wait_eq
from .command import AS_NOBODY, need_program, run
from .netns import ROOT, receive_in_order
from .scratch import scratch
from .service import Daemon, tree_config
from .sr import groups
from .tree import SOURCE, Tree

SHAPE = {"N6": [SOURCE, "N4"], "N4": ["N1", "N2"], "N1": ["R1", "R2"], "N2": ["R3"]}
STAGE = ".rdmacast-partial"


def network():
    need_program("rdmacast", "run make tools")
    tree = Tree(SHAPE).add_roles()
    # Otherwise retransmissions would count in Push.sent().
    receive_in_order(tree.top.ns, f"to-{SOURCE}")
    Daemon(tree.top.ns, tree_config(tree))
    return tree


def snapshot(top):
    """All that a copy must have in common with its original."""
    found, inodes = {}, {}
    for path in sorted([top, *top.rglob("*")]):
        status, name, contents = path.lstat(), str(path.relative_to(top)), None
        if stat.S_ISLNK(status.st_mode):
            contents = os.readlink(path)
        elif stat.S_ISREG(status.st_mode):
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha1").hexdigest()
            contents = digest, inodes.setdefault(status.st_ino, name)
        found[name] = stat.filemode(status.st_mode), status.st_mtime_ns, contents
    return found


class Push:
    """Its remote shell runs the command in the host's home, after any script "login" there."""

    def __init__(self, tree, names=("R1", "R3")):
        self.tree, self.dir = tree, scratch()
        self.source = self.dir / "source"
        self.source.mkdir()
        self.homes = {name: self.dir / tree.hosts[name].address for name in names}
        for home in self.homes.values():
            home.mkdir()
        rsh = self.dir / "rsh"
        rsh.write_text(f'#!/bin/sh\ncd "{self.dir}/${{1#*@}}" || exit\nshift\n'
                       '[ ! -e login ] || . ./login\nexec sh -c "exec $*"\n')
        rsh.chmod(0o755)
        self.to = ["--rsh", str(rsh), "--to", ",".join(home.name for home in self.homes.values())]

    def hand_over(self):
        """Give nobody the files that the test has made."""
        run(["chown", "-R", "--from", "root", "nobody:nogroup", str(self.dir)])

    def start(self, options="", source=None, dest="dest", hand_over=True, **streams):
        if hand_over:
            self.hand_over()
        self._before = self.tree.source.link_stats()["tx_bytes"]
        self.process = ROOT.spawn(
            [*AS_NOBODY.split(), "rdmacast", "push", *self.to, "--proxy", self.tree.proxy, "--bind",
             self.tree.source.address, *options.split(), "--", str(source or self.source), dest],
            **{"stdout": PIPE, "stderr": PIPE, **streams})
        return self

    def sent(self):
        """The octets on the source's link since the start."""
        return self.tree.source.link_stats()["tx_bytes"] - self._before

    def finish(self, status=0):
        """Return what it printed, parsed if that is JSON."""
        out, err = self.process.communicate(timeout=SECONDS)
        self.errors = (err or b"").decode()
        eq(self.process.returncode, status, f"the status after {out!r} and {self.errors!r}")
        wait_eq(lambda: groups(self.tree.top.ns), [], "groups left at the head")
        return json.loads(out) if out.startswith(b"{") else out.decode()

    def run(self, options="", status=0, **paths):
        return self.start(f"--json {options}", **paths).finish(status)

    def dests(self, *names) -> list[Path]:
        return [self.homes[name] / "dest" for name in names or self.homes]

    def arrived(self, *names):
        expected = snapshot(self.source)
        for dest in self.dests(*names):
            found = snapshot(dest)
            eq({name: (found.get(name), expected.get(name)) for name in {*found, *expected}
                if found.get(name) != expected.get(name)}, {}, f"differences in {dest}")
