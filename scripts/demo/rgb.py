#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Ordinary UDP multicast crosses a network that keeps no state for the group.

Needs root and the seg6ext module; "make demo-rgb" runs it in a VM.
"""

import argparse
import os
import re

from show import heading, present, type_command
from channel import LARGE, STREAM, Channel

from lib import Counters, need_module, scope
from lib.multicast import EXIT, PORT
from lib.rgb_domain import DRAWING, GROUP4, GROUP6, Domain, group_route


def report(net: Domain, counters: dict[str, Counters]) -> None:
    heading("Packets are copied only where paths part")
    print(f"  {'node':8} {'copies out':>10} {'delivered':>10} {'dropped':>8}")
    for name, moved in counters.items():
        moved.refresh()
        print(f"  {name:8} {moved['copies_out']:10} {moved['delivered']:10}"
              f" {sum(moved.drops().values()):8}")
    print(f"  The transit router forwarded {net.transit.snmp6()['Ip6OutForwDatagrams']}"
          " packets, as plain IPv6.\n")
    type_command(net.bud, "-s sr bift neighbor show")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.parse_args()
    if os.geteuid():
        parser.error('needs root; "make demo-rgb" runs it in a VM')

    with scope():
        need_module()
        heading("BIER multicast over IPv6")
        print(DRAWING)
        net = Domain(unique_names=False)

        heading("Each node has a table of bits; only the ingress is told of groups")
        for node, commands in net.commands().items():
            for command in commands:
                type_command(node, *re.split(" (?=deliver)", command))
        counters = {node.label: Counters(node) for node in net.nodes}

        heading("Ordinary sockets send and receive, and every byte is compared")
        ipv4 = Channel(net.ingress, GROUP4, PORT, net.egresses, EXIT)
        ipv6 = Channel(net.ingress, GROUP6, PORT + 1, net.egresses, EXIT)
        for sizes in (STREAM, LARGE):
            for channel in (ipv4, ipv6):
                channel.send(sizes, "bud", "west", "east")

        heading("One route at the ingress changes the audience")
        type_command(net.ingress, f"route replace {group_route(GROUP6, '4')}")
        ipv6.send(STREAM, "east")

        report(net, counters)
        print("\nOK: every datagram arrived exactly once, and only where it was meant to.")


if __name__ == "__main__":
    present(main)
