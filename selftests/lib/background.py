# SPDX-License-Identifier: GPL-2.0
"""Work that goes on beside a test."""

import threading
from typing import Callable


def start_repeating(action: Callable[[], object], seconds: float) -> Callable[[], None]:
    """Call the action at this interval from another thread.  Return the function that stops it."""
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(seconds):
            action()

    def stop() -> None:
        done.set()
        thread.join()

    thread = threading.Thread(target=repeat)
    thread.start()
    return stop
