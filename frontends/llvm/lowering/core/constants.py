"""Evaluates constant expressions and address arithmetic."""

from collections.abc import Callable, Sequence

from frontends.llvm.ir.module import Symbol
from frontends.llvm.ir.syntax import Operand, Statement
from frontends.llvm.ir.types import Type
from frontends.llvm.lowering.core import expressions as ex
from frontends.program import Constant, Expression


def element_address(element: Type, base: Expression, indices: Sequence[Expression]) -> Expression:
    """LLVM's `getelementptr`."""
    address = base
    for depth, index in enumerate(indices):
        if depth and element.kind == "struct":
            assert isinstance(index, Constant)
            element, distance = element.member(index.value)
            address = ex.offset(address, distance)
        else:
            element = element.elements[0] if depth else element
            scale = ex.constant(element.size, base.width)
            address = ex.offset(address, ex.binary("mul", ex.resize(index, base.width, True), scale))
    return address


def label_number(function: Symbol, label: str) -> int:
    """Stands for the address of a label: any number will do that is not null and is the label's own."""
    return function.text.index(f"\n{label[1:]}:") + 1


def evaluate(operand: Operand, address_of: Callable[[str], Expression], user: Symbol) -> Expression | None:
    """A constant that `user` holds, or None if we cannot express it. Undefined parts are zero."""
    type, value = operand
    if isinstance(value, str):
        return address_of(value)
    if isinstance(value, bytes):
        return Constant(int.from_bytes(value, "little"), type.width)
    if value is None or isinstance(value, int):
        return ex.constant(value or 0, type.width)
    members = value if isinstance(value, tuple) else value.operands
    parts = [part for member in members if (part := evaluate(member, address_of, user)) is not None]
    if len(parts) != len(members):
        return None
    if isinstance(value, Statement):
        return _apply(value, parts, user)
    whole: Expression = Constant(0, type.width)
    for index, part in enumerate(parts):
        whole = ex.insert(whole, part, index * part.width if type.kind == "vector" else type.member(index)[1] * 8)
    return whole if ex.node_count(whole) < ex.LARGEST_TREE else None


def _apply(statement: Statement, parts: list[Expression], user: Symbol) -> Expression | None:
    opcode, width = statement.opcode, statement.type.width
    if opcode == "getelementptr":
        return element_address(statement.element, parts[0], parts[1:])
    if opcode == "blockaddress":
        return Constant(label_number(user.module.symbols[statement.detail], statement.labels[0]), width)
    if opcode in ("add", "sub", "xor"):
        return ex.binary(opcode, *parts)
    if opcode in ("trunc", "ptrtoint", "ptrtoaddr", "inttoptr", "bitcast", "addrspacecast"):
        return ex.resize(parts[0], width)
    return None
