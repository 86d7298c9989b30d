"""`setjmp` and `longjmp`.

`setjmp` puts in its buffer the address of a stack object of its own. `longjmp` copies that address to a global and
sets another, which makes each function return at once, until the one that owns the address takes over.
"""

from collections import defaultdict
from dataclasses import replace

from frontends.closure import closure
from frontends.instructions import instructions_of
from frontends.llvm.ir.syntax import Statement
from frontends.llvm.lowering.core import expressions as ex
from frontends.llvm.lowering.core.context import Context
from frontends.llvm.lowering.core.frame import Frame
from frontends.llvm.lowering.instructions import memory
from frontends.program import (
    NOWHERE,
    Access,
    Address,
    Allocate,
    Assign,
    Block,
    Branch,
    Call,
    Clobber,
    Constant,
    Cut,
    Expression,
    Function,
    Instruction,
    Jump,
    Release,
    Return,
    Stop,
    Variable,
)
from frontends.returning import may_come_back, returning_functions

_NOT_JUMPING = Constant(0, 32)


def _channels(context: Context) -> tuple[Variable, Variable]:
    """Where the jump goes, and what `setjmp` is to return there."""
    return context.channel("jump_target", context.pointer_width, 0, True), context.channel("jump_value", 32, 0)


def _buffer(frame: Frame, call: Statement, name: str, writes: bool) -> Expression:
    pointer = frame.small(ex.resize(frame.value(call.operands[1]), frame.pointer_width))
    checks = frame.access_checks("write" if writes else "read", name, frame.subject(call.operands[1]))
    frame.emit(Access(pointer, Constant(pointer.width // 8, pointer.width), writes, checks))
    return pointer


def set_jump(frame: Frame, call: Statement, name: str) -> None:
    frame.context.assume("After a longjmp, local variables have the values that they last had.")
    mark = frame.temporary(frame.pointer_width, is_pointer=True)
    frame.emit(Allocate(mark, Constant(1, mark.width), False, None, "setjmp"))
    memory.write(frame, _buffer(frame, call, name, True), mark)
    first_return = Assign(frame.temporary(32), _NOT_JUMPING)
    frame.emit(first_return)
    frame.context.landings[first_return] = mark
    with frame.when(ex.negate(ex.is_zero(first_return.target))):
        for local in _out_of_scope(frame, call):
            frame.emit(Release(local))
    if call.type.width:
        frame.define(call, ex.resize(first_return.target, call.type.width))


def _out_of_scope(frame: Frame, call: Statement) -> list[Allocate]:
    """The locals whose scopes a jump to this call leaves."""
    scopes, declarations = frame.module.debug.scopes, frame.survey.body.declarations
    around = scopes(call.debug)
    names = [name for name, node in declarations.items() if around and not set(scopes(node)) <= set(around)]
    starts = (start for name in names for start in frame.survey.lifetimes.get(name, ()))
    return [frame.allocations[start] for start in starts if start in frame.allocations]


def long_jump(frame: Frame, call: Statement, name: str) -> None:
    if not frame.context.uses_setjmp:
        return frame.cut("a longjmp")
    target, value = _channels(frame.context)
    given = ex.resize(frame.value(call.operands[2]), 32)
    frame.emit(Assign(target, memory.read(frame, _buffer(frame, call, name, False), frame.module.layout.pointer)))
    frame.emit(Assign(value, ex.select(ex.is_zero(given), Constant(1, 32), given)))
    return frame.end(Stop())


def add_unwinding(context: Context) -> None:
    """Comes last, when it is known which functions may jump."""
    value = _channels(context)[1]
    callers: dict[str, set[str]] = defaultdict(set)
    jumping: set[str] = set()
    for function in context.program.functions.values():
        for step in instructions_of(function):
            if isinstance(step, Call) and isinstance(step.callee, Address):
                callers[step.callee.symbol].add(function.name)
            elif _may_jump(step, jumping, value):
                jumping.add(function.name)
    jumping = closure(jumping, callers.__getitem__)
    returning = returning_functions(context.program.functions)
    for name, function in context.program.functions.items():
        if name in jumping:
            _unwind(context, function, jumping, returning)


def _may_jump(step: Instruction, jumping: set[str], value: Variable) -> bool:
    if isinstance(step, Call):
        return not isinstance(step.callee, Address) or step.callee.symbol in jumping
    return isinstance(step, Clobber) or (isinstance(step, Assign) and step.target is value)


def _unwind(context: Context, function: Function, jumping: set[str], returning: set[str]) -> None:
    target, value = _channels(context)
    blocks, unwinding = function.blocks, len(function.blocks)
    results = [each.terminator.value for each in blocks if isinstance(each.terminator, Return)]
    way_out = Block([], Return(Constant(0, results[0].width) if results and results[0] else None))
    if function.name == context.program.start:
        way_out.terminator = Cut("a longjmp to no active setjmp", NOWHERE, None)
    blocks.append(way_out)
    has_landings = any(step in context.landings for step in instructions_of(function))
    marks = []
    for block in blocks[:unwinding]:
        steps, end, block.instructions = block.instructions, block.terminator, []
        for step in steps:
            block.instructions.append(step)
            if step not in context.landings and not _may_jump(step, jumping, value):
                continue
            onward, index = Block([], end, block.location), len(blocks)
            blocks.append(onward)
            if isinstance(step, Assign) and (mark := context.landings.get(step)):
                marks.append(Assign(mark, Constant(0, mark.width)))
                block.terminator = Jump(index)
                blocks += [Block([Assign(step.target, value), Assign(value, _NOT_JUMPING)], Jump(index))]
                blocks += [blocks[unwinding]]
                blocks[unwinding] = Block([], Branch(ex.compare("eq", target, mark), index + 1, index + 2))
            elif not may_come_back(step, returning):
                block.terminator = Jump(unwinding)
            else:
                block.terminator = Branch(ex.is_zero(value), index, unwinding)
                if has_landings and isinstance(step, Call) and step.target:
                    # A call that does not return leaves its variable as it was.
                    result = replace(step.target, name=f"{step.target.name}.returned", source_name="")
                    block.instructions[-1] = replace(step, target=result)
                    onward.instructions.append(Assign(step.target, result))
            block = onward
        block.terminator = end
    blocks[0].instructions[:0] = marks
    function.way_out = blocks.index(way_out)
