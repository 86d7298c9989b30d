"""Which targets can be reached from each place: a backward data-flow analysis, with a summary for each function."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, reduce
from operator import or_

from frontends.closure import closure
from frontends.instructions import checks_of, instructions_of
from frontends.program import Address, Call, Check, Clobber, Cut, Function, Instruction, Program, Return
from triage.analysis.mod_ref import Effects
from triage.questions.target_set import RETURNS, TargetSet


def named_functions(effects: Effects) -> set[str]:
    """All that could run even if control went anywhere: what is called, and whatever a pointer could lead to."""
    functions = effects.program.functions

    def called(name: str) -> list[str]:
        callees = (item.callee for item in instructions_of(functions[name]) if isinstance(item, Call))
        return [callee.symbol for callee in callees if isinstance(callee, Address) and callee.symbol in functions]

    return closure([*effects.pointers.functions, *effects.program.addressed], called)


class Reach:
    def __init__(self, program: Program, effects: Effects, bits: Mapping[Check, TargetSet]) -> None:
        self._effects = effects
        self.bits = bits
        self.everything = sum(bits.values())
        self.inside: dict[str, TargetSet] = {}
        """The targets in each function that may run, and in all that it calls."""
        self.blocks: dict[str, list[TargetSet]] = {}
        """From each block's start until its function returns."""
        for group in effects.bottom_up:
            functions = [program.functions[name] for name in group if name in program.functions]
            if group[0] in effects.recursive:
                self._settle_recursion(functions)
            for function in functions:
                self._update(function)

    def _settle_recursion(self, functions: Sequence[Function]) -> None:
        """Finds `inside` on the calls alone, which is far quicker than going over the code until nothing changes."""
        callees: dict[str, set[str]] = {function.name: set() for function in functions}
        for function in functions:
            targets = 0
            for block in self._effects.flow(function).postorder:
                targets |= self._of_block(function, block)
                for instruction in function.blocks[block].instructions:
                    if isinstance(instruction, (Call, Clobber)):
                        callees[function.name].update(self._effects.callees[instruction])
            self.inside[function.name] = targets & ~RETURNS
        before = None
        while before != (before := [self.inside[name] for name in callees]):
            for name, called in callees.items():
                for callee in called:
                    self.inside[name] |= self.inside.get(callee, 0)

    @cached_property
    def owned(self) -> dict[str, TargetSet]:
        """The targets in the code of each function that may run and has some."""
        found = {
            name: sum({self.bits.get(check, 0) for item in instructions_of(function) for check in checks_of(item)})
            for name, function in self._effects.pointers.functions.items()
        }
        return {name: targets for name, targets in found.items() if targets}

    def inside_any(self, names: Iterable[str]) -> TargetSet:
        return reduce(or_, (self.inside[name] for name in names), 0)

    def own(self, instruction: Instruction) -> TargetSet:
        targets = 0
        for check in checks_of(instruction):
            targets |= self.bits.get(check, 0)
        if isinstance(instruction, (Call, Clobber)):
            for callee in self._effects.callees[instruction]:
                targets |= self.inside.get(callee, 0)
        return targets

    def doubted_by(self, clobber: Clobber) -> TargetSet:
        """Its own faults, the targets in the functions that it may call, and those that these endanger."""
        return self.own(clobber) | sum({self.bits.get(check, 0) for check in self._effects.endangered_by(clobber)})

    def at_end(self, function: Function, block: int) -> TargetSet:
        """From the block's terminator on."""
        later = self._effects.flow(function).after(block, self.blocks[function.name])
        return self._of_terminator(function, block) | later

    def _of_block(self, function: Function, block: int) -> TargetSet:
        return reduce(or_, map(self.own, function.blocks[block].instructions), self._of_terminator(function, block))

    def _of_terminator(self, function: Function, block: int) -> TargetSet:
        terminator = function.blocks[block].terminator
        if isinstance(terminator, Cut) and terminator.successors is None:
            return self.everything | RETURNS
        return RETURNS if isinstance(terminator, Return) else 0

    def _update(self, function: Function) -> None:
        flow = self._effects.flow(function)
        own = {block: self._of_block(function, block) for block in flow.postorder}
        masks = self.blocks[function.name] = flow.backward(lambda b, after: after | own[b] if own[b] else after)
        self.inside[function.name] = masks[0] & ~RETURNS
