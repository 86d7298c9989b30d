"""What each operator does to Python integers. Results agree with SMT-LIB, division by zero included."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable


def signed(value: int, width: int) -> int:
    return value - (1 << width) if value >> (width - 1) else value


def sdiv(a: int, b: int, width: int) -> int:
    a, b = signed(a, width), signed(b, width)
    if b == 0:
        return 1 if a < 0 else (1 << width) - 1
    quotient = abs(a) // abs(b)
    return (quotient if (a < 0) == (b < 0) else -quotient) & ((1 << width) - 1)


def srem(a: int, b: int, width: int) -> int:
    if b == 0:
        return a
    a, b = signed(a, width), signed(b, width)
    return a % abs(b) if a >= 0 else -(-a % abs(b)) & ((1 << width) - 1)


BINARY: dict[str, Callable[[int, int, int], int]] = {
    "mul": lambda a, b, width: (a * b) & ((1 << width) - 1),
    "udiv": lambda a, b, width: a // b if b else (1 << width) - 1,
    "urem": lambda a, b, width: a % b if b else a,
    "sdiv": sdiv,
    "srem": srem,
    "shl": lambda a, b, width: (a << b) & ((1 << width) - 1) if b < width else 0,
    "lshr": lambda a, b, width: a >> b if b < width else 0,
    "ashr": lambda a, b, width: (signed(a, width) >> min(b, width)) & ((1 << width) - 1),
    "and": lambda a, b, width: a & b,
    "or": lambda a, b, width: a | b,
    "xor": lambda a, b, width: a ^ b,
}

QUIET_NAN = {32: 0x7FC00000, 64: 0x7FF8000000000000}
_FORMATS = {32: struct.Struct("<f"), 64: struct.Struct("<d")}
_SIGNIFICANT_BITS = {32: 24, 64: 53}


def to_float(bits: int, width: int) -> float:
    value: float = _FORMATS[width].unpack(bits.to_bytes(width // 8, "little"))[0]
    return value


def from_float(value: float, width: int) -> int:
    if math.isnan(value):
        return QUIET_NAN[width]
    try:
        return int.from_bytes(_FORMATS[width].pack(value), "little")
    except OverflowError:
        return from_float(math.copysign(math.inf, value), width)


def _from_integer(value: int, width: int) -> int:
    # Going through a double would round twice, so fold the excess bits into one sticky bit first.
    magnitude = abs(value)
    excess = max(0, magnitude.bit_length() - _SIGNIFICANT_BITS[width] - 2)
    kept = magnitude >> excess | bool(magnitude & ((1 << excess) - 1))
    try:
        result = math.ldexp(kept, excess)
    except OverflowError:
        result = math.inf
    return from_float(-result if value < 0 else result, width)


def _divide(a: float, b: float) -> float:
    if b != 0:
        return a / b
    return math.nan if a == 0 or math.isnan(a) else math.copysign(math.inf, a) * math.copysign(1, b)


_ARITHMETIC: dict[str, Callable[..., float]] = {
    "fadd": lambda a, b: a + b,
    "fsub": lambda a, b: a - b,
    "fmul": lambda a, b: a * b,
    "fdiv": _divide,
    "fsqrt": lambda a: math.sqrt(a) if a >= 0 else math.nan,
    "fresize": lambda a: a,
}
_TESTS: dict[str, Callable[[float, float], bool]] = {
    "feq": lambda a, b: a == b,
    "flt": lambda a, b: a < b,
    "fle": lambda a, b: a <= b,
    "funordered": lambda a, b: math.isnan(a) or math.isnan(b),
}
FLOAT_OPERATORS = frozenset({*_ARITHMETIC, *_TESTS, "fptosi", "fptoui", "sitofp", "uitofp"})


def floating(operator: str, width: int, operand_width: int, *operands: int) -> int:
    """Every NaN result is the one quiet NaN, and a conversion that does not fit gives 0."""
    if operator == "uitofp":
        return _from_integer(operands[0], width)
    if operator == "sitofp":
        return _from_integer(signed(operands[0], operand_width), width)
    values = [to_float(operand, operand_width) for operand in operands]
    if operator in _ARITHMETIC:
        return from_float(_ARITHMETIC[operator](*values), width)
    if operator in _TESTS:
        return int(_TESTS[operator](*values))
    if not math.isfinite(values[0]):
        return 0
    whole = int(values[0])
    low = -(1 << (width - 1)) if operator == "fptosi" else 0
    return whole & ((1 << width) - 1) if low <= whole < low + (1 << width) else 0
