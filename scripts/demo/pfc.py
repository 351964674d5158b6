#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A sender at twice the rate of a distant bottleneck loses packets, and with PFC none.

Needs root and the seg6ext module; "make demo-pfc" runs it in a VM.
"""

import argparse
import os

from show import heading, present, type_command

from lib import eq, ge, need_module, scope
from lib.wan import BOTTLENECK, DRAWING, FRAME, Wan, keep_timestamps_on, queue

COUNT = 1500


def send(net: Wan) -> int:
    """Run one flow, report on it, and return its loss."""
    flow = net.flow(COUNT).start()
    lost = flow.lost(net.r3)
    print(f"  {COUNT:,} datagrams of {FRAME:,} bytes: {lost} lost ({lost / COUNT:.1%}),"
          f" with the bottleneck {flow.rate() / BOTTLENECK:.0%} busy\n")
    print(f"  {'queue':6} {'peak':>8} {'pauses out':>11} {'pauses in':>10} {'paused':>8}"
          f" {'dropped':>8}")
    for node, tenant in ((net.dc1, 0), (net.r1, 1), (net.r3, 1)):
        row = queue(node, tenant)
        print(f"  {node.label:6} {row['peak']:8,} {row['pauses_out']:11} {row['pauses_in']:10}"
              f" {row['time_paused'] / 1e6:6.1f} s {row['drops']:8}")
    return lost


def compare() -> None:
    heading("Priority flow control across a wide area network")
    print(DRAWING)

    with scope():
        heading("Without PFC, the queue in front of the bottleneck overflows")
        without = send(Wan())
        ge(without, 1, "datagrams lost without PFC")

    with scope():
        heading("With it, r3 pauses r1 through a tunnel, and r1 pauses dc1")
        net = Wan()
        for node, commands in net.commands().items():
            for command in commands:
                type_command(node, command)
        print()
        eq(send(net), 0, "datagrams lost with PFC")

    print(f"\nOK: {without} datagrams were lost without PFC, and none with it.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.parse_args()
    if os.geteuid():
        parser.error('needs root; "make demo-pfc" runs it in a VM')

    with scope():
        need_module()
        keep_timestamps_on()
        compare()


if __name__ == "__main__":
    present(main)
