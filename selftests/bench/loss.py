#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What a loss costs the links on which it did not happen, with repairs and without.

    source --- head --- transit --- four edges --- their receivers

Each figure is the requests that pass a point, per packet of the file.
"""

import random
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from casting import KIB, PATH_MTU, Copying, members_of, prepare, rdmacast  # noqa: E402
from lib import ROOT, Counters, defer, need_module, scope  # noqa: E402
from lib.tree import Tree  # noqa: E402
from shaped import Network, shape_of  # noqa: E402


def requests_at(router, tree, members, kib):
    delta = Counters(router.ns)
    rdmacast(tree, Copying(random.randbytes(kib * KIB), len(members)), members)
    return delta.refresh()["mt_requests"] / (kib * KIB / PATH_MTU)


def every_link(tree):
    """1% loss on every link but the source's; from the source"""
    Network.of_tree(tree).shape(1)
    return requests_at(tree.top, tree, members_of(tree, tree.receivers), 2048)


def one_lossy_receiver(tree):
    """1% loss towards one of 16 receivers; on a healthy branch"""
    tree.routers["N1"].impair(f"to-{tree.routers['N1'].hosts[0].name}", "loss 1% limit 10000")
    return requests_at(tree.routers["N2"], tree, members_of(tree, tree.receivers), 3072)


def shallow_queue(tree):
    """64 receivers behind a 20 Mbit/s queue of 48; from the source"""
    edge = tree.routers["N1"]
    host = edge.hosts[0]
    addresses = [f"{host.address}:{number}" for number in range(64)]
    for address in addresses:
        ROOT.queue(f"address add {address}/64 dev {host.device} nodad")
        edge.ns.queue(f"route add {address} via {host.address}")
        route = f"{address} {tree.gateway(tree.source)} table {tree.table(tree.source)}"
        ROOT.queue(f"route add {route}")
    rule = f"from {host.address}/64 lookup {tree.table(host)} pref 1001"
    ROOT.ip(f"-6 rule add {rule}")
    defer(ROOT.ip, f"-6 rule del {rule}")
    edge.impair(f"to-{host.name}", "rate 20mbit limit 48")
    return requests_at(tree.top, tree, [(address, edge.sid) for address in addresses], 128)


def measure(case, repair):
    with scope():
        tree = prepare(Tree(shape_of(16)))
        for router in tree.routers.values():
            router.ns.queue(router.route(router.role(repair), "replace"))
        return case(tree)


need_module()
for case, must, aim in (every_link, 1.25, 1.05), (one_lossy_receiver, 1.05, 1), \
        (shallow_queue, 10, 1.5):
    if case.__name__ in sys.argv[1:] or not sys.argv[1:]:
        print(f"{case.__doc__}: {measure(case, ''):.2f}x (must {must}x, aim {aim}x)", flush=True)
        # Without repair, the file takes more than three minutes through the shallow queue.
        if not sys.argv[1:] and case is not shallow_queue:
            print(f"    with repair off: {measure(case, 'repair off'):.2f}x", flush=True)
