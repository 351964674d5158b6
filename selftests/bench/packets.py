#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""packets.py NAME BATCHES ROUNDS [CASE...]: a packet's cost, into build/out/bench-NAME.json.

For each case and round, that file has the nanoseconds per packet of the fastest
batch, and the same for the harness alone.
"""

import json
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from cases import CASES, harness, unrelated  # noqa: E402
from lib import run, scope  # noqa: E402
from router import BATCH, Router  # noqa: E402


def measure(cases, batches, rounds):
    """In turns, so that a busy spell of the host cannot spoil all batches of a case."""
    results = {name: {"gross": [], "harness": []} for name in cases}
    with scope():
        bare = Router()
        works = {name: case(rounds * batches * BATCH) for name, case in cases.items()}
        for number in range(rounds):
            for name, work in works.items():
                work = work._replace(stream=work.stream.part(number, rounds))
                results[name]["gross"] += [min(work.router.blast(work.stream, work.copies)) / BATCH]
                results[name]["harness"] += [min(bare.blast(harness(work))) / BATCH]
        for work in works.values():
            work.check()
    return results


def main(name, batches, rounds, *chosen):
    sizes = int(batches), int(rounds)
    cases = {case: CASES[case] for case in chosen or CASES}
    if sizes[1] > 1:
        results = measure(cases, *sizes)
    else:
        # One round is for counting instructions, where another case's hooks would show.
        run("rmmod seg6ext")
        results = measure({"unrelated_stock": unrelated}, *sizes)
        run(["insmod", os.environ["SEG6EXT_KO"]])
        for case, function in {"unrelated_idle": unrelated, **cases}.items():
            results |= measure({case: function}, *sizes)
    Path(f"build/out/bench-{name}.json").write_text(json.dumps(results, indent=1))


if len(sys.argv) < 4 or not set(sys.argv[4:]) <= set(CASES):
    sys.exit(f"{__doc__}\nThe cases: {' '.join(CASES)}")
main(*sys.argv[1:])
