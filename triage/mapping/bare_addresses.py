"""Alarms on `&p[i]`, `&p->x` or an array `p->name`. Nothing is accessed, so they have no check of their own."""

from collections.abc import Sequence

from frontends.alarms.alarm import Alarm
from frontends.program import BareAddress, Check, Kind
from triage.mapping.index import ProgramIndex
from triage.source.alarm_scope import Scope

_OF_THE_POINTER = ((Kind.NULL_DEREFERENCE,), (Kind.USE_AFTER_FREE,))


def may_mean_bare_address(alarm: Alarm, scope: Scope, checks: Sequence[Check], index: ProgramIndex) -> bool:
    claim, found = alarm.claim, index.bare_addresses_in(scope)
    if not found or alarm.predicate or alarm.columns == "exact":
        return False
    if claim.indirect or not index.calls_out(scope, library_too=False):
        # The checks of the call, or those of the callee, stand for an argument.
        found = [each for each in found if not each.is_argument]
    if claim.kinds == (Kind.INDEX_BOUND,):
        found = [each for each in found if each.is_subscript]
    elif claim.indirect and claim.kinds in _OF_THE_POINTER:
        # A macro may use the pointer as well.
        used = {(check.location, check.subject) for check in checks if check.subject}
        found = [each for each in found if (each.location, each.pointer) not in used]
        found = [each for each in found if not claim.subject or each.pointer in ("", claim.subject)]
    else:
        return False
    return any(_may_be_at_column(each, scope) for each in found)


def _may_be_at_column(address: BareAddress, scope: Scope) -> bool:
    """Clang places it at the start of the subscript or of a macro's call, or at the member's name."""
    if not scope.column or not address.location.column:
        return True
    source = scope.source
    column, place = source.offset((scope.own_lines[0], scope.column)), source.offset(address.location[1:])
    nodes = source.nodes(scope.statements)
    stretches = [
        range(node.start, node.at + 1 if node.operator == "[]" else node.end)
        for node in nodes
        if node.operator in ("[]", "->", ".", "call", "name") and place in (node.start, node.at)
    ]
    taken = (node for node in nodes if node.operator == "address" and node.start <= place < node.end)
    stretches += [range(node.start, node.operands[0].start + 1) for node in taken]
    return not stretches or any(column in stretch for stretch in stretches)
