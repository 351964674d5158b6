#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Type the commands of the manual's guides and of the README, and compare what they print.

In a guide, every "code-block:: sh" is typed, and a "code-block:: text" after it is
its output.  Documentation/lab.rst explains the wildcards.
"""

import os
import re
import select
import signal
import textwrap
import time
from pathlib import Path
from subprocess import PIPE, STDOUT

from lib import (Failure, cases, contains, defer, dummy, eq, main, need_program, scope, spawn,
                 true)
from lib.cast import payload
from lib.check import SLOWDOWN
from lib.command import TOP
from lib.push import Push
from lib.rdma import Host, Settings, Verbs, need_soft_roce
from lib.scratch import scratch
from lib.service import Daemon
from lib.tree import SOURCE, Tree

SECONDS = 120 * SLOWDOWN
DONE = "The block is done.\n"
BLOCK = re.compile(r"^\.\. code-block:: (sh|text)\n\n((?:   .*\n|\n)+)", re.MULTILINE)
QPN = re.compile(r"\b(source|receiver) (\S+) ((?:source-)?qpn) \d+")


def steps(page):
    """[commands, their output] for each block of commands."""
    found = []
    for kind, text in BLOCK.findall(Path(TOP, "Documentation", page).read_text()):
        if kind == "sh":
            found.append([textwrap.dedent(text), ""])
        else:
            found[-1][1] = text
    return found


def matches(shown, printed):
    pattern = re.escape(" ".join(shown.split())).replace(re.escape("..."), ".*")
    return re.fullmatch(re.sub(r"\\~\d+", r"[1-9]\\d*", pattern), " ".join(printed.split()))


class Shell:
    """A bash that ends at the first error.  It has its own names for namespaces."""

    def __init__(self):
        os.makedirs("/run/netns", exist_ok=True)
        directory = scratch()
        directory.chmod(0o755)
        self.bash = spawn("unshare --mount bash -e -o pipefail", stdin=PIPE, stdout=PIPE,
                          stderr=STDOUT, bufsize=0, cwd=TOP, start_new_session=True,
                          env=dict(os.environ, TMPDIR=str(directory)))
        defer(self.end)
        self.type("mount -t tmpfs none /run/netns")
        for step in steps("lab.rst"):
            self.type(*step)
        self.type("trap 'set +e; clean_up' EXIT")

    def end(self):
        """Its jobs go too, since an RDMA device cannot be deleted while they use it."""
        os.killpg(self.bash.pid, signal.SIGTERM)
        self.bash.wait(SECONDS)

    def type(self, commands, shown=""):
        self.bash.stdin.write(f"{{\n{commands}\n}} </dev/null\necho {DONE}".encode())
        printed, deadline = "", time.monotonic() + SECONDS
        while not printed.endswith(DONE):
            left = deadline - time.monotonic()
            ready = left > 0 and select.select([self.bash.stdout], [], [], left)[0]
            if not ready or not (data := self.bash.stdout.read(4096)):
                raise Failure(f"{commands}\n{'failed' if ready else 'hangs'} after:\n{printed}")
            printed += data.decode()
        printed = printed.removesuffix(DONE)
        if not matches(shown, printed):
            raise Failure(f"{commands}\nprinted:\n{printed}\nbut the page shows:\n{shown}")


def transfer(commands, hosts, type_in):
    """Type an "ip sr group add" with the numbers of real queue pairs, and send over them."""
    proxy, group_qpn = re.search(r"group add (\S+) group-qpn (\d+)", commands).groups()
    source, *receivers = hosts
    verbs = Verbs(source)
    for host in receivers:
        verbs.add_receiver(host)
    for host in hosts:
        verbs.connect(host, proxy, int(group_qpn), Settings())
    qpns = {host.address: qp.qpn for host, qp in [(source, verbs.source_qp),
                                                  *verbs.receivers.items()]}
    type_in(QPN.sub(lambda match: f"{match[1]} {match[2]} {match[3]} {qpns[match[2]]}", commands))
    verbs.start("send", [4096], 8)
    eq(verbs.finish().bytes_checked, 8 * 4096 * len(receivers), "bytes compared at the receivers")


def test_mt():
    need_soft_roce()
    need_program("rdmacast", "run make tools")
    shell, hosts, transfers = Shell(), [], 0
    for commands, shown in steps("mt.rst"):
        hosts += [Host(name, name, f"{prefix}::2")
                  for name, prefix in re.findall(r"rdma_host \S+ (\S+) (\S+)", commands)]
        if "sr group add" in commands:
            with scope():
                transfer(commands, hosts, shell.type)
            transfers += 1
        else:
            shell.type(commands, shown)
            transfers += "r3.copy" in shown
    eq(transfers, 3, "transfers that were checked")
    shell.type("clean_up; ip netns; rdma link | grep -c rxe-source || true", "0")


@cases(rgb=("rgb.rst", "west.txt:hello"), mrh=("mrh.rst", "west.txt:hello"),
       pfc=("pfc.rst", " 0 of 70 datagrams lost"), iptv=("iptv.rst", "picture"))
def test_sockets(case):
    page, success = case
    need_program("socat")
    true(any(success in shown for _, shown in steps(page)), f"{page} shows {success!r}")
    shell = Shell()
    for step in steps(page):
        shell.type(*step)
    shell.type("clean_up; ip netns")


def test_no_command_escapes():
    """One in another kind of block would not be typed."""
    for page in "mt.rst", "rgb.rst", "mrh.rst", "pfc.rst", "iptv.rst":
        rest = BLOCK.sub("", Path(TOP, "Documentation", page).read_text())
        eq(re.findall(r"^ +(?:ip|tc|rdmacast) .*", rest, re.MULTILINE), [], page)


def test_readme():
    """Its one router, with its daemon's file, serves a source and two receivers."""
    need_soft_roce()
    blocks = re.findall(r"(?:^    .*\n)+", Path(TOP, "README.md").read_text(), re.MULTILINE)
    routes, = [block for block in blocks if "route add" in block]
    config, = [block for block in blocks if " serve " in block]
    tree = Tree({"N1": [SOURCE, "R1", "R2"]}, proxy=re.search(r"--proxy (\S+)", blocks[0])[1])
    dummy(tree.top.ns, "eth0")
    tree.top.ns.run(["sh", "-e", "-c", routes])
    Daemon(tree.top.ns, config)

    push = Push(tree, ("R1", "R2"))
    (push.source / "weights").write_bytes(payload(100000))
    contains(push.start().finish(), "2 of 2 hosts have everything.")
    push.arrived()


main()
