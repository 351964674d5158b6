#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
r"""Debian's perftest, one client to three servers, through rdmacast-perftest.

    S1 --- N6 --- N1 --- R1, R2
              \-- N2 --- R3
"""

import re
from pathlib import Path
from subprocess import PIPE

from lib import ROOT, cases, contains, eq, ge, groups, le, main, need_program, run, true, wait_eq
from lib.cast import SECONDS, finish
from lib.command import AS_NOBODY
from lib.netns import listening
from lib.rdma import Settings
from lib.service import Daemon, gid, tree_config
from lib.tree import SOURCE, Tree

SHAPE = {"N6": [SOURCE, "N1", "N2"], "N1": ["R1", "R2"], "N2": ["R3"]}
PORTS = 18601, 18602, 18603
SIZE, COUNT = 8192, 40
# A busy guest overruns perftest's own 67 ms, and the source then sends again.
ACK_TIMEOUT = Settings().timeout


def setup():
    need_program("ib_write_bw")
    trees = {"ipv6": Tree(SHAPE).add_roles(), "ipv4": Tree(SHAPE, ipv4=True).add_roles()}
    for tree in trees.values():
        Daemon(tree.top.ns, tree_config(tree))
    return trees


def command(host, program):
    index, = [path.name for path in
              Path(f"/sys/class/infiniband/{host.rdma_device}/ports/1/gids").glob("?")
              if bytes.fromhex(path.read_text().replace(":", "")) == gid(host.address)]
    return f"{program} -d {host.rdma_device} -x {index} -s {SIZE} -n {COUNT} -u {ACK_TIMEOUT} -F"


def start_servers(tree, program):
    servers = [ROOT.spawn(f"{AS_NOBODY} {command(host, program)} -p {port}", stdout=PIPE,
                          stderr=PIPE) for host, port in zip(tree.receivers, PORTS)]
    wait_eq(lambda: sum(map(listening, PORTS)), len(PORTS), timeout=SECONDS)
    return servers


def run_client(tree, program, check=True):
    to = ",".join(f"127.0.0.1:{port}" for port in PORTS)
    return run(f"{AS_NOBODY} rdmacast-perftest --to {to} --proxy {tree.proxy} "
               f"{command(tree.source, program)}", check=check, timeout=SECONDS)


@cases(write=("ipv6", "ib_write_bw", 1), send=("ipv6", "ib_send_bw", 1),
       two_queue_pairs_over_ipv4=("ipv4", "ib_write_bw -q 2", 2))
def test_bandwidth(trees, case):
    family, program, queue_pairs = case
    tree, total = trees[family], SIZE * COUNT * queue_pairs
    servers = start_servers(tree, program)
    before = {host: host.link_stats() for host in tree.hosts.values()}

    report = run_client(tree, program).stdout

    true(re.search(rf"^ {SIZE} +{COUNT * queue_pairs} +[\d.]+ ", report, re.MULTILINE), report)
    for server, host in zip(servers, tree.receivers):
        finish(server, 0)
        ge(host.link_stats()["rx_bytes"] - before[host]["rx_bytes"], total, host.name)
    le(tree.source.link_stats()["tx_bytes"] - before[tree.source]["tx_bytes"], 2 * total)
    eq(groups(tree.top.ns), [])


def test_causes_are_named(trees):
    tree = trees["ipv6"]
    contains(run_client(tree, "ib_write_bw", False).stderr, "no perftest server answers at")

    start_servers(tree, "ib_write_bw")
    contains(run_client(tree, "no_such_bw", False).stderr, "cannot run no_such_bw")
    tree.top.add_route(f"{tree.routers['N2'].sid} via 2001:db8:0:2::2 mtu lock 1100")
    tree.top.ns.flush()
    result = run_client(tree, "ib_write_bw", False)
    eq(result.returncode, 1)
    contains(result.stderr, "give every perftest a smaller -m")


main(setup)
