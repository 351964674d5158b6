#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What the suites before this one left behind, by kmemleak and lockdep.  It runs last."""

import os
import re
import time

from lib import Skip, eq, main, note, true, wait_eq
from lib.module import borrow_module, references, without_module

KMEMLEAK = "/sys/kernel/debug/kmemleak"
MIN_AGE = 5  # seconds; kmemleak passes over younger objects


def setup():
    if not os.path.exists(KMEMLEAK):
        raise Skip("the kernel has no kmemleak")


def expect_no_leak():
    time.sleep(MIN_AGE)
    # An object is reported once a scan finds it as the previous one did.
    for _ in range(2):
        with open(KMEMLEAK, "w") as file:
            file.write("scan")
    with open(KMEMLEAK) as file:
        report = file.read()
    note("\n".join(report.splitlines()[:200]))
    eq(report.count("unreferenced object"), 0, "leaked objects")


def test_loaded():
    """While the module is there, a report has the names of its functions."""
    wait_eq(references, 0, "references to the module")
    expect_no_leak()


def test_unloaded():
    """This adds what only the module's own variables pointed to."""
    borrow_module()
    without_module()
    expect_no_leak()


def test_lockdep_still_watches():
    """It turns itself off at its first report, and when its tables are full."""
    with open("/proc/lockdep_stats") as file:
        true(re.search(r"debug_locks: +1", file.read()), "lockdep is on")


main(setup)
