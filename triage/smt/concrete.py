"""What each operator of a term does to known bits: the IR's integer operators, and IEEE 754's on floats."""

import math
import struct
from collections.abc import Callable

from frontends.integers import BINARY as BINARY
from frontends.integers import signed as signed
from frontends.integers import type_range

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
    least, most = type_range(width, operator == "fptosi")
    return whole & ((1 << width) - 1) if least <= whole <= most else 0
