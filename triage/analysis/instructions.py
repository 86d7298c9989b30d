"""What each instruction of the lowered language reads, writes and checks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from frontends import program as ir
from frontends.program import Check, Expression, Instruction, Terminator, Variable


def operands(item: Instruction | Terminator) -> tuple[Expression, ...]:
    if isinstance(item, (ir.Branch, ir.Verify, ir.Assume)):
        return (item.condition,)
    if isinstance(item, (ir.Assign, ir.Return)):
        return () if item.value is None else (item.value,)
    if isinstance(item, (ir.Load, ir.Free, ir.Measure)):
        return (item.pointer,)
    if isinstance(item, ir.Access):
        return item.pointer, item.size
    if isinstance(item, ir.Store):
        return item.pointer, item.value
    if isinstance(item, ir.Call):
        return item.callee, *item.arguments
    if isinstance(item, ir.Allocate):
        return (item.size,)
    if isinstance(item, ir.Copy):
        return item.pointer, item.origin, item.size
    if isinstance(item, ir.Fill):
        return (item.pointer, item.size) if isinstance(item.byte, ir.Source) else (item.pointer, item.size, item.byte)
    if isinstance(item, (ir.Track, ir.Sweep)):
        return item.values if isinstance(item, ir.Track) else (item.condition, *item.roots)
    return item.pointers if isinstance(item, ir.Clobber) else ()


def variables_in(expressions: Iterable[Expression]) -> Iterator[Variable]:
    pending = list(expressions)
    while pending:
        expression = pending.pop()
        if type(expression) is Variable:
            yield expression
        elif type(expression) is ir.Operation:
            pending += expression.operands


def defined_by(instruction: Instruction) -> Variable | None:
    return getattr(instruction, "target", None)


def checks_of(instruction: Instruction) -> tuple[Check, ...]:
    if isinstance(instruction, (ir.Verify, ir.Sweep)):
        return (instruction.check,)
    return getattr(instruction, "checks", None) or ()


def root_of(pointer: Expression) -> Expression:
    """The pointer that offsets were added to. It decides which object is meant."""
    while isinstance(pointer, ir.Operation) and pointer.operator == "ptradd":
        pointer = pointer.operands[0]
    return pointer


def successors(terminator: Terminator) -> tuple[int, ...]:
    if isinstance(terminator, ir.Branch):
        return terminator.then, terminator.otherwise
    if isinstance(terminator, ir.Jump):
        return (terminator.successor,)
    return (terminator.successors or ()) if isinstance(terminator, ir.Cut) else ()


def instructions_of(function: ir.Function) -> Iterator[Instruction]:
    for block in function.blocks:
        yield from block.instructions


def bits_of(mask: int) -> Iterator[int]:
    """The positions of the bits that are set."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest
