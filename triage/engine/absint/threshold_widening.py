"""Widening with thresholds, which are the bounds that the loop's own tests were seen to compare with.

`join` applies it to each bound that grows from the first state to the second.
"""

from dataclasses import dataclass

from triage.engine.absint.abstract_values import LARGEST_OBJECT, ValueSet, top
from triage.engine.absint.constraints import Thresholds
from triage.engine.absint.linear_forms import LinearForm, Number, depth_of, direction, terms_of
from triage.engine.tuning import TUNING
from triage.smt.intervals import Range


@dataclass
class Widening:
    """Of one round."""

    thresholds: Thresholds
    is_early: bool
    """New relations are still tried, and what does not feed on itself may yet stop growing unaided."""
    is_last_resort: bool
    """Each number that differs may then be anything."""
    has_leapt: bool = False
    """Whether a bound was widened with no test to stop it, so that narrowing may win something back."""

    def widen_range(self, a: Number, b: Number, old: Range, both: Range, limits: Range, step: int) -> Range:
        """`a`, which lies in `old`, has become `b`. They count in units of `step`."""
        if both == old:
            return both
        (low, high), far = both, LARGEST_OBJECT // step
        below, above = ([low], [high]) if self.is_early and not _feeds_on_itself(a, b) else self._stops(a)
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
        if isinstance(number, LinearForm):
            terms, factor = direction(number.terms)
            slack = abs(factor) * (max(abs(weight) for symbol, weight in terms) - 1)
            for sides in self.thresholds.get(terms, ()):
                low, high = sorted(side * factor + number.constant for side in sides)
                below += low, low - slack
                above += high, high + slack
        return below, above

    def widen_value_set(self, old: ValueSet, both: ValueSet, size: int) -> ValueSet:
        if both is old or self.is_early:
            return both
        self.has_leapt = True
        if self.is_last_resort:
            return top(size)
        bits = 8 * size - (size > 1)
        stops = [stop for stop in TUNING.absint.value_set_thresholds if stop < 1 << bits] + [1 << bits]
        low = both.low if both.low >= old.low else 0 if both.low >= 0 else -(1 << (8 * size - 1))
        high = both.high if both.high <= old.high else next((s - 1 for s in stops if s > both.high), both.high)
        step = both.step or 1
        low, high = both.low - (both.low - min(low, both.low)) // step * step, high - (high - both.high) % step
        sizes = (0 if both.sizes[0] < old.sizes[0] else both.sizes[0], both.sizes[1])
        sizes = (sizes[0], max(sizes[1], stops[-1] - 1)) if old.pointees and both.sizes[1] > old.sizes[1] else sizes
        return both.join(both._replace(low=low, high=high, sizes=sizes), size)


def _feeds_on_itself(old: Number, new: Number) -> bool:
    return any(symbol.depth == depth_of(old) and (symbol, weight) in terms_of(new) for symbol, weight in terms_of(old))
