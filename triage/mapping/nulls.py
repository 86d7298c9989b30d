"""Null alarms that say which pointer they mean: a variable by its name, or an argument by its position or column.

The statement's other pointers then do not matter, but for one thing: their faults may come first and hide the alarm's
own. So a new check tests the pointer as soon as it has its value, and stands for all the checks from there on.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from frontends import program as ir
from frontends.alarms.alarm import Alarm
from frontends.program import Check, Expression, Instruction, Kind
from triage.mapping.index import PROBE, ProgramIndex
from triage.mapping.places import Scope
from triage.slicing.nulls import null_test
from triage.slicing.pointers import NULL_REACH
from triage.slicing.syntax import checks_of, defined_by, operands, root_of, variables_in

ARGUMENT = re.compile(r"passed (?:as|to) (\d)(?:st|nd|rd|th) ")
_NEEDS_ALL_POINTERS = re.compile(r"mem(cpy|move|set|cmp|chr)|strn?(cpy|cat|cmp|len|dup)|str(r?chr|str|c?spn)")

_Finder = Callable[[Instruction], Expression | None]
"""The pointer that the alarm means, if the instruction uses it."""


class Narrowed(NamedTuple):
    checks: list[Check]
    """The alarm is false if none of these fails."""
    meant: list[Check]
    """Those whose failure may confirm it."""


def narrow_to_pointer(alarm: Alarm, scope: Scope, checks: Sequence[Check], index: ProgramIndex) -> Narrowed | None:
    """Adds the new checks to the program."""
    claim = alarm.claim
    if claim.kinds != (Kind.NULL_DEREFERENCE,) or alarm.predicate or claim.anywhere or index.program.pointer_width < 32:
        return None
    find = _argument(alarm, scope, checks, index)
    is_argument = find is not None
    if find is None and claim.subject and not claim.partial:
        find = partial(_variable, claim.subject)
    if find is None:
        return None
    replaced, uses, tests = set[Check](), list[Check](), list[Check]()
    for name in dict.fromkeys(check.function for check in checks):
        blocks = index.program.functions[name].blocks if name in index.program.functions else []
        for block in blocks:
            own = [step for step in block.instructions if any(check in checks for check in checks_of(step))]
            for step, pointer in [(step, pointer) for step in own if (pointer := find(step))]:
                mine = [check for check in checks_of(step) if check in checks]
                if isinstance(step, ir.Call):
                    # Its one check stands for all the arguments.
                    position = block.instructions.index(step)
                    if _NEEDS_ALL_POINTERS.fullmatch(mine[0].operation):
                        uses.append(_add_test(index.program, block, position, null_test(pointer, NULL_REACH), mine[0]))
                        replaced.update(mine)
                    else:
                        probe = replace(mine[0], facet=PROBE)
                        tests.append(_add_test(index.program, block, position, null_test(pointer, 0), probe))
                    continue
                uses += mine
                start, end = _lifetime(block.instructions, step, pointer, checks)
                others = [each for each in block.instructions[start:end] if each is not step and each in own]
                hidden = [each for each in others if not _uses_earlier_value(each, pointer, blocks)]
                probe, is_set = replace(mine[0], facet=PROBE), null_test(pointer, 0)
                if is_argument:
                    # A null argument is the alarm's fault even if nothing is copied.
                    call = next(each for each in own if _is_of_call(each, probe) and each in (step, *others))
                    uses.append(_add_test(index.program, block, block.instructions.index(call), is_set, probe))
                if hidden:
                    tests.append(_add_test(index.program, block, start, is_set, probe))
                    replaced.update(*map(checks_of, hidden))
    meant = list(dict.fromkeys([*uses, *(check for check in checks if check not in replaced)]))
    return Narrowed([*meant, *tests], meant) if replaced or tests or (uses and is_argument) else None


def _is_of_call(step: Instruction, like: Check) -> bool:
    return any((check.location, check.operation) == (like.location, like.operation) for check in checks_of(step))


def _uses_earlier_value(step: Instruction, pointer: Expression, blocks: Sequence[ir.Block]) -> bool:
    """`*p++` uses a copy of `p`, which may be null although `p` no longer is."""
    copies = {pointer}
    for each in (each for block in blocks for each in block.instructions if isinstance(each, ir.Assign)):
        if not each.target.source_name and not copies.isdisjoint(variables_in([each.value])):
            copies.add(each.target)
    return isinstance(pointer, ir.Variable) and not (copies - {pointer}).isdisjoint(variables_in(operands(step)))


def _variable(name: str, step: Instruction) -> Expression | None:
    root = root_of(step.pointer) if isinstance(step, ir.Access) else None
    return root if isinstance(root, ir.Variable) and root.source_name == name and not root.is_global else None


def _argument(alarm: Alarm, scope: Scope, checks: Sequence[Check], index: ProgramIndex) -> _Finder | None:
    """Only where the statement's one call is of a library function."""
    calls = {(check.location, check.operation) for check in checks if check.operation}
    if len(calls) != 1 or index.calls_out(scope, library_too=False):
        return None
    callee = calls.pop()[1]
    said = ARGUMENT.search(alarm.message)
    position = int(said[1]) - 1 if said else _position_at_column(alarm, callee, scope)
    if position is None or (alarm.claim.partial and not _NEEDS_ALL_POINTERS.fullmatch(callee)):
        return None

    def find(step: Instruction) -> Expression | None:
        if not any(check.operation == callee for check in checks_of(step)):
            return None
        if isinstance(step, ir.Access):
            is_meant = _NEEDS_ALL_POINTERS.fullmatch(callee) and position == (0 if step.writes else 1)
            return root_of(step.pointer) if is_meant else None
        given = step.arguments[position : position + 1] if isinstance(step, ir.Call) else ()
        return root_of(given[0]) if given and given[0].width == index.program.pointer_width else None

    return find


def _position_at_column(alarm: Alarm, callee: str, scope: Scope) -> int | None:
    """An alarm about `p` in `f(p->name)` is not about the argument."""
    source, name = scope.source, alarm.claim.subject
    nodes = (node for span in scope.statements for root in source.expressions(span) for node in root.walk())
    calls = [node for node in nodes if node.operator == "call" and node.operands[0].text == callee]
    if len(calls) != 1 or not alarm.claim.indirect or source.may_be_macro(callee):
        return None
    for position, argument in enumerate(calls[0].operands[1:]):
        is_other = name and (argument.operator, argument.text) != ("name", name)
        if source.position(argument.start) == (scope.own_lines[0], scope.column) and not is_other:
            return position
    return None


def _lifetime(
    steps: Sequence[Instruction], use: Instruction, pointer: Expression, checks: Sequence[Check]
) -> tuple[int, int]:
    """From the first of the statement's checks at which `pointer` has its value for `use`, to where it loses it."""
    variables, position = set(variables_in([pointer])), steps.index(use)
    is_shared = any(variable.is_global for variable in variables)
    changes = [at for at, step in enumerate(steps) if is_shared or defined_by(step) in variables]
    start = max((at + 1 for at in changes if at < position), default=0)
    start = next(at for at in range(start, position + 1) if any(check in checks for check in checks_of(steps[at])))
    return start, min((at for at in changes if at >= position), default=len(steps))


def _add_test(program: ir.Program, block: ir.Block, position: int, condition: Expression, like: Check) -> Check:
    test = replace(like, id=len(program.checks), fatal=False)
    program.checks.append(test)
    block.instructions.insert(position, ir.Verify(condition, test))
    return test
