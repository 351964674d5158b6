# SPDX-License-Identifier: GPL-2.0
"""Copying a file to many hosts, for the benchmarks that time that."""

import json
import time
from subprocess import PIPE

from lib import ROOT, eq, true, wait_for
from lib.cast import PORT
from lib.netns import listening
from lib.scratch import scratch
from lib.tree import PROXY

KIB = 1 << 10
PATH_MTU = 1024
SECONDS = 180


def finish(process, seconds=None):
    out, err = process.communicate(timeout=seconds or SECONDS)
    eq(process.returncode, 0, f"the status of {process.args} after {err!r}")
    return out


class Copying:
    """One file and its copies, until the scope ends."""

    def __init__(self, data, count):
        self.data, self.input = data, scratch() / "input"
        self.input.write_bytes(data)
        self.outputs = [self.input.with_name(f"copy{number}") for number in range(count)]

    def send(self, ns, command, receivers, patience=None):
        """Run the sender, check every copy, and return what the sender printed.

        self.seconds is the time from the sender's start to the last write at any receiver.
        With a patience in seconds, only the receivers must end, each within that time.
        """
        with ns:
            start = time.time()
            sender = ns.spawn(command, stdout=PIPE, stderr=PIPE)
        report = None if patience else finish(sender)
        for receiver in receivers:
            finish(receiver, patience)
        for output in self.outputs:
            true(output.read_bytes() == self.data, f"{output.name} is equal")
        self.seconds = max(output.stat().st_mtime for output in self.outputs) - start
        return report


def prepare(tree):
    tree.add_roles().top.ns.queue(f"sr tunsrc set {tree.top.address}")
    tree.route_between_hosts()
    return tree


def rdmacast(tree, copying, members, options=""):
    """Send to these pairs of an address and an edge, and return the sender's report."""
    receivers = [ROOT.spawn(f"rdmacast recv {output} --bind {address} --edge {edge}",
                            stdout=PIPE, stderr=PIPE)
                 for output, (address, edge) in zip(copying.outputs, members)]
    wait_for(lambda: listening(PORT) == len(members), "the receivers to listen", SECONDS)
    if "--unicast" not in options:
        options += f" --proxy {PROXY} --head-command 'ip -n {tree.top.ns.name}'"
    return json.loads(copying.send(
        ROOT, f"rdmacast send {copying.input} --json --mtu {PATH_MTU} {options} "
              f"--bind {tree.source.address} --to {','.join(address for address, _ in members)}",
        receivers))


def members_of(tree, hosts):
    return [(host.address, tree.router_of(host).sid) for host in hosts]
