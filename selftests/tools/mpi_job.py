# SPDX-License-Identifier: GPL-2.0
"""mpi_job.py HEAD STEP...: an MPI program that knows nothing of multicast, for mpi.py to run.

A step is KIND:ROOT:KIB, or a route command for the namespace HEAD.  After each broadcast,
rank 0 prints whether all have the data, and the head's count of requests.
"""

import json
import random
import subprocess
import sys

from mpi4py import MPI

WORLD = MPI.COMM_WORLD


def broadcast(comm, root, size, seed):
    expected = random.Random(seed).randbytes(size)
    data = expected if comm.rank == root else bytearray(size)
    comm.Bcast([data, MPI.BYTE], root)
    return data == expected


def plain(root, size, seed):
    return broadcast(WORLD, root, size, seed)


def halves(root, size, seed):
    comm = WORLD.Split(WORLD.rank % 2, -WORLD.rank)
    good = broadcast(comm, root, size, 2 * seed + WORLD.rank % 2)
    comm.Free()
    return good


def strided(root, size, seed):
    """Odd ranks keep the data in every second block of 64 octets."""
    if WORLD.rank % 2 == 0:
        return plain(root, size, seed)
    dense = random.Random(seed).randbytes(size)
    expected = b"".join(dense[at:at + 64] + bytes(64) for at in range(0, size, 64))
    data = bytearray(expected if WORLD.rank == root else 2 * size)
    WORLD.Bcast([data, 1, MPI.BYTE.Create_vector(size // 64, 64, 128).Commit()], root)
    return data == expected


def pickled(root, size, seed):
    expected = {"model": random.Random(seed).randbytes(size)}
    return WORLD.bcast(expected if WORLD.rank == root else None, root) == expected


def ip(arguments):
    return subprocess.check_output(["ip", "-n", sys.argv[1], *arguments.split()])


for number, step in enumerate(sys.argv[2:]):
    if step.startswith("route"):
        if WORLD.rank == 0:
            ip(step)
    else:
        kind, root, kib = step.split(":")
        correct = WORLD.gather(globals()[kind](int(root), int(kib) << 10, number))
        if WORLD.rank == 0:
            print(json.dumps([all(correct), json.loads(ip("-j sr stats"))[0]["mt_requests"]]),
                  flush=True)
    WORLD.Barrier()
