"""Replaces each branch to a sanitizer's handler by a `guard` statement, and joins the blocks around it.

The handler's arguments outlive Clang's constant folding, so `1 / 0` still has its operands here.
"""

import functools
import re
from collections import Counter

from frontends.llvm.ir.module import Module
from frontends.llvm.ir.syntax import Body, Operand, Statement

_HANDLER = re.compile(r"@(?:__ubsan_handle_(\w+?)(?:_abort)?|llvm\.ubsantrap)")
_ARITHMETIC = {"add_overflow": "add", "sub_overflow": "sub", "mul_overflow": "mul", "negate_overflow": "sub"}
_GUARDS = {*_ARITHMETIC, "divrem_overflow", "shift_out_of_bounds", "out_of_bounds", "float_cast_overflow"}
_TYPE_NAME = re.compile(r", ptr (@[\w.]+)")
_LENGTH = re.compile(r"\[(\d+)\]")
_DESCRIPTOR = re.compile(r"\{ i16 (-?\d+), i16 (\d+),")


def fold_handlers(body: Body, module: Module) -> None:
    """A guard's `detail` is the handler's name, and its `numbers` a width and a signedness for each type named."""
    blocks = body.blocks
    handlers = {label: block for label, block in blocks.items() if len(block) > 1 and _handler_name(block[-2])}
    if not handlers and not body.joined:
        return
    entrances = Counter(
        successor for label, block in blocks.items() if label not in handlers for successor in block[-1].labels
    )
    joined = body.joined
    for label in list(blocks) if handlers else ():
        block = blocks.get(label)
        while block and block[-1].opcode == "br" and len(block[-1].labels) == 2:
            onward, failed = block[-1].labels
            if failed not in handlers or handlers[failed][-1].labels not in ((), (onward,)):
                break
            _add_guard(block, block.pop(), handlers[failed], module)
            entrances[failed] -= 1
            if not entrances[failed]:
                del blocks[failed]
            if entrances[onward] > 1 or blocks[onward][0].opcode == "phi":
                block.append(Statement("br", labels=(onward,)))
            else:
                block += blocks.pop(onward)
                joined[onward] = label
    for block in blocks.values():
        for phi in block:
            if phi.opcode != "phi":
                break
            while any(label in joined for label in phi.labels):
                phi.labels = tuple(joined.get(label, label) for label in phi.labels)


def _handler_name(statement: Statement) -> str:
    match = _HANDLER.fullmatch(statement.callee)
    return (match[1] or "trap") if match else ""


def _add_guard(block: list[Statement], branch: Statement, handler: list[Statement], module: Module) -> None:
    call = handler[-2]
    name = _handler_name(call)
    data = module.symbols.get(str(call.operands[1].value)) if name in _GUARDS else None
    if data is None:
        return
    types = [_describe(module.symbols[token].header) for token in _TYPE_NAME.findall(data.header)]
    widths = [width for width, _ in types]
    # An index has already been widened, and only a shift has a type for each operand.
    widths = [call.operands[2].type.width] if name == "out_of_bounds" else [widths[0], widths[-1]]
    operands = [
        _original(operand, width, handler, module) for operand, width in zip(call.operands[2:], widths, strict=False)
    ]
    if name == "out_of_bounds":
        test = block[-1] if block and block[-1].result == branch.operands[0].value else None
        length = _LENGTH.search(module.symbols[_TYPE_NAME.findall(data.header)[0]].header)
        if branch.operands[0].value == 1 and length and operands[0].value == int(length[1]):
            # The test was folded, and only the lenient one lets the length itself pass.
            operands.append(operands[0])
            name += "_pointer"
        else:
            operands += test.operands[1:] if test and test.opcode == "icmp" else branch.operands
            name += "_pointer" if test and test.detail == "ule" else ""
    numbers = tuple(number for type in types for number in type)
    guard = Statement("guard", operands=tuple(operands), detail=name, numbers=numbers, debug=branch.debug)
    if name in _ARITHMETIC and [each.opcode for each in block[-4:]] == ["call", "extractvalue", "extractvalue", "xor"]:
        intrinsic, value = block[-4:-2]
        guard.operands = intrinsic.operands[1:]
        plain = Statement(_ARITHMETIC[name], value.type, guard.operands, result=value.result, debug=value.debug)
        block[-4:] = [guard, plain]
    else:
        block.append(guard)


@functools.lru_cache(256)
def _describe(descriptor: str) -> tuple[int, int]:
    match = _DESCRIPTOR.search(descriptor)
    kind, info = (int(match[1]), int(match[2])) if match else (-1, 0)
    return (info, 1) if kind == 1 else (1 << (info >> 1), info & 1)


def _original(operand: Operand, width: int, handler: list[Statement], module: Module) -> Operand:
    """Undoes the packing of a value into a machine word, or behind a pointer."""
    if isinstance(operand.value, int):
        return Operand(module.layout.integer(width), operand.value)
    for statement in reversed(handler):
        if statement.opcode == "store" and statement.operands[1].value == operand.value:
            return statement.operands[0]
        if statement.result == operand.value and statement.opcode in ("zext", "bitcast", "ptrtoint"):
            operand = statement.operands[0]
    return operand
