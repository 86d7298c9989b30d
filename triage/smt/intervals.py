"""Sets of machine integers, as sorted tuples of closed unsigned intervals that neither touch nor overlap."""

from collections.abc import Iterable

Intervals = tuple[tuple[int, int], ...]
Range = tuple[int, int]
"""Integers `low..high`, read modulo 2**width: one interval that may wrap around."""

ZERO: Intervals = ((0, 0),)
ONE: Intervals = ((1, 1),)


def everything(width: int) -> Intervals:
    return ((0, (1 << width) - 1),)


def wrapped(low: int, high: int, width: int) -> Intervals:
    """The residues of the integers `low..high`."""
    if low > high:
        return ()
    mask = (1 << width) - 1
    if high - low >= mask:
        return ((0, mask),)
    low &= mask
    high &= mask
    return ((low, high),) if low <= high else ((0, high), (low, mask))


def merged(pieces: Iterable[Range]) -> Intervals:
    result: list[Range] = []
    for low, high in sorted(pieces):
        if result and low <= result[-1][1] + 1:
            if high > result[-1][1]:
                result[-1] = (result[-1][0], high)
        else:
            result.append((low, high))
    return tuple(result)


def from_ranges(pieces: Iterable[Range], width: int) -> Intervals:
    return merged([piece for low, high in pieces for piece in wrapped(low, high, width)])


def contains(values: Intervals, value: int) -> bool:
    for low, high in values:
        if value <= high:
            return value >= low
    return False


def union(left: Intervals, right: Intervals) -> Intervals:
    return merged(left + right)


def intersection(left: Intervals, right: Intervals) -> Intervals:
    left_count, right_count = len(left), len(right)
    if left_count == 1 and right_count:
        low, high = left[0]
        if low <= right[0][0] and right[-1][1] <= high:
            return right
    result = []
    i = j = 0
    while i < left_count and j < right_count:
        low, high = left[i]
        other_low, other_high = right[j]
        if other_low > low:
            low = other_low
        if high < other_high:
            i += 1
        else:
            high = other_high
            j += 1
        if low <= high:
            result.append((low, high))
    return tuple(result)


def complement(values: Intervals, width: int) -> Intervals:
    result = []
    start = 0
    for low, high in values:
        if low > start:
            result.append((start, low - 1))
        start = high + 1
    if not start >> width:
        result.append((start, (1 << width) - 1))
    return tuple(result)


def is_subset(left: Intervals, right: Intervals) -> bool:
    return intersection(left, right) == left


def shifted(values: Intervals, amount: int, width: int) -> Intervals:
    if len(values) == 1:
        return wrapped(values[0][0] + amount, values[0][1] + amount, width)
    return from_ranges([(low + amount, high + amount) for low, high in values], width)


def negated(values: Intervals, width: int) -> Intervals:
    return from_ranges([(-high, -low) for low, high in values], width)


def signed_pieces(values: Intervals, width: int) -> list[Range]:
    """The same set as ranges of signed integers, in order."""
    half = 1 << (width - 1)
    return [(low - half, high - half) for low, high in shifted(values, half, width)]


def hull(values: Intervals, width: int) -> Range:
    """The shortest range that covers a set that is not empty."""
    best = (values[0][0], values[-1][1])
    for (_, before), (after, _) in zip(values, values[1:], strict=False):
        candidate = (after - (1 << width), before)
        if candidate[1] - candidate[0] < best[1] - best[0]:
            best = candidate
    return best


def only_value(values: Intervals) -> int | None:
    return values[0][0] if len(values) == 1 and values[0][0] == values[0][1] else None


def count(values: Intervals) -> int:
    return sum(high - low + 1 for low, high in values)


def simplest(values: Intervals, width: int) -> int:
    """The member nearest to zero, which makes witnesses easy to read."""
    low, high = values[0][0], values[-1][1]
    return low if low <= (1 << width) - high else high
