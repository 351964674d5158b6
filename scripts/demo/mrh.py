#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Ordinary UDP multicast follows a tree that the ingress writes into each packet.

Needs root and the seg6ext module; "make demo-mrh" runs it in a VM.
"""

import argparse
import os

from show import heading, present, type_command
from channel import LARGE, STREAM, Channel

from lib import eq, need_module, scope
from lib.mrh import GROUP4, GROUP6, Detour, group_route
from lib.multicast import EXIT, PORT
from lib.packets import IPV6_HLEN, Port


def show_wires(taps: dict[tuple[str, str], Port], *unused: tuple[str, str]) -> None:
    print(f"\n  {'link':18} {'packets':>7}  routing header of the last")
    for hop, tap in taps.items():
        packets = tap.packets()
        eq(not packets, hop in unused, f"whether {' to '.join(hop)} was idle")
        last = packets[-1][IPV6_HLEN:] if packets else b""
        header = last and last[:8 + 8 * last[1]]
        print(f"  {' to '.join(hop):18} {len(packets):7}  {header.hex(' ', 4)}".rstrip())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.parse_args()
    if os.geteuid():
        parser.error('needs root; "make demo-mrh" runs it in a VM')

    with scope():
        need_module()
        heading("Multicast along a tree of your choice")
        print(Detour.DRAWING)
        net = Detour(unique_names=False)

        heading("Each node numbers its links; only the ingress is told of trees")
        for node, commands in net.commands().items():
            for command in commands:
                type_command(node, command)
        for group in (GROUP4, GROUP6):
            type_command(net.ingress, f"route add {group_route(group, net.LONG_WAY)}")
        taps = {(near, far): Port(net.ns[far], f"to-{near}") for near, far in net.via}

        heading("Ordinary sockets send and receive, and the shortest path stays idle")
        ipv4 = Channel(net.ingress, GROUP4, PORT, net.egresses, EXIT)
        ipv6 = Channel(net.ingress, GROUP6, PORT + 1, net.egresses, EXIT)
        for sizes in (STREAM, LARGE):
            for channel in (ipv4, ipv6):
                channel.send(sizes, "bud", "west", "east")
        show_wires(taps, ("ingress", "bud"))

        heading("One route at the ingress changes the path and the audience")
        type_command(net.ingress, f"route replace {group_route(GROUP6, '2(3)')}")
        ipv6.send(STREAM, "east")
        show_wires(taps, ("ingress", "detour"), ("detour", "bud"), ("bud", "west"))

        heading("The bud has kept no state but its counters")
        type_command(net.bud, "-s sr mrh link show")
        print("\nOK: every datagram arrived exactly once, and by the links that its tree named.")


if __name__ == "__main__":
    present(main)
