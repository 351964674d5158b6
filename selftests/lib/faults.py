# SPDX-License-Identifier: GPL-2.0
"""Make the kernel's allocations fail; see its Documentation/fault-injection."""

import glob
import os
import subprocess
from typing import Callable, Iterator

from .check import Skip, true
from .cleanup import defer
from .netns import Netns

DEBUGFS, SLAB = "/sys/kernel/debug", "/sys/kernel/slab"
FAILED = "Command failed"


def _write(path: str, value: object) -> None:
    with open(path, "w") as file:
        file.write(str(value))


def inject(kind: str, **settings: object) -> None:
    """Set files of failslab or fail_page_alloc, in order, until the scope ends."""
    if not os.path.isdir(f"{DEBUGFS}/{kind}"):
        raise Skip(f"the kernel has no {kind}")
    for name, value in settings.items():
        path = f"{DEBUGFS}/{kind}/{name.replace('_', '-')}"
        with open(path) as file:
            defer(_write, path, file.read())
        _write(path, value)


def fail_only(*caches: str) -> None:
    """Spare the slab caches that match none of these patterns, until the scope ends."""
    inject("failslab", cache_filter="Y")
    for path in (path for cache in caches for path in glob.glob(f"{SLAB}/{cache}/failslab")):
        _write(path, 1)
        defer(_write, path, 0)


class FailNth:
    """Fails the nth allocation of a task within "with", and then says whether there was one."""

    def __init__(self, nth: int, task: object = "thread-self") -> None:
        self.nth, self.left = nth, nth
        self._path = f"/proc/{task}/fail-nth"

    def __enter__(self) -> "FailNth":
        self._fd = os.open(self._path, os.O_RDWR)
        os.write(self._fd, b"%d" % self.nth)
        return self

    def __exit__(self, *exception: object) -> None:
        self.left = int(os.pread(self._fd, 16, 0))
        os.write(self._fd, b"0")
        os.close(self._fd)

    @property
    def failed(self) -> bool:
        return not self.left


def sweep(task: Callable[[], object] = lambda: "thread-self") -> Iterator[FailNth]:
    """Faults for the first allocation, the second, and so on until one is not reached."""
    fault = FailNth(1, task())
    yield fault
    while fault.failed:
        fault = FailNth(fault.nth + 1, task())
        yield fault


class Shell:
    """An ip or tc that waits for commands, so that a fault spares its start."""

    _END = "end-of-answer"

    def __init__(self, ns: Netns, program: str) -> None:
        self._ns, self._program = ns, program
        self._start()

    def _start(self) -> None:
        self._process = self._ns.spawn(f"stdbuf -oL {self._program} -force -batch -", text=True,
                                       stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                       stderr=subprocess.STDOUT)
        self._alive = True
        self.ask()

    def pid(self) -> int:
        if not self._alive:  # some errors make it exit
            self._start()
        return self._process.pid

    def ask(self, *commands: str) -> str:
        """Return all that they print.  The complaint about an unknown word marks the end."""
        self.pid()
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write("".join(f"{line}\n" for line in (*commands, self._END)))
        self._process.stdin.flush()
        answer = ""
        for line in self._process.stdout:
            if self._END in line:
                self._process.stdout.readline()  # FAILED
                return answer
            answer += line
        self._alive = False
        # Not reaped, so that its fail-nth can still be read.
        status = os.waitid(os.P_PID, self._process.pid, os.WEXITED | os.WNOWAIT)
        true(status and status.si_code == os.CLD_EXITED, f"{self._program} exits, not crashes")
        return f"{answer}{FAILED}, and it exited\n"
