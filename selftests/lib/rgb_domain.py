# SPDX-License-Identifier: GPL-2.0
"""A small RGB domain with static unicast routes, for sockets to use."""

from .multicast import ENTRY, EXIT
from .netns import Netns, dummy, veth

DRAWING = r"""
              ingress      BFR-id 1    encap rgb
                 |
              transit                  plain IPv6; knows nothing of RGB
                 |
                bud        BFR-id 2    End.RGB: delivers and replicates
               /   \
           west     east   BFR-ids 3, 4    End.RGB: deliver"""

GROUP4, GROUP6 = "239.1.1.1", "ff3e::1234"
SOURCE4, SOURCE6 = "192.0.2.1", "2001:db8:1:1::1"
BIFT = 1
BFR_IDS = {"ingress": 1, "bud": 2, "west": 3, "east": 4}


def sid(node: Netns) -> str:
    return f"2001:db8:{BFR_IDS[node.label]}::100"


class Domain:
    """The nodes of DRAWING.  They have no RGB state until commands() are run."""

    def __init__(self, unique_names: bool = True) -> None:
        self.nodes = [Netns(name, forwarding=True, unique=unique_names)
                      for name in ("ingress", "transit", "bud", "west", "east")]
        self.ingress, self.transit, self.bud, self.west, self.east = self.nodes
        self.egresses = [self.bud, self.west, self.east]

        self._link(1, self.ingress, self.transit, self.egresses)
        self._link(2, self.transit, self.bud, self.egresses)
        self._link(3, self.bud, self.west, [self.west])
        self._link(4, self.bud, self.east, [self.east])
        dummy(self.ingress, ENTRY, f"{SOURCE6}/128")
        self.ingress.queue(f"address add {SOURCE4}/32 dev {ENTRY}")
        for node in self.egresses:
            dummy(node, "sr0")
            dummy(node, EXIT)
            node.sysctl("net.ipv4.conf.all.rp_filter", 0)
            node.sysctl(f"net.ipv4.conf.{EXIT}.rp_filter", 0)

    @staticmethod
    def _link(number: int, upper: Netns, lower: Netns, below: list[Netns]) -> None:
        prefix = f"2001:db8:0:{number}"
        veth(upper, lower, f"{prefix}::1/64", f"{prefix}::2/64")
        lower.queue(f"route add ::/0 via {prefix}::1")
        upper.queue(*(f"route add {sid(node)} via {prefix}::2" for node in below))

    def commands(self) -> dict[Netns, list[str]]:
        """The ip commands that give each node its table, its SID and its groups."""
        def table(node: Netns, *neighbors: tuple[Netns, str]) -> list[str]:
            return [f"sr bift add id {BIFT} bsl 64 bfr-id {BFR_IDS[node.label]}",
                    *(f"sr bift neighbor add bift {BIFT} sid {sid(neighbor)} bfr-ids {ids}"
                      for neighbor, ids in neighbors)]

        commands = {self.ingress: table(self.ingress, (self.bud, "2-4")),
                    self.bud: table(self.bud, (self.west, "3"), (self.east, "4")),
                    self.west: table(self.west),
                    self.east: table(self.east)}
        commands[self.ingress] += [f"route add {group_route(group)}" for group in (GROUP4, GROUP6)]
        for node in self.egresses:
            commands[node].append(f"route add {sid_route(node)}")
        return commands


def group_route(group: str, bfr_ids: str = "2-4") -> str:
    return f"{group} encap rgb bfr-ids {bfr_ids} dev {ENTRY} table local"


def sid_route(node: Netns, deliver: str = EXIT) -> str:
    return f"{sid(node)} encap seg6local action End.RGB deliver {deliver} dev sr0"
