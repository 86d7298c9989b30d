"""How much memory processes hold."""

import os
from collections.abc import Iterable
from contextlib import suppress

_UNUSED_ADDRESSES = 512 << 20
"""Threads and the allocator reserve addresses that they never use."""


def largest_if_over(limit: int, children: Iterable[int]) -> int | None:
    """The id of the largest process, if this one and `children` together hold more than `limit` bytes."""
    pids = [os.getpid(), *children]
    # Resident sizes are cheap to get, but count the pages that forks share once for each.
    if sum(_size(pid, False) for pid in pids) <= limit:
        return None
    sizes = {pid: _size(pid, True) for pid in pids}
    return max(pids[1:] or pids, key=sizes.__getitem__) if sum(sizes.values()) > limit else None


def cap_growth(limit: int) -> None:
    """Stops one huge allocation, which watching would see too late."""
    import resource

    import psutil

    with suppress(ValueError, OSError, OverflowError):
        most = psutil.Process().memory_info().vms + limit + _UNUSED_ADDRESSES
        resource.setrlimit(resource.RLIMIT_AS, (most, most))


def _size(pid: int, shares_out: bool) -> int:
    import psutil

    try:
        process = psutil.Process(pid)
        sizes = process.memory_full_info() if shares_out else process.memory_info()
    except psutil.Error:
        return 0
    return int(getattr(sizes, "pss", sizes.rss))
