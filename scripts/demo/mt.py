#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""One RDMA sender reaches five receivers through End.MT.

Needs root and the seg6ext module; "make demo" runs it in a VM.
"""

import argparse
import os
import random
import re
import signal
import subprocess
import textwrap
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import IO

from show import heading, present, type_command

from lib import ROOT, Failure, defer, eq, need_module, scope, stats, true, wait_for
from lib.command import AS_NOBODY
from lib.netns import listening
from lib.rdma import Host
from lib.scratch import scratch
from lib.service import Daemon
from lib.tree import DRAFT, PROXY, Tree

MIB = 1 << 20
CONTROL_PORT = 18791
LINK_MTU = 9000
PATIENCE = 120

DRAWING = r"""
                S1            source      one ordinary RC queue pair
                 |
                N6            head        encap mt
              /    \
            N4      N5        transit     End.Replicate
           /  \      \
         N1    N2     N3      edges       End.MT
        /  \    |    /  \
       R1  R2  R3   R4  R5    receivers   one ordinary RC queue pair each

  Routers are network namespaces, and hosts are Soft-RoCE devices.
  Every queue pair is connected to the proxy address, {proxy}."""

HINTS = """\
  The routers are the namespaces N1 to N6. Try:

    ip -n N6 -s sr group show       the group at the head, and who confirmed what
    ip -n N4 -6 route               a SID is an ordinary route
    ip -n N1 sr stats               an edge's counters
    ip -n N6 sr save                the head's groups, as commands
    ip -n N1 sr monitor &           events, as they happen
    resend                          send another MiB, and check it
    ip -n N2 route add blackhole {r3}
                                    then resend, and look for the culprit

  Leave with exit."""


def send_arguments(tree: Tree, path: str) -> list[str]:
    return [f"send {path} --proxy {PROXY}",
            "--to " + ",".join(host.address for host in tree.receivers)]


def show_command(host: Host, *clauses: str) -> None:
    print(f"  nobody@{host.name}$ rdmacast " + " \\\n          ".join(clauses))


class Stream:
    """rdmacast on every host.  The group lasts for as long as the sender's input is open."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.sent = self.compared = 0
        self._pool = ThreadPoolExecutor(len(tree.hosts))
        self._jobs: list[Future[int]] = []
        self._receivers = [
            self._start(host, f"recv - --bind {host.address}") for host in tree.receivers]
        self._sender = self._start(tree.source, *send_arguments(tree, "-"))
        # A stalled thread lets go of its pipe only when the processes end.
        defer(self._sender.terminate)

    @staticmethod
    def _start(host: Host, *clauses: str) -> "subprocess.Popen[bytes]":
        show_command(host, *clauses)
        # In a session of its own, it does not get the shell's Ctrl-C.
        return ROOT.spawn(f"{AS_NOBODY} rdmacast " + " ".join(clauses), stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True)

    def _feed(self, data: bytes) -> int:
        assert self._sender.stdin
        self._sender.stdin.write(data)
        self._sender.stdin.flush()
        return 0

    @staticmethod
    def _compare(output: IO[bytes] | None, data: bytes) -> int:
        if not output or output.read(len(data)) != data:
            raise Failure("a receiver's output differs from what was sent")
        return len(data)

    def send_mebibyte(self, timeout: float) -> bool:
        """Send one, unless the last is still under way, and say if all receivers have it."""
        if not self._jobs:
            data = random.randbytes(MIB)
            self._jobs = [self._pool.submit(self._compare, receiver.stdout, data)
                          for receiver in self._receivers] + [self._pool.submit(self._feed, data)]
        if wait(self._jobs, timeout).not_done:
            return False
        self.compared += sum(job.result() for job in self._jobs)
        self.sent += MIB
        self._jobs = []
        return True

    def check(self) -> None:
        """Fail with the words of any rdmacast that has ended."""
        for process in (self._sender, *self._receivers):
            if process.poll() is not None and process.stderr:
                raise Failure(process.stderr.read().decode())

    def finish(self) -> None:
        for process in (self._sender, *self._receivers):
            _, errors = process.communicate(timeout=PATIENCE)
            eq(process.returncode, 0, f"rdmacast's status after {errors.decode()!r}")


def configure(tree: Tree) -> Stream:
    heading("One route on each router makes the tree")
    for router in tree.routers.values():
        type_command(router.ns, *re.split(" (?=branches)", f"-6 route add {router.role()}"))

    heading("seg6extd on the head says who may send, and which edge serves whom")
    config = f"serve {PROXY} sources {tree.top.locator}\n" + "".join(
        f"edge {router.sid} hosts {router.locator}\n"
        for router in tree.routers.values() if not router.children)
    print(textwrap.indent(config, "  "), end="")
    Daemon(tree.top.ns, config)
    # The hosts share a namespace, and this makes the source the one that speaks for it.
    ROOT.batch(f"route add {PROXY} {tree.gateway(tree.source)}")

    heading("rdmacast connects the hosts, and asks seg6extd for a group")
    return Stream(tree)


