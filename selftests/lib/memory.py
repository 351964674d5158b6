# SPDX-License-Identifier: GPL-2.0
"""The kernel's use of memory."""


def meminfo_kb(*names: str) -> int:
    """The sum of these rows of /proc/meminfo."""
    with open("/proc/meminfo") as file:
        rows = dict(line.split()[:2] for line in file)
    return sum(int(rows[f"{name}:"]) for name in names)
