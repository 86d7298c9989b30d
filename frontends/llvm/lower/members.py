"""Where `Build.marks_members` puts its marks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from frontends.llvm.ir.syntax import Operand, Statement
from frontends.llvm.ir.types import Type
from frontends.llvm.lower.constants import element_address
from frontends.llvm.lower.survey import addressed_type
from frontends.members import Member, marked
from frontends.program import Expression

if TYPE_CHECKING:
    from frontends.llvm.lower.frame import Frame


def address(frame: Frame, statement: Statement) -> Expression:
    """Of a `getelementptr`."""
    base, *indices = statement.operands
    start = pointer(frame, base, statement.element.size)
    result = element_address(statement.element, start, list(map(frame.value, indices)))
    member = addressed_type(statement)
    is_field = len(indices) > 1 and statement.element.kind == "struct"
    is_array = is_field and member.kind == "array" and _has_fixed_length(member)
    return marked(result, Member(member.size, True)) if is_array else result


def pointer(frame: Frame, operand: Operand, least: int = 0) -> Expression:
    """The compiler spells a global struct and its first member alike. What is used here has `least` bytes."""
    value = operand.value
    if isinstance(value, Statement) and value.opcode == "getelementptr":
        result, type = address(frame, value), addressed_type(value)
    else:
        result = frame.unmarked_value(operand)
        symbol = frame.symbol(value) if isinstance(value, str) and value.startswith("@") else None
        if symbol is None or symbol.is_function or symbol.rivals:
            return result
        type = symbol.variable().type
    while type.kind in ("struct", "array") and type.elements and type.elements[0].size >= least:
        if type.kind == "struct" and _has_fixed_length(type.elements[0]):
            result = marked(result, Member(type.elements[0].size, False))
        type = type.elements[0]
    return result


def _has_fixed_length(type: Type) -> bool:
    """An array of length 0 or 1 often stands for a longer one. An initialiser may split an array into a struct."""
    if type.kind == "struct" and len(type.elements) > 1:
        return type.elements[-1].kind == "array" and type.elements[-1].elements[0] is type.elements[0]
    return type.kind == "array" and type.size > type.elements[0].size
