# SPDX-License-Identifier: GPL-2.0
"""How the demos present themselves.  Importing this puts the selftests' lib on the path."""

import os
import sys
from typing import Callable

sys.path.insert(0, os.path.join(os.path.dirname(os.path.abspath(__file__)), "../../selftests"))

from lib import Failure, Netns, Skip  # noqa: E402


def heading(text: str) -> None:
    print(f"\n\033[1m{text}\033[0m" if sys.stdout.isatty() else f"\n{text}\n{'-' * len(text)}")


def type_command(ns: Netns, *clauses: str) -> None:
    """Show an ip command, a clause to a line, and run it."""
    print(f"  {ns.label}# ip " + " \\\n          ".join(clauses))
    for line in ns.ip(" ".join(clauses)).splitlines():
        print(f"  {line}")


def present(demo: Callable[[], None]) -> None:
    """Run a demo, with each line shown as it comes and a failure told without a traceback."""
    sys.stdout = open(sys.stdout.fileno(), "w", buffering=1, closefd=False)
    try:
        demo()
    except (Failure, Skip, OSError) as error:
        sys.exit(f"The demo failed: {error}")
