#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""follow.py [FILE.gml]: how quickly a BIFT follows its routes, and the memory that this takes.

The one router that runs is the one with the most links in that network, or else in a ring of
754 routers with random chords.
"""

import random
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from lib import Monitor, eq, ge, need_module, scope  # noqa: E402
from lib.bier_net import Network, bift, locator, sid, via  # noqa: E402
from lib.service import Daemon  # noqa: E402

RUNS = 10
QUIET_SECONDS = 0.3


def read_links():
    if len(sys.argv) > 1:
        pairs = re.findall(r"source\s+(\d+)\s+target\s+(\d+)", Path(sys.argv[1]).read_text())
        return [(int(a) + 1, int(b) + 1) for a, b in pairs]
    random.seed(1)
    ring = [(n, n % 754 + 1) for n in range(1, 755)]
    return ring + [random.sample(range(1, 755), 2) for _ in range(145)]


def build():
    net = Network([])
    for a, b in read_links():
        net.peers[a].add(b)
        net.peers[b].add(a)
    number = max(net.peers, key=lambda each: len(net.peers[each]))
    for peer in net.peers[number]:
        net.wire(number, peer)
    return net, number


def plain(ns, tables):
    return lambda hops: " ".join(f"nexthop {via(hop)}" for hop in hops)


def objects(ns, tables):
    """One nexthop object for each set of hops, which the routes share, as FRR has it."""
    sets = sorted({tuple(hops) for table in tables for hops in table.values()})
    ids = {hops: 100000 + n for n, hops in enumerate(sets)}
    ns.batch(*(f"nexthop add id {hop} {via(hop)}" for hop in set().union(*sets)),
             *(f"nexthop add id {ids[hops]} group {'/'.join(map(str, hops))}" for hops in sets))
    return lambda hops: f"nhid {ids[tuple(hops)]}"


def commands(way, new, old):
    return [f"route replace {locator(target)} {way(hops)}"
            for target, hops in new.items() if hops != old.get(target)]


def milliseconds(writer, monitor, lines):
    """From the first route's command to the last change of a table."""
    seen = len(monitor.changes)
    start = end = time.perf_counter()
    writer.stdin.write("\n".join(lines) + "\n")
    writer.stdin.flush()
    monitor.poll(QUIET_SECONDS)
    while len(monitor.changes) > seen:
        seen, end = len(monitor.changes), time.perf_counter()
        monitor.poll(QUIET_SECONDS)
    ge(end - start, 1e-6, "the time to a change")
    return 1000 * (end - start)


def measure(kind):
    net, number = build()
    ns, usual, config = net[number], net.first_hops(number), net.config(number, "bsl 256")
    busiest = max(net.peers[number], key=lambda peer: list(usual.values()).count([peer]))
    net.peers[number].remove(busiest)
    net.peers[busiest].remove(number)
    detours = net.first_hops(number)
    last = max(target for target in usual if usual[target] != detours[target])

    way = kind(ns, (usual, detours))
    ns.batch(*commands(way, usual, {}))
    daemon, monitor = Daemon(ns, config), Monitor(ns)
    writer = ns.spawn("ip -6 -batch -", stdin=subprocess.PIPE, text=True)
    for changed in usual | {last: detours[last]}, detours:
        times = []
        for old, new in [(usual, changed), (changed, usual)] * RUNS:
            times.append(milliseconds(writer, monitor, commands(way, new, old)))
            eq(bift(ns), {target: set(map(sid, hops)) for target, hops in new.items()})
        print(f"{len(usual) + 1:7}  {kind.__name__:8} {len(commands(way, changed, usual)):7} "
              f"{statistics.median(times):10.1f} {max(times):9.1f} {daemon.peak_kib():9}")


need_module()
print("routers  nexthops changed  median ms  worst ms  peak KiB")
for each in plain, objects:
    with scope():
        measure(each)
