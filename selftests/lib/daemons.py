# SPDX-License-Identifier: GPL-2.0
"""Stock routing daemons in a namespace.  They run until the scope ends."""

import os
import shutil
import subprocess
from pathlib import Path

from .check import wait_for
from .cleanup import defer
from .command import need_program
from .netns import Netns
from .scratch import scratch

_FRR = "/usr/lib/frr"


def ospf6d_config(number: int, passive: str, costs: dict[str, int]) -> str:
    """OSPFv3 with short timers, on point-to-point devices of these costs.

    The networks of the passive device are advertised.  The text ends within `router ospf6`.
    """
    return (f"interface {passive}\n ipv6 ospf6 area 0\n ipv6 ospf6 passive\n" +
            "".join(f"interface {device}\n ipv6 ospf6 area 0\n ipv6 ospf6 cost {cost}\n"
                    " ipv6 ospf6 network point-to-point\n ipv6 ospf6 hello-interval 1\n"
                    " ipv6 ospf6 retransmit-interval 1\n" for device, cost in costs.items()) +
            f"router ospf6\n ospf6 router-id 10.0.0.{number}\n timers lsa min-arrival 0\n")


def start_frr(ns: Netns, daemon: str, config: str) -> Path:
    """Start zebra and one protocol daemon, such as ospf6d.  Return their sockets' directory."""
    need_program(f"{_FRR}/{daemon}")
    # The daemons give up root, and may then be unable to read the checkout.
    path = scratch("/run")
    shutil.chown(path, "frr", "frr")
    api = f"{path}/zserv.api"

    def start(name: str, source: str) -> None:
        shutil.chown(shutil.copyfile(source, f"{path}/{name}.conf"), "frr")
        process = ns.spawn(f"{_FRR}/{name} -f {path}/{name}.conf -i {path}/{name}.pid -z {api} "
                           f"--vty_socket {path} -P 0")
        # An orderly shutdown takes seconds, and the namespace is going anyway.
        defer(process.kill)

    start("zebra", os.devnull)
    wait_for(lambda: os.path.exists(api), f"zebra in {ns}")
    start(daemon, config)
    return path


def start_smcroute(ns: Netns, config: str) -> None:
    """Start the static multicast router."""
    need_program("smcrouted")
    path = scratch("/run")
    ns.spawn(f"smcrouted -n -N -l err -f {config} -P {path}/pid -u {path}/socket",
             stdout=subprocess.DEVNULL)
