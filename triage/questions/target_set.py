"""Sets of targets, the checks that a search is asked about, as bits of an integer.

Each step of each run joins or intersects a few of them, so they are plain integers: `|` is union, `&` is intersection,
`& ~` is difference, and 0 is the empty set. The two lowest bits are reserved.
"""

from collections.abc import Iterable
from typing import TypeAlias

from frontends.program import Check

TargetSet: TypeAlias = int

RETURNS: TargetSet = 1
"""In the set of what can be reached from a place, says that its function may return. No target has this bit."""
SOFT: TargetSet = 2
"""The bit shared by the fatal checks that are no target. The search notices their failures, but does not seek them."""
FIRST_TARGET: TargetSet = 4
ALL_TARGETS: TargetSet = -1
"""Every bit, the reserved ones too."""


def target_bits(checks: Iterable[Check]) -> dict[Check, TargetSet]:
    """Makes targets of the checks: gives each, in order, the set that holds it alone."""
    return {check: FIRST_TARGET << index for index, check in enumerate(checks)}
