"""Guesses how far a growing set of values will go, from the tests that the program makes.

This is widening with thresholds, as in Astrée (Blanchet and others, 2003), on unions of intervals.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import pairwise

from frontends.integers import type_range
from triage.engine.tuning import TUNING
from triage.machine.address_space import AddressSpace
from triage.machine.execution import Context
from triage.smt import intervals
from triage.smt.concrete import signed
from triage.smt.conditions import conjuncts, within
from triage.smt.intervals import Intervals
from triage.smt.terms import Term, Value

_KNOBS = TUNING.invariants


class Thresholds:
    """A threshold is a value at which some test changes its answer."""

    def __init__(self) -> None:
        self._own: dict[Hashable, set[int]] = defaultdict(set)
        self._by_width: dict[int, set[int]] = defaultdict(set)
        self._seen: set[tuple[Context, Term]] = set()

    def learn(self, context: Context, condition: Term) -> None:
        if (context, condition) in self._seen or condition.size > _KNOBS.largest_threshold_test:
            return
        self._seen.add((context, condition))
        for term, values in conjuncts(condition):
            if not term.args and term.width > 1:
                edges = {edge for low, high in values[: _KNOBS.most_pieces] for edge in (low, high + 1)}
                self._own[_identity(context, term)] |= edges
                self._by_width[term.width] |= edges

    def steps(self, context: Context, location: Term, old: Intervals) -> Iterator[Value]:
        """Bounds just beyond `old` that a solver may show the location to keep, though intervals could not."""
        width = location.width
        least, most = type_range(width, is_signed=True)
        pieces = intervals.signed_pieces(old, width)
        own = {signed(edge % (1 << width), width) for edge in self._own.get(_identity(context, location), ())}
        edges = sorted({-1, 0, *own, *(edge - 1 for edge in own)})
        for edge in [edge for edge in edges if edge > pieces[-1][1]][: _KNOBS.most_steps]:
            yield within(location, intervals.wrapped(least, edge, width))
        for edge in [edge for edge in edges if edge < pieces[0][0]][-_KNOBS.most_steps :]:
            yield within(location, intervals.wrapped(edge, most, width))

    def widen(
        self, context: Context, location: Term, old: Intervals, new: Intervals, rounds: float, goes_back: bool
    ) -> Intervals:
        """A superset of both. It stops growing within a bounded number of `rounds`."""
        width = location.width
        joined = intervals.union(old, new)
        if rounds <= (_KNOBS.exact_rounds if goes_back else _KNOBS.guessing_rounds):
            return _coarsened(joined)
        top = 1 << width
        edges = {0, top >> 1, top}
        if rounds <= _KNOBS.guessing_rounds:
            own = self._own.get(_identity(context, location), set())
            if rounds <= _KNOBS.borrowing_rounds and not any(edge not in edges for edge in own):
                own = self._by_width[width]
            # One past a bound is where a counter stops.
            edges |= {near for edge in own for near in (edge - 1, edge, edge + 1) if 0 <= near <= top}
            # A side that did not grow stays where it is.
            least, most = intervals.hull(old, width)
            edges |= {least % top, most % top + 1}
        ordered = sorted(edges)
        added = intervals.intersection(joined, intervals.complement(old, width))
        grown = [
            (ordered[bisect_right(ordered, low) - 1], ordered[bisect_left(ordered, high + 1)] - 1)
            for low, high in added
        ]
        return intervals.merged((*old, *grown))


def within_objects(space: AddressSpace, seen: Intervals, widened: Intervals) -> Intervals:
    """A pointer that has kept to its objects so far is guessed to keep to them, or else to their surroundings."""
    allowed: list[tuple[int, int]] = []
    for low, high in seen:
        place = space.places.get(low >> space.shift)
        if place is None or high >> space.shift != place.number:
            if high:
                return widened
            allowed.append((0, 0))
            continue
        end = place.base + (space.largest if place.size is None else place.size)
        allowed += [(place.base, end)] if place.base <= low and high <= end else space.window(place.number)
    return intervals.intersection(widened, intervals.merged(allowed)) if len(allowed) > (seen[0] == (0, 0)) else widened


def _coarsened(values: Intervals) -> Intervals:
    """Closes the narrowest gaps."""
    gaps = sorted(
        ((before + 1, after - 1) for (_, before), (after, _) in pairwise(values)), key=lambda gap: gap[1] - gap[0]
    )
    return intervals.merged((*values, *gaps[: 1 - _KNOBS.most_pieces])) if len(values) > _KNOBS.most_pieces else values


def _identity(context: Context, location: Term) -> Hashable:
    if location.op != "local":
        return location.data[0] if location.op in ("cell", "elements") else location
    for _ in range(location.data[0]):
        context = context.parent or context
    return context.routine, location.data[1]
