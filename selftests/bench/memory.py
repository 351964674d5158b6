#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The kernel memory of a learned group at an edge, into build/out/bench-memory.json."""

import json
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from cases import announcements, receivers, sid  # noqa: E402
from lib import eq, scope, stats  # noqa: E402
from lib.memory import meminfo_kb, shrink_slabs  # noqa: E402
from router import Router, Stream  # noqa: E402

# Those just past a step of the allocation are the worst.
SIZES = 1, 5, 8, 9, 64, 65, 513, 1024
TOTAL = 16 << 20
# For the versions of a group that later announcements replaced.
GRACE_SECONDS = 2
# An announcement ends with QPN, PSN, the numbers of its part and the ICRC.
QPN_FROM_END = 4 + 4 + 40 + 4


def used():
    time.sleep(GRACE_SECONDS)
    shrink_slabs()
    return 1024 * meminfo_kb("Slab")


def per_group(size):
    """The growth of all slabs, so that tables and slack count too."""
    router, groups = Router(sid("End.MT")), TOTAL // (1024 + 128 * size)
    parts = announcements(receivers(size))
    qpns = [(2 + n).to_bytes(4, "big") for n in range(groups)]
    before = used()
    for part in parts:
        router.blast(Stream(part, qpns, len(part) - QPN_FROM_END))
        time.sleep(0.2)
    after, counters = used(), stats(router.ns)
    eq((counters["mt_groups_learned"], counters["mt_announcements_in"], counters["drop_mt_limit"]),
       (groups, groups * len(parts), 0))
    return (after - before) / groups


# They all stay until the end, so that nothing is freed during a measurement.
Path("/sys/module/seg6ext/parameters/mt_idle_timeout_ms").write_text("3600000")
Path("/sys/module/seg6ext/parameters/mt_max_memory_kb").write_text("1000000")
with scope():
    results = {size: per_group(size) for size in SIZES}
Path("build/out/bench-memory.json").write_text(json.dumps(results, indent=1))
