# SPDX-License-Identifier: GPL-2.0
"""Run a suite's test_* functions, in the order of their definition, and print KTAP."""

import fnmatch
import os
import signal
import sys
import time
from collections import Counter
from functools import partial
from typing import Any, Callable, Iterator, NoReturn, TypeVar

from .check import Skip
from .cleanup import scope
from .kmsg import KernelLog
from .sr import need_module

KSFT_PASS, KSFT_FAIL, KSFT_SKIP = 0, 1, 4

Test = Callable[..., object]
F = TypeVar("F", bound=Test)


def note(text: object) -> None:
    """Print a diagnostic."""
    for line in str(text).splitlines():
        print("#", line, flush=True)


def cases(**named: Any) -> Callable[[F], F]:
    """Make one test, NAME.KEY, for each keyword; its value is the test's last argument."""
    def decorate(test: F) -> F:
        setattr(test, "cases", named)
        return test
    return decorate


def _call_case(test: Test, value: object, *fixture: object) -> None:
    test(*fixture, value)


def _find_tests() -> Iterator[tuple[str, Test]]:
    for name, test in vars(sys.modules["__main__"]).items():
        if not name.startswith("test_") or not callable(test):
            continue
        name = name.removeprefix("test_")
        if not hasattr(test, "cases"):
            yield name, test
        for key, value in getattr(test, "cases", {}).items():
            yield f"{name}.{key}", partial(_call_case, test, value)


def _select(tests: dict[str, Test], patterns: list[str]) -> dict[str, Test]:
    chosen = set()
    for pattern in patterns:
        pattern = pattern.removeprefix("test_")
        matches = fnmatch.filter(tests, pattern) + fnmatch.filter(tests, pattern + ".*")
        if not matches:
            sys.exit(f"{sys.argv[0]}: no test matches '{pattern}'; try --list")
        chosen.update(matches)
    return {name: test for name, test in tests.items() if name in chosen or not patterns}


def _note_exception() -> None:
    import traceback  # slow to import, and rarely needed

    note(traceback.format_exc())


def _kernel_is_quiet(log: KernelLog) -> bool:
    complaints = log.complaints()
    for line in complaints:
        note(f"kernel: {line}")
    return not complaints


def _run_test(number: int, name: str, test: Callable[[], object], log: KernelLog) -> str:
    outcome, directive = "pass", ""
    start = time.monotonic()
    try:
        with scope():
            test()
    except Skip as reason:
        outcome, directive = "skip", f"SKIP {reason}"
    except Exception:
        _note_exception()
        outcome = "fail"
    if not _kernel_is_quiet(log):
        outcome, directive = "fail", "the kernel complained"
    directive = directive or f"{time.monotonic() - start:.1f} s"
    print(f"{'not ok' if outcome == 'fail' else 'ok'} {number} {name} # {directive}", flush=True)
    return outcome


def _run_suite(tests: dict[str, Test], setup: Callable[[], object] | None,
               module: bool) -> Counter[str]:
    totals: Counter[str] = Counter()
    try:
        if os.geteuid():
            raise Skip("needs root")
        if module:
            need_module()
        log = KernelLog()
        with scope():
            fixture = setup() if setup else None
            arguments = () if fixture is None else (fixture,)
            print(f"1..{len(tests)}", flush=True)
            for number, (name, test) in enumerate(tests.items(), 1):
                totals[_run_test(number, name, partial(test, *arguments), log)] += 1
        if not _kernel_is_quiet(log):
            totals["fail"] += 1
    except Skip as reason:
        print(f"1..0 # SKIP {reason}")
        totals["skip"] = len(tests)
    except (Exception, KeyboardInterrupt):
        _note_exception()
        print("Bail out! The suite was interrupted, or failed outside a test.")
        totals["fail"] += max(1, len(tests) - totals.total())
    return totals


def main(setup: Callable[[], object] | None = None, module: bool = True) -> NoReturn:
    """Run the tests that the command line names, or all, and exit.

    What setup() returns, unless it is None, is every test's first argument.
    With module=False the suite runs even if seg6ext is not loaded.
    """
    tests = dict(_find_tests())
    if sys.argv[1:] == ["--list"]:
        print(*tests, sep="\n")
        sys.exit()
    if any(word.startswith("-") for word in sys.argv[1:]):
        sys.exit(f"Usage: {sys.argv[0]} [--list | TEST...]    (a TEST may hold wildcards)")
    tests = _select(tests, sys.argv[1:])

    # Clean up after a timeout as after ^C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print("KTAP version 1", flush=True)
    with scope():
        totals = _run_suite(tests, setup, module)
    print(f"# Totals: pass:{totals['pass']} fail:{totals['fail']} skip:{totals['skip']}")
    sys.exit(KSFT_FAIL if totals["fail"] else KSFT_PASS if totals["pass"] else KSFT_SKIP)
