# SPDX-License-Identifier: GPL-2.0
"""The kernel's use of memory."""

from pathlib import Path


def meminfo_kb(*names: str) -> int:
    """The sum of these rows of /proc/meminfo."""
    with open("/proc/meminfo") as file:
        rows = dict(line.split()[:2] for line in file)
    return sum(int(rows[f"{name}:"]) for name in names)


def shrink_slabs() -> None:
    """Make the slabs give back the free pages that they keep in stock."""
    for cache in Path("/sys/kernel/slab").glob("*/shrink"):
        cache.write_text("1")


def kernel_kilobytes() -> int:
    """The memory that the kernel cannot reclaim."""
    shrink_slabs()
    return meminfo_kb("SUnreclaim", "VmallocUsed", "Percpu")
