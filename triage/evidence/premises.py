"""Earlier faults of an alarm's own operand. Each would change what its checks see, so it is asked about too."""

import os

from frontends.alarms.alarm import Alarm
from frontends.alarms.c_expressions import ASSIGNMENTS
from frontends.program import Check, Kind
from triage.mapping.index import ProgramIndex
from triage.mapping.targets import Target
from triage.source.alarm_scope import Scope


def earlier_uses(alarm: Alarm, scope: Scope, target: Target, index: ProgramIndex) -> frozenset[Check]:
    kinds = alarm.claim.kinds
    if alarm.claim.anywhere:
        return frozenset()
    if Kind.USE_AFTER_FREE in kinds or Kind.DOUBLE_FREE in kinds:
        return _uses_of_the_pointer(scope, target, index)
    # Frama-C has an alarm of its own on the first such read, and means each later one apart from that.
    return _updates(target, index) if Kind.INITIALIZATION in kinds and not alarm.predicate else frozenset()


def _uses_of_the_pointer(scope: Scope, target: Target, index: ProgramIndex) -> frozenset[Check]:
    """A use after free would end our run before a second fault of the same pointer."""
    functions, names = {check.function for check in target.checks}, scope.words
    uses = (check for check in index.program.checks if check.kind is Kind.USE_AFTER_FREE and check.fatal)
    earlier = (check for check in uses if check.function in functions and check.location.line < scope.lines[0])
    return frozenset(check for check in earlier if check.subject in names or index.pointer_of(check) in names)


def _updates(target: Target, index: ProgramIndex) -> frozenset[Check]:
    """After `n++` we count `n` as initialised, but analyzers and Valgrind still report it if it was not before."""
    names = {check.subject for check in target.checks if check.kind is Kind.INITIALIZATION} - {""}
    functions = {check.function for check in target.checks}
    reads = (check for check in index.program.checks if check.kind is Kind.INITIALIZATION and check.subject in names)
    return frozenset(
        read for read in reads if read not in target.checks and _is_update(read, read.function in functions, index)
    )


def _is_update(read: Check, shares_locals: bool, index: ProgramIndex) -> bool:
    """Whether the read is part of an assignment to what it reads."""
    file, line, column = read.location
    if file not in index.files_named(os.path.basename(file)):
        return False
    source = index.sources[file]
    at = source.offset((line, column))
    for node in source.nodes(source.statements(line, line)):
        if node.operator in (*ASSIGNMENTS, "++", "--") and node.start <= at < node.end:
            place = node.operands[0].bare
            is_local = place.operator == "name"
            if (shares_locals or not is_local) and any(each.text == read.subject for each in place.walk()):
                return True
    return False
