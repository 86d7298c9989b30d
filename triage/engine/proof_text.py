"""What the deciders that find invariants share in wording a proof."""

import os
from collections.abc import Sequence

from frontends import program as ir
from frontends.instructions import checks_of, defined_by, operands, variables_in

MOST_INVARIANTS = 8
"""That a proof lists. The ones that bear on the check come first, and more would bury them."""
_MOST_IN_REASON = 2
"""A reason is one sentence."""


def in_the_loop_at(head: ir.Location) -> str:
    return f"in the loop at {os.path.basename(head.file)}:{head.line}"


def as_reason(invariants: Sequence[str]) -> str:
    return ", and ".join(invariants[:_MOST_IN_REASON])


def read_by(function: ir.Function, check: ir.Check) -> set[ir.Variable | None]:
    """The variables that the check depends on within its block. An invariant about one of them bears on it."""
    for block in function.blocks:
        for position, item in enumerate(block.instructions):
            if check in checks_of(item):
                read: set[ir.Variable | None] = set(variables_in(operands(item)))
                for earlier in reversed(block.instructions[:position]):
                    if defined_by(earlier) in read:
                        read.update(variables_in(operands(earlier)))
                return read or _tested_near(function, check.location.line)
    return set()


def _tested_near(function: ir.Function, line: int) -> set[ir.Variable | None]:
    """A failed `assert` is a block of its own, behind the branches that test the condition."""
    tests = (block.terminator for block in function.blocks if isinstance(block.terminator, ir.Branch))
    return {each for test in tests if abs(test.location.line - line) <= 1 for each in variables_in(operands(test))}
