"""Pointers, and the sets of values that memory keeps where it names none."""

from __future__ import annotations

from math import gcd
from typing import Literal, NamedTuple

from frontends.integers import type_range
from triage.analysis.points_to import Site
from triage.engine.absint.facts import Facts
from triage.engine.absint.integer_transfer import anything, fitted
from triage.engine.absint.linear_forms import Number, add, constant_of, depth_of, stride_of, terms_of
from triage.smt.intervals import Range
from triage.smt.operator_ranges import unscaled

_INSTANCES = 1 << 32
_MOST_TARGETS = 64


class Block:
    """Names an object; or, if it `is_folded`, all that one allocation makes in a loop."""

    __slots__ = ("bit", "grain", "is_folded", "key", "number", "read_only", "site", "storage")

    def __init__(self, number: int, storage: Literal["global", "function", "stack", "heap"], site: Site, bit: int):
        self.number, self.storage, self.site = number, storage, site
        self.bit = bit
        """Its site, as in `PointsTo`."""
        self.grain, self.read_only, self.is_folded = 1, False, False
        self.key: object = None
        """The call that made it."""

    @property
    def bases(self) -> Range:
        first = self.number * _INSTANCES
        return first, first + (_INSTANCES - 1 if self.is_folded else 0)


Targets = tuple[Block, ...]
"""In the order of their numbers."""


class Pointer:
    """An address that is known to lie beside one of `targets`. Any other address is just a number."""

    __slots__ = ("base", "depth", "is_moved", "offset", "size", "targets")

    def __init__(self, targets: Targets, base: Number, offset: Number, size: Number, is_moved: bool = False) -> None:
        self.targets, self.offset = targets, offset
        self.base = base
        """Tells its object from all others. If it is 0, the pointer is null, and offset and size mean nothing."""
        self.size = size
        self.is_moved = is_moved
        """Whether something may have been added to it while it was null."""
        self.depth = max(depth_of(base), depth_of(offset), depth_of(size))

    def __repr__(self) -> str:
        return f"&{[block.number for block in self.targets]}<{self.base}>+({self.offset})/{self.size}"


Value = Number | Pointer


class Span(NamedTuple):
    """Any of `low`, `low + step` and so on up to `high`; with `targets`, a pointer with such an offset."""

    low: int
    high: int
    step: int
    targets: Targets = ()
    may_be_null: bool = False
    sizes: Range = (0, 0)


ZERO = Span(0, 0, 0)
_FULL = {size: Span(*type_range(8 * size, size > 1), 1) for size in range(1, 256)}


def full(size: int) -> Span:
    return _FULL[size]


def united(a: Targets, b: Targets) -> Targets:
    if a == b or set(a).issuperset(b):
        return a
    return tuple(sorted({*a, *b}, key=lambda block: block.number))


def as_pointer(facts: Facts, value: Value | None) -> Pointer | None:
    """Null is one with no targets."""
    if value is None or isinstance(value, Pointer):
        return value
    return Pointer((), 0, 0, 0) if facts.settled(value) == 0 else None


def may_be_null(facts: Facts, pointer: Pointer) -> bool:
    base = pointer.base
    return base == 0 if isinstance(base, int) else base.low <= 0 and not facts.excludes_zero(base)


def possible_targets(facts: Facts, pointer: Pointer) -> Targets:
    if len(pointer.targets) == 1:
        return pointer.targets if facts.rough(pointer.base)[1] > 0 else ()
    low, high = facts.cheap_bounds(pointer.base)
    return tuple([block for block in pointer.targets if block.bases[1] >= low and block.bases[0] <= high])


def span_of(facts: Facts, value: Value | Span, size: int) -> Span:
    if isinstance(value, Span):
        return value
    if isinstance(value, Pointer):
        targets, is_nullable = possible_targets(facts, value), may_be_null(facts, value)
        offset = fitted(facts, value.offset, 8 * size, True)
        if (is_nullable and value.is_moved) or offset is None:
            return full(size)
        return Span(*_steps(facts, offset), targets, is_nullable, facts.bounds(value.size)) if targets else ZERO
    number = fitted(facts, value, 8 * size, size > 1)
    number = fitted(facts, value, 8 * size, size == 1) if number is None else number
    return full(size) if number is None else Span(*_steps(facts, number))


def _steps(facts: Facts, number: Number) -> tuple[int, int, int]:
    low, high = facts.bounds(number)
    step = stride_of(terms_of(number))
    assert not step or not (low - constant_of(number)) % step
    return low, high, step if low < high else 0


def joined(a: Span, b: Span, size: int) -> Span:
    """`a` itself if it holds `b`."""
    if a is b or a == b or a is _FULL[size]:
        return a
    if bool(a.targets) != bool(b.targets):
        pointer, number = (a, b) if a.targets else (b, a)
        if number != ZERO:
            return _FULL[size]
        return pointer if pointer.may_be_null else pointer._replace(may_be_null=True)
    low, high, step = min(a.low, b.low), max(a.high, b.high), gcd(a.step, b.step, a.low - b.low)
    if a.targets:
        sizes = min(a.sizes[0], b.sizes[0]), max(a.sizes[1], b.sizes[1])
        result = Span(low, high, step, united(a.targets, b.targets), a.may_be_null or b.may_be_null, sizes)
        return _FULL[size] if len(result.targets) > _MOST_TARGETS else a if result == a else result
    if (high - low + 1) >> 8 * size:
        return _FULL[size]
    return a if low == a.low and high == a.high and step == a.step else Span(low, high, step)


def named(facts: Facts, span: Span, size: int) -> Value:
    """Any one of its values."""
    if span is _FULL[size]:
        return anything(facts, 8 * size)
    number: Number = span.low
    if span.low < span.high:
        rest = span.low % span.step
        number = add(rest, facts.symbol(*unscaled(span.low, span.high, span.step, rest)), span.step)
    if not span.targets:
        return number
    return Pointer(span.targets, any_base(facts, span.targets, span.may_be_null), number, facts.between(*span.sizes))


def any_base(facts: Facts, targets: Targets, is_nullable: bool) -> Number:
    return facts.between(0 if is_nullable else targets[0].bases[0], targets[-1].bases[1])
