"""Candidates for the relations in an invariant, and which of them a state meets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from math import gcd

from triage.logic import build, intervals
from triage.logic.concrete import signed
from triage.logic.conditions import all_of, equal, less, negate, within
from triage.logic.linear import combine
from triage.logic.solver import Solver, TooHard
from triage.logic.substitution import substitute
from triage.logic.terms import Term, Value
from triage.proofs.cubes import Ranges
from triage.proofs.memory import RegionState

_EFFORT = 500_000
_LARGEST_FACTOR = 64


def holding(solver: Solver, state: RegionState, candidates: Iterable[Value]) -> list[Term]:
    """Each counterexample to their conjunction rules out many at once."""
    path = state.path
    memo: dict[Term, Value] = {}
    example: dict[Term, Value] = {}
    held: list[Term] = []
    undecided: dict[Term, Term] = {}
    for candidate in dict.fromkeys(candidates):
        if isinstance(candidate, Term):
            claim = substitute(candidate, state.read, memo)
            verdict = bool(claim) if isinstance(claim, int) else state.path.decide_quickly(claim)
            if verdict:
                held.append(candidate)
            elif verdict is None and isinstance(claim, Term) and substitute(claim, state.path.value_of, example):
                undecided[candidate] = claim
    path = state.path
    solver.meter.work += 20 * len(memo)
    while undecided:
        broken = negate(all_of(undecided.values()))
        try:
            model = solver.satisfy(path, broken, _EFFORT) if isinstance(broken, Term) else {} if broken else None
        except TooHard:
            model = {}
        if model is None:
            return held + list(undecided)
        value_of, example = path.with_model(model).value_of, {}
        left = {candidate: claim for candidate, claim in undecided.items() if substitute(claim, value_of, example)}
        if len(left) == len(undecided):
            return held + [candidate for candidate, claim in undecided.items() if solver.implies(path, claim)]
        undecided = left
    return held


def comparisons(a: Term, b: Term, is_signed: bool) -> Iterator[Value]:
    width = max(a.width, b.width)
    left, right = (build.extend("sext" if is_signed else "zext", width, each, each.width) for each in (a, b))
    for first, second in ((left, right), (right, left)):
        smaller = less("slt" if is_signed else "ult", width, first, second)
        yield from (smaller, negate(smaller))
        yield negate(less("slt" if is_signed else "ult", width, combine(width, ((1, first),), 1), second))


def in_step(state: RegionState, locations: Sequence[Term]) -> Iterator[Value]:
    """Guesses from one example of the state: constant differences and sums, and the low bits of each value."""
    example = {location: state.path.example(state.read(location)) for location in locations}
    for a, b in combinations(locations, 2):
        for weight in (-1, 1) if a.width == b.width else ():
            total = combine(a.width, ((1, a), (weight, b)))
            yield equal(a.width, total, (example[a] + weight * example[b]) % (1 << a.width))
    for location, value in example.items():
        for mask in (1, 3, 7) if location.width > 3 else ():
            yield equal(location.width, build.binary("and", location.width, location, mask), value & mask)


def through_both(old: Ranges, new: Ranges, locations: Sequence[Term]) -> Iterator[Value]:
    """The lines through two known states, such as `j == 2 * i`."""
    moves = {}
    for location in locations:
        before, after = (intervals.only_value(ranges.get(location, ())) for ranges in (old, new))
        if before is not None and after is not None and before != after:
            moves[location] = before, signed((after - before) % (1 << location.width), location.width)
    for (a, (a_start, a_move)), (b, (b_start, b_move)) in combinations(moves.items(), 2):
        divisor, width = gcd(a_move, b_move), max(a.width, b.width)
        if max(abs(a_move), abs(b_move)) // divisor <= _LARGEST_FACTOR:
            weights = b_move // divisor, -a_move // divisor
            wide = [build.extend("sext", width, each, each.width) for each in (a, b)]
            start = weights[0] * signed(a_start, a.width) + weights[1] * signed(b_start, b.width)
            yield equal(width, combine(width, zip(weights, wide, strict=True)), start % (1 << width))


def half_ranges(location: Term, values: intervals.Intervals) -> Iterator[Value]:
    """That it stays within `values`, or at least does not pass one of their ends."""
    width = location.width
    half = 1 << (width - 1)
    yield within(location, values)
    pieces = intervals.signed_pieces(values, width)
    for low, high in (
        (pieces[0][0], half - 1),
        (-half, pieces[-1][1]),
        (values[0][0], 2 * half - 1),
        (0, values[-1][1]),
    ):
        yield within(location, intervals.wrapped(low, high, width))
