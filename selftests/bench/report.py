#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Set the results against the targets, as the tables and the plot of the manual."""

import json
from pathlib import Path

from plot import plot

# Work, its case and the copies to divide by, the same for the yardstick, must and aim.
TARGETS = [
    ("End.MT, 8 copies of 1,024", "mt_1024", 1, "bridge", "bridge", 1, 2.0, 1.3),
    ("End.Replicate, 8 copies", "replicate", 1, "bridge", "bridge", 1, 2.0, 1.3),
    ("End.RGB, 8 copies", "rgb", 1, "bridge", "bridge", 1, 2.0, 1.3),
    ("MRH, 8 copies", "mrh", 1, "bridge", "bridge", 1, 2.0, 1.3),
    ("End.MT, 8 copies of 1,024", "mt_1024", 1, "ip6mr", "ip6mr_1024", 1, 0.7, 0.4),
    ("End.MT, 8 copies of 4,096", "mt_4096", 1, "ip6mr", "ip6mr_4096", 1, 0.7, 0.4),
    ("End.Replicate, 8 copies", "replicate", 1, "ip6mr", "ip6mr_1024", 1, 0.7, 0.4),
    ("End.RGB, 8 copies", "rgb", 1, "ip6mr", "ip6mr_1024", 1, 0.7, 0.4),
    ("MRH, 8 copies", "mrh", 1, "ip6mr", "ip6mr_1024", 1, 0.7, 0.4),
    ("End.MT with repair", "mt_1024", 1, "without", "mt_no_repair", 1, 1.15, 1.05),
    ("End.X.PFC", "pfc", 1, "End.X", "end_x", 1, 1.1, 0.8),
    ("The same through seg6pfc", "pfc_qdisc", 1, "End.X, prio", "end_x_prio", 1, 1.2, 1.0),
    ("An absorbed ACK of 8", "ack_8", 1, "End.X", "end_x", 1, 1.0, 0.5),
    ("An absorbed aggregate", "aggregate_8", 1, "End.X", "end_x", 1, 1.0, 0.5),
    ("An absorbed ACK of 1,024", "ack_1024", 1, "one of 8", "ack_8", 1, 2.0, 1.2),
    ("A copy at fan-out 64", "mt_fanout_64", 64, "at 8", "mt_1024", 8, 1.2, 1.0),
    ("10,000 groups, repair off", "mt_10000_groups", 1, "one group", "mt_no_repair", 1, 1.2, 1.0),
    ("10,000 groups, repair on", "mt_10000_stores", 1, "one group", "mt_1024", 1, 1.2, 1.0),
]


def load(name):
    return json.loads(Path(f"build/out/bench-{name}.json").read_text())


def table(rows):
    widths = [max(map(len, column)) for column in zip(*rows)]
    rule = ["=" * width for width in widths]
    for row in rule, rows[0], rule, *rows[1:], rule:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print()


def costs(name, rounds=slice(None)):
    """Noise only ever adds time, so the fastest batches are the truest."""
    return {case: min(times["gross"][rounds]) - min(times["harness"][rounds])
            for case, times in load(name).items()}


def compare(run, target):
    _, case, copies, _, other, others, _, _ = target
    ours, theirs = run[case] / copies, run[other] / others
    return ours, theirs, ours / theirs


def applies(measure, target):
    """The targets against a bridge are for instructions, and those against ip6mr for time."""
    return (measure, target[3]) not in (("Nanoseconds", "bridge"), ("Instructions", "ip6mr"))


def cell(measure, run, target):
    ours, theirs, ratio = compare(run, target)
    text = f"{ours:,.0f} / {theirs:,.0f} = {ratio:.2f}x"
    return text + " missed" * (ratio > target[6]) if applies(measure, target) else f"({text})"


def report_packets():
    runs = {"Instructions": costs("instructions"), "Nanoseconds": costs("time")}
    table([("Work", "Against", "Must", "Aim", *runs)] +
          [(target[0], target[3], f"{target[6]}x", f"{target[7]}x",
            *(cell(*run, target) for run in runs.items())) for target in TARGETS])
    Path("build/out/performance.svg").write_text(plot(
        list(runs), [(f"{target[0]} / {target[3]}", target[6], target[7],
                      [compare(run, target)[2] * applies(measure, target)
                       for measure, run in runs.items()]) for target in TARGETS]))

    even, odd = (costs("time", slice(start, None, 2)) for start in (0, 1))
    spread = max(abs(compare(even, target)[2] - compare(odd, target)[2])
                 for target in TARGETS if applies("Nanoseconds", target))
    print(f"Ratios of times differ by up to {spread:.2f} between odd and even rounds")
    instructions = runs["Instructions"]
    for state in "idle", "configured":
        extra = instructions[f"unrelated_{state}"] - instructions["unrelated_stock"]
        print(f"Unrelated traffic, module {state}: {extra:+.0f} instructions")
    print()


def report_memory():
    table([("Receivers", "Octets", "Allowed")] +
          [(size, f"{octets:,.0f}", f"{allowed:,}" + " missed" * (octets > allowed))
           for size, octets in load("memory").items() for allowed in [1024 + 128 * int(size)]])


def report_contention():
    runs = load("contention")
    table([("Run", "Packets", "Rate", "Waits for a spinlock")] +
          [(name, f"{run['packets']:,}", f"{run['rate'] / runs['One CPU']['rate']:.2f}x",
            ", ".join(f"{count:,} in {function}" for function, count in run["waits"].items())
            or "none") for name, run in runs.items()])


report_packets()
report_memory()
report_contention()
