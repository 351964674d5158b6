# SPDX-License-Identifier: GPL-2.0
"""Assertions that show the values, and polling."""

import os
import time
from typing import Any, Callable, TypeVar

T = TypeVar("T")

# How many times longer everything may take on this kernel than on a stock one.
SLOWDOWN = float(os.environ.get("SEG6EXT_SLOWDOWN", 1))

# Generous, because an emulated CPU on a busy host can pause for seconds.
PATIENCE = 20 * SLOWDOWN


class Failure(AssertionError):
    """The test saw something wrong."""


class Skip(Exception):
    """The test, or from setup() the suite, cannot run here."""


def _require(holds: object, what: str, problem: str) -> None:
    if not holds:
        raise Failure(f"{what}: {problem}" if what else problem)


def true(value: object, what: str = "") -> None:
    _require(value, what, f"got {value!r}")


def eq(got: object, expected: object, what: str = "") -> None:
    _require(got == expected, what, f"got {got!r}, expected {expected!r}")


def ne(got: object, unwanted: object, what: str = "") -> None:
    _require(got != unwanted, what, f"got {got!r}, expected anything else")


def ge(got: float, least: float, what: str = "") -> None:
    _require(got >= least, what, f"got {got!r}, expected at least {least!r}")


def le(got: float, most: float, what: str = "") -> None:
    _require(got <= most, what, f"got {got!r}, expected at most {most!r}")


def contains(whole: Any, part: object, what: str = "") -> None:
    _require(part in whole, what, f"{part!r} is not in {whole!r}")


def wait_for(probe: Callable[[], T | None], what: str, timeout: float = PATIENCE) -> T:
    """Return the first true value of probe()."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while True:
        expired = time.monotonic() > deadline
        if value := probe():
            return value
        _require(not expired, what, f"still waiting after {timeout:g} s")
        time.sleep(pause)
        pause = min(2 * pause, 0.2)


def wait_eq(probe: Callable[[], object], expected: object, what: str = "",
            timeout: float = PATIENCE) -> None:
    """Wait until probe() returns what is expected, or fail with its last value."""
    try:
        wait_for(lambda: probe() == expected, what, timeout)
    except Failure:
        eq(probe(), expected, what)


def stays(probe: Callable[[], object], expected: object, seconds: float, what: str = "") -> None:
    """Poll for that long, and fail as soon as probe() returns anything else."""
    deadline = time.monotonic() + seconds

    def has_lasted() -> bool:
        expired = time.monotonic() > deadline
        eq(probe(), expected, what)
        return expired

    wait_for(has_lasted, what, seconds + PATIENCE)
