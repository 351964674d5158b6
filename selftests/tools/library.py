#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""librdmacast.  rcgroup has the queue pairs, and so checks every completion.

    S1 --- N6 --- N4 --- N1 --- R1, R2
                     \-- N2 --- R3
"""

import errno
import os
import re
import select
from ctypes import (CDLL, Structure, byref, c_char, c_char_p, c_ubyte, c_uint32, c_uint64, c_void_p,
                    get_errno)
from pathlib import Path
from subprocess import PIPE

from lib import ROOT, cases, contains, defer, eq, groups, le, main, ne, run, true, wait_eq
from lib.cast import SECONDS, finish
from lib.check import PATIENCE
from lib.command import AS_NOBODY, TOP
from lib.netns import listening
from lib.rdma import MIXED, SIZES, Settings, Verbs
from lib.scratch import scratch
from lib.service import Daemon, gid, tree_config
from lib.tree import PROXY, SOURCE, Tree

SHAPE = {"N6": [SOURCE, "N4"], "N4": ["N1", "N2"], "N1": ["R1", "R2"], "N2": ["R3"]}
LIBRARY = f"{TOP}/build/lib/librdmacast.so.1"
RUNNING, STALLED, TOO_BIG, ENDED = range(4)
MTU, TOS, GROUP_QPN = range(3)
Record = c_char * 96


class Fields(Structure):
    _fields_ = [("address", c_ubyte * 16), ("qpn", c_uint32), ("mtu", c_uint32),
                ("edge", c_ubyte * 16), ("va", c_uint64),
                *((name, c_uint32) for name in ("rkey", "has_memory", "link_mtu", "psn", "tos",
                                                "patience_ms", "is_invitation", "service_level")),
                ("reserved", c_uint32 * 4)]


def setup():
    tree = Tree(SHAPE).add_roles()
    tree.daemon = Daemon(tree.top.ns, tree_config(tree))
    tree.lib = CDLL(LIBRARY, use_errno=True)
    tree.lib.rdmacast_group_create.restype = c_void_p
    tree.lib.rdmacast_error.restype = tree.lib.rdmacast_group_culprit.restype = c_char_p
    return tree


class Group(Verbs):
    def __init__(self, tree, *names):
        super().__init__(tree.source)
        self.tree, self.lib = tree, tree.lib
        self.handle = c_void_p(self.lib.rdmacast_group_create(
            PROXY.encode(), self.offer(self.source.address, self.source_qp)))
        defer(self.call, "destroy")
        for name in names:
            self.join(name)

    def offer(self, address, qp, mtu=4096, link_mtu=1500):
        record = Record()
        eq(self.lib.rdmacast_pack(byref(Fields(
            address=tuple(gid(address)), qpn=qp.qpn, mtu=mtu, link_mtu=link_mtu, va=qp.va,
            rkey=qp.rkey, has_memory=1)), record), 0)
        return record

    def call(self, name, *arguments):
        return getattr(self.lib, f"rdmacast_group_{name}")(self.handle, *arguments)

    def error(self):
        return self.lib.rdmacast_error().decode()

    def must(self, *call):
        eq(self.call(*call), 0, self.error())

    def fails(self, number, text, *call):
        eq((self.call(*call), get_errno()), (-1, number), self.error())
        contains(self.error(), text)

    def join(self, name):
        host = self.tree.hosts[name]
        self.add_receiver(host)
        self.must("join", name.encode(), self.offer(host.address, self.receivers[host]))

    def commit(self, *hosts):
        """Connect these hosts, or all."""
        record, fields = Record(), Fields()
        self.must("commit", record)
        eq(self.lib.rdmacast_unpack(record, byref(fields)), 0)
        for host in hosts or (self.source, *self.receivers):
            self.connect(host, PROXY, fields.qpn, Settings(psn=fields.psn, mtu=fields.mtu))
        return fields

    def transfer(self):
        self.start(MIXED, SIZES, count=20)
        eq(self.finish().bytes_checked, 4 * sum(SIZES) * len(self.receivers))

    def await_state(self, *expected):
        """By way of the descriptor alone."""
        while True:
            true(select.select([self.call("fd")], [], [], PATIENCE)[0], f"news of {expected}")
            if (self.call("state"), self.call("culprit")) == expected:
                return


def test_it_chooses_the_connection(tree):
    first, second = Group(tree, "R1", "R3"), Group(tree, "R1")
    second.must("set", MTU, 512)
    second.must("set", TOS, 0x68)
    one, two = first.commit(), second.commit()
    eq((one.mtu, two.mtu, two.tos, bytes(one.address)), (1024, 512, 0x68, gid(PROXY)))
    ne((one.psn, one.qpn), (two.psn, two.qpn))
    first.transfer()
    second.transfer()
    eq(first.call("state"), RUNNING)


def test_join_and_leave(tree):
    """The head has lost its route meanwhile, and sees no packet between the two joins."""
    group = Group(tree, "R1")
    group.commit()
    group.transfer()
    tree.top.ns.batch(f"route del {PROXY}", tree.top.route(tree.top.role()))
    for name in "R3", "R2":
        group.join(name)
        group.commit(tree.hosts[name])
    group.transfer()

    group.start(MIXED, SIZES)
    group.advance(10)
    group.forget(tree.hosts["R1"])
    group.must("leave", b"R1")
    group.must("commit", None)
    group.advance(20)
    group.stop()
    eq(groups(tree.top.ns)[0]["size"], 2)


def cut_off(tree, group, host):
    tree.router_of(host).add_route(f"blackhole {host.address}")
    tree.top.ns.flush()


@cases(dead=(lambda tree, group, host: group.kill(host), True),
       without_buffers=(lambda tree, group, host: group.withhold_buffers(host), True),
       unreachable=(cut_off, True), never_heard=(cut_off, False))
def test_stall_names_the_receiver(tree, case):
    harm, after_a_transfer = case
    group, culprit = Group(tree, "R1", "R2", "R3"), tree.hosts["R2"]
    group.commit()
    if after_a_transfer:
        group.transfer()
    harm(tree, group, culprit)
    group.start()

    group.await_state(STALLED, b"R2")
    eq(group.error(), "the group waits for R2")
    eq(groups(tree.top.ns)[0]["culprit"], culprit.address)

    group.forget(culprit)
    group.must("leave", b"R2")
    group.must("commit", None)
    group.advance(20)
    eq(group.call("state"), RUNNING)


def test_stall_is_told_across_a_restart(tree):
    group = Group(tree, "R1", "R3")
    group.commit()
    tree.daemon.stop()
    group.withhold_buffers(tree.hosts["R3"])
    group.start()
    wait_eq(lambda: groups(tree.top.ns)[0].get("culprit"), tree.hosts["R3"].address)
    tree.daemon.start()
    group.await_state(STALLED, b"R3")
    group.withhold_buffers(tree.hosts["R3"], False)
    group.await_state(RUNNING, None)


def test_group_that_went_while_the_daemon_was_away(tree):
    group = Group(tree, "R1")
    group.commit()
    tree.daemon.stop()
    tree.top.ns.batch("sr group flush")
    tree.daemon.start()
    group.await_state(ENDED, None)
    group.fails(errno.ESHUTDOWN, "the head no longer has it", "commit", None)


def test_errors_in_words(tree):
    holder, group = Group(tree, "R1"), Group(tree)
    qp, address = holder.receivers[tree.hosts["R1"]], tree.hosts["R1"].address
    number = holder.commit().qpn

    group.fails(errno.EDESTADDRREQ, "needs a receiver", "commit", None)
    group.fails(errno.EINVAL, "neither an offer nor", "join", b"x", Record())
    group.fails(errno.EAFNOSUPPORT, "x has the IPv4 address", "join", b"x",
                group.offer("10.0.0.1", qp))
    group.fails(errno.ENOENT, "no receiver named x", "leave", b"x")
    group.fails(errno.EINVAL, "cannot be 1000", "set", MTU, 1000)
    group.must("join", b"x", group.offer(address, qp))
    group.fails(errno.EEXIST, "x and y share", "join", b"y", group.offer(address, qp))
    group.fails(errno.EADDRINUSE, "belongs to another group", "commit", None)
    eq(group.call("culprit"), b"x")
    group.must("set", GROUP_QPN, number)
    group.fails(errno.EEXIST, "belongs to someone else", "commit", None)
    holder.fails(errno.EMSGSIZE, "too narrow", "join", b"y",
                 holder.offer("::5", qp, link_mtu=1024 + 447))
    holder.fails(errno.EBUSY, "before the first commit", "set", TOS, 1)


def test_interface(tree):
    """It exports what its header and its manual page name, and cannot print or exit."""
    def names(path):
        return set(re.findall(r"\b(rdmacast_\w+) ?\(", Path(TOP, path).read_text()))

    symbols = [line.split()[-2:] for line in run(f"nm -D {LIBRARY}").stdout.splitlines()]
    exported = {name.removesuffix("@@RDMACAST_1") for kind, name in symbols if kind == "T"}
    eq(exported, names("tools/librdmacast/rdmacast.h"))
    eq(exported, names("tools/librdmacast/rdmacast.3"))
    noisy = r"(__)?(v?[fd]?printf|f?puts|perror|std(out|err)|_?exit|abort|(err|warn)x?|assert_fail)"
    eq([name for _, name in symbols if re.match(noisy + "(_chk)?@", name)], [])


def test_example_builds_against_the_installed_library(tree):
    prefix, example = scratch(), Path(TOP, "Documentation/examples/broadcast.c")
    prefix.chmod(0o755)
    le(len(example.read_text().splitlines()), 99, "lines")
    run(f"env PREFIX={prefix} {TOP}/scripts/build/install.sh rdmacast library headers")
    flags = run(f"env PKG_CONFIG_PATH={prefix}/lib/pkgconfig pkg-config --cflags --libs rdmacast")
    run(f"cc -Wall -Werror -o {prefix}/broadcast {example} {flags.stdout}", timeout=SECONDS)
    os.chmod(prefix / "broadcast", 0o755)
    contains(run(f"ldd {prefix}/bin/rdmacast").stdout, f"librdmacast.so.1 => {prefix}/")

    command = f"{AS_NOBODY} env LD_LIBRARY_PATH={prefix}/lib {prefix}/broadcast {PROXY}"
    addresses = [host.address for host in tree.receivers]
    receivers = [ROOT.spawn(f"{command} {address}", stdout=PIPE, stderr=PIPE)
                 for address in addresses]
    wait_eq(lambda: listening(7471), 3)
    run(f"{command} {tree.source.address} {' '.join(addresses)}", stdin="hello, all\n")
    eq([finish(receiver, 0)[0] for receiver in receivers], [b"hello, all\n"] * 3)
    eq(groups(tree.top.ns), [])


main(setup)
