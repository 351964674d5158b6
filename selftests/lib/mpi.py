# SPDX-License-Identifier: GPL-2.0
"""Open MPI jobs whose ranks are on the hosts of a tree.

    R1, R2 --- N1 --\\          /-- N3 --- R5, R6
                     N6 (head)
    R3, R4 --- N2 --/          \\-- N4 --- R7, R8

MPI's own messages go by TCP over the same links, as the tree routes IPv4 between the hosts.
"""

import subprocess
from typing import Any, Mapping, Sequence

from .check import SLOWDOWN
from .command import TOP, need_program, run
from .rdma import Host
from .service import Daemon, tree_config
from .tree import Tree

SHAPE = {"N6": ["N1", "N2", "N3", "N4"],
         **{f"N{n}": [f"R{2 * n - 1}", f"R{2 * n}"] for n in range(1, 5)}}
PRELOAD = f"{TOP}/build/lib/librdmacast-mpi.so"
# Naming the components spares each rank the loading of all others.
_MCA = dict(pml="ob1", btl="self,tcp", osc="pt2pt", coll="basic,libnbc,self,tuned,inter",
            mtl="^ofi,psm,psm2", mpi_yield_when_idle=1, plm="isolated",
            oob_tcp_if_include="lo", hwloc_base_binding_policy="none")
# Only a slow kernel needs more than the library's default.
_PATIENCE = [f"RDMACAST_PATIENCE={round(20 * SLOWDOWN)}"] * (SLOWDOWN > 1)


def mpirun_command(tree: Tree, hosts: Sequence[Host], program: Sequence[str], preload: bool = True,
                   mca: Mapping[str, object] = {}, environments: Mapping[int, str] = {}
                   ) -> list[str]:
    """It has one rank for each entry of hosts.  Some ranks may have more NAME=VALUE words."""
    command = ["mpirun", "--allow-run-as-root", "--oversubscribe"]
    for name, value in {**_MCA, **mca}.items():
        command += ["--mca", name, str(value)]
    for rank, host in enumerate(hosts):
        command += [":"] * bool(rank) + [
            "-n", "1", "env", f"OMPI_MCA_btl_tcp_if_include={host.device}",
            f"RDMACAST_PROXY={tree.proxy}", f"RDMACAST_ADDRESS={host.address}",
            *_PATIENCE, *[f"LD_PRELOAD={PRELOAD}"] * preload,
            *environments.get(rank, "").split(), *program]
    return command


class Cluster(Tree):
    def __init__(self) -> None:
        need_program("mpirun")
        super().__init__(SHAPE, ipv4=True)
        self.add_roles().route_between_hosts()
        self.daemon = Daemon(self.top.ns, tree_config(self))

    def mpirun(self, *arguments: Any, **options: Any) -> "subprocess.CompletedProcess[str]":
        return run(mpirun_command(self, *arguments, **options), timeout=600 * SLOWDOWN)
