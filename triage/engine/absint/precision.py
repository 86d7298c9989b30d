"""How precise one attempt is."""

from __future__ import annotations

from typing import NamedTuple

_UNLIMITED = 1 << 60


class Effort(NamedTuple):
    cases: int
    """How many states are kept apart in a function that holds a target."""
    other_cases: int
    unrolling: int
    """The work that may go into one loop before it is given an invariant instead."""
    largest_inlined: int = _UNLIMITED
    """A larger function without a target is replaced by its effects."""
    keeps_faults: bool = True
    """Whether the slice keeps the faults that no target asks about, for the runs that they end."""
    expects_known_values: bool = False
    """If so, it follows recursion. It ends when that goes deep, when an outer loop of the user's needs an invariant,
    or when many bounds need the simplex method."""


RISING = (
    Effort(cases=1, other_cases=1, unrolling=150_000, largest_inlined=3000, keeps_faults=False),
    Effort(cases=6, other_cases=2, unrolling=400_000, keeps_faults=False),
    Effort(cases=24, other_cases=4, unrolling=2_000_000),
)
UNROLLED = (Effort(cases=32, other_cases=32, unrolling=_UNLIMITED, expects_known_values=True),)
"""For a driver that runs fixed tests. There, to keep the values known is both more precise and faster."""


class NeedsInvariant(Exception):
    pass
