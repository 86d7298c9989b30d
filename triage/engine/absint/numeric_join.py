"""Finds numbers that stand for those of two states at once.

A pair of numbers that differ gets a new symbol, unless it differs just as earlier pairs do. So pointers that move in
step share one symbol, and the linear equations that hold on both sides are kept.
"""

from __future__ import annotations

from math import gcd
from typing import Literal, NamedTuple, Protocol

from frontends.integers import type_range
from triage.engine.absint.constraints import Fork, Questions
from triage.engine.absint.facts import Facts
from triage.engine.absint.integer_transfer import anything, fitted
from triage.engine.absint.linear_forms import (
    Form,
    Number,
    Symbol,
    Terms,
    add,
    constant_of,
    depth_of,
    direction,
    divided,
    gathered,
    same,
    substituted,
    subtract,
    terms_of,
)
from triage.smt.intervals import Range
from triage.smt.operator_ranges import unscaled
from triage.work import prices

_MOST_SHARED_SYMBOLS = 3
_MOST_COMPARED = 10
_LARGEST_OFFSET = 1 << 38

Role = Literal["signed", "unsigned", "base"]
"""A `base` has few possible values, and is never widened."""
_Difference = dict[object, int]


class Numbers(Protocol):
    """What becomes of the pairs of numbers in two states."""

    depth: int
    """The symbols that are no deeper mean the same in both."""

    def pair(self, a: Number | None, b: Number | None, width: int, role: Role) -> Number:
        """None is for a side on which the number does not matter. It gives `a` itself if that will do."""


class Widening(NamedTuple):
    """How bounds that grow from the first state to the second are extended."""

    questions: Questions
    is_early: bool
    """New relations are still tried, and what does not feed on itself may yet stop growing unaided."""
    is_last_resort: bool
    """Each number that differs may then be anything."""


def with_solution(found: dict[Symbol, Number], zero: Number, symbol: Symbol, weight: int) -> dict[Symbol, Number]:
    """Also eliminates `symbol`, whose weight in `zero` is 1 or -1."""
    value = {symbol: add(Form(((symbol, 1),), 0), zero, -weight)}
    return {old: substituted(form, value) for old, form in found.items()} | value


def _feeds_on_itself(old: Number, new: Number) -> bool:
    return any(symbol.depth == depth_of(old) and (symbol, weight) in terms_of(new) for symbol, weight in terms_of(old))


