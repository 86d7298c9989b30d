"""Interval sets mean what z3's bit-vectors mean, and have one form each."""

import pytest
import z3

from tests.triage.smt.pairs import find_model, member, number, seeded, some_intervals
from triage.smt import concrete, intervals


def members(values):
    return {value for low, high in values for value in range(low, high + 1)}


def assert_normal(values, width):
    assert all(0 <= low <= high < 1 << width for low, high in values)
    assert all(before[1] + 1 < after[0] for before, after in zip(values, values[1:], strict=False))


@pytest.mark.parametrize("width", [1, 3, 8, 32, 64])
def test_operations_agree_with_z3(width):
    x = z3.BitVec("x", width)
    for rng in seeded(12):
        a, b = some_intervals(rng, width), some_intervals(rng, width)
        amount, low, length = number(rng, width), -number(rng, width), number(rng, width)
        claims = [
            (intervals.union(a, b), z3.Or(member(x, a), member(x, b))),
            (intervals.intersection(a, b), z3.And(member(x, a), member(x, b))),
            (intervals.complement(a, width), z3.Not(member(x, a))),
            (intervals.shifted(a, amount, width), member(x - amount, a)),
            (intervals.negated(a, width), member(-x, a)),
            (intervals.wrapped(low, low + length, width), z3.ULE(x - low, length)),
        ]
        for values, _ in claims:
            assert_normal(values, width)
        assert find_model(z3.Or([member(x, values) != formula for values, formula in claims])) is None, (a, b)
        assert intervals.is_subset(a, b) == (find_model(member(x, a), z3.Not(member(x, b))) is None)


def test_summaries_agree_with_python_sets():
    for rng in seeded(1000):
        width = rng.randint(1, 6)
        values = some_intervals(rng, width)
        expected = members(values)
        as_signed = sorted(concrete.signed(value, width) for value in expected)
        assert {value for value in range(1 << width) if intervals.contains(values, value)} == expected
        assert intervals.count(values) == len(expected)
        assert intervals.only_value(values) == (min(expected) if len(expected) == 1 else None)
        assert [n for low, high in intervals.signed_pieces(values, width) for n in range(low, high + 1)] == as_signed
        assert intervals.simplest(values, width) in expected
        assert abs(concrete.signed(intervals.simplest(values, width), width)) == min(map(abs, as_signed))
        low, high = intervals.hull(values, width)
        assert members(intervals.wrapped(low, high, width)) >= expected
        assert high - low == min(max((other - start) % (1 << width) for other in expected) for start in expected)
