# SPDX-License-Identifier: GPL-2.0
"""What the suites of seg6plan share."""

import json
import re

from lib import contains, run, true
from lib.scratch import scratch

SQUARE = "a b\na c\nb d\nc d\n"


def gml(labels, edges):
    return ("graph [\n" + "".join(f'node [ id {n} label "{name}" ]\n' for n, name in labels.items())
            + "".join(f"edge [ source {a} target {b} ]\n" for a, b in edges) + "]\n")


def numbers(plan):
    return {name: router["bfr_id"] for name, router in plan["routers"].items()}


class Planner:
    """Plans into one directory, again and again."""

    def __init__(self, file_name="net"):
        self.top = scratch()
        self.out = self.top / "out"
        self.file_name = file_name
        self.messages = ""

    def _write(self, name, text):
        (self.top / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return self.top / name

    def run(self, text, options="", channels=None, check=True):
        if channels is not None:
            options += f" --channels {self._write('channels.csv', channels)}"
        result = run(f"seg6plan {self._write(self.file_name, text)} --out {self.out} {options}",
                     check=check)
        self.messages = result.stderr
        return result

    def plan(self, text, options="", channels=None):
        return json.loads(self.run(text, f"--json {options}", channels).stdout)

    def refuses(self, text, options, message, channels=None):
        result = self.run(text, options, channels, check=False)
        true(result.returncode in (1, 2), f"status {result.returncode}")
        contains(result.stderr, message)

    def read(self, name):
        return (self.out / name).read_text()

    def lines(self, name, pattern):
        return [line for line in self.read(name).splitlines() if re.search(pattern, line)]

    def files(self, pattern="*"):
        return {path.name: path.read_text() for path in self.out.glob(pattern)}

    def costs(self, router):
        return {device: int(cost) for device, cost in re.findall(
            r"interface (\S+)\n(?: .*\n)*? ipv6 ospf6 cost (\d+)", self.read(f"{router}.frr.conf"))}
