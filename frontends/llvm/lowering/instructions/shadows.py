"""Decides which bits of a load must be initialised, and carries the rest along.

A struct that is passed or returned in registers is copied, not used, so its shadow travels in a global.
Library code has no checks: it sets a flag, which the user's call tests.
"""

from collections.abc import Callable

from frontends.llvm.ir.syntax import Operand, Statement, name_of
from frontends.llvm.lowering.core import expressions as ex
from frontends.llvm.lowering.core.frame import Frame
from frontends.program import Assign, Expression, Kind, Variable

_CONVERSIONS = ("trunc", "zext", "ptrtoint", "inttoptr", "bitcast", "extractvalue")


def track_load(frame: Frame, load: Statement, read_shadow: Callable[[], Expression]) -> None:
    width = load.type.width
    if _is_only_copied(frame, load):
        frame.shadows[load.result] = read_shadow()
        return
    needed = (1 << width) - 1
    if load.result.startswith("%bf.load") or frame.survey.order[0][1:].isdigit():
        if update := _field_update(frame, load):
            result, kept = update
            frame.shadows[result] = ex.binary("or", read_shadow(), ex.constant(~kept, width))
            return
        needed = _field_bits(frame, load)
    mask = ex.constant(needed, width)
    is_set = ex.compare("eq", ex.binary("and", read_shadow(), mask), mask)
    if frame.is_library:
        flag = library_flag(frame)
        frame.emit(Assign(flag, ex.binary("and", flag, is_set)))
    else:
        frame.verify(Kind.INITIALIZATION, is_set, False, "read", "", frame.subject(load.operands[0]))


def library_flag(frame: Frame) -> Variable:
    """1 as long as library code has read only initialised memory."""
    return frame.context.channel("library_reads", 1)


def check_library_reads(frame: Frame, function: str) -> None:
    if frame.wants(Kind.INITIALIZATION):
        frame.verify(Kind.INITIALIZATION, library_flag(frame), False, "read", function)
        frame.emit(Assign(library_flag(frame), ex.TRUE))


def _is_only_copied(frame: Frame, load: Statement) -> bool:
    if load.type.kind in ("struct", "array"):
        return True
    name = load.result
    while (user := frame.survey.only_user(name)) and user.opcode in _CONVERSIONS:
        name = user.result
    if user is None:
        return False
    if user.opcode == "ret":
        return frame.context.returns_record(frame.survey.symbol)
    if user.opcode != "call" or not frame.module.marks_defined_arguments:
        return False
    return not user.callee.startswith("@llvm.") and any(
        operand.value == name and not passing.is_defined
        for operand, passing in zip(user.operands[1:], user.passing, strict=True)
    )


def _field_update(frame: Frame, load: Statement) -> tuple[str, int] | None:
    """For a write to a bit-field: the value that is stored, and the old bits that it keeps."""
    clear = frame.survey.only_user(load.result)
    if clear is None or clear.opcode != "and" or not isinstance(kept := clear.operands[1].value, int):
        return None
    merge = frame.survey.only_user(clear.result)
    store = frame.survey.only_user(merge.result) if merge and merge.opcode == "or" else None
    is_update = store and store.opcode == "store" and store.operands[1].value == load.operands[0].value
    return (merge.result, kept) if merge and is_update else None


def _field_bits(frame: Frame, load: Statement) -> int:
    """The bits that survive the shifts and the mask with which a bit-field is read."""
    steps, name = [], load.result
    while (user := frame.survey.only_user(name)) and user.opcode in ("shl", "lshr", "ashr", "and"):
        number = user.operands[1].value
        if not isinstance(number, int) or not (user.result.startswith("%bf.") or user.result[1:].isdigit()):
            break
        steps.append((user.opcode, number))
        name = user.result
    needed = ones = (1 << load.type.width) - 1
    for opcode, number in reversed(steps):
        amount = min(abs(number), load.type.width)
        needed = ones & (
            needed & number if opcode == "and" else needed >> amount if opcode == "shl" else needed << amount
        )
    return needed


def send(frame: Frame, channel: str, operand: Operand) -> None:
    width = operand.type.width
    shadow = frame.shadows.get(name_of(operand.value)) or ex.constant(-1, width)
    frame.emit(Assign(frame.context.channel(channel, width), shadow))


def receive(frame: Frame, channel: str, name: str, width: int) -> None:
    variable = frame.context.channel(channel, width)
    frame.shadows[name] = frame.copy(variable)
    frame.emit(Assign(variable, ex.constant(-1, width)))
