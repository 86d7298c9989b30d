"""The program's expressions, as terms over locations."""

from __future__ import annotations

from collections.abc import Callable

from frontends import program as ir
from triage.logic import build, concrete, linear
from triage.logic.conditions import equal, less, negate
from triage.logic.terms import Term, Value
from triage.machine.addresses import AddressSpace


def translate(expression: ir.Expression, location: Callable[[ir.Variable], Term], space: AddressSpace) -> Value:
    if type(expression) is ir.Variable:
        return location(expression)
    if type(expression) is ir.Constant:
        return expression.value
    if type(expression) is ir.Address:
        return space.named(expression.symbol).base
    assert isinstance(expression, ir.Operation)
    operands = [translate(operand, location, space) for operand in expression.operands]
    return _apply(expression.operator, expression.width, expression.operands[0].width, operands)


def _apply(operator: str, width: int, operand_width: int, operands: list[Value]) -> Value:
    if operator in ("eq", "ne"):
        same = equal(operand_width, *operands)
        return same if operator == "eq" else negate(same)
    if operator in ("slt", "ult"):
        return less(operator, operand_width, *operands)
    if operator in ("sle", "ule"):
        return negate(less(operator[0] + "lt", operand_width, operands[1], operands[0]))
    if operator in ("add", "ptradd"):
        return linear.add(width, *operands)
    if operator == "sub":
        return linear.subtract(width, *operands)
    if operator in concrete.BINARY:
        return build.binary(operator, width, *operands)
    if operator in ("zext", "sext"):
        return build.extend(operator, width, operands[0], operand_width)
    if operator == "trunc":
        return build.truncate(width, operands[0])
    if operator == "select":
        return build.ite(width, *operands)
    return build.floating(operator, width, operand_width, operands)
