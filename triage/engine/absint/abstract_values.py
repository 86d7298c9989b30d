"""Abstract pointers, and the value sets that memory keeps where it has no symbol for a value."""

from __future__ import annotations

from math import gcd
from typing import Literal, NamedTuple

from frontends.integers import type_range
from triage.analysis.points_to import Site
from triage.engine.absint.integer_transfer import anything, fitted
from triage.engine.absint.linear_forms import Number, add, constant_of, depth_of, stride_of
from triage.engine.absint.numeric_domain import NumericState
from triage.engine.tuning import TUNING
from triage.smt.intervals import Range
from triage.smt.operator_ranges import unscaled

LARGEST_OBJECT = 1 << 38
_INSTANCES = 1 << 32
"""The bases that each block has to itself, so that those of a summary can differ."""


class Block:
    """Names an object; or, if it `is_summary`, all that one allocation site makes in a loop."""

    __slots__ = ("bit", "grain", "is_summary", "key", "number", "read_only", "site", "storage")

    def __init__(self, number: int, storage: Literal["global", "function", "stack", "heap"], site: Site, bit: int):
        self.number, self.storage, self.site = number, storage, site
        self.bit = bit
        """Its site, as in `PointsTo`."""
        self.grain, self.read_only, self.is_summary = 1, False, False
        self.key: object = None
        """The call that made it."""

    @property
    def bases(self) -> Range:
        first = self.number * _INSTANCES
        return first, first + (_INSTANCES - 1 if self.is_summary else 0)


Pointees = tuple[Block, ...]
"""In the order of their numbers."""


class Pointer:
    """An address that is known to lie beside one of `pointees`. Any other address is just a number."""

    __slots__ = ("base", "depth", "is_moved", "offset", "size", "pointees")

    def __init__(self, pointees: Pointees, base: Number, offset: Number, size: Number, is_moved: bool = False) -> None:
        self.pointees, self.offset = pointees, offset
        self.base = base
        """Tells its object from all others. If it is 0, the pointer is null, and offset and size mean nothing."""
        self.size = size
        self.is_moved = is_moved
        """Whether something may have been added to it while it was null."""
        self.depth = max(depth_of(base), depth_of(offset), depth_of(size))

    def may_be_null(self, numeric: NumericState) -> bool:
        base = self.base
        return base == 0 if isinstance(base, int) else base.low <= 0 and not numeric.excludes_zero(base)

    def possible_pointees(self, numeric: NumericState) -> Pointees:
        if len(self.pointees) == 1:
            return self.pointees if numeric.interval(self.base)[1] > 0 else ()
        low, high = numeric.cheap_bounds(self.base)
        return tuple([block for block in self.pointees if block.bases[1] >= low and block.bases[0] <= high])

    def __repr__(self) -> str:
        return f"&{[block.number for block in self.pointees]}<{self.base}>+({self.offset})/{self.size}"


Value = Number | Pointer


class ValueSet(NamedTuple):
    """A strided interval: `low`, `low + step` and so on up to `high`. With `pointees`, a pointer with such an offset.

    Unlike a set of `smt.intervals`, it has no gaps but those of its step, and so stays small under joins.
    """

    low: int
    high: int
    step: int
    pointees: Pointees = ()
    is_nullable: bool = False
    sizes: Range = (0, 0)

    def join(self, other: ValueSet, size: int) -> ValueSet:
        """This very one if it includes the other."""
        if self is other or self == other or self is _TOP[size]:
            return self
        if bool(self.pointees) != bool(other.pointees):
            pointer, number = (self, other) if self.pointees else (other, self)
            if number != ZERO:
                return _TOP[size]
            return pointer if pointer.is_nullable else pointer._replace(is_nullable=True)
        low, high = min(self.low, other.low), max(self.high, other.high)
        step = gcd(self.step, other.step, self.low - other.low)
        if self.pointees:
            sizes = min(self.sizes[0], other.sizes[0]), max(self.sizes[1], other.sizes[1])
            pointees = united(self.pointees, other.pointees)
            result = ValueSet(low, high, step, pointees, self.is_nullable or other.is_nullable, sizes)
            return _TOP[size] if len(pointees) > TUNING.absint.most_pointees else self if result == self else result
        if (high - low + 1) >> 8 * size:
            return _TOP[size]
        return self if low == self.low and high == self.high and step == self.step else ValueSet(low, high, step)

    def any_member(self, numeric: NumericState, size: int) -> Value:
        if self is _TOP[size]:
            return anything(numeric, 8 * size)
        number: Number = self.low
        if self.low < self.high:
            rest = self.low % self.step
            number = add(rest, numeric.symbol(*unscaled(self.low, self.high, self.step, rest)), self.step)
        if not self.pointees:
            return number
        base = any_base(numeric, self.pointees, self.is_nullable)
        return Pointer(self.pointees, base, number, numeric.between(*self.sizes))


ZERO = ValueSet(0, 0, 0)
_TOP = {size: ValueSet(*type_range(8 * size, size > 1), 1) for size in range(1, 256)}


def top(size: int) -> ValueSet:
    return _TOP[size]


def united(a: Pointees, b: Pointees) -> Pointees:
    if a == b or set(a).issuperset(b):
        return a
    return tuple(sorted({*a, *b}, key=lambda block: block.number))


def as_pointer(numeric: NumericState, value: Value | None) -> Pointer | None:
    """Null is one with no pointees."""
    if value is None or isinstance(value, Pointer):
        return value
    return Pointer((), 0, 0, 0) if numeric.settled(value) == 0 else None


def value_set_of(numeric: NumericState, value: Value | ValueSet, size: int) -> ValueSet:
    if isinstance(value, ValueSet):
        return value
    if isinstance(value, Pointer):
        pointees, is_nullable = value.possible_pointees(numeric), value.may_be_null(numeric)
        offset = fitted(numeric, value.offset, 8 * size, True)
        if (is_nullable and value.is_moved) or offset is None:
            return top(size)
        if not pointees:
            return ZERO
        return ValueSet(*_steps(numeric, offset), pointees, is_nullable, numeric.bounds(value.size))
    number = fitted(numeric, value, 8 * size, size > 1)
    number = fitted(numeric, value, 8 * size, size == 1) if number is None else number
    return top(size) if number is None else ValueSet(*_steps(numeric, number))


def _steps(numeric: NumericState, number: Number) -> tuple[int, int, int]:
    low, high = numeric.bounds(number)
    step = stride_of(number)
    assert not step or not (low - constant_of(number)) % step
    return low, high, step if low < high else 0


def any_base(numeric: NumericState, pointees: Pointees, is_nullable: bool) -> Number:
    return numeric.between(0 if is_nullable else pointees[0].bases[0], pointees[-1].bases[1])
