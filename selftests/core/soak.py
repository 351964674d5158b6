#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""Everything at once, while links, routers, daemons and receivers fail at random.

    S1 --- N6 --- N4 --- N1 --- R1, R2        RDMA messages, file copies and MPI broadcasts go
              \      \-- N2 --- R3            to the hosts.  An End.RGB channel goes to the edges
               \- N5 --- N3 --- R4, R5        that join it, and a protected MRH channel to all.

$SEG6EXT_SOAK_SECONDS is its length, and $SEG6EXT_SEED repeats a sequence of faults.
"""

import os
import random
import signal
import time
from collections import Counter
from contextlib import contextmanager

from lib import Failure, dummy, main, need_program, note, scope, true, wait_eq, wait_for
from lib.cast import SECONDS
from lib.check import SLOWDOWN
from lib.memory import kernel_kilobytes
from lib.module import references
from lib.multicast import ENTRY, EXIT
from lib.scratch import scratch
from lib.service import Daemon, tree_config
from lib.tree import DRAFT, SID_DEVICE, Tree
from lib.workloads import JOINED_GROUP, MRH_GROUP, Broadcasts, Channel, FileCopy, Messages

LENGTH = float(os.environ.get("SEG6EXT_SOAK_SECONDS", 15))
SEED = int(os.environ.get("SEG6EXT_SEED") or random.randrange(1 << 32))
LONGEST_FAULT_SECONDS = 3 * SLOWDOWN ** 0.5
# Slabs that are partly full, and the kernel's own tables that have grown.
MEMORY_SLACK_KB = 4096
DOMAIN = "2001:db8::/32"

dice = random.Random(SEED)


def rgb_sid(router):
    return f"2001:db8:{router.number}::b"


def startup_commands(router):
    """What a router would restore at boot, besides its unicast routes."""
    lines = [f"sr tunsrc set {router.address}", f"route replace {router.role()}",
             f"route replace {rgb_sid(router)} encap seg6local action End.RGB deliver {EXIT} "
             f"allow {DOMAIN} dev {SID_DEVICE}", f"sr mrh set deliver {EXIT} allow {DOMAIN}"]
    lines += [f"sr mrh link replace {number} via 2001:db8:0:{child.number}::2 dev to-{child.name}"
              for number, child in enumerate(router.children, 1)]
    if not router.parent:
        lines += [f"route replace {JOINED_GROUP} encap rgb joined dev {ENTRY} table local",
                  f"route replace {MRH_GROUP} encap rgb bfr-ids 1-3 dev {ENTRY} table 100",
                  f"route replace {MRH_GROUP} encap mrh tree 1(1,2),2(1) fallback 100 "
                  f"dev {ENTRY} table local"]
    return lines


def daemon_config(tree, router):
    lines = [f"bier bfr-id {router.number} bsl 64", "bfr auto 2001:db8::b/32",
             f"domain {DOMAIN} address {router.address}",
             f"channels {JOINED_GROUP} ingress {tree.top.address}",
             *(f"neighbor {rgb_sid(child)} dev to-{child.name}" for child in router.children)]
    if not router.parent:
        lines += [f"protect {MRH_GROUP} dev {ENTRY} interval {round(100 * SLOWDOWN)}",
                  tree_config(tree)]
    if not router.children:
        lines.append(f"viewers dev {EXIT}")
    return "\n".join(lines)


class World:
    """Each fault lasts for a "with" block, and is then mended."""

    def __init__(self):
        tree = self.tree = Tree(DRAFT, ipv4=True)
        tree.route_between_hosts()
        self.routers, self.saved, self.daemons = list(tree.routers.values()), scratch(), {}
        dummy(tree.top.ns, ENTRY, "2001:db8:6::2/128")
        for router in self.routers:
            dummy(router.ns, EXIT)
            router.ns.sysctl("net.ipv6.conf.all.keep_addr_on_down", 1)
            self._unicast_routes(router, "save proto boot >")
            router.ns.batch(*startup_commands(router))
            self.daemons[router] = Daemon(router.ns, daemon_config(tree, router))

        self.messages = Messages(tree)
        self.broadcasts = Broadcasts(tree, ("R1", "R3", "R5"))
        self.channels = [Channel(tree, JOINED_GROUP, 5001), Channel(tree, MRH_GROUP, 5002)]
        self.copy = None

    def _unicast_routes(self, router, verb):
        router.ns.run(["sh", "-ec", "; ".join(
            f"ip -{family} route {verb}{self.saved}/{router.name}-{family}" for family in (6, 4))])

    def poll(self):
        for workload in self.messages, self.broadcasts, *self.channels:
            workload.poll()

    def await_progress(self, what, *workloads):
        for workload in workloads:
            def has_moved(before=workload.progress()):
                self.poll()
                return workload.progress() > before

            wait_for(has_moved, f"{type(workload).__name__} to go on after {what}", SECONDS)

    @contextmanager
    def _devices_down(self, router, devices):
        router.ns.batch(*(f"link set {device} down" for device in devices))
        yield
        router.ns.batch(*(f"link set {device} up" for device in devices))
        self._unicast_routes(router, "restore <")

    def link_goes_down(self, router):
        return self._devices_down(router, [dice.choice(router.devices)])

    @contextmanager
    def link_loses_packets(self, router):
        with scope():
            router.impair(dice.choice(router.devices), f"loss {dice.choice((5, 30, 100))}%")
            yield

    @contextmanager
    def daemon_dies(self, router):
        self.daemons[router].stop(signal.SIGKILL)
        yield
        self.daemons[router].start()

    @contextmanager
    def router_reboots(self, router):
        with self.daemon_dies(router):
            with self._devices_down(router, router.devices):
                router.ns.batch("sr route flush", "sr group flush", "sr bift flush",
                                "sr bift channel flush", "sr mrh link flush")
                yield
            router.ns.batch(*startup_commands(router))
            if not router.parent:
                self.messages.group.configure("replace")

    @contextmanager
    def receiver_is_not_ready(self, _):
        host = dice.choice(self.tree.receivers)
        self.messages.group.withhold_buffers(host)
        yield
        self.messages.group.withhold_buffers(host, False)

    @contextmanager
    def receivers_die(self, _):
        """One of each kind.  The queue pair leaves its group, and a new one joins later."""
        group, host = self.messages.group, dice.choice(self.tree.receivers)
        viewer = dice.choice(self.channels[0].viewers)
        dice.choice(list(self.copy.receivers.values())).kill()
        viewer.leave(EXIT)
        group.kill(host)
        yield
        group.leave(host)
        group.stop()
        group.join(host)
        self.messages.reconnect()
        viewer.join(EXIT)


FAULTS = [World.link_goes_down, World.link_loses_packets, World.daemon_dies, World.router_reboots,
          World.receiver_is_not_ready, World.receivers_die]


def suffer(world, tally):
    """One file is copied, and one fault strikes meanwhile."""
    fault, router = dice.choice(FAULTS), dice.choice(world.routers)
    note(f"{fault.__name__} at {router.name}")
    with scope():
        world.copy = FileCopy(world.tree)
        time.sleep(dice.uniform(0, SLOWDOWN))
        with fault(world, router):
            time.sleep(dice.uniform(0, LONGEST_FAULT_SECONDS))
            world.poll()
        world.await_progress(f"{fault.__name__} at {router.name}", world.messages, *world.channels)
        tally.update([fault.__name__, "whole copies" if world.copy.verify() else "failed copies"])


def soak(seconds):
    tally, world = Counter(), World()
    world.await_progress("the start", world.messages, world.broadcasts, *world.channels)
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        suffer(world, tally)

    try:
        world.await_progress("all faults", world.messages, world.broadcasts, *world.channels)
    except Failure:
        note(world.broadcasts.messages()[-2000:])
        raise
    true(FileCopy(world.tree).verify(), "a copy in the mended network")
    tally.update({"messages": world.messages.progress(), "broadcasts": world.broadcasts.progress(),
                  "MPI fallbacks": world.broadcasts.messages().count("falls back"),
                  "datagrams": sum(channel.verify() for channel in world.channels)})
    world.messages.group.stop()
    return tally


def memory_after(seconds):
    with scope():
        tally = soak(seconds)
    wait_eq(references, 0, "references to the module", SECONDS)
    note(", ".join(f"{count} {name}" for name, count in sorted(tally.items())))
    return kernel_kilobytes()


def test_soak():
    """A first run without faults lets the kernel load modules and fill its caches."""
    need_program("mpirun")
    note(f"SEG6EXT_SEED={SEED}")
    before = memory_after(0)
    memory_after(LENGTH)
    try:
        wait_for(lambda: kernel_kilobytes() <= before + MEMORY_SLACK_KB, "memory to be freed")
    finally:
        note(f"The kernel had {before} KiB before, and has {kernel_kilobytes()} KiB now.")


main()
