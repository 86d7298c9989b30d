"""How precise one attempt is."""

from typing import NamedTuple

from triage.engine.tuning import TUNING

_KNOBS = TUNING.absint
_UNLIMITED = 1 << 60


class Precision(NamedTuple):
    partitions: int
    """How many states are kept apart in a function that holds a target."""
    other_partitions: int
    unrolling: int
    """The work that may go into one loop before it is given an invariant instead."""
    largest_inlined: int = _UNLIMITED
    """A larger function without a target is replaced by its effects."""
    keeps_faults: bool = True
    """Whether the slice keeps the faults that no target asks about, for the runs that they end."""
    expects_known_values: bool = False
    """If so, it follows recursion. It ends when that goes deep, when an outer loop of the user's needs an invariant,
    or when many bounds need the simplex method."""


_FIRST, _SECOND, _THIRD = map(Precision, _KNOBS.partitions, _KNOBS.other_partitions, _KNOBS.unrolling)
RISING = (
    _FIRST._replace(largest_inlined=_KNOBS.largest_first_inlined, keeps_faults=False),
    _SECOND._replace(keeps_faults=False),
    _THIRD,
)
UNROLLED = (
    Precision(_KNOBS.fixed_test_partitions, _KNOBS.fixed_test_partitions, _UNLIMITED, expects_known_values=True),
)
"""For a driver that runs fixed tests. There, to keep the values known is both more precise and faster."""


class NeedsInvariant(Exception):
    """Ends an attempt that `expects_known_values`."""
