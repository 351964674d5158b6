#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Whether two CPUs that replicate wait for each other, into build/out/bench-contention.json.

A hardware breakpoint catches each entry into the slow path of spinlocks, with its
caller.  It slows an emulator, so rates are the best of some runs without it.
"""

import json
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from cases import requests, sid  # noqa: E402
from lib import run, scope  # noqa: E402
from router import BATCH, Router, batch_times  # noqa: E402

COUNT = 24 * BATCH
# The QPN of each CPU's group.
RUNS = {"One CPU": [2], "Two CPUs, two groups": [2, 3], "Two CPUs, one group": [2, 2]}


def slow_path():
    with open("/proc/kallsyms") as file:
        return next(line.split()[0] for line in file
                    if line.split()[2] == "native_queued_spin_lock_slowpath")


def send(qpns, wrappers):
    """Return each CPU's batch times."""
    router = Router(sid("End.MT"))
    for qpn in set(qpns):
        router.blast(requests([(qpn, 0)]), 8)
    starts = [router.load(requests([(qpn, 1 + n) for n in range(COUNT)])) for qpn in qpns]
    with router.expect(8 * COUNT * len(qpns)):
        processes = [start("taskset", "-c", str(cpu), *wrapper)
                     for cpu, (start, wrapper) in enumerate(zip(starts, wrappers))]
        return [batch_times(process) for process in processes]


def rate(qpns):
    return sum(BATCH * 1e9 / sorted(times)[len(times) // 2] for times in send(qpns, [(), ()]))


def waits(qpns):
    """How often each function waited for a lock."""
    with ExitStack() as stack:
        files = [stack.enter_context(tempfile.NamedTemporaryFile()) for _ in qpns]
        send(qpns, [f"perf record -q -B -g -c 1 -o {file.name} -e mem:0x{slow_path()}:x".split()
                    for file in files])
        traces = "".join(run(f"perf script -i {file.name} -F ip,sym").stdout for file in files)
    return Counter(next(name for name in trace.split()[1::2] if "spin_" not in name)
                   for trace in traces.split("\n\n") if trace.strip())


with scope():
    results = {name: {"packets": COUNT * len(qpns), "waits": waits(qpns),
                      "rate": max(rate(qpns) for _ in range(3))}
               for name, qpns in RUNS.items()}
Path("build/out/bench-contention.json").write_text(json.dumps(results, indent=1))