class Generaliser:
    def __init__(self, a: Facts, b: Facts, shared: Fork, widening: Widening | None = None) -> None:
        self.depth, self.sides, self.widening = shared.depth, (a, b), widening
        self.facts = Facts(a.shared, Fork(shared))
        self.has_leapt = False
        """Whether a bound was widened with no test to stop it."""
        self.definitions: tuple[dict[Symbol, Number], dict[Symbol, Number]] = {}, {}
        """What each new symbol is on each side."""
        self.settled = self._solved(a), self._solved(b)
        self._basis: dict[object, tuple[_Difference, Number]] = {}
        self.scalars: dict[Terms, None] = {}
        self.totals: list[tuple[Form, Range | None]] = []
        """Results whose bounds the ranges of their symbols may not give, with the limits of their types."""

    def pair(self, a: Number | None, b: Number | None, width: int, role: Role) -> Number:
        known = b if a is None else a
        assert known is not None
        if (a is None or b is None or same(a, b)) and depth_of(known) <= self.depth:
            return known
        self.facts.shared.meter.charge(prices.JOINED_NUMBER)
        first, second = self.sides
        a = second.rough(known)[0] if a is None else a
        b = first.rough(a)[0] if b is None else b
        if self.widening and self.widening.is_last_resort and role != "base":
            return anything(self.facts, width)
        if role == "base":
            return self._generalised(a, b, None)
        for is_signed in (role == "signed", role != "signed"):
            x, y = fitted(first, a, width, is_signed), fitted(second, b, width, is_signed)
            if x is not None and y is not None:
                return self._generalised(x, y, type_range(width, is_signed))
        return self.facts.symbol(*type_range(width, role == "signed"))

    def explained(self, a: Number, b: Number) -> Number:
        """Keeps the bounds of what both sides tested, if the symbols so far can say what that was. Else gives 0."""
        if same(a, b) and depth_of(a) <= self.depth:
            return a
        result = self._from_symbols(substituted(a, self.settled[0]), substituted(b, self.settled[1]))
        if isinstance(result, Form) and not self.widening:
            self.totals.append((result, None))
        return 0 if result is None else result

    def _from_symbols(self, a: Number, b: Number) -> Number | None:
        rest, found = self._reduced(self._difference(a, b))
        if rest or len(terms_of(found)) > _MOST_SHARED_SYMBOLS:
            return None
        return add(found, subtract(a, substituted(found, self.definitions[0])))

    def _generalised(self, a: Number, b: Number, limits: Range | None) -> Number:
        a, b = substituted(a, self.settled[0]), substituted(b, self.settled[1])
        result = self._from_symbols(a, b)
        if result is None:
            result = self._with_new_symbol(a, b, limits)
        if isinstance(result, Form) and limits and len(self.scalars) < _MOST_COMPARED:
            self.scalars.setdefault(direction(result.terms)[0])
        if isinstance(result, Form) and (len(result.terms) > 1 or self.widening):
            self.totals.append((result, limits))
        return result

    def _solved(self, facts: Facts) -> dict[Symbol, Number]:
        """The side's own symbols that its facts tie to older ones."""
        own = ((symbol, known) for symbol, known in facts.ranges.items() if symbol.depth > self.depth)
        found: dict[Symbol, Number] = {symbol: low for symbol, (low, high) in own if low == high}
        for terms, (low, high) in facts.relations.items():
            equation = substituted(Form(terms, -low), found) if low == high else 0
            if isinstance(equation, Form):
                symbol, weight = equation.terms[-1]
                if symbol.depth > self.depth and abs(weight) == 1:
                    found = with_solution(found, equation, symbol, weight)
        return found

    def _difference(self, a: Number, b: Number) -> _Difference:
        result: _Difference = {}
        for sign, number in ((1, a), (-1, b)):
            for symbol, weight in terms_of(number):
                key = symbol if symbol.depth <= self.depth else (sign, symbol)
                result[key] = result.get(key, 0) + sign * weight
        result[None] = constant_of(a) - constant_of(b)
        return {key: weight for key, weight in result.items() if weight}

    def _reduced(self, difference: _Difference) -> tuple[_Difference, Number]:
        """What is left of it once the new symbols have explained all they can, and their part."""
        found: Number = 0
        for pivot, (own, form) in self._basis.items():
            if pivot in difference and not difference[pivot] % own[pivot]:
                times = difference[pivot] // own[pivot]
                found = add(found, form, times)
                changed = {key: difference.get(key, 0) - times * weight for key, weight in own.items()}
                difference = {key: weight for key, weight in (difference | changed).items() if weight}
        return difference, found

    def _with_new_symbol(self, a: Number, b: Number, limits: Range | None) -> Number:
        theirs = set(terms_of(b))
        kept = gathered({s: w for s, w in terms_of(a) if s.depth <= self.depth and (s, w) in theirs}, 0)
        x, y = subtract(a, kept), subtract(b, kept)
        step = gcd(constant_of(x) - constant_of(y), *[weight for _, weight in (*terms_of(x), *terms_of(y))]) or 1
        rest = constant_of(x) % step
        first, second = divided(add(x, -rest), step), divided(add(y, -rest), step)
        assert first is not None
        assert second is not None
        if limits:
            low, high = (0, 0) if isinstance(kept, int) else (kept.low, kept.high)
            limits = unscaled(limits[0] - high, limits[1] - low, step, rest)
        new = self.facts.between(*self.bounds(first, second, limits, step))
        if isinstance(new, Form):
            symbol = new.terms[0][0]
            self.definitions[0][symbol], self.definitions[1][symbol] = first, second
            left, explained = self._reduced(self._difference(first, second))
            if pivots := [key for key in left if key not in self._basis]:
                pivot = min(pivots, key=lambda key: (abs(left[key]), key is None))
                self._basis[pivot] = left, subtract(new, explained)
        return add(add(kept, rest), new, step)

    def bounds(self, a: Number, b: Number, limits: Range | None, step: int = 1) -> Range:
        old, new = self.sides[0].bounds(a), self.sides[1].bounds(b)
        low, high = min(old[0], new[0]), max(old[1], new[1])
        if not self.widening or not limits or (low, high) == old:
            return low, high
        below, above = self._stops(a)
        far = _LARGEST_OFFSET // step
        if self.widening.is_early and not _feeds_on_itself(a, b):
            below, above = [low], [high]
        if low < old[0]:
            self.has_leapt |= not any(stop <= low for stop in below)
            low = max((stop for stop in (*below, 0, -far, limits[0]) if limits[0] <= stop <= low), default=low)
        if high > old[1]:
            self.has_leapt |= not any(stop >= high for stop in above)
            high = min((stop for stop in (*above, 0, far, limits[1]) if high <= stop <= limits[1]), default=high)
        return low, high

    def _stops(self, number: Number) -> tuple[list[int], list[int]]:
        """Where a test would stop the number on its way down, and on its way up."""
        below: list[int] = []
        above: list[int] = []
        if isinstance(number, Form) and self.widening:
            terms, factor = direction(number.terms)
            slack = abs(factor) * (max(abs(weight) for symbol, weight in terms) - 1)
            for sides in self.widening.questions.get(terms, ()):
                low, high = sorted(side * factor + number.constant for side in sides)
                below += low, low - slack
                above += high, high + slack
        return below, above
