#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""broadcast.py [NAME...]: MPI_Bcast among 8 hosts, by multicast and by Open MPI's algorithms.

lib/mpi.py shows the network.  Every host's link is shaped alike, in both directions.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from lib import ROOT, need_module, scope  # noqa: E402
from lib.mpi import Cluster  # noqa: E402
from shaped import Network  # noqa: E402

SIZES = "64", "1024"
TIMER = ["/usr/bin/python3", str(Path(__file__).with_name("mpi_timer.py")), *SIZES]


def tuned(algorithm, segment=0, **more):
    return {"coll_tuned_use_dynamic_rules": 1, "coll_tuned_bcast_algorithm": algorithm,
            "coll_tuned_bcast_algorithm_segmentsize": segment, **more}


RUNS = {"multicast": {}, "default": {},
        "pipeline/1k": tuned(3, 1024), "pipeline/4k": tuned(3, 4096),
        "pipeline/16k": tuned(3, 16384),
        "split-binary/4k": tuned(4, 4096), "binary/4k": tuned(5, 4096),
        "binomial/4k": tuned(6, 4096), "scatter-allgather": tuned(8), "scatter-ring": tuned(9)}

need_module()
with scope():
    cluster = Cluster()
    Network.of_tree(cluster).shape(0)
    # A segment of 64 KiB would hold a slow link for a quarter of a second.
    ROOT.batch(*(f"link set {host.device} gso_max_segs 1" for host in cluster.receivers))
    print(f"{'seconds for':18}" + "".join(f"{size:>7} KiB" for size in SIZES))
    for name in sys.argv[1:] or RUNS:
        result = cluster.mpirun(cluster.receivers, TIMER, name == "multicast", RUNS[name])
        print(f"{name:18}" + "".join(f"{float(each):11.2f}" for each in result.stdout.split())
              + result.stderr, flush=True)
