# SPDX-License-Identifier: GPL-2.0
"""The kernel's log: what the module says there, and signs of a bug."""

import os
import re
from typing import Iterator

from .cleanup import defer

_LOG_CRIT = 2
_COMPLAINT = re.compile(r"WARNING:|BUG:|BUG at|Oops|UBSAN:|Call Trace:|blocked for more than"
                        r"|detected stall|unregister_netdevice: waiting|suspected memory leak"
                        r"|hw csum failure|Dead loop|recursion limit")
_EXCUSE, _NO_EXCUSE = "selftest: stack dumps are expected", "selftest: stack dumps are bugs again"


def _write(path: str, text: str) -> None:
    with open(path, "w") as file:
        file.write(text + "\n")


def excuse_stack_dumps() -> None:
    """Until the scope ends, accept the bare dumps with which vmalloc() and others fail.

    Warnings and the checkers' reports still count.
    """
    with open("/proc/sys/kernel/printk") as file:
        defer(_write, "/proc/sys/kernel/printk", file.read().strip())
    _write("/proc/sys/kernel/printk", "4")  # the console is watched too
    _write("/dev/kmsg", _EXCUSE)
    defer(_write, "/dev/kmsg", _NO_EXCUSE)


class KernelLog:
    """The messages that the kernel logs from now until the scope ends."""

    def __init__(self) -> None:
        self._fd = os.open("/dev/kmsg", os.O_RDONLY | os.O_NONBLOCK)
        defer(os.close, self._fd)
        os.lseek(self._fd, 0, os.SEEK_END)
        self._excused = False

    def _records(self) -> Iterator[tuple[int, str]]:
        """Consume the new messages, as (level, text)."""
        while True:
            try:
                record = os.read(self._fd, 8192).decode(errors="replace")
            except BlockingIOError:
                return
            except BrokenPipeError:
                yield _LOG_CRIT, "the kernel's log overflowed"
                continue
            header, text = record.splitlines()[0].split(";", 1)
            yield int(header.split(",")[0]), text

    def messages(self) -> list[str]:
        """Consume the new messages."""
        return [text for _, text in self._records()]

    def complaints(self) -> list[str]:
        """Consume the new messages, and return those from the first complaint on."""
        lines: list[str] = []
        for level, text in self._records():
            if text in (_EXCUSE, _NO_EXCUSE):
                self._excused = text == _EXCUSE
            elif self._excused and text == "Call Trace:":
                continue
            elif lines or level <= _LOG_CRIT or _COMPLAINT.search(text):
                lines.append(text)
        return lines
