"""Arithmetic and tests on pointers. What would depend on an address's numeric value may give anything."""

from __future__ import annotations

from triage.analysis.points_to import NULL_REACH
from triage.engine.absint import integer_transfer
from triage.engine.absint.abstract_values import Pointer, Value, as_pointer, may_be_null, united
from triage.engine.absint.facts import Facts, negated
from triage.engine.absint.linear_forms import Number, add, same, subtract

LARGEST_OBJECT = 1 << 38


def as_number(facts: Facts, value: Value, width: int) -> Number:
    return integer_transfer.anything(facts, width) if isinstance(value, Pointer) else value


def moved(facts: Facts, pointer: Pointer, by: Number, weight: int, width: int) -> Pointer:
    if isinstance(by, int) and not by:
        return pointer
    base = pointer.base
    is_moved = pointer.is_moved or (base if isinstance(base, int) else base.low) <= 0
    return Pointer(
        pointer.targets, base, integer_transfer.total(facts, pointer.offset, by, weight, width), pointer.size, is_moved
    )


def total(facts: Facts, a: Value, b: Value, weight: int, width: int) -> Value:
    """`a + weight * b`, where one at least is a pointer."""
    if not isinstance(b, Pointer):
        assert isinstance(a, Pointer)
        return moved(facts, a, b, weight, width)
    if not isinstance(a, Pointer):
        return moved(facts, b, a, 1, width) if weight == 1 else integer_transfer.anything(facts, width)
    if weight == -1 and _share_object(facts, a, b):
        return integer_transfer.total(facts, a.offset, b.offset, -1, width)
    return integer_transfer.anything(facts, width)


def _share_object(facts: Facts, a: Pointer, b: Pointer) -> bool:
    is_same = same(a.base, b.base) or facts.bounds(subtract(a.base, b.base)) == (0, 0)
    return is_same and not may_be_null(facts, a)


def equal(facts: Facts, a: Value, b: Value, width: int) -> Number:
    if not isinstance(a, Pointer):
        a, b = b, a
    assert isinstance(a, Pointer)
    is_nullable = may_be_null(facts, a)
    if isinstance(b, Pointer):
        is_unclear = (is_nullable and a.is_moved) or (may_be_null(facts, b) and (is_nullable or b.is_moved))
        if is_unclear:
            return facts.symbol(0, 1)
        return facts.both(
            facts.is_zero(subtract(a.base, b.base)), integer_transfer.equal(facts, a.offset, b.offset, width)
        )
    b = facts.settled(b)
    if not isinstance(b, int) or abs(integer_transfer.wrapped(b, width)) > NULL_REACH or (is_nullable and a.is_moved):
        return facts.symbol(0, 1)
    if not _is_near(facts, a, width):
        return facts.symbol(0, 1)
    return 0 if integer_transfer.wrapped(b, width) else facts.is_zero(a.base)


def _is_near(facts: Facts, pointer: Pointer, width: int) -> bool:
    """Whether its offset is too small to carry it around the address space."""
    limit = min(2 * LARGEST_OBJECT, 1 << (width - 1))
    low, high = facts.rough(pointer.offset)
    if low <= -limit or high >= limit:
        low, high = facts.bounds(pointer.offset)
    return -limit < low and high < limit


def less(facts: Facts, a: Value, b: Value, width: int, is_signed: bool, is_strict: bool) -> Number:
    if isinstance(a, Pointer) and isinstance(b, Pointer) and _share_object(facts, a, b):
        if _is_near(facts, a, width) and _is_near(facts, b, width):
            return integer_transfer.less(facts, a.offset, b.offset, width, True, is_strict)
        facts.ask(subtract(b.offset, a.offset), False)
    elif not is_signed and isinstance(a if is_strict else b, int) and (a if is_strict else b) == 0:
        is_null = equal(facts, a, b, width)
        return negated(is_null) if is_strict else is_null
    return facts.symbol(0, 1)


def either_of(facts: Facts, flag: Number, cases: list[tuple[Facts, Value]], width: int) -> Value:
    """The first value if `flag` is 1, and the second if it is 0."""
    (first, a), (second, b) = cases
    if not isinstance(a, Pointer) and not isinstance(b, Pointer):
        return _either_number(facts, flag, (first, a), (second, b), width)
    x, y = as_pointer(first, a), as_pointer(second, b)
    if x is None or y is None:
        return integer_transfer.anything(facts, width)
    base = _either_number(facts, flag, (first, x.base), (second, y.base), 128)
    x, y = (x if x.targets else y), (y if y.targets else x)
    offset = _either_number(facts, flag, (first, x.offset), (second, y.offset), width)
    size = _either_number(facts, flag, (first, x.size), (second, y.size), width)
    return Pointer(united(x.targets, y.targets), base, offset, size, x.is_moved or y.is_moved)


def _either_number(facts: Facts, flag: Number, a: tuple[Facts, Number], b: tuple[Facts, Number], width: int) -> Number:
    gap = subtract(a[1], b[1])
    return add(b[1], flag, gap) if isinstance(gap, int) else integer_transfer.either_of(facts, [a, b], width)
