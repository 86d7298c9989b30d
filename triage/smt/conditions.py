"""Terms of width 1. Every test against constants becomes `term in intervals`, pushed as far inward as is exact."""

from collections.abc import Iterable, Iterator

from frontends.integers import signed, type_range
from triage.smt import intervals
from triage.smt.intervals import ONE, ZERO, Intervals, Range
from triage.smt.linear import scale, split_constant, subtract
from triage.smt.operator_ranges import as_signed, as_unsigned, unscaled
from triage.smt.terms import Term, Value, make

Atom = tuple[Term, Intervals]
"""The term's value lies in the set."""

_DEEPEST_PUSH = 40
"""A test is pushed into choices by recursion, and rebuilds each that it passes."""


def within(value: Value, values: Intervals) -> Value:
    while not isinstance(value, int):
        if value.op == "sum" and value.data[0] == (1,):
            value, values = value.args[0], intervals.shifted(values, -value.data[1], value.width)
        possible = intervals.wrapped(value.bounds[0], value.bounds[1], value.width)
        common = intervals.intersection(possible, values)
        if not common:
            return 0
        if common == possible:
            return 1
        inner = _preimage(value, values)
        if inner is not None:
            value, values = inner
        elif value.op in ("ite", "case") and (distributed := _within_choice(value, values)) is not None:
            return distributed
        elif value.width == 1 and common == ONE:
            return value
        else:
            return make("in", 1, (value,), (common, value.width))
    return int(intervals.contains(values, value))


def _preimage(term: Term, values: Intervals) -> Atom | None:
    """An equivalent test on a simpler term."""
    op, width = term.op, term.width
    if not term.args:
        return None
    if op == "sum":
        return _sum_preimage(term, values)
    inner = term.args[0]
    if op == "in":
        return inner, term.data[0] if intervals.contains(values, 1) else intervals.complement(*term.data)
    if op == "zext":
        return inner, intervals.intersection(values, intervals.everything(inner.width))
    if op == "sext":
        half = 1 << (inner.width - 1)
        pieces = [(max(low, -half), min(high, half - 1)) for low, high in intervals.signed_pieces(values, width)]
        return inner, intervals.from_ranges(pieces, inner.width)
    if op in ("udiv", "sdiv", "lshr", "ashr") and isinstance(term.args[1], int):
        return _quotient_preimage(op, inner, term.args[1], values)
    return None


def _sum_preimage(term: Term, values: Intervals) -> Atom | None:
    width = term.width
    rest, constant = split_constant(term)
    assert isinstance(rest, Term)
    if constant:
        return rest, intervals.shifted(values, -constant, width)
    factor = term.data[0][0]
    if factor < 0:
        opposite = scale(width, term, -1)
        assert isinstance(opposite, Term)
        return opposite, intervals.negated(values, width)
    if len(term.args) > 1:
        return None
    inner = term.args[0]
    low, high = as_signed(inner.bounds, width)
    half = 1 << (width - 1)
    if low * factor < -half or high * factor >= half:
        return None
    pieces = [unscaled(least, most, factor, 0) for least, most in intervals.signed_pieces(values, width)]
    return inner, intervals.from_ranges(pieces, width)


def _quotient_preimage(op: str, dividend: Term, operand: int, values: Intervals) -> Atom | None:
    width = dividend.width
    divisor = operand if op in ("udiv", "sdiv") else 1 << min(operand, width)
    half = 1 << (width - 1)
    if divisor == 0 or (op == "sdiv" and divisor >= half):
        return None
    pieces: list[Range] = []
    if op in ("udiv", "lshr"):
        pieces = [(low * divisor, min((high + 1) * divisor, 2 * half) - 1) for low, high in values]
    else:
        for low, high in intervals.signed_pieces(values, width):
            least = (low - 1) * divisor + 1 if op == "sdiv" and low <= 0 else low * divisor
            most = high * divisor if op == "sdiv" and high < 0 else (high + 1) * divisor - 1
            pieces.append((max(least, -half), min(most, half - 1)))
    return dividend, intervals.from_ranges(pieces, width)


