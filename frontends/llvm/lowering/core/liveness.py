"""Drops writes that nothing reads, of the variables that lowering made up: dead-store elimination by liveness."""

from __future__ import annotations

from collections.abc import Iterable

from frontends.program import Assign, Block, Branch, Cut, Input, Instruction, Jump, Operation, Release, Return, Variable

_READ_FIELDS = ("value", "condition", "pointer", "size", "origin", "byte", "callee")


def successors(block: Block) -> tuple[int, ...]:
    terminator = block.terminator
    if isinstance(terminator, Branch):
        return terminator.then, terminator.otherwise
    if isinstance(terminator, Jump):
        return (terminator.successor,)
    return terminator.successors or () if isinstance(terminator, Cut) else ()


def _is_unsetting(instruction: Instruction) -> bool:
    return isinstance(instruction, Input) and instruction.source.role == "indeterminate"


def drop_unread(blocks: list[Block], removable: set[Variable]) -> bool:
    """Also drops needless indeterminate values. Returns whether anything was dropped."""
    followed = removable | {
        each.target
        for block in blocks
        for each in block.instructions
        if isinstance(each, Input) and _is_unsetting(each)
    }
    if not followed:
        return False
    bits = {variable: 1 << index for index, variable in enumerate(followed)}
    effects = [[_effect(each, bits, removable) for each in block.instructions] for block in blocks]
    live_in = [0] * len(blocks)

    def walk(index: int, dead: set[int]) -> int:
        terminator = blocks[index].terminator
        live = _reads(terminator[:1], bits) if isinstance(terminator, Branch | Return) else 0
        for successor in successors(blocks[index]):
            live |= live_in[successor]
        for position in reversed(range(len(effects[index]))):
            reads, writes, is_optional = effects[index][position]
            if is_optional and not live & writes:
                dead.add(position)
            else:
                live = live & ~writes | reads
        return live

    changed = True
    while changed:
        changed = False
        dead: list[set[int]] = [set() for _ in blocks]
        for index in reversed(range(len(blocks))):
            live = walk(index, dead[index])
            changed |= live != live_in[index]
            live_in[index] = live
    for block, positions in zip(blocks, dead, strict=True):
        if positions:
            block.instructions = [each for position, each in enumerate(block.instructions) if position not in positions]
    return any(dead)


def _effect(instruction: Instruction, bits: dict[Variable, int], removable: set[Variable]) -> tuple[int, int, bool]:
    """The variables read, the variable written, and whether the write may be dropped."""
    if isinstance(instruction, Assign):
        target = instruction.target
        return _reads((instruction.value,), bits), bits.get(target, 0), target in removable
    if isinstance(instruction, Release):
        return 0, 0, False
    read = [getattr(instruction, name, None) for name in _READ_FIELDS]
    read += [*getattr(instruction, "arguments", ()), *getattr(instruction, "pointers", ())]
    written = getattr(instruction, "target", None)
    return _reads(read, bits), bits.get(written, 0) if written else 0, _is_unsetting(instruction)


def _reads(values: Iterable[object], bits: dict[Variable, int]) -> int:
    found = 0
    for value in values:
        if isinstance(value, Variable):
            found |= bits.get(value, 0)
        elif isinstance(value, Operation):
            found |= _reads(value.operands, bits)
    return found
