#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""How long seg6extd takes to make a group: from a host's connect() to the answer."""

import resource
import statistics
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from lib import eq, need_module, scope  # noqa: E402
from lib.service import DONE, SET, request  # noqa: E402
from lib.service_net import Head, receivers  # noqa: E402

RUNS = 21


def milliseconds(head, size):
    with scope():
        data = request(SET, 1, 5, 5, receivers(size))
        start = time.perf_counter()
        client = head.client()
        eq(client.ask(data).kind, DONE)
        elapsed = time.perf_counter() - start
        client.end()
    return 1000 * elapsed


def report(head, others):
    for size in 8, 1024:
        median = statistics.median(milliseconds(head, size) for _ in range(RUNS))
        print(f"{size:9} {others:13} {median:13.1f}", flush=True)


need_module()
resource.setrlimit(resource.RLIMIT_NOFILE, (4096, 4096))
with scope():
    head = Head()
    print("receivers  other groups  milliseconds")
    report(head, 0)
    for number in range(1000):
        head.group(f"2001:db8:6::1:{number % 100}", 8)
    report(head, 1000)
    print(f"The daemon's peak memory is {head.daemon.peak_kib()} KiB.")
