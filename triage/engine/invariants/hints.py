"""Conditions that might be invariant, taken from failed proofs and from the exact search's interpolants."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations

from triage.engine.invariants.proof_context import Point
from triage.engine.invariants.region_state import RegionState
from triage.machine.state import Context
from triage.smt import intervals
from triage.smt.conditions import Atom, within
from triage.smt.linear import combine
from triage.smt.terms import LOCATION, Term, Value, in_order, subterms

_MOST_HINTS = 60
_LARGEST_HINT = 24
_DIVISIONS = frozenset({"sdiv", "udiv", "srem", "urem"})


class Hints:
    def __init__(self) -> None:
        self._by_context: dict[Context, dict[Term, None]] = defaultdict(dict)
        self._by_function: dict[str, dict[Term, None]] = defaultdict(dict)
        self.count = 0
        self.examples: set[int] = set()
        """Values with which a region failed. They are worth trying as inputs."""

    def add(self, point: Point, hint: Value) -> None:
        """It is tried at every point of the same call."""
        self._add(self._by_context[point[0]], hint)

    def add_for_function(self, name: str, hint: Value) -> None:
        self._add(self._by_function[name], hint)

    def _add(self, hints: dict[Term, None], hint: Value) -> None:
        if isinstance(hint, Term) and hint not in hints and len(hints) < _MOST_HINTS and _is_usable(hint):
            hints[hint] = None
            self.count += 1

    def add_example(self, state: RegionState, condition: Value) -> None:
        for leaf in condition.leaves if isinstance(condition, Term) else ():
            self.examples.add(state.path.value_of(leaf))

    def at(self, point: Point) -> list[Term]:
        return list(self._by_context[point[0]] | self._by_function[point[0].routine.function.name])


def _is_usable(hint: Term) -> bool:
    """Each is tested at every arrival, so it must be cheap."""
    if hint.marks != LOCATION or hint.size > _LARGEST_HINT:
        return False
    return sum(part.op in _DIVISIONS for part in subterms((hint,))) < 2


def at_the_last_iteration(needed: Atom, guard: Value) -> Iterator[Value]:
    """If `x` must stay in a range while `y` runs up to `end` beside it, then `x + (end - y)` must be in that range."""
    moving, values = needed
    if moving.args or not isinstance(guard, Term) or len(guard.leaves) != 2 or moving in guard.leaves:
        return
    for y, end in permutations(in_order(guard.leaves)):
        if y.width == end.width == moving.width:
            final = combine(moving.width, ((1, moving), (1, end), (-1, y)))
            low, high = intervals.hull(values, moving.width)
            for step in (step for step in (1, 2, 4, 8) if not (high - low) % step):
                yield within(final, intervals.wrapped(low, high + step, moving.width))
