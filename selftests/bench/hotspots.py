#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""hotspots.py CASE...: where the instructions go, less those of the harness.

Under "scripts/vm/run --icount" the clock that perf samples by counts instructions.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from cases import CASES, harness  # noqa: E402
from lib import run, scope  # noqa: E402
from router import BATCH, Router  # noqa: E402

COUNT = 8 * BATCH
# A prime, so that the samples do not fall into step with the packets.
PERIOD = 10007
SHOWN = 24


def sample(router, stream, copies=0):
    with tempfile.NamedTemporaryFile() as data:
        router.blast(stream, copies,
                     f"perf record -q -B -e cpu-clock:k -c {PERIOD} -o {data.name}".split())
        lines = run(f"perf script -i {data.name} -F ip,sym", timeout=300).stdout.splitlines()
    return Counter(line.split()[-1] for line in lines)


def profile(name):
    work = CASES[name](COUNT)
    samples = sample(work.router, work.stream, work.copies)
    samples.subtract(sample(Router(), harness(work)))
    with open("/proc/kallsyms") as file:
        ours = {line.split()[2] for line in file if line.endswith("[seg6ext]\n")}

    total = samples.total()
    print(f"{name}: {sum(samples[function] for function in ours) / total:.0%} in the module")
    for function, count in samples.most_common(SHOWN):
        print(f"{count / total:6.1%}  {function}{' [seg6ext]' * (function in ours)}")


if len(sys.argv) < 2 or not set(sys.argv[1:]) <= set(CASES):
    sys.exit(f"{__doc__}\nThe cases: {' '.join(CASES)}")
for case in sys.argv[1:]:
    with scope():
        profile(case)
