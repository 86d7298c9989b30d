"""Constructors for every operator that is neither a sum nor a test. They fold constants and simplify."""

from bisect import bisect_left
from collections.abc import Sequence

from frontends.integers import type_range
from triage.smt import concrete
from triage.smt.conditions import both, choose_condition, either, equal, negate, within
from triage.smt.intervals import ONE
from triage.smt.linear import combine, scale
from triage.smt.operator_ranges import as_signed, as_unsigned, weighted_sum
from triage.smt.terms import Term, Value, bounds_of, make

_COMMUTATIVE = frozenset({"mul", "and", "or", "xor"})


def _folded(term: Term) -> Value:
    low, high = term.bounds
    return low & ((1 << term.width) - 1) if low == high else term


def binary(op: str, width: int, a: Value, b: Value) -> Value:
    """One of `concrete.BINARY`."""
    if isinstance(a, int) and isinstance(b, int):
        return concrete.BINARY[op](a, b, width)
    if width == 1 and op in ("and", "or", "xor"):
        return both(a, b) if op == "and" else either(a, b) if op == "or" else negate(equal(1, a, b))
    if op in ("and", "or", "xor") and (left := _truth_in(a)) is not None and (right := _truth_in(b)) is not None:
        return extend("zext", width, binary(op, 1, left, right), 1)
    if op in _COMMUTATIVE and (isinstance(a, int) or (not isinstance(b, int) and b.serial < a.serial)):
        a, b = b, a
    if isinstance(b, int):
        assert isinstance(a, Term)
        simpler = _with_constant(op, width, a, b)
        if simpler is not None:
            return simpler
    elif a is b and op in ("and", "or", "xor"):
        return 0 if op == "xor" else a
    return _folded(make(op, width, (a, b)))


def _truth_in(value: Value) -> Value | None:
    """C widens tests before it joins them with `&` or `|`, which would hide them from reasoning by intervals."""
    if isinstance(value, int):
        return value if value <= 1 else None
    return value.args[0] if value.op == "zext" and value.data == 1 else None


def _with_constant(op: str, width: int, a: Term, b: int) -> Value | None:
    mask = (1 << width) - 1
    if op == "mul":
        return scale(width, a, b)
    if op == "shl":
        return scale(width, a, 1 << min(b, width))
    if (b == 0 and op in ("or", "xor", "lshr", "ashr")) or (b == 1 and op in ("udiv", "sdiv") and width > 1):
        return a
    if op == "xor" and b == mask:
        return combine(width, ((-1, a),), -1)
    largest = as_unsigned(a.bounds, width)[1]
    if op == "and":
        if not ((1 << largest.bit_length()) - 1) & ~b:
            return a
        if a.op == "and" and isinstance(a.args[1], int):
            return binary(op, width, a.args[0], a.args[1] & b)
    if op == "urem" or (op == "srem" and max(largest, b) <= mask >> 1):
        if largest < b:
            return a
        if b and not b & (b - 1):
            return binary("and", width, a, b - 1)
    return None


def extend(op: str, width: int, value: Value, from_width: int) -> Value:
    """`op` is `zext` or `sext`."""
    if isinstance(value, int):
        return value if op == "zext" else concrete.signed(value, from_width) & ((1 << width) - 1)
    if width == from_width:
        return value
    if value.op == "zext" or value.op == op:
        return extend(value.op, width, value.args[0], value.data)
    if value.op == "sum" and (widened := _extend_sum(op, width, value)) is not None:
        return widened
    if value.op == "ite" and isinstance(value.args[1], int) and isinstance(value.args[2], int):
        test, then, otherwise = value.args
        return ite(width, test, extend(op, width, then, from_width), extend(op, width, otherwise, from_width))
    if op == "sext" and as_signed(value.bounds, from_width)[0] >= 0:
        op = "zext"
    return _folded(make(op, width, (value,), from_width))


