"""Interval arithmetic: the range of an operator's result, from the ranges of its operands.

The public functions but `result_range` know nothing of terms, and the abstract interpreter uses them too.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from frontends.integers import BINARY
from triage.smt import intervals
from triage.smt.intervals import Range


def as_unsigned(bounds: Range, width: int) -> Range:
    mask = (1 << width) - 1
    low = bounds[0] & mask
    high = low + bounds[1] - bounds[0]
    return (low, high) if high <= mask else (0, mask)


def as_signed(bounds: Range, width: int) -> Range:
    half = 1 << (width - 1)
    low = ((bounds[0] + half) & (2 * half - 1)) - half
    high = low + bounds[1] - bounds[0]
    return (low, high) if high < half else (-half, half - 1)


def weighted_sum(coefficients: Sequence[int], constant: int, operands: Sequence[Range]) -> Range:
    low = high = constant
    for coefficient, (least, most) in zip(coefficients, operands, strict=True):
        if coefficient < 0:
            least, most = most, least
        low += coefficient * least
        high += coefficient * most
    return low, high


def unscaled(low: int, high: int, factor: int, constant: int) -> Range:
    """The integers x for which `factor * x + constant` lies between the two."""
    low, high = low - constant, high - constant
    if factor < 0:
        low, high, factor = -high, -low, -factor
    return -(-low // factor), high // factor


def product_range(a: Range, b: Range) -> Range:
    corners = [x * y for x in a for y in b]
    return min(corners), max(corners)


def quotient_range(dividend: Range, divisors: Iterable[int]) -> Range:
    """Rounded toward 0. `divisors` are the ends of ranges that do not hold 0."""
    corners = [abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1) for b in divisors for a in dividend]
    return min(corners), max(corners)


def remainder_range(dividend: Range, divisor: Range) -> Range:
    """It has the sign of the dividend. The divisor is not 0."""
    largest = max(-divisor[0], divisor[1]) - 1
    return max(min(dividend[0], 0), -largest), min(max(dividend[1], 0), largest)


def right_shift_range(value: Range, amount: Range, width: int) -> Range:
    corners = [end >> min(by, width) for end in value for by in amount]
    return min(corners), max(corners)


def result_range(op: str, width: int, data: Any, operands: Sequence[Range]) -> Range:
    """`op` and `data` are as in `Term`."""
    mask = (1 << width) - 1
    bounds = weighted_sum(data[0], data[1], operands) if op == "sum" else _range(op, width, data, operands)
    return bounds if bounds is not None and bounds[1] - bounds[0] < mask else (0, mask)


def _range(op: str, width: int, data: Any, operands: Sequence[Range]) -> Range | None:
    if op == "in":
        return _membership(operands[0], data[0], data[1])
    if op == "zext":
        return as_unsigned(operands[0], data)
    if op == "sext":
        return as_signed(operands[0], data)
    if op == "extract":
        return operands[0][0] >> data, operands[0][1] >> data
    if op == "concat":
        high, low = as_unsigned(operands[0], width - data), as_unsigned(operands[1], data)
        return (high[0] << data) + low[0], (high[1] << data) + low[1]
    if op in ("ite", "case"):
        if op == "ite" and operands[0][0] == operands[0][1]:
            return operands[1] if operands[0][0] & 1 else operands[2]
        return intervals.hull(intervals.from_ranges(set(operands[1:]), width), width)
    if op in ("ult", "slt"):
        view = as_unsigned if op == "ult" else as_signed
        left, right = view(operands[0], data), view(operands[1], data)
        return (1, 1) if left[1] < right[0] else (0, 0) if left[0] >= right[1] else None
    if op == "mul":
        return product_range(as_signed(operands[0], width), as_signed(operands[1], width))
    if op in ("sdiv", "srem"):
        dividend, divisor = as_signed(operands[0], width), as_signed(operands[1], width)
        if divisor[0] <= 0 <= divisor[1]:
            return (min(dividend[0], 0), max(dividend[1], 0)) if op == "srem" else None
        return remainder_range(dividend, divisor) if op == "srem" else quotient_range(dividend, divisor)
    if op == "ashr":
        return right_shift_range(as_signed(operands[0], width), as_unsigned(operands[1], width), width)
    if op in ("udiv", "urem", "shl", "lshr", "and", "or", "xor"):
        return _unsigned_operation(op, width, as_unsigned(operands[0], width), as_unsigned(operands[1], width))
    return None


def _membership(bounds: Range, values: intervals.Intervals, width: int) -> Range | None:
    possible = intervals.wrapped(bounds[0], bounds[1], width)
    common = intervals.intersection(possible, values)
    return (1, 1) if common == possible else None if common else (0, 0)


def _unsigned_operation(op: str, width: int, left: Range, right: Range) -> Range | None:
    if op == "udiv":
        return (left[0] // right[1], left[1] // right[0]) if right[0] else None
    if op == "urem":
        if left[1] < right[0]:
            return left
        return 0, min(left[1], right[1] - 1) if right[0] else left[1]
    if op == "shl":
        return (left[0] << right[0], left[1] << right[1]) if right[1] < width else None
    if op == "lshr":
        return right_shift_range(left, right, width)
    if left[0] == left[1] and right[0] == right[1]:
        value = BINARY[op](left[0], right[0], width)
        return value, value
    if op == "and":
        return 0, min(left[1], right[1])
    ceiling = (1 << max(left[1], right[1]).bit_length()) - 1
    return (max(left[0], right[0]) if op == "or" else 0), ceiling
