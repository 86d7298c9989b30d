"""Immutable sequences of bytes, which lie under an object's written cells.

A read at a symbolic offset comes with a `span` that holds the offset. Outside the object, a read may give anything.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import gcd
from typing import Protocol

from triage.machine.names import Name
from triage.smt import constructors
from triage.smt.conditions import equal, less
from triage.smt.intervals import Range
from triage.smt.linear import add, alignment, scale, subtract
from triage.smt.operator_ranges import as_signed, weighted_sum
from triage.smt.terms import Term, Value, make

_LONGEST_STRIDE = 1 << 20


class Backing(Protocol):
    depth: int
    """How many layers a read may pass through."""

    def read(self, offset: Value, size: int, span: Range) -> Value: ...


def joined(pieces: Sequence[Value], piece_size: int) -> Value:
    """Little-endian."""
    result, bits = pieces[0], 8 * piece_size
    for index, piece in enumerate(pieces[1:], 1):
        result = constructors.concat(bits * (index + 1), piece, result, bits * index)
    return result


def moved(offset: Value, amount: int) -> Value:
    return offset + amount if isinstance(offset, int) else add(offset.width, offset, amount)


def read_in_pieces(backing: Backing, offset: Value, size: int, span: Range, piece: int = 1) -> Value:
    starts = range(0, size, piece)
    return joined([backing.read(moved(offset, at), piece, (span[0] + at, span[1] + at)) for at in starts], piece)


def stride_of(offset: Term) -> tuple[int, int]:
    """(step, remainder) with `offset % step == remainder`."""
    if offset.op == "sum":
        coefficients, constant = offset.data
        half = 1 << (offset.width - 1)
        constant = constant - 2 * half if constant >= half else constant
        low, high = weighted_sum(coefficients, constant, [as_signed(arg.bounds, arg.width) for arg in offset.args])
        if -half <= low and high < half:
            step = gcd(*coefficients)
            return step, constant % step
    return alignment(offset, _LONGEST_STRIDE)


def candidates(offset: Term, low: int, high: int) -> range:
    step, remainder = stride_of(offset)
    low = max(low, 0)
    return range(low + (remainder - low) % step, high + 1, step)


class Uniform:
    depth = 0

    def __init__(self, byte: Value) -> None:
        self._byte = byte

    def read(self, offset: Value, size: int, span: Range) -> Value:
        if isinstance(self._byte, int):
            return self._byte * ((1 << 8 * size) // 255)
        return joined([self._byte] * size, 1)


ZEROS = Uniform(0)
ONES = Uniform(255)


class Bytes:
    """Followed by zeros."""

    depth = 0

    def __init__(self, data: bytes) -> None:
        self._data = data

    def read(self, offset: Value, size: int, span: Range) -> Value:
        data = self._data
        if isinstance(offset, int):
            return int.from_bytes(data[offset : offset + size], "little")
        keys = candidates(offset, span[0], min(span[1], len(data) - 1))
        arms = [int.from_bytes(data[at : at + size], "little") for at in keys]
        return constructors.case(8 * size, offset, arms[-1] if arms and span[1] < len(data) else 0, keys, arms)


class Arbitrary:
    """Elements of `grain` bytes, each named by its offset."""

    depth = 0

    def __init__(self, grain: int, element: Callable[[Value], Value]) -> None:
        self._grain = grain
        self._element = element

    def read(self, offset: Value, size: int, span: Range) -> Value:
        grain = self._grain
        step, skipped = alignment(offset, grain)
        if step == grain:
            starts = range(-skipped, size, grain)
            whole = joined([self._element(moved(offset, start)) for start in starts], grain)
            return constructors.extract(8 * size, whole, 8 * skipped)
        if size > 1:
            return read_in_pieces(self, offset, size, span)
        assert isinstance(offset, Term)
        inside = constructors.binary("and", offset.width, offset, grain - 1)
        element = self._element(subtract(offset.width, offset, inside))
        amount = constructors.resize(8 * grain, scale(offset.width, inside, 8))
        return constructors.extract(8, constructors.binary("lshr", 8 * grain, element, amount), 0)


def symbolic_array(name: Name, grain: int) -> Backing:
    return Arbitrary(grain, partial(constructors.element, 8 * grain, name))


class Earlier:
    """Whatever an object held where a summary starts."""

    depth = 0

    def __init__(self, number: int) -> None:
        self.number = number

    def read(self, offset: Value, size: int, span: Range) -> Value:
        if isinstance(offset, int):
            return make("cell", 8 * size, (), (self.number, offset))
        return make("load", 8 * size, (offset,), self.number)


class Merged:
    """The bitwise or of two: a shadow after code that may have initialised any part."""

    def __init__(self, first: Backing, second: Backing) -> None:
        self._first, self._second = first, second
        self.depth = max(first.depth, second.depth) + 1

    def read(self, offset: Value, size: int, span: Range) -> Value:
        first = self._first.read(offset, size, span)
        if first == (1 << 8 * size) - 1:
            return first
        return constructors.binary("or", 8 * size, first, self._second.read(offset, size, span))


class Written:
    """One store at a symbolic offset."""

    def __init__(self, below: Backing, offset: Term, size: int, span: Range, value: Value) -> None:
        self._below, self._offset, self._size, self._span, self._value = below, offset, size, span, value
        self.depth = below.depth + 1

    def read(self, offset: Value, size: int, span: Range) -> Value:
        if span[1] + size <= self._span[0] or self._span[1] + self._size <= span[0]:
            return self._below.read(offset, size, span)
        width = self._offset.width
        gap = subtract(width, offset, self._offset)
        if isinstance(gap, int):
            if gap + size <= self._size:
                return constructors.extract(8 * size, self._value, 8 * gap)
            if self._size <= gap <= (1 << width) - size:
                return self._below.read(offset, size, span)
            return read_in_pieces(self, offset, size, span)
        step, remainder = stride_of(gap)
        overlaps = [at for at in range(1 - size, self._size) if at % step == remainder]
        if any(at < 0 or at + size > self._size for at in overlaps):
            return read_in_pieces(self, offset, size, span)
        result = self._below.read(offset, size, span)
        for at in overlaps:
            result = constructors.ite(
                8 * size, equal(width, gap, at), constructors.extract(8 * size, self._value, 8 * at), result
            )
        return result


class Overlaid:
    """`length` bytes of `origin`, from `origin_start` on, put over `below` at `start`."""

    def __init__(
        self, below: Backing, width: int, start: Value, length: Value, origin: Backing, origin_start: Value, limit: int
    ) -> None:
        """No offset in `origin` is beyond `limit`."""
        self._below, self._width, self._start, self._length = below, width, start, length
        self._origin, self._origin_start, self._limit = origin, origin_start, limit
        self.depth = max(below.depth, origin.depth) + 1

    def read(self, offset: Value, size: int, span: Range) -> Value:
        start, length = self._start, self._length
        if isinstance(start, int):
            if span[1] + size <= start or (isinstance(length, int) and span[0] >= start + length):
                return self._below.read(offset, size, span)
            if isinstance(length, int) and start <= span[0] and span[1] + size <= start + length:
                return self._from_origin(offset, size, span)
        if size > 1:
            return read_in_pieces(self, offset, size, span)
        inside = less("ult", self._width, subtract(self._width, offset, start), length)
        if isinstance(inside, int):
            return self._from_origin(offset, 1, span) if inside else self._below.read(offset, 1, span)
        return constructors.ite(8, inside, self._from_origin(offset, 1, span), self._below.read(offset, 1, span))

    def _from_origin(self, offset: Value, size: int, span: Range) -> Value:
        there = add(self._width, subtract(self._width, offset, self._start), self._origin_start)
        if isinstance(there, int):
            return self._origin.read(there, size, (there, there))
        if isinstance(self._start, int) and isinstance(self._origin_start, int):
            shift = self._origin_start - self._start
            return self._origin.read(there, size, (max(span[0] + shift, 0), span[1] + shift))
        return self._origin.read(there, size, (0, self._limit))
