"""Drops writes that nothing reads, of the variables that lowering made up: dead-store elimination by liveness."""

from frontends.instructions import defined_by, operands, variables_in
from frontends.program import Assign, Block, Ghost, Input, Instruction, Terminator, Variable, successors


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
        live = _reads(terminator, bits)
        for successor in successors(terminator):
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
    if isinstance(instruction, Ghost):  # What it names need not have been written.
        return 0, 0, False
    target = defined_by(instruction)
    is_optional = target in removable if isinstance(instruction, Assign) else _is_unsetting(instruction)
    return _reads(instruction, bits), bits.get(target, 0) if target else 0, is_optional


def _reads(item: Instruction | Terminator, bits: dict[Variable, int]) -> int:
    return sum({bits.get(variable, 0) for variable in variables_in(operands(item))})
