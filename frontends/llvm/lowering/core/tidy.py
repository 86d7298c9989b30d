"""Simplifies a function's control-flow graph: threads jumps, drops what nothing reads, and merges blocks."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from frontends import program as ir
from frontends.closure import closure
from frontends.instructions import variables_in
from frontends.llvm.lowering.core import expressions as ex
from frontends.llvm.lowering.core.liveness import drop_unread

_LONGEST_THREAD = 200
"""Jumps between empty blocks may go round for ever."""


def tidy(blocks: list[ir.Block], removable: set[ir.Variable]) -> list[ir.Block]:
    """The first block is the entry, before and after. Only `removable` variables are followed through jumps."""
    blocks = _merge(_bypass(blocks))
    if removable:
        for block in blocks:
            _thread(block, blocks, removable)
        blocks = _bypass(blocks)
    if drop_unread(blocks, removable):
        blocks = _bypass(blocks)
    return _merge(blocks)


def _redirect(terminator: ir.Terminator, to: Callable[[int], int]) -> ir.Terminator:
    if isinstance(terminator, ir.Jump):
        successor = to(terminator.successor)
        return terminator if successor == terminator.successor else ir.Jump(successor)
    if isinstance(terminator, ir.Branch):
        condition, then, otherwise = terminator.condition, to(terminator.then), to(terminator.otherwise)
        if isinstance(condition, ir.Constant) or then == otherwise:
            return ir.Jump(otherwise if condition == ex.FALSE else then)
        if isinstance(condition, ir.Operation) and condition.operator == "xor" and condition.operands[1] == ex.TRUE:
            return ir.Branch(condition.operands[0], otherwise, then, terminator.location)
        return ir.Branch(condition, then, otherwise, terminator.location)
    if isinstance(terminator, ir.Cut) and terminator.successors:
        return terminator._replace(successors=tuple(map(to, terminator.successors)))
    return terminator


def _bypass(blocks: list[ir.Block]) -> list[ir.Block]:
    """Jumps over empty blocks."""
    for block in blocks:
        if isinstance(block.terminator, ir.Branch) and isinstance(block.terminator.condition, ir.Constant):
            block.terminator = _redirect(block.terminator, int)
    ends: dict[int, int] = {}

    def end_of(index: int) -> int:
        passed = []
        while index not in ends:
            ends[index] = index
            passed.append(index)
            terminator = blocks[index].terminator
            if isinstance(terminator, ir.Jump) and not blocks[index].instructions:
                index = terminator.successor
        for each in passed:
            ends[each] = ends[index]
        return ends[index]

    for block, terminator in [(block, _redirect(block.terminator, end_of)) for block in blocks]:
        block.terminator = terminator
    return _reachable(blocks)


def _reachable(blocks: list[ir.Block]) -> list[ir.Block]:
    seen = closure([0], lambda index: ir.successors(blocks[index].terminator))
    if len(seen) == len(blocks):
        return blocks
    numbers = {old: new for new, old in enumerate(sorted(seen))}
    kept = [blocks[old] for old in numbers]
    for block in kept:
        block.terminator = _redirect(block.terminator, numbers.__getitem__)
    return kept


def _merge(blocks: list[ir.Block]) -> list[ir.Block]:
    entrances = Counter(successor for block in blocks for successor in ir.successors(block.terminator))
    for index, block in enumerate(blocks):
        while True:
            terminator = block.terminator
            if isinstance(terminator, ir.Branch):
                terminator = block.terminator = _fold_assertion(block, terminator, blocks, entrances)
            onward = terminator.successor if isinstance(terminator, ir.Jump) else index
            if onward == index or entrances[onward] != 1:
                break
            following = blocks[onward]
            block.instructions += following.instructions
            block.terminator = following.terminator
            if block.location is ir.NOWHERE:
                block.location = following.location
            following.instructions, following.terminator = [], ir.Stop()
    return _reachable(blocks)


def _fold_assertion(
    block: ir.Block, branch: ir.Branch, blocks: list[ir.Block], entrances: Counter[int]
) -> ir.Terminator:
    """A branch to nothing but a failed assertion is the assertion of its condition."""
    for failing, onward in ((branch.otherwise, branch.then), (branch.then, branch.otherwise)):
        instructions = blocks[failing].instructions
        if entrances[failing] == 1 and len(instructions) == 1 and isinstance(blocks[failing].terminator, ir.Stop):
            (only,) = instructions
            if isinstance(only, ir.Verify) and only.check.fatal and only.condition == ex.FALSE:
                holds = branch.condition if onward == branch.then else ex.negate(branch.condition)
                block.instructions.append(ir.Verify(holds, only.check))
                return ir.Jump(onward)
    return branch


def _thread(block: ir.Block, blocks: list[ir.Block], removable: set[ir.Variable]) -> None:
    """Follows the branches that test what `block` has just set: the value of `a && b`, or a way out of a scope."""
    known: dict[ir.Variable, ir.Expression] = {}
    for instruction in reversed(block.instructions):
        if isinstance(instruction, ir.Assign) and instruction.target in removable:
            if isinstance(instruction.value, ir.Constant) or not known:
                known.setdefault(instruction.target, instruction.value)
            if not isinstance(instruction.value, ir.Constant):
                break
        elif not _ends_scope(instruction):
            break
    if not known or any(variable in known for value in known.values() for variable in variables_in([value])):
        return
    terminator = block.terminator
    passed: list[ir.Instruction] = []
    for _ in range(_LONGEST_THREAD):
        if isinstance(terminator, ir.Branch):
            condition = _substitute(terminator.condition, known)
            if condition is None:
                return
            terminator = block.terminator = _redirect(terminator._replace(condition=condition), int)
            block.instructions += passed
            passed = []
        if not isinstance(terminator, ir.Jump):
            return
        following = blocks[terminator.successor]
        releases = [replace(each) for each in following.instructions if _ends_scope(each)]
        if len(releases) != len(following.instructions) or following is block:
            return
        passed += releases
        terminator = following.terminator


def _ends_scope(instruction: ir.Instruction) -> bool:
    return isinstance(instruction, ir.Release | ir.Ghost)


def _substitute(condition: ir.Expression, known: dict[ir.Variable, ir.Expression]) -> ir.Expression | None:
    """None unless the condition is a known variable, or compares one with a constant."""
    if isinstance(condition, ir.Variable):
        return known.get(condition)
    if not isinstance(condition, ir.Operation) or condition.operator not in ("eq", "ne", "sle", "slt"):
        return None
    left, right = (known.get(each) if isinstance(each, ir.Variable) else each for each in condition.operands)
    is_simple = all(isinstance(each, ir.Variable | ir.Constant) for each in condition.operands)
    return ex.compare(condition.operator, left, right) if left and right and is_simple else None
