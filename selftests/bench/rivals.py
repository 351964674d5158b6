#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""rivals.py [WORD...]: rdmacast beside what a user would pick instead; see shaped.py.

Words such as 16, 1%, 64KiB and udpcast choose among the runs.  A time is from the
sender's start to the last write at any receiver, and is the median of its runs.
"""

import random
import sys
import time
from pathlib import Path
from subprocess import PIPE, TimeoutExpired

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from casting import KIB, Copying, members_of, prepare, rdmacast  # noqa: E402
from lib import eq, need_module, scope  # noqa: E402
from lib.tree import SOURCE, Tree  # noqa: E402
from shaped import (DATA_GROUP, LINK_KBIT, MEETING_GROUP, Network, StockNetwork,  # noqa: E402
                    shape_of)

COUNTS, LOSSES = ["4", "16", "64"], ["0%", "1%"]
# With loss, udpcast was fastest with these of the settings that we tried.
FEC = "--fec 1x4/128"
SIZES = ["64KiB", "2048KiB"]


def receivers_of(network):
    return [name for name in network.nodes if name[0] == "R"]


def run_rdmacast(network, copying):
    rdmacast(network.tree, copying, members_of(network.tree, network.tree.receivers))


def run_udpcast(network, copying):
    common = f"--nokbd --no-progress --ttl 8 --mcast-rdv-address {MEETING_GROUP}"
    ends = [end for end in network.ends if end.near[0] == "R"]
    receivers = [end.ns.spawn(f"udp-receiver {common} --nosync --interface {end.device} "
                              f"--file {output}", stdout=PIPE, stderr=PIPE)
                 for end, output in zip(ends, copying.outputs)]
    for receiver in receivers:
        receiver.stderr.readline()
    copying.send(network.nodes[SOURCE],
                 f"udp-sender {common} --interface to-N6 --mcast-data-address {DATA_GROUP} "
                 f"--full-duplex --max-bitrate {LINK_KBIT * 97 // 100}k --rexmit-hello-interval 50 "
                 f"--min-receivers {len(receivers)} --file {copying.input} "
                 + FEC * bool(network.loss_percent), receivers,
                 # Its sender waits long for a receiver whose goodbye is lost.
                 patience=3 + 2 * len(copying.data) * 8 / 1000 / LINK_KBIT)


def run_relays(network, copying, children):
    """The receivers are connected to each other beforehand, as the ranks of an MPI job are."""
    names = [SOURCE, *receivers_of(network)]

    def below(rank):
        return " ".join(network.addresses[names[child]] for child in children(rank)
                        if child < len(names))

    receivers = []
    for rank in range(len(names) - 1, 0, -1):
        receivers.append(network.nodes[names[rank]].spawn(
            f"relay receive {copying.outputs[rank - 1]} {below(rank)}", stdout=PIPE, stderr=PIPE))
        eq(receivers[-1].stdout.readline(), b"ready\n")
    copying.send(network.nodes[SOURCE], f"relay send {copying.input} {below(0)}", receivers)


def run_chain(network, copying):
    run_relays(network, copying, lambda rank: [rank + 1])


def run_binomial(network, copying):
    """With n receivers, the source is one of n + 1 ranks."""
    run_relays(network, copying,
               lambda rank: [rank + (1 << bit) for bit in range(rank.bit_length(), 7)])


def rdma_network(count):
    tree = prepare(Tree(shape_of(count)))
    network = Network.of_tree(tree)
    network.tree = tree
    return network


def stock_network(count):
    return StockNetwork(shape_of(count))


TOOLS = {rdma_network: {"rdmacast": run_rdmacast},
         stock_network: {"udpcast": run_udpcast, "chain": run_chain, "binomial": run_binomial}}


def chosen(words):
    return [word for word in words if word in sys.argv[1:]] or list(words)


def idle_seconds():
    return float(Path("/proc/uptime").read_text().split()[1])


def measure(network, tool, count, kib):
    """Seconds; octets per octet of the file on the busiest link and on the uplinks; CPU load."""
    with scope():
        copying = Copying(random.randbytes(kib * KIB), count)
        before, idle, start = network.octets(), idle_seconds(), time.monotonic()
        tool(network, copying)
        busy = 1 - (idle_seconds() - idle) / (time.monotonic() - start)
        sent = {end: (octets - before[end]) / (kib * KIB)
                for end, octets in network.octets().items()}
    return (copying.seconds, max(sent.values()),
            *(max(octets for end, octets in sent.items() if end.near[0] == kind) for kind in "SR"),
            busy)


def measure_anew(network, tool, count, kib):
    """udpcast never ends if it loses a certain packet of its handshake.  That run is spared it."""
    while True:
        try:
            return measure(network, tool, count, kib)
        except TimeoutExpired:
            if tool is not run_udpcast:
                raise
            print("udpcast hung, and starts again", flush=True)


def compare(network, tools, count):
    for loss in chosen(LOSSES):
        network.shape(int(loss[:-1]))
        for size in chosen(SIZES):
            for name, tool in tools.items():
                # The binomial tree is far from the best with a large file, and slow to run.
                runs = 3 if loss != "0%" and (size == SIZES[0] or name != "binomial") else 1
                results = sorted(measure_anew(network, tool, count, int(size[:-3]))
                                 for _ in range(runs))
                seconds, busiest, source, receiver, busy = results[runs // 2]
                print(f"{count:9} {loss:>4} {size:>8}  {name:9}{seconds:8.2f} {busiest:8.2f} "
                      f"{source:7.2f} {receiver:9.2f} {busy:4.0%}  "
                      + " ".join(f"{each[0]:.2f}" for each in results) * (runs > 1), flush=True)


need_module()
wanted = chosen([name for tools in TOOLS.values() for name in tools])
print("receivers loss     size  tool      seconds  busiest  source  receiver  CPU  all runs")
for count in map(int, chosen(COUNTS)):
    for build, tools in TOOLS.items():
        if tools := {name: tool for name, tool in tools.items() if name in wanted}:
            with scope():
                compare(build(count), tools, count)
