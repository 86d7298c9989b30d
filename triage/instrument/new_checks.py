"""Adds a test to a program that is already lowered."""

from dataclasses import replace

from frontends.program import PROBE, Block, Check, Doubt, Expression, Kind, Program, Verify


def probe_beside(check: Check) -> Check:
    """The pattern for a check of the same operation that only one alarm means."""
    return replace(check, kind=Kind.ASSERTION, fatal=False, facet=PROBE)


def insert_test(program: Program, block: Block, position: int, condition: Expression | str, like: Check) -> Check:
    """Returns its new check, whose failure ends no run. Text for a `condition` says why nothing can be tested."""
    check = program.add_check(replace(like, fatal=False))
    test = Doubt((check,), condition) if isinstance(condition, str) else Verify(condition, check)
    block.instructions.insert(position, test)
    return check
