"""Finds numbers and facts that hold for two states at once.

A pair of numbers that differ gets a new symbol, unless it differs just as earlier pairs do. So pointers that move in
step share one symbol, and the linear equations that hold on both sides are kept.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from math import gcd
from typing import Literal, NamedTuple, Protocol

from triage.ranges.arithmetic import anything, fitted
from triage.ranges.facts import Facts
from triage.ranges.forms import (
    Form,
    Number,
    Range,
    Symbol,
    Terms,
    add,
    constant_of,
    depth_of,
    direction,
    divided,
    gathered,
    key_of,
    same,
    substituted,
    subtract,
    terms_of,
    unscaled,
    window,
)
from triage.ranges.knowledge import Fork, Questions

_MOST_SHARED_SYMBOLS = 3
_MOST_GUESSES = 80
_MOST_SLOPES = 3
_MOST_COMPARED = 10
_NEAR = 2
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


def _with_solution(found: dict[Symbol, Number], zero: Number, symbol: Symbol, weight: int) -> dict[Symbol, Number]:
    """Also eliminates `symbol`, whose weight in `zero` is 1 or -1."""
    value = {symbol: add(Form(((symbol, 1),), 0), zero, -weight)}
    return {old: substituted(form, value) for old, form in found.items()} | value


def _feeds_on_itself(old: Number, new: Number) -> bool:
    return any(symbol.depth == depth_of(old) and (symbol, weight) in terms_of(new) for symbol, weight in terms_of(old))


class Generaliser:
    def __init__(self, a: Facts, b: Facts, shared: Fork, widening: Widening | None = None) -> None:
        self.depth, self._sides, self._widening = shared.depth, (a, b), widening
        self.facts = Facts(a.shared, Fork(shared))
        self.has_leapt = False
        """Whether a bound was widened with no test to stop it."""
        self._definitions: tuple[dict[Symbol, Number], dict[Symbol, Number]] = {}, {}
        self._settled = self._solved(a), self._solved(b)
        self._basis: dict[object, tuple[_Difference, Number]] = {}
        self._scalars: dict[Terms, None] = {}
        self._totals: list[tuple[Form, Range | None]] = []

    def pair(self, a: Number | None, b: Number | None, width: int, role: Role) -> Number:
        known = b if a is None else a
        assert known is not None
        if (a is None or b is None or same(a, b)) and depth_of(known) <= self.depth:
            return known
        self.facts.shared.meter.work += 25
        first, second = self._sides
        a = second.rough(known)[0] if a is None else a
        b = first.rough(a)[0] if b is None else b
        if self._widening and self._widening.is_last_resort and role != "base":
            return anything(self.facts, width)
        if role == "base":
            return self._generalised(a, b, None)
        for is_signed in (role == "signed", role != "signed"):
            x, y = fitted(first, a, width, is_signed), fitted(second, b, width, is_signed)
            if x is not None and y is not None:
                return self._generalised(x, y, window(width, is_signed))
        return self.facts.symbol(*window(width, role == "signed"))

    def explained(self, a: Number, b: Number) -> Number:
        """Keeps the bounds of what both sides tested, if the symbols so far can say what that was. Else gives 0."""
        if same(a, b) and depth_of(a) <= self.depth:
            return a
        result = self._from_symbols(substituted(a, self._settled[0]), substituted(b, self._settled[1]))
        if isinstance(result, Form) and not self._widening:
            self._totals.append((result, None))
        return 0 if result is None else result

    def _from_symbols(self, a: Number, b: Number) -> Number | None:
        rest, found = self._reduced(self._difference(a, b))
        if rest or len(terms_of(found)) > _MOST_SHARED_SYMBOLS:
            return None
        return add(found, subtract(a, substituted(found, self._definitions[0])))

    def _generalised(self, a: Number, b: Number, limits: Range | None) -> Number:
        a, b = substituted(a, self._settled[0]), substituted(b, self._settled[1])
        result = self._from_symbols(a, b)
        if result is None:
            result = self._with_new_symbol(a, b, limits)
        if isinstance(result, Form) and limits and len(self._scalars) < _MOST_COMPARED:
            self._scalars.setdefault(direction(result.terms)[0])
        if isinstance(result, Form) and (len(result.terms) > 1 or self._widening):
            self._totals.append((result, limits))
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
                    found = _with_solution(found, equation, symbol, weight)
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
        new = self.facts.between(*self._bounds(first, second, limits, step))
        if isinstance(new, Form):
            symbol = new.terms[0][0]
            self._definitions[0][symbol], self._definitions[1][symbol] = first, second
            left, explained = self._reduced(self._difference(first, second))
            if pivots := [key for key in left if key not in self._basis]:
                pivot = min(pivots, key=lambda key: (abs(left[key]), key is None))
                self._basis[pivot] = left, subtract(new, explained)
        return add(add(kept, rest), new, step)

    def _bounds(self, a: Number, b: Number, limits: Range | None, step: int = 1) -> Range:
        old, new = self._sides[0].bounds(a), self._sides[1].bounds(b)
        low, high = min(old[0], new[0]), max(old[1], new[1])
        if not self._widening or not limits or (low, high) == old:
            return low, high
        below, above = self._stops(a)
        far = _LARGEST_OFFSET // step
        if self._widening.is_early and not _feeds_on_itself(a, b):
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
        if isinstance(number, Form) and self._widening:
            terms, factor = direction(number.terms)
            slack = abs(factor) * (max(abs(weight) for symbol, weight in terms) - 1)
            for sides in self._widening.questions.get(terms, ()):
                low, high = sorted(side * factor + number.constant for side in sides)
                below += low, low - slack
                above += high, high + slack
        return below, above

    def finish(self) -> Facts:
        """Adds what else holds on both sides."""
        facts, (first, second) = self.facts, self._sides
        for symbol, own in first.ranges.items():
            its = second.ranges.get(symbol)
            if its and symbol.depth <= self.depth:
                both = own if own is its else (min(own[0], its[0]), max(own[1], its[1]))
                if both != (symbol.low, symbol.high):
                    facts.ranges[symbol] = both
        for terms, own in first.relations.items():
            if second.relations.get(terms) == own and self._is_shared(terms):
                facts.relations[terms] = own
        facts.holes = {hole: None for hole in first.holes if hole in second.holes and self._is_shared(hole[0])}
        facts.memo = {k: v for k, v in first.memo.items() if second.memo.get(k) is v and depth_of(v) <= self.depth}
        facts.shared.meter.work += 20 + (len(first.ranges) + len(first.memo)) // 4 + len(first.relations)
        if not (self._widening and self._widening.is_last_resort):
            inverses = [[self._inverse(side, shared) for shared in (False, True)] for side in (0, 1)]
            self._add_relations(inverses)
            self._add_holes(inverses)
        return facts

    def _is_shared(self, terms: Terms) -> bool:
        return all(symbol.depth <= self.depth for symbol, _ in terms)

    def _inverse(self, side: int, replaces_shared: bool) -> dict[Symbol, Number]:
        """One side's symbols, written with the new ones."""
        found = self._settled[side]
        for new, definition in self._definitions[side].items():
            equation = subtract(substituted(definition, found), Form(((new, 1),), 0))
            usable = [
                (symbol, weight)
                for symbol, weight in terms_of(equation)
                if abs(weight) == 1 and symbol not in self._definitions[0]
                if replaces_shared or symbol.depth > self.depth
            ]
            if usable:
                found = _with_solution(found, equation, *usable[-1])
            self.facts.shared.meter.work += 6 + len(found) // 2
        return found

    def _translated(self, form: Form, inverses: list[dict[Symbol, Number]]) -> Iterator[Form]:
        for inverse in inverses:
            result = substituted(form, inverse)
            is_kept = all(
                symbol.depth <= self.depth or symbol in self._definitions[0] for symbol, _ in terms_of(result)
            )
            if is_kept and isinstance(result, Form):
                yield result

    def _slopes(self) -> Iterator[Form]:
        """Where a symbol tells the two sides apart, the bounds of others can follow it."""
        (first, second), (mine, its) = self._sides, self._definitions
        switch = next((each for each in mine if isinstance(mine[each], int) and isinstance(its[each], int)), None)
        if switch is None:
            return
        run = constant_of(its[switch]) - constant_of(mine[switch])
        narrowed = (s for s in {**first.ranges, **second.ranges} if first.ranges.get(s) != second.ranges.get(s))
        shared = [symbol for symbol in narrowed if symbol.depth <= self.depth and not symbol.meaning]
        for symbol in (*shared[-_MOST_SLOPES:], *[each for each in mine if each is not switch][:_MOST_SLOPES]):
            form = Form(((symbol, 1),), 0)
            here, there = first.rough(mine.get(symbol, form)), second.rough(its.get(symbol, form))
            for rise in {there[0] - here[0]: None, there[1] - here[1]: None}:
                if rise and isinstance(slope := add(add(0, form, run), Form(((switch, 1),), 0), -rise), Form):
                    yield slope

    def _gaps(self) -> Iterator[Form]:
        """Between the numbers that differ, where they have something in common on one side."""
        forms = [Form(terms, 0) for terms in self._scalars]
        origins = [{s for own in self._definitions for s, _ in terms_of(substituted(form, own))} for form in forms]
        for (a, mine), (b, its) in combinations(zip(forms, origins, strict=True), 2):
            for sign in (1, -1) if not mine.isdisjoint(its) else ():
                if isinstance(gap := add(a, b, sign), Form):
                    yield gap

    def _guesses(self, inverses: list[list[dict[Symbol, Number]]]) -> Iterator[Form]:
        widening = self._widening
        for side in (0,) if widening and not widening.is_early else (0, 1):
            own = self._sides[side]
            for terms in reversed(own.relations):
                is_kept = terms in self.facts.relations
                if not is_kept or (not widening and any(symbol in inverses[side][1] for symbol, _ in terms)):
                    yield from self._translated(Form(terms, 0), inverses[side])
            for new, definition in self._definitions[side].items() if not widening else ():
                if isinstance(definition, Form):
                    gap = subtract(Form(((new, 1),), 0), definition)
                    assert isinstance(gap, Form)
                    yield from self._translated(gap, inverses[side])
        for terms in widening.questions if widening and widening.is_early else ():
            yield from self._translated(Form(terms, 0), inverses[0][:1])
        if not widening:
            yield from self._gaps()
            yield from self._slopes()

    def _on_each_side(self, form: Form) -> tuple[Number, Number]:
        self.facts.shared.meter.work += 20
        return substituted(form, self._definitions[0]), substituted(form, self._definitions[1])

    def _telling(self, form: Form, a: Number, b: Number) -> Range:
        """A bound is left out if it only says how far one side's ranges happen to reach."""
        sides = [(facts.bounds(number), facts.rough(number)) for facts, number in zip(self._sides, (a, b), strict=True)]
        result = [form.low, form.high]
        for end, sign in ((0, -1), (1, 1)):
            (tight, _), (loose, rough) = sorted((sign * bounds[end], sign * rough[end]) for bounds, rough in sides)
            if loose - tight <= _NEAR or loose < rough:
                result[end] = sign * loose
        return result[0], result[1]

    def _add_relations(self, inverses: list[list[dict[Symbol, Number]]]) -> None:
        wanted = {key_of(form): (form, limits) for form, limits in self._totals}
        known = {direction(form.terms)[0] for form, _ in self._totals}
        guesses = dict.fromkeys(direction(form.terms)[0] for form in self._guesses(inverses) if len(form.terms) > 1)
        found = [(form, *self._bounds(*self._on_each_side(form), limits)) for form, limits in wanted.values()]
        for form, low, high in sorted(found, key=lambda each: len(each[0].terms)):
            self.facts.restrict(form, low, high, is_consistent=True)
        new = [each for each in guesses if each not in known and each not in self.facts.relations]
        for terms in sorted(new[:_MOST_GUESSES], key=len):
            form = Form(terms, 0)
            a, b = self._on_each_side(form)
            low, high = self._bounds(a, b, (form.low, form.high)) if self._widening else self._telling(form, a, b)
            least, most = self.facts.rough(form)
            if not self._widening and (least < low or high < most):
                # What others imply would only crowd them out.
                least, most = self.facts.bounds(form)
            if least < low or high < most:
                self.facts.restrict(form, low, high, is_consistent=True)

    def _add_holes(self, inverses: list[list[dict[Symbol, Number]]]) -> None:
        for side, own in enumerate(self._sides):
            for terms, value in own.holes if not (side and self._widening) else ():
                for form in self._translated(Form(terms, -value), inverses[side]):
                    parts = zip(self._sides, self._definitions, strict=True)
                    if not form.low <= 0 <= form.high or (terms, value) in self.facts.holes and form.terms == terms:
                        continue
                    if all(facts.excludes_zero(substituted(form, definitions)) for facts, definitions in parts):
                        self.facts.exclude(form)
