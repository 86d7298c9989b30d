"""Conditions that might be invariant, taken from failed proofs and from the exact search's interpolants."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import combinations, permutations, product

from frontends.program import Variable
from triage.engine.invariants.cubes import Cube
from triage.engine.invariants.proof_context import Point
from triage.engine.invariants.region_state import RegionState
from triage.engine.tuning import TUNING
from triage.machine.code import Code
from triage.machine.execution import Context
from triage.smt import intervals
from triage.smt.conditions import Atom, atom_of, conjuncts, either, negate, within
from triage.smt.intervals import Intervals
from triage.smt.linear import combine
from triage.smt.substitution import replace
from triage.smt.terms import LOCATION, Term, Value, in_order, subterms

_KNOBS = TUNING.invariants
_DIVISIONS = frozenset({"sdiv", "udiv", "srem", "urem"})
_ELEMENT_SIZES = (1, 2, 4, 8)
Samples = Callable[[int], Iterable[tuple[Context, Mapping[Term, Intervals]]]]
"""Gives up to that many of the interpolants found so far at each point, each with its call stack."""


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
        if isinstance(hint, Term) and hint not in hints and len(hints) < _KNOBS.most_hints and _is_usable(hint):
            hints[hint] = None
            self.count += 1

    def learn_from_failure(self, cube: Cube, state: RegionState, condition: Value) -> None:
        """The failing condition, and the guards before it, are written over the locations at the cube's point."""
        given = {atom_of(fact)[0] for fact in cube.facts}
        tests = [
            within(term, values)
            for term, values in state.path.domains.items()
            if term not in given and values != state.ranges.get(term)
        ]
        guards = [negate(test) for test in tests if isinstance(test, Term) and test.marks == LOCATION]
        guards = guards[-_KNOBS.guards_per_failure :]
        wanted = [within(*atom) for atom in conjuncts(condition)] if isinstance(condition, Term) else []
        pairs = combinations((*wanted[: _KNOBS.conjuncts_per_failure], *guards), 2)
        for hint in (*wanted, *guards, *(either(a, b) for a, b in pairs)):
            self.add(cube.point, hint)
        for atom, guard in product([atom_of(each) for each in wanted if isinstance(each, Term)], guards):
            for hint in _at_the_last_iteration(atom, guard):
                self.add(cube.point, hint)
        if isinstance(condition, Term):
            self.examples.update(map(state.path.value_of, condition.leaves))

    def at(self, point: Point) -> list[Term]:
        return list(self._by_context[point[0]] | self._by_function[point[0].routine.function.name])


def borrow(samples: Samples, code: Code, hints: Hints) -> None:
    """Carries the exact search's interpolants over to another slice."""
    for context, interpolant in samples(_KNOBS.interpolants_per_point):
        theirs, name = context.routine, context.routine.function.name
        relations = [each for each in interpolant.items() if 1 < len(each[0].leaves) <= _KNOBS.most_interpolant_leaves]
        if relations:
            ours = code.globals | code.routine(name).locations
            renaming: dict[Term, Value] = {
                location: ours[key]
                for key, location in (theirs.code.globals | theirs.locations).items()
                if isinstance(key, Variable) and key in ours
            }
            for term, values in relations:
                if renaming.keys() >= term.leaves:
                    hints.add_for_function(name, within(replace(term, renaming), values))


def _is_usable(hint: Term) -> bool:
    if hint.marks != LOCATION or hint.size > _KNOBS.largest_hint:
        return False
    return sum(part.op in _DIVISIONS for part in subterms((hint,))) <= _KNOBS.most_hint_divisions


def _at_the_last_iteration(needed: Atom, guard: Value) -> Iterator[Value]:
    """If `x` must stay in a range while `y` runs up to `end` beside it, then `x + (end - y)` must be in that range."""
    moving, values = needed
    if moving.args or not isinstance(guard, Term) or len(guard.leaves) != 2 or moving in guard.leaves:
        return
    for y, end in permutations(in_order(guard.leaves)):
        if y.width == end.width == moving.width:
            final = combine(moving.width, ((1, moving), (1, end), (-1, y)))
            low, high = intervals.hull(values, moving.width)
            for step in (step for step in _ELEMENT_SIZES if not (high - low) % step):
                yield within(final, intervals.wrapped(low, high + step, moving.width))
