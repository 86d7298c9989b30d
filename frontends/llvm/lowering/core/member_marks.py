"""Where `Build.marks_members` puts its marks."""

from typing import Protocol

from frontends.llvm.ir.module import Symbol
from frontends.llvm.ir.syntax import Operand, Statement, addressed_type, name_of
from frontends.llvm.ir.types import Type
from frontends.llvm.lowering.core.constants import element_address
from frontends.llvm.lowering.prepass.survey import Survey
from frontends.members import RECAST, Member, marked
from frontends.program import Expression


class Values(Protocol):
    """What is needed here of a `Frame`, which itself asks for the marks of each pointer."""

    survey: Survey

    def value(self, operand: Operand) -> Expression: ...
    def unmarked_value(self, operand: Operand) -> Expression: ...
    def symbol(self, token: str) -> Symbol: ...


def address(frame: Values, statement: Statement) -> Expression:
    """Of a `getelementptr`. Programs step out of a row or a single field on purpose, so those marks are not sure."""
    base, *indices = statement.operands
    start = pointer(frame, base, statement.element.size)
    result = element_address(statement.element, start, list(map(frame.value, indices)))
    element, part = statement.element, addressed_type(statement)
    if len(indices) < 2:
        return marked(result, RECAST) if _may_step_back_to_struct(statement) else result
    if element.kind == "struct" and part.kind == "array":
        may_go_on = _may_go_on(frame, statement)
        if _has_fixed_length(part):
            return marked(result, Member(part.size, not may_go_on))
        return marked(result, Member(part.size, False)) if part.size and not may_go_on else result
    if element.kind == "struct" and part.size and _is_handed_on(frame, statement):
        return marked(result, Member(part.size, False))
    if element.kind == "struct" and name_of(base.value).startswith("%add.ptr"):
        return marked(result, RECAST)
    if statement.result.startswith("%arraydecay") and _is_row_or_in_union(frame, statement):
        return marked(result, Member(element.size, False))
    return marked(result, Member(part.size, False)) if not statement.result and part.kind == "array" else result


def _may_step_back_to_struct(step: Statement) -> bool:
    """As `(char *)p - offsetof(...)` does. One byte back is nearly always the end of a string."""
    distance = step.operands[-1].value
    is_back = distance < -1 if isinstance(distance, int) else name_of(distance).startswith("%idx.neg")
    return is_back and step.element.size == 1 and not step.result.startswith("%arrayidx")


def _may_go_on(frame: Values, field: Statement) -> bool:
    """Whether it is the last member of a struct that may have been given more room than its type has."""
    base, *indices = field.operands
    if len(indices) != 2 or indices[1].value != len(field.element.elements) - 1:
        return False
    size, name = field.element.size, name_of(base.value)
    whole = base.value if isinstance(base.value, Statement) else frame.survey.definitions.get(name)
    if whole and whole.opcode == "getelementptr" and len(whole.operands) > 2:
        return addressed_type(whole).size != size or (whole.element.kind == "struct" and _may_go_on(frame, whole))
    if whole:
        return whole.opcode != "alloca" or whole.element.size != size
    symbol = frame.symbol(name) if name.startswith("@") else None
    return symbol is None or symbol.is_function or symbol.variable().type.size != size


def _is_handed_on(frame: Values, field: Statement) -> bool:
    """Whether its address is used for more than to read or write it, or a field of its own."""
    if not field.result:
        return True
    for user in frame.survey.users.get(field.result, ()):
        is_stored_to = user.opcode == "store" and user.operands[0].value != field.result
        is_narrowed = user.opcode == "getelementptr" and len(user.operands) > 2
        if not (user.opcode == "load" or is_stored_to or is_narrowed):
            return True
    return False


def _is_row_or_in_union(frame: Values, decay: Statement) -> bool:
    whole = frame.survey.definitions.get(name_of(decay.operands[0].value))
    is_own_object = whole and whole.opcode == "alloca" and whole.element.size == decay.element.size
    is_field = whole and whole.opcode == "getelementptr" and whole.element.kind == "struct"
    is_field = whole and is_field and addressed_type(whole).size == decay.element.size
    return _has_fixed_length(decay.element) and not is_own_object and not is_field


def pointer(frame: Values, operand: Operand, least: int = 0) -> Expression:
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


def room_in_member(whole: Type, offset: int) -> int:
    """For a constant address, which does not say what it was taken from: 0, or the bytes left in its member array."""
    room, type = 0, whole
    while type.kind in ("struct", "array") and type.elements and 0 <= offset < type.size:
        if type is not whole and _has_fixed_length(type):
            room = type.size - offset
        if type.kind == "array":
            type, offset = type.elements[0], offset % type.elements[0].size
        else:
            index = max(index for index, start in enumerate(type.offsets) if start <= offset)
            type, offset = type.elements[index], offset - type.offsets[index]
    return room


def _has_fixed_length(type: Type) -> bool:
    """An array of length 0 or 1 often stands for a longer one. An initialiser may split an array into a struct."""
    if type.kind == "struct" and len(type.elements) > 1:
        return type.elements[-1].kind == "array" and type.elements[-1].elements[0] is type.elements[0]
    return type.kind == "array" and type.size > type.elements[0].size
