"""Simplifies a function's control-flow graph: threads jumps, drops what nothing reads, and merges blocks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from frontends.llvm.closure import closure
from frontends.llvm.lowering.core import expressions as ex
from frontends.llvm.lowering.core.liveness import drop_unread, successors
from frontends.program import (
    NOWHERE,
    Assign,
    Block,
    Branch,
    Constant,
    Cut,
    Expression,
    Ghost,
    Instruction,
    Jump,
    Operation,
    Release,
    Stop,
    Terminator,
    Variable,
    Verify,
)

_LONGEST_THREAD = 200
"""Jumps between empty blocks may go round for ever."""


def tidy(blocks: list[Block], removable: set[Variable]) -> list[Block]:
    """The first block is the entry, before and after. Only `removable` variables are followed through jumps."""
    blocks = _merge(_bypass(blocks))
    if removable:
        for block in blocks:
            _thread(block, blocks, removable)
        blocks = _bypass(blocks)
    if drop_unread(blocks, removable):
        blocks = _bypass(blocks)
    return _merge(blocks)


def _redirect(terminator: Terminator, to: Callable[[int], int]) -> Terminator:
    if isinstance(terminator, Jump):
        successor = to(terminator.successor)
        return terminator if successor == terminator.successor else Jump(successor)
    if isinstance(terminator, Branch):
        condition, then, otherwise = terminator.condition, to(terminator.then), to(terminator.otherwise)
        if isinstance(condition, Constant) or then == otherwise:
            return Jump(otherwise if condition == ex.FALSE else then)
        if isinstance(condition, Operation) and condition.operator == "xor" and condition.operands[1] == ex.TRUE:
            return Branch(condition.operands[0], otherwise, then, terminator.location)
        return Branch(condition, then, otherwise, terminator.location)
    if isinstance(terminator, Cut) and terminator.successors:
        return terminator._replace(successors=tuple(map(to, terminator.successors)))
    return terminator


def _bypass(blocks: list[Block]) -> list[Block]:
    """Jumps over empty blocks."""
    for block in blocks:
        if isinstance(block.terminator, Branch) and isinstance(block.terminator.condition, Constant):
            block.terminator = _redirect(block.terminator, int)
    ends: dict[int, int] = {}

    def end_of(index: int) -> int:
        passed = []
        while index not in ends:
            ends[index] = index
            passed.append(index)
            terminator = blocks[index].terminator
            if isinstance(terminator, Jump) and not blocks[index].instructions:
                index = terminator.successor
        for each in passed:
            ends[each] = ends[index]
        return ends[index]

    for block, terminator in [(block, _redirect(block.terminator, end_of)) for block in blocks]:
        block.terminator = terminator
    return _reachable(blocks)


def _reachable(blocks: list[Block]) -> list[Block]:
    seen = closure([0], lambda index: successors(blocks[index]))
    if len(seen) == len(blocks):
        return blocks
    numbers = {old: new for new, old in enumerate(sorted(seen))}
    kept = [blocks[old] for old in numbers]
    for block in kept:
        block.terminator = _redirect(block.terminator, numbers.__getitem__)
    return kept


def _merge(blocks: list[Block]) -> list[Block]:
    entrances = Counter(successor for block in blocks for successor in successors(block))
    for index, block in enumerate(blocks):
        while True:
            terminator = block.terminator
            if isinstance(terminator, Branch):
                terminator = block.terminator = _fold_assertion(block, terminator, blocks, entrances)
            if (
                not isinstance(terminator, Jump)
                or entrances[terminator.successor] != 1
                or terminator.successor == index
            ):
                break
            following = blocks[terminator.successor]
            block.instructions += following.instructions
            block.terminator = following.terminator
            if block.location is NOWHERE:
                block.location = following.location
            following.instructions, following.terminator = [], Stop()
    return _reachable(blocks)


def _fold_assertion(block: Block, branch: Branch, blocks: list[Block], entrances: Counter[int]) -> Terminator:
    """A branch to nothing but a failed assertion is the assertion of its condition."""
    for failing, onward in ((branch.otherwise, branch.then), (branch.then, branch.otherwise)):
        instructions = blocks[failing].instructions
        if entrances[failing] == 1 and len(instructions) == 1 and isinstance(blocks[failing].terminator, Stop):
            (only,) = instructions
            if isinstance(only, Verify) and only.check.fatal and only.condition == ex.FALSE:
                holds = branch.condition if onward == branch.then else ex.negate(branch.condition)
                block.instructions.append(Verify(holds, only.check))
                return Jump(onward)
    return branch


def _thread(block: Block, blocks: list[Block], removable: set[Variable]) -> None:
    """Follows the branches that test what `block` has just set: the value of `a && b`, or a way out of a scope."""
    known: dict[Variable, Expression] = {}
    for instruction in reversed(block.instructions):
        if isinstance(instruction, Assign) and instruction.target in removable:
            if isinstance(instruction.value, Constant) or not known:
                known.setdefault(instruction.target, instruction.value)
            if not isinstance(instruction.value, Constant):
                break
        elif not _ends_scope(instruction):
            break
    if not known or any(variable in known for value in known.values() for variable in ex.variables(value)):
        return
    terminator = block.terminator
    passed: list[Instruction] = []
    for _ in range(_LONGEST_THREAD):
        if isinstance(terminator, Branch):
            condition = _substitute(terminator.condition, known)
            if condition is None:
                return
            terminator = block.terminator = _redirect(terminator._replace(condition=condition), int)
            block.instructions += passed
            passed = []
        if not isinstance(terminator, Jump):
            return
        following = blocks[terminator.successor]
        releases = [replace(each) for each in following.instructions if _ends_scope(each)]
        if len(releases) != len(following.instructions) or following is block:
            return
        passed += releases
        terminator = following.terminator


def _ends_scope(instruction: Instruction) -> bool:
    return isinstance(instruction, Release | Ghost)


def _substitute(condition: Expression, known: dict[Variable, Expression]) -> Expression | None:
    """None unless the condition is a known variable, or compares one with a constant."""
    if isinstance(condition, Variable):
        return known.get(condition)
    if not isinstance(condition, Operation) or condition.operator not in ("eq", "ne", "sle", "slt"):
        return None
    left, right = (known.get(each) if isinstance(each, Variable) else each for each in condition.operands)
    is_simple = all(isinstance(each, Variable | Constant) for each in condition.operands)
    return ex.compare(condition.operator, left, right) if left and right and is_simple else None
