"""The relations in an invariant: many candidates are guessed, and each is dropped once some state breaks it.

This is Houdini (Flanagan and Leino, 2001), with candidates from templates and from `hints.py`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, product

from frontends.integers import type_range
from triage.engine.invariants.affine_equalities import WIDTH, AffineEqualities, widened
from triage.engine.invariants.counterexamples import counterexample
from triage.engine.invariants.proof_context import Point, Scope
from triage.engine.invariants.region_state import Ranges, RegionState
from triage.engine.tuning import TUNING
from triage.machine.address_space import AddressSpace
from triage.smt import constructors, intervals
from triage.smt.conditions import equal, less, negate, within
from triage.smt.linear import add, combine
from triage.smt.path_condition import Path
from triage.smt.solver import Solver
from triage.smt.substitution import substitute
from triage.smt.terms import Term, Value
from triage.work import prices

_KNOBS = TUNING.invariants


def implied_candidates(solver: Solver, state: RegionState, candidates: Iterable[Value]) -> list[Term]:
    """Each counterexample to their conjunction rules out many at once."""
    memo: dict[Term, Value] = {}
    example: dict[Term, Value] = {}
    held: list[Term] = []
    undecided: dict[Term, Term] = {}
    for candidate in dict.fromkeys(candidates):
        if isinstance(candidate, Term):
            claim = substitute(candidate, state.read, memo)
            verdict = state.path.decide_quickly(claim)
            if verdict:
                held.append(candidate)
            elif verdict is None and isinstance(claim, Term) and substitute(claim, state.path.value_of, example):
                undecided[candidate] = claim
    path = state.path
    solver.meter.charge(prices.RELATION_TERMS, len(memo))
    while undecided:
        refuting = counterexample(solver, path, undecided.values(), _KNOBS.candidates_effort)
        if refuting is None:
            return held + list(undecided)
        value_of, example = refuting.value_of, {}
        left = {candidate: claim for candidate, claim in undecided.items() if substitute(claim, value_of, example)}
        if len(left) == len(undecided):
            return held + [candidate for candidate, claim in undecided.items() if solver.implies(path, claim)]
        undecided = left
    return held


class Relations:
    """What all the states that a cube has taken in have in common, beyond their ranges."""

    def __init__(self, scope: Scope, point: Point, state: RegionState, ranges: Ranges, hints: Sequence[Term]) -> None:
        self._solver = scope.solver
        space = scope.code.space
        named = {location: each for location, each in scope.variables(point).items() if each and location.width > 1}
        own = [location for location in named if location.op == "local" and not location.data[0]]
        extents = [each for each in ranges if each.op == "extent" and space.places[each.data].size is None]
        ends = [each for each in ranges if each.op == "terminator"][-_KNOBS.most_related_terminators :]
        wanted = [*own[: _KNOBS.most_related_locals], *extents, *ends, *_scalar_cells(scope, ranges), *named]
        locations = list(dict.fromkeys(wanted))[: _KNOBS.most_related]
        is_signed = {
            each: each not in named or (named[each].signed and not named[each].is_pointer) for each in locations
        }
        pointers = {
            each
            for each in locations
            if (named[each].is_pointer if each in named else each.op != "extent" and each.width == space.width)
        }
        pairs = [(a, b) for a, b in combinations(locations, 2) if (a in pointers) == (b in pointers)]
        candidates = [*hints, *(each for a, b in pairs for each in _comparisons(a, b, is_signed[a] and is_signed[b]))]
        indices = {each: named[each].signed for each in own if each not in pointers}
        candidates += _before_terminators(space, ends, [each for each in own if each in pointers], indices)
        example = {location: state.path.example(state.read(location)) for location in locations}
        self.held = implied_candidates(self._solver, state, [*candidates, *_in_step(example, pairs)])
        self._equalities = AffineEqualities(is_signed, state)
        self._equalities.admit(self._solver, state)

    def admit(self, state: RegionState, others: Sequence[Value]) -> list[Term]:
        """Returns those of `others` that the state meets as well."""
        held = implied_candidates(self._solver, state, [*self.held, *others])
        known = set(self.held)
        self.held = [fact for fact in held if fact in known]
        self._equalities.admit(self._solver, state)
        return [fact for fact in held if fact in others]

    @property
    def count(self) -> int:
        """It falls whenever they get weaker."""
        return len(self.held) + len(self._equalities.facts)

    def beyond(self, ranges: Ranges) -> list[Term]:
        """Those that the ranges do not imply."""
        path = Path()
        path.domains = ranges
        facts = dict.fromkeys((*self._equalities.facts, *self.held))
        return [fact for fact in facts if isinstance(fact, Term) and not path.decide_quickly(fact)]


def _scalar_cells(scope: Scope, ranges: Ranges) -> list[Term]:
    """The few that are most likely to be counters: characters and pointers come last."""
    cells = [each for each in ranges if each.op == "cell" and each.data[0] > 0 and not scope.tracked.is_element(each)]
    cells += [each for each in ranges if each.op == "pointee" and not each.data[3] and each.width > 8]
    cells.sort(key=lambda each: (each.width == 8, each.width == scope.code.space.width))
    return cells[: _KNOBS.most_related_cells]


def _before_terminators(
    space: AddressSpace, ends: Sequence[Term], pointers: Sequence[Term], indices: Mapping[Term, bool]
) -> Iterator[Value]:
    """That an index, from a pointer or from the start of the object, has not passed the end of a string."""
    width = space.width
    for end, pointer, (index, is_signed) in product(ends, pointers, indices.items()):
        offset = widened(index, width, is_signed) if index.width <= width else 0
        yield negate(less("ult", width, end, add(width, pointer, offset)))
    for end, index in product(ends, indices):
        if index.width <= width:
            yield negate(less("ult", width, end, add(width, widened(index, width, False), space.places[end.data].base)))


def _comparisons(a: Term, b: Term, is_signed: bool) -> Iterator[Value]:
    width, op = max(a.width, b.width), "slt" if is_signed else "ult"
    left, right = widened(a, width, is_signed), widened(b, width, is_signed)
    for first, second in ((left, right), (right, left)):
        smaller = less(op, width, first, second)
        yield from (smaller, negate(smaller))
        yield negate(less(op, width, combine(width, ((1, first),), 1), second))


def _in_step(example: Mapping[Term, int], pairs: Sequence[tuple[Term, Term]]) -> Iterator[Value]:
    """What still holds when values wrap around: constant differences and sums, and the low bits of each."""
    for a, b in pairs:
        for weight in (-1, 1) if a.width == b.width < WIDTH else ():
            total = combine(a.width, ((1, a), (weight, b)))
            yield equal(a.width, total, (example[a] + weight * example[b]) % (1 << a.width))
    for location, value in example.items():
        for mask in _KNOBS.low_bit_masks if location.width > max(_KNOBS.low_bit_masks).bit_length() else ():
            yield equal(location.width, constructors.binary("and", location.width, location, mask), value & mask)


def half_ranges(location: Term, values: intervals.Intervals) -> Iterator[Value]:
    """That it stays within `values`, or at least does not pass one of their ends."""
    width = location.width
    yield within(location, values)
    for is_signed, pieces in ((True, intervals.signed_pieces(values, width)), (False, list(values))):
        least, most = type_range(width, is_signed)
        yield within(location, intervals.wrapped(pieces[0][0], most, width))
        yield within(location, intervals.wrapped(least, pieces[-1][1], width))
