"""What the IR's operators do to known integers, kept unsigned. They agree with SMT-LIB, division by zero included."""

from collections.abc import Callable


def type_range(width: int, is_signed: bool) -> tuple[int, int]:
    """The least and the greatest value."""
    least = -(1 << (width - 1)) if is_signed else 0
    return least, least + (1 << width) - 1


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
