#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""An mpi4py script under Debian's Open MPI, with our MPI_Bcast preloaded.

lib/mpi.py shows the network.  A job takes long to start, so each does several things.
"""

import json
from pathlib import Path

from lib import contains, defer, eq, ge, groups, le, main, stats, true, wait_eq
from lib.check import SLOWDOWN
from lib.mpi import Cluster

JOB = Path(__file__).with_name("mpi_job.py")


def job(cluster, hosts, steps, **options):
    """steps maps each step to the KiB that must go by multicast, or None if that is open."""
    last = stats(cluster.top.ns)["mt_requests"]
    result = cluster.mpirun(hosts, ["/usr/bin/python3", str(JOB), cluster.top.ns.name, *steps],
                            **options)
    broadcasts = [step for step in steps if not step.startswith("route")]
    eq(len(result.stdout.splitlines()), len(broadcasts), result.stdout)
    for step, line in zip(broadcasts, result.stdout.splitlines()):
        correct, requests = json.loads(line)
        true(correct, f"the data of {step}")
        if steps[step] is not None:
            ge(requests - last, steps[step], f"packets of {step}, after {result.stderr!r}")
            le(requests - last, 3 * steps[step], f"packets of {step}")
        last = requests
    wait_eq(lambda: groups(cluster.top.ns), [])
    return result.stderr


def test_eight_hosts(cluster):
    """One rank has a threshold of its own, and another may lock less memory than is sent."""
    before = sum(host.link_stats()["tx_bytes"] for host in cluster.receivers)
    steps = {"plain:0:1024": 1024, "plain:5:64": 64, "plain:0:65": 65, "plain:3:4": 0,
             "plain:3:40": 0, "halves:1:128": 256, "strided:1:64": 64, "strided:2:64": 64,
             "pickled:7:100": 100}
    said = job(cluster, cluster.receivers, steps,
               environments={2: "RDMACAST_THRESHOLD=50000", 4: "prlimit --memlock=1000000"})
    eq(said, "")
    sent = sum(host.link_stats()["tx_bytes"] for host in cluster.receivers) - before
    le(sent, 3.5 * sum(steps.values()) * 1024, "octets from all hosts, where unicast needs 7 times")


def test_four_hosts_with_two_ranks_each(cluster):
    """In the end the tree breaks.  The job notices once, and goes on without it."""
    hosts, broken = cluster.receivers[::2] * 2, f"blackhole {cluster.routers['N2'].sid}"
    defer(cluster.top.ns.run, f"ip route del {broken}", check=False)
    before, patience = hosts[1].counter("rcvd_pkts"), round(6 * SLOWDOWN)
    said = job(cluster, hosts, {"plain:0:256": 256, "plain:6:256": 256, "halves:0:64": 0,
                                f"route add {broken}": 0, "plain:0:64": None, "plain:4:64": 0},
               environments=dict.fromkeys(range(8), f"RDMACAST_PATIENCE={patience}"))
    le(hosts[1].counter("rcvd_pkts") - before, 1.5 * 512, "packets for a host of two ranks")
    eq(said.count("\n"), 1, said)
    contains(said, f"rank 0 falls back to MPI's broadcast: nothing has moved for {patience} s")


def test_refused_group(cluster):
    cluster.daemon.stop()
    defer(cluster.daemon.start)
    said = job(cluster, cluster.receivers[:3], {"plain:1:64": 0, "plain:1:65": 0})
    eq(said.count("no group service answers"), 1, said)


def test_rank_without_rdma(cluster):
    said = job(cluster, cluster.receivers[:3], {"plain:0:64": 0},
               environments={2: "RDMACAST_ADDRESS=127.0.0.1"})
    contains(said, "rank 2 falls back to MPI's broadcast: no RoCEv2 device")


main(Cluster)
