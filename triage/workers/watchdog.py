"""Holds the steps before the search, which run in this process, to the limits."""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from frontends.llvm import Build
from triage.workers.memory import largest_if_over

_POLL_SECONDS = 0.05


@contextmanager
def within_limits(build: Build, max_memory: int | None) -> Iterator[None]:
    """Raises `TimeoutError` or `MemoryError` in the block, wherever it has got to."""
    watched, is_over = ctypes.c_ulong(threading.get_ident()), threading.Event()

    def watch() -> None:
        while not is_over.wait(_POLL_SECONDS):
            is_late = time.monotonic() > build.deadline
            is_large = max_memory and largest_if_over(max_memory, build.processes.pids)
            if (is_late or is_large) and not is_over.is_set():
                error = TimeoutError if is_late else MemoryError
                ctypes.pythonapi.PyThreadState_SetAsyncExc(watched, ctypes.py_object(error))
                build.processes.stop()
                return

    # A thread, since a timer signal would be taken from the program that uses us as a library.
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()
