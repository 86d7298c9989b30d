"""A copy of a program in which some faulty accesses do not end the run: a read gives any value, and a write is lost."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from dataclasses import replace

from frontends import program as ir
from frontends.llvm.lowering.core import expressions as ex
from frontends.program import Block, Check, Constant, Expression, Instruction, Operation, Program, Source, Variable
from triage.analysis.instructions import checks_of, defined_by, instructions_of, root_of, variables_in
from triage.analysis.nullness import null_test
from triage.analysis.points_to import NULL_REACH
from triage.questions.outcomes import PAST_OVERRUN

CHOICE = "whether a library call goes on past its fault"
"""The name of an input that only the copy has."""
_ONE_IN_256 = Constant(255, 8)
"""So that a random run seldom takes the detour."""


def going_past(fault: Check) -> str:
    what = "use after free" if fault.kind is ir.Kind.USE_AFTER_FREE else "overrun"
    return f"{PAST_OVERRUN}{what} at {os.path.basename(fault.location.file)}:{fault.location.line}"


class Detours:
    def __init__(self, program: Program, faults: Collection[Check]) -> None:
        self._faults = set(faults)
        self.program = replace(program, functions=dict(program.functions), checks=list(program.checks))
        self.passed: set[Check] = set()
        """The checks that the copy no longer has."""
        self.own: set[Check] = set()
        """Those that only the copy has."""
        for name, function in program.functions.items():
            if any(map(self._is_faulty, instructions_of(function))):
                self._blocks = [replace(block, instructions=list(block.instructions)) for block in function.blocks]
                for block in self._blocks:  # It grows by the rest of each block that is split.
                    self._split(block)
                self.program.functions[name] = replace(function, blocks=self._blocks)

    def _is_faulty(self, step: Instruction) -> bool:
        return isinstance(step, ir.Verify | ir.Access | ir.Call) and not self._faults.isdisjoint(checks_of(step))

    def _split(self, block: Block) -> None:
        steps = block.instructions
        at = next((at for at, step in enumerate(steps) if self._is_faulty(step)), None)
        if at is None:
            return
        step, end, usual = steps[at], at + 1, []
        fault = next(check for check in checks_of(step) if check in self._faults)
        mark = Source(going_past(fault), fault.location, "approximation")
        before: list[Instruction]
        fails: Expression
        if isinstance(step, ir.Verify):
            self.passed.add(step.check)
            self._faults.update(_access_after(step.check, steps[end:]))
            before, fails, detour = [], Operation("eq", 1, (step.condition, Constant(0, 1))), []
        elif isinstance(step, ir.Access):
            uses = list(_uses(step.pointer, steps, end))
            end = max(uses, default=at) + 1
            usual = [self._without_overruns(step), *steps[at + 1 : end]]
            before, fails = _lacks_room(step)
            detour = [
                new for i in range(at + 1, end) for new in (_lost(steps[i], mark) if i in uses else _copy(steps[i]))
            ]
        else:
            assert isinstance(step, ir.Call)
            # Where a model faults is not known from outside, so the call may always take the detour.
            choice = Variable("triage.choice", _ONE_IN_256.width)
            usual, before = [self._without_overruns(step)], [ir.Input(choice, Source(CHOICE, step.location))]
            fails, detour = Operation("eq", 1, (choice, _ONE_IN_256)), _unseen(step, self.program.pointer_width, mark)
        rest = len(self._blocks)
        self._blocks += [
            Block(steps[end:], block.terminator, block.location),
            Block([*_marked(mark), *detour], ir.Jump(rest), block.location),
            Block(usual, ir.Jump(rest), block.location),
        ]
        block.instructions, block.terminator = [*steps[:at], *before], ir.Branch(ex.negate(fails), rest + 2, rest + 1)

    def _without_overruns(self, step: ir.Access | ir.Call) -> Instruction:
        """What still fails, such as a wild pointer, ends the run as before, and is no news."""
        assert step.checks
        null, *others = step.checks
        self.passed.update(others)
        checks = self.program.checks
        checks += [replace(check, id=len(checks) + offset, fatal=False) for offset, check in enumerate(others)]
        self.own.update(checks[-2:])
        return replace(step, checks=ir.AccessChecks(null, *checks[-2:]))


def _access_after(subscript: Check, steps: list[Instruction]) -> Iterator[Check]:
    """The check of the whole object, which would end the run next."""
    for step in steps:
        if isinstance(step, ir.Access) and step.checks and step.checks.invalid.subject == subscript.subject:
            yield step.checks.invalid
            return


def _lacks_room(access: ir.Access) -> tuple[list[Instruction], Expression]:
    """A null pointer still ends the run, as it does natively."""
    room = Variable("triage.room", access.size.width)
    is_short = Operation("ult", 1, (room, access.size))
    return [ir.Measure(room, access.pointer)], Operation(
        "and", 1, (is_short, null_test(root_of(access.pointer), NULL_REACH))
    )


def _uses(pointer: Expression, steps: list[Instruction], start: int) -> Iterator[int]:
    """The positions of the reads and writes that an access has passed."""
    variables = set(variables_in([pointer]))
    for at, step in enumerate(steps[start:], start):
        if isinstance(step, ir.Access) and step.pointer == pointer:
            return
        if isinstance(step, ir.Load | ir.Store | ir.Copy | ir.Fill):
            yield from [at] * (pointer in (step.pointer, getattr(step, "origin", None)))
        if defined_by(step) in variables:
            return


def _copy(step: Instruction) -> list[Instruction]:
    """The analyses tell instructions apart by identity."""
    return [replace(step)]


def _lost(step: Instruction, mark: Source) -> list[Instruction]:
    if isinstance(step, ir.Load):
        return [ir.Input(step.target, replace(mark))]
    # A long write begins inside its object.
    return [ir.Clobber((step.pointer,), replace(mark), False)] if isinstance(step, ir.Copy | ir.Fill) else []


def _unseen(call: ir.Call, pointer_width: int, mark: Source) -> list[Instruction]:
    pointers = tuple(each for each in call.arguments if each.width == pointer_width and not isinstance(each, Constant))
    result = [ir.Input(call.target, replace(mark))] if call.target else []
    return [ir.Clobber(pointers, replace(mark), False), *result]


def _marked(mark: Source) -> list[Instruction]:
    """Makes each failure from here on rest on `mark`."""
    goes_on = Variable("triage.goes_on", 1)
    return [ir.Input(goes_on, mark), ir.Assume(goes_on)]
