#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Check that no file of the module includes a higher layer, and that includes make no circle.

A C file and the header of the same name count as one.
"""
import graphlib
import re
import sys
from pathlib import Path

KERNEL = Path(__file__).resolve().parents[2] / "kernel"
# Every other folder is a protocol.  "." has main.c, the only file that knows them all.
LAYERS = {"uapi": 0, "core": 1, "datapath": 2, ".": 4, "tests": 5}
PROTOCOL_LAYER = 3


def includes(source: Path) -> list[Path]:
    names = re.findall(r'^#include "(.*)"', (KERNEL / source).read_text(), re.MULTILINE)
    return [source.parent / name if (KERNEL / source.parent / name).exists() else Path(name)
            for name in names]


def may_include(source: Path, header: Path) -> bool:
    own, other = (LAYERS.get(str(path.parent), PROTOCOL_LAYER) for path in (source, header))
    return source.parent == header.parent or other < own


def main() -> None:
    sorter: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    problems = []
    for source in sorted(path.relative_to(KERNEL) for path in KERNEL.rglob("*.[ch]")):
        for header in includes(source):
            if not may_include(source, header):
                problems.append(f"kernel/{source}: {header} is not of a lower layer")
            if header.with_suffix("") != source.with_suffix(""):
                sorter.add(str(source.with_suffix("")), str(header.with_suffix("")))
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        problems.append("kernel: a circle of includes: " + " -> ".join(reversed(error.args[1])))
    sys.exit("\n".join(problems) or 0)


if __name__ == "__main__":
    main()
