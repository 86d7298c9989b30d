"""The numeric domain: tests on numbers, and assuming their outcome. A flag is a number that is 0 or 1."""

from typing import TypeVar

from triage.engine.absint.constraints import Constraints, Infeasible
from triage.engine.absint.linear_forms import LinearForm, Number, Symbol, Terms, add, direction, substituted, subtract
from triage.engine.tuning import TUNING
from triage.smt.intervals import Range
from triage.smt.operator_ranges import unscaled
from triage.work import prices

_KNOBS = TUNING.absint

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


def with_newest(table: dict[_Key, _Value], key: _Key, value: _Value, most: int) -> dict[_Key, _Value]:
    """A copy with that entry, and without the oldest if it is full. To forget a fact only adds runs."""
    result = table.copy()
    result.pop(key, None)
    result[key] = value
    if len(result) > most:
        del result[next(iter(result))]
    return result


def negated(flag: Number) -> Number:
    return add(1, flag, -1)


class NumericState(Constraints):
    __slots__ = ()

    def note_threshold(self, number: Number, is_equality: bool) -> None:
        """Notes that it matters where the number passes 0. Widening may want to stop there."""
        if isinstance(number, LinearForm) and (thresholds := self.context.thresholds.get(number.depth)) is not None:
            terms, factor = direction(number.terms)
            edge = -(number.constant // factor) if factor > 0 else number.constant // -factor + 1
            sides = (-number.constant // factor,) * 2 if is_equality else (edge - 1, edge)
            thresholds.setdefault(terms, set()).add(sides)

    def is_not_negative(self, number: Number) -> Number:
        if isinstance(number, int):
            return int(number >= 0)
        self.context.last_tested = number
        if number.depth in self.context.thresholds:
            self.note_threshold(number, False)
        low, high = number.low, number.high
        if low < 0 <= high:
            low, high = self.interval(number)
            if low < 0 <= high:
                low, high = self.bounds(number)
        return int(low >= 0) if low >= 0 or high < 0 else self._flag("positive", number, 0)

    def is_zero(self, number: Number) -> Number:
        if isinstance(number, int):
            return int(number == 0)
        self.context.last_tested = number
        self.note_threshold(number, True)
        if (number.low, number.high) in ((0, 1), (-1, 0)) and number.first_symbol.meaning:
            return self.settled(negated(number) if number.high else add(number, 1))
        if self.excludes_zero(number):
            return 0
        return 1 if self.bounds(number) == (0, 0) else self._flag("zero", number, 0)

    def excludes_zero(self, number: Number) -> bool:
        if isinstance(number, int):
            return number != 0
        low, high = self.interval(number)
        terms, factor = direction(number.terms)
        if low > 0 or high < 0 or number.constant % factor or (terms, -number.constant // factor) in self.disequalities:
            return True
        low, high = self.bounds(number)
        return low > 0 or high < 0

    def both(self, a: Number, b: Number) -> Number:
        a, b = self.settled(a), self.settled(b)
        if isinstance(a, int):
            return b if a else 0
        if isinstance(b, int):
            return a if b else 0
        return self._flag("both", a, b)

    def holds(self, number: Number) -> bool:
        """Whether it is certain not to be negative."""
        return self.interval(number)[0] >= 0 or self.bounds(number)[0] >= 0

    def settled(self, number: Number) -> Number:
        """An integer, if the ranges leave it one value."""
        if isinstance(number, int) or not self.ranges:
            return number
        low, high = self.interval(number)
        return low if low == high else number

    def _flag(self, kind: str, first: LinearForm, second: Number) -> LinearForm:
        flag = self.symbol(0, 1)
        flag.first_symbol.meaning = kind, first, second
        return flag

    def allows(self, flag: Number, value: int) -> bool:
        try:
            self.copy().assume_between(flag, value, value)
        except Infeasible:
            return False
        return True

    def assume_not_negative(self, number: Number) -> None:
        self.assume_between(number, 0, max(self.interval(number)[1], 0))

    def assume_between(self, number: Number, low: int, high: int, is_consistent: bool = False) -> None:
        """With `is_consistent`, no time goes into finding that it cannot."""
        least, most = self.interval(number)
        if low <= least and most <= high:
            return
        if isinstance(number, int):
            raise Infeasible(self)
        terms, factor = direction(number.terms)
        low, high = unscaled(low, high, factor, number.constant)
        rough = self._interval(terms)
        known = self.relations.get(terms, rough)
        low, high = max(low, known[0], rough[0]), min(high, known[1], rough[1])
        while (terms, low) in self.disequalities:
            low += 1
        while (terms, high) in self.disequalities:
            high -= 1
        least, most = (low, high) if is_consistent else self.along(terms)
        if max(low, least) > min(high, most):
            raise Infeasible(self)
        self.context.meter.charge(prices.RESTRICTION)
        if len(terms) == 1:
            self._narrow(terms[0][0], max(low, least), min(high, most))
        elif (low, high) != known:
            self._relate(terms, (low, high))

    def assume_not_zero(self, number: Number) -> None:
        if isinstance(number, int):
            if not number:
                raise Infeasible(self)
            return
        terms, factor = direction(number.terms)
        value = -number.constant // factor
        if number.constant % factor or (terms, value) in self.disequalities:
            return
        low, high = self.along(terms)
        if value in (low, high):
            self.assume_between(LinearForm(terms, 0), low + (value == low), high - (value == high))
        elif low < value < high:
            self.disequalities = with_newest(self.disequalities, (terms, value), None, _KNOBS.most_disequalities)
            self.changed()
        if len(terms) == 1:
            self._note_excluded(terms[0][0], value)

    def _relate(self, terms: Terms, limits: Range) -> None:
        self.changed(with_newest(self.relations, terms, limits, _KNOBS.most_relations))
        for term in terms:
            low, high = self._interval(tuple([other for other in terms if other is not term]))
            self._narrow(term[0], *unscaled(limits[0] - high, limits[1] - low, term[1], 0))

    def _narrow(self, symbol: Symbol, low: int, high: int) -> None:
        old = self.ranges.get(symbol) or (symbol.low, symbol.high)
        low, high = max(low, old[0]), min(high, old[1])
        if low > high:
            raise Infeasible(self)
        if (low, high) == old:
            return
        self.ranges = with_newest(self.ranges, symbol, (low, high), _KNOBS.most_ranges)
        self.changed()
        if symbol.meaning:
            self._assume_meaning(*symbol.meaning, low)
        if symbol.alias:
            self._narrow_alias(symbol, *symbol.alias, low, high)
        if symbol.if_nonzero and old[0] <= 0 <= old[1] and not low <= 0 <= high:
            self._note_excluded(symbol, 0)
        for terms, value in list(self.disequalities) if low == high else ():
            if any(each is symbol for each, _ in terms):
                self.assume_not_zero(substituted(LinearForm(terms, -value), {symbol: low}))

    def _assume_meaning(self, kind: str, first: LinearForm, second: Number, is_true: int) -> None:
        if kind == "positive":
            self.assume_not_negative(first if is_true else subtract(-1, first))
        elif kind == "zero" and is_true:
            self.assume_between(first, 0, 0)
        elif kind == "zero":
            self.assume_not_zero(first)
        elif is_true:
            self.assume_between(first, 1, 1)
            self.assume_between(second, 1, 1)
        elif not self.allows(first, 0):
            self.assume_between(second, 0, 0)
        elif not self.allows(second, 0):
            self.assume_between(first, 0, 0)

    def _narrow_alias(self, symbol: Symbol, form: LinearForm, modulus: int, low: int, high: int) -> None:
        least, most = self.interval(form)
        first, last = unscaled(least - high, most - low, modulus, 0)
        self.assume_between(form, low + first * modulus, high + last * modulus)
        if first == last:
            self.assume_between(subtract(form, symbol.as_form()), first * modulus, first * modulus)

    def _note_excluded(self, symbol: Symbol, value: int) -> None:
        for number in symbol.if_nonzero if value == 0 else ():
            self.assume_not_zero(number)
        # Only within the symbol's own range does a value stand for all that are congruent to it.
        if symbol.alias and symbol.low <= value <= symbol.high:
            form, modulus = symbol.alias
            first, last = unscaled(*self.interval(form), modulus, value)
            if first == last:
                self.assume_not_zero(add(form, -value - first * modulus))
