"""Abstract pointers, and the value sets that memory keeps where it has no symbol for a value."""

from __future__ import annotations

from math import gcd
from typing import Literal, NamedTuple

from frontends.integers import type_range
from triage.analysis.points_to import Site
from triage.engine.absint.integer_transfer import anything, fitted
from triage.engine.absint.linear_forms import Number, add, constant_of, depth_of, stride_of, terms_of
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
    may_be_null: bool = False
    sizes: Range = (0, 0)


ZERO = ValueSet(0, 0, 0)
_TOP = {size: ValueSet(*type_range(8 * size, size > 1), 1) for size in range(1, 256)}


def top(size: int) -> ValueSet:
    return _TOP[size]


def united(a: Pointees, b: Pointees) -> Pointees:
    if a == b or set(a).issuperset(b):
        return a
    return tuple(sorted({*a, *b}, key=lambda block: block.number))


def as_pointer(numeric: NumericState, value: Value | None) -> Pointer | None:
    """Null is one with no targets."""
    if value is None or isinstance(value, Pointer):
        return value
    return Pointer((), 0, 0, 0) if numeric.settled(value) == 0 else None


def may_be_null(numeric: NumericState, pointer: Pointer) -> bool:
    base = pointer.base
    return base == 0 if isinstance(base, int) else base.low <= 0 and not numeric.excludes_zero(base)


def possible_pointees(numeric: NumericState, pointer: Pointer) -> Pointees:
    if len(pointer.pointees) == 1:
        return pointer.pointees if numeric.interval(pointer.base)[1] > 0 else ()
    low, high = numeric.cheap_bounds(pointer.base)
    return tuple([block for block in pointer.pointees if block.bases[1] >= low and block.bases[0] <= high])


def value_set_of(numeric: NumericState, value: Value | ValueSet, size: int) -> ValueSet:
    if isinstance(value, ValueSet):
        return value
    if isinstance(value, Pointer):
        pointees, is_nullable = possible_pointees(numeric, value), may_be_null(numeric, value)
        offset = fitted(numeric, value.offset, 8 * size, True)
        if (is_nullable and value.is_moved) or offset is None:
            return top(size)
        return (
            ValueSet(*_steps(numeric, offset), pointees, is_nullable, numeric.bounds(value.size)) if pointees else ZERO
        )
    number = fitted(numeric, value, 8 * size, size > 1)
    number = fitted(numeric, value, 8 * size, size == 1) if number is None else number
    return top(size) if number is None else ValueSet(*_steps(numeric, number))


def _steps(numeric: NumericState, number: Number) -> tuple[int, int, int]:
    low, high = numeric.bounds(number)
    step = stride_of(terms_of(number))
    assert not step or not (low - constant_of(number)) % step
    return low, high, step if low < high else 0


def join_sets(a: ValueSet, b: ValueSet, size: int) -> ValueSet:
    """`a` itself if it holds `b`."""
    if a is b or a == b or a is _TOP[size]:
        return a
    if bool(a.pointees) != bool(b.pointees):
        pointer, number = (a, b) if a.pointees else (b, a)
        if number != ZERO:
            return _TOP[size]
        return pointer if pointer.may_be_null else pointer._replace(may_be_null=True)
    low, high, step = min(a.low, b.low), max(a.high, b.high), gcd(a.step, b.step, a.low - b.low)
    if a.pointees:
        sizes = min(a.sizes[0], b.sizes[0]), max(a.sizes[1], b.sizes[1])
        result = ValueSet(low, high, step, united(a.pointees, b.pointees), a.may_be_null or b.may_be_null, sizes)
        return _TOP[size] if len(result.pointees) > TUNING.absint.most_pointees else a if result == a else result
    if (high - low + 1) >> 8 * size:
        return _TOP[size]
    return a if low == a.low and high == a.high and step == a.step else ValueSet(low, high, step)


def any_member(numeric: NumericState, value_set: ValueSet, size: int) -> Value:
    """Any one of its values."""
    if value_set is _TOP[size]:
        return anything(numeric, 8 * size)
    number: Number = value_set.low
    if value_set.low < value_set.high:
        rest = value_set.low % value_set.step
        number = add(
            rest, numeric.symbol(*unscaled(value_set.low, value_set.high, value_set.step, rest)), value_set.step
        )
    if not value_set.pointees:
        return number
    return Pointer(
        value_set.pointees,
        any_base(numeric, value_set.pointees, value_set.may_be_null),
        number,
        numeric.between(*value_set.sizes),
    )


def any_base(numeric: NumericState, pointees: Pointees, is_nullable: bool) -> Number:
    return numeric.between(0 if is_nullable else pointees[0].bases[0], pointees[-1].bases[1])