def _extend_sum(op: str, width: int, term: Term) -> Value | None:
    """Widen each operand instead, if the sum cannot wrap."""
    narrow = term.width
    coefficients = term.data[0]
    constant = concrete.signed(term.data[1], narrow)
    low, high = weighted_sum(coefficients, constant, [as_signed(arg.bounds, narrow) for arg in term.args])
    least, most = type_range(narrow, op == "sext")
    if low < least or high > most:
        return None
    operands = [extend("sext", width, arg, narrow) for arg in term.args]
    return combine(width, zip(coefficients, operands, strict=True), constant)


def truncate(width: int, value: Value) -> Value:
    if isinstance(value, Term) and value.op == "sum" and value.width > width:
        operands = [extract(width, arg, 0) for arg in value.args]
        return combine(width, zip(value.data[0], operands, strict=True), value.data[1])
    return extract(width, value, 0)


def resize(width: int, value: Value) -> Value:
    if isinstance(value, int) or value.width >= width:
        return truncate(width, value)
    return extend("zext", width, value, value.width)


def extract(width: int, value: Value, low: int) -> Value:
    """Sums are left whole, so that `concat` can join the pieces again."""
    while not isinstance(value, int):
        if width == value.width:
            return value
        if value.op == "extract":
            value, low = value.args[0], low + value.data
        elif value.op == "concat" and low >= value.data:
            value, low = value.args[0], low - value.data
        elif value.op == "concat" and low + width <= value.data:
            value = value.args[1]
        elif value.op in ("zext", "sext") and low + width <= value.data:
            value = value.args[0]
        elif value.op in ("zext", "sext") and low == 0:
            return extend(value.op, width, value.args[0], value.data)
        else:
            return _folded(make("extract", width, (value,), low))
    return (value >> low) & ((1 << width) - 1)


def concat(width: int, high: Value, low: Value, low_width: int) -> Value:
    if isinstance(high, int):
        if isinstance(low, int):
            return high << low_width | low
        if not high:
            return extend("zext", width, low, low_width)
    elif high.op == "extract" and high.data >= low_width:
        whole, start = high.args[0], high.data - low_width
        if extract(low_width, whole, start) == low:
            return extract(width, whole, start)
    return make("concat", width, (high, low), low_width)


def ite(width: int, test: Value, then: Value, otherwise: Value) -> Value:
    if isinstance(test, int):
        return then if test else otherwise
    if then == otherwise:
        return then
    if width == 1:
        return choose_condition(test, within(then, ONE), within(otherwise, ONE))
    if isinstance(then, Term) and then.op == "ite" and then.args[0] is test:
        then = then.args[1]
    if isinstance(otherwise, Term) and otherwise.op == "ite" and otherwise.args[0] is test:
        otherwise = otherwise.args[2]
    return then if then == otherwise else make("ite", width, (test, then, otherwise))


def case(width: int, index: Value, default: Value, keys: Sequence[int], arms: Sequence[Value]) -> Value:
    """The arm whose key equals `index`, or else `default`. `keys` ascend."""
    if isinstance(index, int):
        position = bisect_left(keys, index)
        return arms[position] if position < len(keys) and keys[position] == index else default
    low, high = as_unsigned(bounds_of(index), index.width)
    kept = [(key, arm) for key, arm in zip(keys, arms, strict=True) if arm != default and low <= key <= high]
    if not kept:
        return default
    if len(kept) == 1:
        return ite(width, equal(index.width, index, kept[0][0]), kept[0][1], default)
    return make("case", width, (index, default, *(arm for _, arm in kept)), (tuple(k for k, _ in kept), index.width))


def floating(op: str, width: int, operand_width: int, operands: Sequence[Value]) -> Value:
    constants = [operand for operand in operands if isinstance(operand, int)]
    if len(constants) == len(operands):
        return concrete.floating(op, width, operand_width, *constants)
    return make(op, width, tuple(operands), operand_width)


def element(width: int, array: object, index: Value) -> Term:
    """An element of an array whose contents are arbitrary."""
    if isinstance(index, int):
        return make("element", width, (), (array, index))
    return make("select", width, (index,), array)
