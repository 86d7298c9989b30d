"""Frama-C's CSV does not name its machine, but the limits in its predicates show how wide `long` was."""

import re
from collections.abc import Iterator

from frontends.alarms.alarm import Alarm
from frontends.instructions import instructions_of
from frontends.program import Expression, Kind, Operation, Variable, Verify
from triage.mapping.index import ProgramIndex
from triage.mapping.quoted_expressions import compare_wording
from triage.source.alarm_scope import Scope

_LIMIT_OF_32_BITS = re.compile(r"^-2147483648 |[≤=] 2147483647$")


def other_machine(alarm: Alarm, scope: Scope, index: ProgramIndex) -> Iterator[str]:
    if alarm.claim.kinds != (Kind.SIGNED_OVERFLOW,) or not _LIMIT_OF_32_BITS.search(alarm.predicate):
        return
    overflows = [check for check in index.checks_in(scope) if check.kind is Kind.SIGNED_OVERFLOW]
    meant = compare_wording(alarm.claim, overflows, scope).fitting
    steps = (
        step for name in {check.function for check in meant} for step in instructions_of(index.program.functions[name])
    )
    tests = [step.condition for step in steps if isinstance(step, Verify) and step.check in meant]
    if tests and all(min(_widths(test), default=0) >= 64 for test in tests):
        yield f"the analyzer computed line {alarm.region.line} in 32 bits, and we in 64; name its machine with --target"


def _widths(value: Expression) -> Iterator[int]:
    """Of the variables that it reads, and of what it cuts them to."""
    if isinstance(value, Variable) or (isinstance(value, Operation) and value.operator == "trunc"):
        yield value.width
    elif isinstance(value, Operation):
        yield from (width for operand in value.operands for width in _widths(operand))