def send(stream: Stream, mebibytes: int) -> None:
    heading(f"S1 sends {mebibytes} MiB")
    print("  Every byte that each of the five receivers puts out is compared with the input.")
    start = time.monotonic()
    for count in range(1, mebibytes + 1):
        deadline = time.monotonic() + PATIENCE
        while not stream.send_mebibyte(timeout=1):
            stream.check()
            if time.monotonic() > deadline:
                raise Failure(f"stalled after {stream.sent:,} bytes")
        if count * 4 % mebibytes < 4:
            print(f"  {count:6.1f} MiB after {time.monotonic() - start:4.1f} s")


def report(tree: Tree, stream: Stream) -> None:
    heading("Data goes once over each link")
    sent = tree.source.link_stats()["tx_bytes"]
    print(f"  {'on the link from S1, with headers':36} {sent:12,} bytes")
    print(f"  {'delivered to R1 to R5, and compared':36} {stream.compared:12,} bytes"
          f"   {stream.compared / sent:.2f} times as much")

    heading("Acknowledgements merge on the way back")
    print(f"  {'router':8} {'data packets':>12} {'ACKs in':>9} {'ACKs out':>9}")
    for name, router in sorted(tree.routers.items()):
        counters = stats(router.ns)
        print(f"  {name:8} {counters['mt_requests']:12}"
              f" {counters['mt_acks_in']:9} {counters['mt_acks_out']:9}")
    acks = sum(host.counter("sent_pkts") for host in tree.receivers)
    print(f"  The receivers sent {acks} ACKs, and S1 got {tree.source.counter('rcvd_pkts')}.")

    heading("What the head knows")
    type_command(tree.top.ns, "-s sr group show")


def copy_a_file(tree: Tree) -> None:
    heading("Any user can copy a file, and needs only the receivers and the proxy address")
    directory, data = scratch(), random.randbytes(MIB)
    directory.chmod(0o777)
    (directory / "model.bin").write_bytes(data)
    os.chdir(directory)
    receivers = [ROOT.spawn(f"{AS_NOBODY} rdmacast recv {host.name}.bin --bind {host.address}",
                            stdout=subprocess.DEVNULL) for host in tree.receivers]
    wait_for(lambda: listening(CONTROL_PORT) == len(receivers), "the receivers")

    clauses = send_arguments(tree, "model.bin")
    show_command(tree.source, *clauses)
    print("  " + ROOT.run(f"{AS_NOBODY} rdmacast " + " ".join(clauses)).stdout, end="")
    for host in tree.receivers:
        true((directory / f"{host.name}.bin").read_bytes() == data, f"{host.name}'s copy is equal")


def resend(stream: Stream) -> str:
    if not stream.send_mebibyte(timeout=5):
        return "Stalled; S1 keeps trying. See: ip -n N6 -s sr group show"
    return f"success: {MIB * len(stream.tree.receivers):,} bytes compared at the receivers"


def shell(stream: Stream) -> None:
    """Run bash, whose "resend" function asks this process, which feeds rdmacast."""
    heading("Your turn")
    print(HINTS.format(r3=stream.tree.hosts["R3"].address) + "\n")
    requests, their_requests = os.pipe()
    their_answers, answers = os.pipe()
    rcfile = os.memfd_create("bashrc")
    os.write(rcfile, f"""
        PS1='demo# '
        trap 'echo exit >&{their_requests}' EXIT
        resend() {{
            local answer
            echo resend >&{their_requests} && read -r answer <&{their_answers} && echo "$answer"
        }}""".encode())

    signal.signal(signal.SIGINT, lambda *_: None)
    with subprocess.Popen(["bash", "--rcfile", f"/proc/self/fd/{rcfile}", "-i"],
                          pass_fds=(rcfile, their_requests, their_answers)):
        os.close(their_requests)
        with open(requests) as lines:
            while lines.readline() == "resend\n":
                try:
                    answer = resend(stream)
                except (Failure, OSError) as failure:
                    answer = f"FAILED: {str(failure).strip()}"
                os.write(answers, f"{answer}\n".encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shell", action="store_true", help="end in a shell, with the tree up")
    parser.add_argument("--mib", type=int, default=16, help="how much to send (default: 16)")
    args = parser.parse_args()
    if not 1 <= args.mib <= 1024:
        parser.error("--mib must be 1 to 1024")
    if os.geteuid():
        parser.error('needs root; "make demo" runs it in a VM')

    with scope():
        need_module()
        heading("RDMA multicast over SRv6")
        print(DRAWING.format(proxy=PROXY))
        tree = Tree(DRAFT, LINK_MTU, unique_names=False)
        stream = configure(tree)
        send(stream, args.mib)
        report(tree, stream)
        if not args.shell:
            stream.finish()
            copy_a_file(tree)
        print(f"\nOK: all {len(tree.receivers)} receivers have every byte.")
        if args.shell:
            shell(stream)


if __name__ == "__main__":
    present(main)