def _within_choice(term: Term, values: Intervals) -> Value | None:
    if term.op == "case":
        if not all(isinstance(arm, int) for arm in term.args[1:]):
            return None
        index, default, *arms = term.args
        by_default = intervals.contains(values, default)
        pairs = zip(term.data[0], arms, strict=True)
        others = intervals.merged((key, key) for key, arm in pairs if intervals.contains(values, arm) != by_default)
        return within(index, intervals.complement(others, index.width) if by_default else others)
    test, then, otherwise = term.args
    if term.depth > _DEEPEST_PUSH or not (isinstance(then, int) or isinstance(otherwise, int)):
        return None
    return choose_condition(test, within(then, values), within(otherwise, values))


def choose_condition(test: Value, then: Value, otherwise: Value) -> Value:
    if isinstance(then, int):
        return either(test, otherwise) if then else both(negate(test), otherwise)
    if isinstance(otherwise, int):
        return either(negate(test), then) if otherwise else both(test, then)
    return either(both(test, then), both(negate(test), otherwise))


def atom_of(condition: Term) -> Atom:
    return (condition.args[0], condition.data[0]) if condition.op == "in" else (condition, ONE)


def conjuncts(condition: Term) -> Iterator[Atom]:
    """Atoms whose conjunction is `condition`."""
    if condition.op == "in" and condition.data[1] > 1:
        yield condition.args[0], condition.data[0]
        return
    pending = [condition]
    seen = set()
    while pending:
        current = pending.pop()
        if current in seen:
            continue
        seen.add(current)
        term, values = atom_of(current)
        if term.width == 1 and term.op == ("and" if values == ONE else "or"):
            parts = term.args if values == ONE else [negate(arg) for arg in term.args]
            open_parts = [part for part in parts if isinstance(part, Term)]
            if len(open_parts) == len(parts):
                pending.extend(open_parts)
                continue
        yield term, values


def negate(condition: Value) -> Value:
    if isinstance(condition, int):
        return condition ^ 1
    if condition.op == "in" and not condition.args[0].args and condition.data[1] > 1:
        return make("in", 1, condition.args, (intervals.complement(*condition.data), condition.data[1]))
    return within(condition, ZERO)


def both(a: Value, b: Value) -> Value:
    return _connect("and", a, b)


def either(a: Value, b: Value) -> Value:
    return _connect("or", a, b)


def all_of(conditions: Iterable[Value]) -> Value:
    result: Value = 1
    for condition in conditions:
        result = both(result, condition)
    return result


def _connect(op: str, a: Value, b: Value) -> Value:
    neutral = int(op == "and")
    if isinstance(a, int):
        return b if a == neutral else a
    if isinstance(b, int):
        return a if b == neutral else b
    (term, values), (other, other_values) = atom_of(a), atom_of(b)
    if term is other:
        return within(term, (intervals.intersection if neutral else intervals.union)(values, other_values))
    return make(op, 1, (a, b) if a.serial < b.serial else (b, a))


def equal(width: int, a: Value, b: Value) -> Value:
    if isinstance(b, int):
        return within(a, ((b, b),))
    if isinstance(a, int):
        return within(b, ((a, a),))
    if a.op == b.op and a.op in ("zext", "sext") and a.data == b.data:
        return equal(a.data, a.args[0], b.args[0])
    return within(subtract(width, a, b), ZERO)


def less(op: str, width: int, a: Value, b: Value) -> Value:
    """`op` is `ult` or `slt`."""
    least, most = type_range(width, op == "slt")
    if isinstance(b, int):
        limit = signed(b, width) if least else b
        if isinstance(a, int):
            return int((signed(a, width) if least else a) < limit)
        return within(a, intervals.wrapped(least, limit - 1, width))
    if isinstance(a, int):
        return within(b, intervals.wrapped((signed(a, width) if least else a) + 1, most, width))
    (rest, constant), (other_rest, other_constant) = split_constant(a), split_constant(b)
    if rest is other_rest:
        # a < a + gap exactly when the addition does not wrap.
        gap = (other_constant - constant) & ((1 << width) - 1)
        return within(a, intervals.wrapped(least, most - gap, width)) if gap else 0
    if a.op == b.op and a.op in ("zext", "sext") and a.data == b.data:
        return less("ult" if a.op == "zext" else op, a.data, a.args[0], b.args[0])
    view = as_signed if least else as_unsigned
    left, right = view(a.bounds, width), view(b.bounds, width)
    half = 1 << (width - 1)
    if -half <= left[0] - right[1] and left[1] - right[0] < half:
        return within(subtract(width, a, b), intervals.wrapped(-half, -1, width))
    term = make(op, 1, (a, b), width)
    return term.bounds[0] if term.bounds[0] == term.bounds[1] else term
