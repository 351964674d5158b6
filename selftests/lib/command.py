# SPDX-License-Identifier: GPL-2.0
"""Other programs.  They start in the namespace that the calling thread is in."""

import os
import shlex
import subprocess
from typing import Any, Sequence

from .check import PATIENCE, Failure, Skip
from .cleanup import defer

TOP = os.path.dirname(os.path.dirname(os.path.dirname(os.path.realpath(__file__))))

# Test the programs of this checkout, if they are built, before installed ones.
_BIN = os.path.join(TOP, "build", "bin")
if _BIN not in os.get_exec_path():
    os.environ["PATH"] = os.pathsep.join([_BIN, *os.get_exec_path()])

WITHOUT_CAP = "setpriv --bounding-set -net_admin --inh-caps -net_admin"
AS_NOBODY = "setpriv --reuid nobody --regid nogroup --clear-groups"

Command = str | Sequence[str]


class CommandError(Failure):
    """A program exited with an error."""

    def __init__(self, result: "subprocess.CompletedProcess[str]") -> None:
        super().__init__(f"{shlex.join(result.args)}: exit status {result.returncode}\n"
                         f"{result.stderr}")
        self.stderr = result.stderr


def _words(command: Command) -> list[str]:
    return shlex.split(command) if isinstance(command, str) else list(command)


def run(command: Command, stdin: str = "", check: bool = True,
        timeout: float = 6 * PATIENCE) -> "subprocess.CompletedProcess[str]":
    """Run a command, without a shell, and capture its output."""
    result = subprocess.run(_words(command), input=stdin, capture_output=True, text=True,
                            timeout=timeout)
    if check and result.returncode:
        raise CommandError(result)
    return result


def spawn(command: Command, **options: Any) -> "subprocess.Popen[Any]":
    """Start a command that runs until the scope ends.  Options are those of Popen."""
    process = subprocess.Popen(_words(command), **options)
    defer(_stop, process)
    return process


def _stop(process: "subprocess.Popen[Any]") -> None:
    with process:
        process.terminate()
        try:
            process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            process.kill()


def unpacked(path: str) -> str:
    """A file of a server that scripts/build/services.sh has unpacked instead of installing it."""
    if not (files := os.environ.get("SEG6EXT_SERVICES")):
        raise Skip("SEG6EXT_SERVICES does not name what scripts/build/services.sh unpacks")
    return files + path


def need_program(name: str, hint: str = "") -> None:
    """Skip unless the program is installed."""
    if not any(os.access(os.path.join(path, name), os.X_OK) for path in os.get_exec_path()):
        raise Skip(f"{name} is not installed" + (f"; {hint}" if hint else ""))
