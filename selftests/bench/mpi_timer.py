# SPDX-License-Identifier: GPL-2.0
"""mpi_timer.py KIB...: time MPI_Bcast from rank 0, for broadcast.py.

It prints, for each size, the median time from the root's call until the last rank returns.
All ranks are on one machine, and so share a clock.
"""

import random
import statistics
import sys
import time

from mpi4py import MPI

WORLD = MPI.COMM_WORLD


def seconds(size, seed):
    expected = random.Random(seed).randbytes(size)
    data = expected if WORLD.rank == 0 else bytearray(size)
    WORLD.Barrier()
    start = time.time()
    WORLD.Bcast([data, MPI.BYTE])
    end = WORLD.allreduce(time.time(), MPI.MAX)
    assert data == expected
    return end - start


# The first broadcast makes the connections.
seconds(64 << 10, 0)
for kib in map(int, sys.argv[1:]):
    median = statistics.median(seconds(kib << 10, run) for run in range(5 if kib < 512 else 1))
    if WORLD.rank == 0:
        print(median, flush=True)
