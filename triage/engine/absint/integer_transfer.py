"""What the integer operators do to numbers that are not both known."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from frontends.integers import BINARY, type_range
from triage.engine.absint.facts import Facts, negated
from triage.engine.absint.linear_forms import (
    Form,
    Number,
    add,
    direction,
    divided,
    gathered,
    key_of,
    same,
    stride_of,
    subtract,
)
from triage.smt.intervals import Range
from triage.smt.operator_ranges import product_range, quotient_range, remainder_range, right_shift_range, unscaled
from triage.work import prices

_MOST_TERMS = 8
_MOST_REMEMBERED = 48


def anything(facts: Facts, width: int) -> Form:
    return facts.symbol(*type_range(width, width > 8))


def wrapped(value: int, width: int) -> int:
    """How a known value is kept: signed, unless it is a flag."""
    if width == 1:
        return value & 1
    half = 1 << (width - 1)
    return value if -half <= value < half else ((value + half) & (2 * half - 1)) - half


def _remembered(facts: Facts, key: Hashable, make: Callable[[], Number]) -> Number:
    memo = facts.memo
    found = memo.get(key)
    if found is None:
        found = memo[key] = make()
        facts.shared.meter.charge(prices.NUMBER_OPERATION)
        if len(memo) > _MOST_REMEMBERED:
            del memo[next(iter(memo))]
    return found


def fitted(facts: Facts, number: Number, width: int, is_signed: bool) -> Number | None:
    """The signed or unsigned value, if that is the same form but for a constant."""
    least = -(1 << (width - 1)) if is_signed else 0
    if isinstance(number, int):
        return (number - least) % (1 << width) + least
    low, high = number.low, number.high
    if (low - least) >> width != (high - least) >> width:
        low, high = facts.rough(number)
        if (low - least) >> width != (high - least) >> width:
            low, high = facts.bounds(number)
            if (low - least) >> width != (high - least) >> width:
                return None
    return add(number, -((low - least) >> width << width))


def viewed(facts: Facts, number: Number, width: int, is_signed: bool) -> Number:
    """The signed or unsigned value."""
    found = fitted(facts, number, width, is_signed)
    if found is not None:
        return found
    assert isinstance(number, Form)

    def make() -> Number:
        step = min(stride_of(number.terms) & -stride_of(number.terms), 1 << width)
        rest = number.constant % step
        result = facts.between(*unscaled(*type_range(width, is_signed), step, rest))
        inner = divided(add(number, -rest), step)
        if isinstance(result, Form) and isinstance(inner, Form):
            result.terms[0][0].alias = inner, (1 << width) // step
        return add(rest, result, step)

    return _remembered(facts, (width, is_signed, number.terms, number.constant), make)


def _small(facts: Facts, number: Number, width: int) -> Number:
    """Whichever of its two values needs no new symbol."""
    if isinstance(number, int):
        return wrapped(number, width)
    if number.low >= -(1 << (width - 1)) and number.high < 1 << width:
        return number
    found = fitted(facts, number, width, False)
    return viewed(facts, number, width, True) if found is None else found


def total(facts: Facts, a: Number, b: Number, weight: int, width: int) -> Number:
    result = add(a, b, weight)
    if isinstance(result, int):
        return wrapped(result, width)
    if len(result.terms) > 1 and isinstance(a, Form) and isinstance(b, Form):
        result = _with_remainder(result, b)
    if isinstance(result, Form) and len(result.terms) > _MOST_TERMS:
        low, high = facts.rough(result)
        return anything(facts, width) if (high - low) >> width else facts.between(low, high)
    return result


def _with_remainder(result: Form, operand: Form) -> Number:
    """Sees that `x - x / c * c` is small."""
    for symbol, _ in operand.terms:
        if symbol.quotient:
            divisor, product = symbol.quotient
            weights = dict(result.terms)
            times, rest = divmod(weights.pop(symbol, 0), divisor)
            other = add(gathered(weights, result.constant), product, times)
            if not rest and (isinstance(other, int) or other.high - other.low < result.high - result.low):
                return other
    return result


def multiply(facts: Facts, a: Number, b: Number, width: int) -> Number:
    a, b = facts.settled(a), facts.settled(b)
    if isinstance(a, int):
        a, b = b, a
    if isinstance(b, int):
        if isinstance(a, int):
            return wrapped(a * b, width)
        is_huge = (a.high - a.low) >> 2 * width
        return add(0, _small(facts, a, width) if is_huge else a, wrapped(b, width))
    x, y = _small(facts, a, width), _small(facts, b, width)

    def make() -> Number:
        low, high = product_range(facts.cheap_bounds(x), facts.cheap_bounds(y))
        return facts.between(max(low, 0) if same(x, y) else low, high)

    return _remembered(facts, ("mul", key_of(x), key_of(y)), make)


def _with_law(result: Number, form: Number, limits: Range) -> None:
    """`result` has just been made."""
    if isinstance(result, Form) and isinstance(form, Form):
        terms, factor = direction(form.terms)
        result.terms[0][0].laws += ((terms, unscaled(*limits, factor, form.constant)),)


def floor_division(facts: Facts, number: Number, divisor: int) -> tuple[Number, Number]:
    """The quotient and the remainder, for a positive divisor."""
    if isinstance(number, int):
        return divmod(number, divisor)
    exact = divided(add(number, -(number.constant % divisor)), divisor)
    if exact is not None:
        return exact, number.constant % divisor
    low, high = facts.cheap_bounds(number)
    if low // divisor == high // divisor:
        return low // divisor, add(number, -(low // divisor * divisor))
    key = divisor, number.terms, number.constant
    remainder = _remembered(facts, ("rem", key), lambda: facts.symbol(0, divisor - 1))

    def make() -> Number:
        quotient = facts.symbol(low // divisor, high // divisor)
        quotient.terms[0][0].quotient = divisor, subtract(number, remainder)
        law = subtract(add(remainder, quotient, divisor), number)
        _with_law(quotient, law, (0, 0))
        if isinstance(remainder, Form) and remainder.depth == quotient.depth and not remainder.terms[0][0].laws:
            _with_law(remainder, law, (0, 0))
        return quotient

    return _remembered(facts, ("div", key), make), remainder


def divide(facts: Facts, operator: str, a: Number, b: Number, width: int) -> Number:
    """udiv, sdiv, urem or srem."""
    is_signed, wants_remainder = operator[0] == "s", operator.endswith("rem")
    x, y = viewed(facts, a, width, is_signed), facts.settled(viewed(facts, b, width, is_signed))
    low, high = facts.cheap_bounds(x)
    if isinstance(y, int) and y > 0:
        sign = 1 if low >= 0 or divided(x, y) is not None else -1 if high <= 0 else 0
        if sign:
            return add(0, floor_division(facts, add(0, x, sign), y)[wants_remainder], sign)

    def make() -> Number:
        least, most = facts.cheap_bounds(y)
        if least <= 0 <= most and not facts.excludes_zero(y):
            return anything(facts, width)
        if wants_remainder:
            result = facts.between(*remainder_range((low, high), (least, most)))
            if least > 0:
                _with_law(result, subtract(y, result), (1, 2 * most - 1))
            return result
        divisors = [each for each in (least, most, -1, 1) if each and least <= each <= most]
        result = facts.between(*quotient_range((low, high), divisors))
        if isinstance(y, int):
            _with_law(result, add(x, result, -y), (1 - abs(y), abs(y) - 1))
        elif low >= 0 and least > 0:
            _with_law(result, subtract(x, result), (0, high))
        return result

    return _remembered(facts, (operator, width, key_of(x), key_of(y)), make)


def shift(facts: Facts, operator: str, a: Number, b: Number, width: int) -> Number:
    """shl, lshr or ashr."""
    amount = viewed(facts, b, width, False)
    least, most = (min(each, width) for each in facts.cheap_bounds(amount))
    x = _small(facts, a, width) if operator == "shl" else viewed(facts, a, width, operator == "ashr")
    if least == most:
        return multiply(facts, x, 1 << least, width) if operator == "shl" else floor_division(facts, x, 1 << least)[0]

    def make() -> Number:
        ends = facts.cheap_bounds(x)
        if operator == "shl":
            return facts.between(*product_range(ends, (1 << least, 1 << most)))
        return facts.between(*right_shift_range(ends, (least, most), width))

    return _remembered(facts, (operator, width, key_of(x), key_of(amount)), make)


def bitwise(facts: Facts, operator: str, a: Number, b: Number, width: int) -> Number:
    """and, or or xor."""
    a, b = facts.settled(a), facts.settled(b)
    if isinstance(a, int):
        a, b = b, a
    if isinstance(b, int):
        if isinstance(a, int):
            return wrapped(BINARY[operator](a, b, width), width)
        if (found := _with_constant(facts, operator, a, b & ((1 << width) - 1), width)) is not None:
            return found
    x, y = (viewed(facts, each, 1, False) if width == 1 else _small(facts, each, width) for each in (a, b))
    first, second = facts.rough(x), facts.rough(y)
    if min(first[0], second[0]) >= 0 and max(first[1], second[1]) <= 1:
        if operator == "xor":
            return negated(facts.is_zero(subtract(x, y)))
        return facts.both(x, y) if operator == "and" else negated(facts.both(negated(x), negated(y)))
    for part, (low, high) in ((x, second), (y, first)):
        if low >= 0 and divided(part, 1 << high.bit_length()) is not None:
            return 0 if operator == "and" else total(facts, x, y, 1, width)
    key = operator, key_of(x), key_of(y)
    return _remembered(facts, key, lambda: facts.between(*_bitwise_bounds(operator, first, second)))


def _with_constant(facts: Facts, operator: str, number: Number, mask: int, width: int) -> Number | None:
    ones = (1 << width) - 1
    if not mask:
        return 0 if operator == "and" else number
    if mask == ones:
        return number if operator == "and" else subtract(wrapped(-1, width), number if operator == "xor" else 0)
    if operator != "and":
        return None
    if not mask & (mask + 1):
        return floor_division(facts, number, mask + 1)[1]
    lowest = mask & -mask
    if mask + lowest == ones + 1:
        return add(0, floor_division(facts, _small(facts, number, width), lowest)[0], lowest)
    if not (mask + lowest) & mask:
        return add(0, floor_division(facts, floor_division(facts, number, lowest)[0], mask // lowest + 1)[1], lowest)
    return None


def _bitwise_bounds(operator: str, a: Range, b: Range) -> Range:
    """Unlike those of `operator_ranges`, the operands may be negative."""
    top = 1 << max(end.bit_length() if end >= 0 else (~end).bit_length() for end in (*a, *b))
    if operator == "and":
        natural = [high for low, high in (a, b) if low >= 0]
        return (0, min(natural)) if natural else (-top, max(a[1], b[1]))
    if a[0] < 0 or b[0] < 0:
        return -top, top - 1
    return max(a[0], b[0]) if operator == "or" else 0, min(top - 1, a[1] + b[1])


def equal(facts: Facts, a: Number, b: Number, width: int) -> Number:
    difference = subtract(a, b)
    if isinstance(difference, int):
        return int(not difference % (1 << width))
    first, last = unscaled(*facts.rough(difference), 1 << width, 0)
    if first < last:
        return facts.is_zero(subtract(viewed(facts, a, width, True), viewed(facts, b, width, True)))
    if first > last:
        facts.ask(difference, True)
        return 0
    return facts.is_zero(add(difference, -(first << width)))


def less(facts: Facts, a: Number, b: Number, width: int, is_signed: bool, is_strict: bool) -> Number:
    gap = subtract(viewed(facts, b, width, is_signed), viewed(facts, a, width, is_signed))
    return facts.is_not_negative(add(gap, -is_strict))


def either_of(facts: Facts, cases: list[tuple[Facts, Number]], width: int) -> Number:
    """One of the numbers, each under its own facts. It keeps how far it may lie from each, as a minimum does."""
    for is_signed in (True, False):
        values = [(own, value) for own, number in cases if (value := fitted(own, number, width, is_signed)) is not None]
        if len(values) == len(cases):
            ends = [end for own, value in values for end in own.bounds(value)]
            result = facts.between(min(ends), max(ends))
            for _, value in values:
                gaps = [end for own, other in values for end in own.bounds(subtract(other, value))]
                if isinstance(value, Form):
                    _with_law(result, subtract(result, value), (min(gaps), max(gaps)))
            return result
    return anything(facts, width)
