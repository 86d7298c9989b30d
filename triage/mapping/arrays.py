"""Alarms that name a declared array, and the end of it that is passed."""

from collections.abc import Sequence

from frontends.alarms.alarm import Claim
from frontends.instructions import instructions_of
from frontends.program import Check, Constant, Kind, Verify
from triage.mapping.index import ProgramIndex
from triage.mapping.narrowing import has_only_declared_arrays
from triage.source.alarm_scope import Scope


def within_declared_array(claim: Claim, scope: Scope, checks: Sequence[Check], index: ProgramIndex) -> list[Check]:
    """Leaves out a bad pointer to the struct that holds the array, and the array's other end."""
    bounds = [check for check in checks if check.kind is Kind.INDEX_BOUND]
    is_named = claim.facet in ("below", "above") and any(check.subject == claim.subject for check in bounds)
    if not is_named or not all(check.fatal for check in bounds) or not has_only_declared_arrays(scope, checks):
        return list(checks)
    if not is_at_subscript(claim.subject, scope):
        return list(checks)
    kept = [check for check in checks if not check.is_member or check.operation]
    lows = [check for check in bounds if check.facet == "low"]
    # One fault may hide another's; and an analyzer may call an unsigned index negative if it is huge.
    if len(lows) != len({check.function for check in bounds}) or not all(_is_tested(low, index) for low in lows):
        return kept
    return [check for check in kept if check.facet != ("high" if claim.facet == "below" else "low")]


def is_at_subscript(name: str, scope: Scope) -> bool:
    """Otherwise the alarm may be about a pointer that was taken from the array earlier."""
    source = scope.source
    nodes = source.nodes(scope.statements)
    named = [node for node in nodes if node.operator == "[]" and node.operands[0].bare.text == name]
    arrows = [node.at for node in nodes if node.operator == "->"]
    places = [source.offset((scope.own_lines[0], scope.column))] if scope.column else arrows
    return bool(named) and all(any(node.start <= place < node.end for node in named) for place in places)


def _is_tested(check: Check, index: ProgramIndex) -> bool:
    steps = instructions_of(index.program.functions[check.function])
    return any(isinstance(s, Verify) and s.check is check and not isinstance(s.condition, Constant) for s in steps)
