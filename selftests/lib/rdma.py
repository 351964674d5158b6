# SPDX-License-Identifier: GPL-2.0
"""Soft-RoCE hosts, and real RC queue pairs on them through the rcgroup program."""

import json
import os
import subprocess
from dataclasses import dataclass
from typing import Any, Sequence

from .check import SLOWDOWN, Failure, Skip, eq
from .cleanup import defer
from .command import need_program, run, spawn
from .netns import ROOT

PSN_MODULUS = 1 << 24
ENDLESS = (1 << 32) - 1
TRANSFER_SECONDS = 90 * SLOWDOWN

# Operations and sizes that together make every kind of request.
MIXED = "send,write,send_imm,write_imm"
SIZES = (4096, 100, 7000, 0, 1024)

# As ibv_wc_status_str() puts them.
SUCCESS = "success"
RETRY_EXCEEDED = "transport retry counter exceeded"
RNR_RETRY_EXCEEDED = "RNR retry counter exceeded"
REMOTE_ACCESS_ERROR = "remote access error"


@dataclass(eq=False)
class Host:
    """A device of the initial namespace, the only one in which Soft-RoCE works."""

    name: str
    device: str
    address: str

    @property
    def rdma_device(self) -> str:
        return f"rxe-{self.device}"

    def counter(self, name: str) -> int:
        """A Soft-RoCE counter, such as rcvd_pkts (packets that passed the ICRC check)."""
        with open(f"/sys/class/infiniband/{self.rdma_device}/ports/1/hw_counters/{name}") as file:
            return int(file.read())

    def link_stats(self) -> dict[str, int]:
        return ROOT.link_stats(self.device)


def need_soft_roce() -> None:
    need_program("rcgroup", "run make -C selftests")
    need_program("rdma")
    if not all(os.path.isdir(f"/sys/module/{name}") for name in ("rdma_rxe", "ib_uverbs")):
        if run("modprobe -a rdma_rxe ib_uverbs", check=False).returncode:
            raise Skip("the kernel has no Soft-RoCE")


def add_rdma_devices(hosts: Sequence[Host]) -> None:
    """Give each host a Soft-RoCE device until the scope ends."""
    defer(run, "rdma --force --batch -", check=False,
          stdin="".join(f"link delete {host.rdma_device}\n" for host in hosts))
    ROOT.run("rdma --batch -", stdin="".join(
        f"link add {host.rdma_device} type rxe netdev {host.device}\n" for host in hosts))


@dataclass
class QueuePair:
    """What a peer, or the head, must know of a queue pair."""

    qpn: int
    va: int
    rkey: int
    window_rkey: int  # the key for SEND with invalidate


@dataclass
class Settings:
    """QP attributes, in the units of ibv_modify_qp()."""

    psn: int = 1000
    mtu: int = 1024
    timeout: int = 17   # 4.096 us << 17 is half a second
    retry: int = 7      # for Soft-RoCE, without end
    rnr_retry: int = 7  # without end
    rnr_timer: int = 20  # 10 ms


@dataclass
class Progress:
    """The state of the latest transfer."""

    running: bool
    posted: int
    completed: int
    bytes: int
    bytes_checked: int  # summed over the receivers
    next_psn: int
    status: str         # of the source's last completion


class Verbs:
    """One source QP and its receivers' QPs.

    Whenever a message completes at the source, rcgroup compares it at every receiver.
    If one lacked it, the next look at the transfer raises Failure.
    """

    def __init__(self, source: Host) -> None:
        self._process = spawn("rcgroup", stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT, text=True)
        self.source = source
        self.source_qp = self._open("source", source)
        self.receivers: dict[Host, QueuePair] = {}

    def _ask(self, command: str, **arguments: object) -> dict[str, Any]:
        assert self._process.stdin and self._process.stdout
        line = " ".join([command, *(f"{key}={value}" for key, value in arguments.items())])
        self._process.stdin.write(line + "\n")
        self._process.stdin.flush()
        answer = self._process.stdout.readline()
        if not answer.startswith("{") or not answer.endswith("}\n"):
            raise Failure(f"{line}: {answer or 'rcgroup died'}")
        return dict(json.loads(answer))

    def _open(self, role: str, host: Host) -> QueuePair:
        return QueuePair(**self._ask(role, name=host.name, device=host.rdma_device,
                                     address=host.address))

    def add_receiver(self, host: Host) -> None:
        self.receivers[host] = self._open("receiver", host)

    def connect(self, host: Host, peer: str, qpn: int, settings: Settings) -> None:
        """Reset a host's QP and aim it at a peer."""
        self._ask("connect", name=host.name, peer=peer, qpn=qpn, **vars(settings))

    def withhold_buffers(self, host: Host, withhold: bool = True) -> None:
        self._ask("hold", name=host.name, on=int(withhold))

    def kill(self, host: Host) -> None:
        """Silence a receiver.  Messages that complete without it are still failures."""
        self._ask("kill", name=host.name)

    def forget(self, host: Host) -> None:
        """Let messages complete without this receiver."""
        self._ask("forget", name=host.name)
        del self.receivers[host]

    def start(self, operations: str = "send", sizes: Sequence[int] = (4096,),
              count: int = ENDLESS, depth: int = 8, va: int = 0, rkey: int = 0) -> None:
        """Begin to send in the background, rotating through the operations and the sizes.

        Operations are send, send_imm, send_inv, write and write_imm, joined by commas.
        """
        self._ask("start", operations=operations, sizes=",".join(map(str, sizes)), count=count,
                  depth=depth, va=va, rkey=rkey)

    def progress(self, completed: int = 0, timeout: float = 0) -> Progress:
        """Wait a while for that many messages or the transfer's end, and say how it stands."""
        answer = self._ask("wait", completed=completed, ms=int(timeout * 1000))
        if violation := answer.pop("violation"):
            raise Failure(violation)
        return Progress(**answer)

    def advance(self, messages: int) -> Progress:
        """Wait for this many more messages to succeed."""
        target = self.progress().completed + messages
        progress = self.progress(target, TRANSFER_SECONDS)
        if progress.completed < target:
            raise Failure(f"fewer than {target} messages completed: {progress}")
        return progress

    def finish(self, status: str = SUCCESS) -> Progress:
        """Wait for the transfer to end with this status."""
        progress = self.progress(ENDLESS, TRANSFER_SECONDS)
        if progress.running:
            raise Failure(f"the transfer does not end: {progress}")
        eq(progress.status, status, f"status after {progress.completed} messages")
        return progress

    def stop(self) -> Progress:
        """Let the messages under way succeed, and send no more."""
        self._ask("stop")
        return self.finish()
