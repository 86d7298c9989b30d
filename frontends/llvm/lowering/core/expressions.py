"""Builds expressions, folding what is evident."""

import operator
import struct
from collections.abc import Callable

from frontends import integers
from frontends.program import Constant, Expression, Operation

TRUE, FALSE = Constant(1, 1), Constant(0, 1)
LARGEST_TREE = 24
"""In nodes. A temporary costs a step of each run, but a large tree costs depth wherever it is walked."""
LARGEST_REPEATED = 7
"""The same for a tree that is used more than once, and so is evaluated more than once."""
FLOAT_PRECISION = {32: 24, 64: 53}
"""By width, the bits of a significand in IEEE 754."""

_COMMUTATIVE = ("add", "mul", "and", "or", "xor")
_DIVISIONS = ("udiv", "urem", "sdiv", "srem")
_TESTS: dict[str, Callable[[int, int], bool]] = {"eq": operator.eq, "ne": operator.ne}
_TESTS |= {"ult": operator.lt, "ule": operator.le, "slt": operator.lt, "sle": operator.le}
_SWAPPED = {"ugt": "ult", "uge": "ule", "sgt": "slt", "sge": "sle"}
_NEGATED = {"eq": "ne", "ne": "eq", "ult": "uge", "ule": "ugt", "slt": "sge", "sle": "sgt"}


def constant(value: int, width: int) -> Constant:
    return Constant(value & ((1 << width) - 1), width)


def float_constant(value: float, width: int) -> Constant:
    return Constant(int.from_bytes(struct.pack("<f" if width == 32 else "<d", value), "little"), width)


def signed(number: Constant) -> int:
    return integers.signed(number.value, number.width)


def binary(name: str, left: Expression, right: Expression) -> Expression:
    width = left.width
    if isinstance(left, Constant):
        if isinstance(right, Constant):
            if name in ("add", "sub"):
                return constant(left.value + (right.value if name == "add" else -right.value), width)
            if name in integers.BINARY and (right.value or name not in _DIVISIONS):
                return constant(integers.BINARY[name](left.value, right.value, width), width)
        elif name in _COMMUTATIVE:
            left, right = right, left
    if isinstance(right, Constant):
        ones = (1 << width) - 1
        if right.value == 0 and name in ("add", "sub", "or", "xor", "shl", "lshr", "ashr"):
            return left
        if (right.value == 1 and name in ("mul", "udiv", "sdiv")) or (right.value == ones and name == "and"):
            return left
        if (right.value == 0 and name in ("mul", "and")) or (right.value == ones and name == "or"):
            return right
        if width == 1 and name == "xor":
            return negate(left)
    return Operation(name, width, (left, right))


def compare(name: str, left: Expression, right: Expression) -> Expression:
    """`name` is any predicate of LLVM's `icmp`."""
    if name in _SWAPPED:
        name, left, right = _SWAPPED[name], right, left
    if isinstance(right, Constant):
        if isinstance(left, Constant):
            holds = _TESTS[name](*((signed(left), signed(right)) if name[0] == "s" else (left.value, right.value)))
            return TRUE if holds else FALSE
        if left.width == 1 and name in ("eq", "ne"):
            return left if (name == "eq") == bool(right.value) else negate(left)
        if isinstance(left, Operation) and (narrow := _narrowed(name, left, right)):
            return compare(name, left.operands[0], narrow)
    elif isinstance(left, Constant) and isinstance(right, Operation) and (narrow := _narrowed(name, right, left)):
        return compare(name, narrow, right.operands[0])
    return Operation(name, 1, (left, right))


def _narrowed(name: str, extended: Operation, number: Constant) -> Constant | None:
    """The constant with which the test gives the same answer before the extension."""
    if extended.operator == "sext" or (extended.operator == "zext" and name[0] != "s"):
        narrow = constant(number.value, extended.operands[0].width)
        if resize(narrow, number.width, extended.operator == "sext") == number:
            return narrow
    return None


def is_zero(value: Expression) -> Expression:
    return compare("eq", value, Constant(0, value.width))


def negate(test: Expression) -> Expression:
    if isinstance(test, Constant):
        return Constant(1 - test.value, 1)
    if isinstance(test, Operation):
        if test.operator in _NEGATED:
            return compare(_NEGATED[test.operator], *test.operands)
        if test.operator == "xor" and test.operands[1] == TRUE:
            return test.operands[0]
    return Operation("xor", 1, (test, TRUE))


def resize(value: Expression, width: int, is_signed: bool = False) -> Expression:
    if value.width == width:
        return value
    if isinstance(value, Constant):
        return constant(signed(value) if is_signed else value.value, width)
    if isinstance(value, Operation) and value.operator in ("zext", "sext"):
        was_signed = value.operator == "sext"
        if width < value.width or is_signed or not was_signed:
            return resize(value.operands[0], width, was_signed)
    return Operation("trunc" if width < value.width else "sext" if is_signed else "zext", width, (value,))


def select(test: Expression, then: Expression, otherwise: Expression) -> Expression:
    if isinstance(test, Constant):
        return then if test.value else otherwise
    return Operation("select", then.width, (test, then, otherwise))


def offset(pointer: Expression, distance: Expression | int) -> Expression:
    if isinstance(distance, int):
        distance = constant(distance, pointer.width)
    if isinstance(distance, Constant):
        base, known = split_offset(pointer)
        if isinstance(base, Constant):
            return constant(base.value + known + distance.value, pointer.width)
        pointer, distance = base, constant(known + distance.value, pointer.width)
        if distance.value == 0:
            return pointer
    return Operation("ptradd", pointer.width, (pointer, distance))


def split_offset(pointer: Expression) -> tuple[Expression, int]:
    """A pointer as a base and a constant number of bytes."""
    if isinstance(pointer, Operation) and pointer.operator == "ptradd" and isinstance(pointer.operands[1], Constant):
        return pointer.operands[0], signed(pointer.operands[1])
    return pointer, 0


def extract(value: Expression, position: int, width: int) -> Expression:
    return resize(binary("lshr", value, Constant(position, value.width)), width)


def insert(whole: Expression, part: Expression, position: int) -> Expression:
    kept = binary("and", whole, constant(~(((1 << part.width) - 1) << position), whole.width))
    return binary("or", kept, binary("shl", resize(part, whole.width), Constant(position, whole.width)))


def signed_range(value: Expression) -> tuple[int, int]:
    """Bounds that the form of the expression shows."""
    if isinstance(value, Constant):
        return signed(value), signed(value)
    if isinstance(value, Operation):
        name, last = value.operator, value.operands[-1]
        if name == "sext":
            return signed_range(last)
        if name == "zext":
            low, high = signed_range(last)
            return (low, high) if low >= 0 else (0, (1 << last.width) - 1)
        if isinstance(last, Constant) and signed(last) > 0:
            if name in ("and", "urem"):
                return 0, last.value - (name == "urem")
            if name == "srem":
                return 1 - last.value, last.value - 1
    return integers.type_range(value.width, True)


def node_count(value: Expression) -> int:
    return 1 + sum(map(node_count, value.operands)) if isinstance(value, Operation) else 1
