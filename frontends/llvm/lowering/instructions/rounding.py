"""Floating point in a program that changes the rounding mode."""

from frontends.llvm.ir.syntax import Statement
from frontends.llvm.lowering.core import expressions as ex
from frontends.llvm.lowering.core.frame import Frame
from frontends.program import Assign, Expression, Input, Operation, Source, Variable

_ROUNDED = frozenset({"fadd", "fsub", "fmul", "fdiv", "fsqrt", "sitofp", "uitofp", "fresize"})


def _is_changed(frame: Frame) -> Variable:
    return frame.context.channel("rounding_is_changed", 1, 0)


def note_change(frame: Frame, call: Statement, name: str) -> None:
    """`FE_TONEAREST` is 0 on the targets that we have headers for."""
    has_mode = name == "fesetround" and len(call.operands) > 1
    is_default = ex.is_zero(frame.value(call.operands[1])) if has_mode else ex.FALSE
    frame.emit(Assign(_is_changed(frame), ex.negate(is_default)))


def in_current_mode(frame: Frame, value: Expression) -> Expression:
    """`value` is the result of an operation when it rounds to nearest."""
    if not frame.context.usage.changes_rounding or not isinstance(value, Operation) or not _may_round(value):
        return value
    result = frame.copy(value)
    with frame.when(_is_changed(frame)):
        source = Source("floating point in another rounding mode", frame.location, "approximation", is_float=True)
        frame.emit(Input(result, source))
    return result


def _may_round(value: Operation) -> bool:
    given = value.operands[0].width
    if value.operator == "fresize":
        return given > value.width
    if value.operator in ("sitofp", "uitofp"):
        return given > ex.FLOAT_PRECISION[value.width]
    return value.operator in _ROUNDED
