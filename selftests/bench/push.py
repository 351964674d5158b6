#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""rdmacast push beside send, to three hosts.  See lib/push.py.

A time is the median of three runs, from the start of the receivers to the end of the sender.
"""

import random
import shutil
import statistics
import sys
import tarfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from lib import ROOT, need_module, scope  # noqa: E402
from lib.cast import KIB, MIB, Cast, finish  # noqa: E402
from lib.push import Push, network  # noqa: E402

HOSTS = "R1", "R2", "R3"
LINK_MBIT = 20


def timed(start):
    begin = time.monotonic()
    finish(start(), 0)
    return time.monotonic() - begin


def by_send(tree, path):
    with scope():
        cast = Cast(tree, 0, HOSTS, service=True)
        shutil.copyfile(path, cast.dir / "input")
        return timed(lambda: cast.listen().send().sender)


def by_push(push, source):
    for dest in push.dests():
        shutil.rmtree(dest, ignore_errors=True)
    return timed(lambda: push.start(source=source, dest="dest/", hand_over=False).process)


def row(name, pushed, sent):
    pushed, sent = (statistics.median(run() for _ in range(3)) for run in (pushed, sent))
    print(f"{name:32} {pushed:6.2f} {sent:6.2f} {pushed / sent:6.2f}x", flush=True)


need_module()
with scope():
    tree = network()
    push = Push(tree, HOSTS)
    ROOT.tc(f"qdisc add dev {tree.source.device} root netem rate {LINK_MBIT}mbit limit 10000")
    large, archive = push.dir / "large", push.dir / "files.tar"
    large.write_bytes(random.randbytes(16 * MIB))
    for number in range(10000):
        path = push.source / str(number % 100) / f"file{number}"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(random.randbytes(KIB))
    with tarfile.open(archive, "w", format=tarfile.GNU_FORMAT) as tar:
        tar.add(push.source, ".")

    push.hand_over()
    print(f"seconds, over {LINK_MBIT} Mbit/s            push   send")
    row("one file of 16 MiB", lambda: by_push(push, large), lambda: by_send(tree, large))
    row("10,000 of 1 KiB, and their tar", lambda: by_push(push, push.source),
        lambda: by_send(tree, archive))
