"""Counts of the work done."""

import math
import time
from dataclasses import dataclass

from triage.work.prices import Price


class OutOfTime(Exception):
    pass


@dataclass(slots=True)
class Meter:
    deadline: float = math.inf
    work: int = 0
    """Roughly in microseconds, but counted and not timed, so that scheduling by it is repeatable."""
    nodes: int = 0
    subsumed: int = 0
    solver_calls: int = 0

    def charge(self, price: Price, items: int = 0) -> None:
        base, each, per = price
        self.work += base + each * items // per

    def check_time(self) -> None:
        if time.monotonic() >= self.deadline:
            raise OutOfTime
