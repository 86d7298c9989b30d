"""The linear equations between some locations that all states seen so far meet.

The domain is Karr's (1976). It is computed by joining the solver's counterexamples (Reps, Sagiv and Yorsh, 2004): each
removes one dimension, so there are at most as many as locations.
"""

from collections.abc import Mapping
from math import gcd

from triage.engine.invariants.counterexamples import counterexample
from triage.engine.invariants.region_state import RegionState
from triage.engine.tuning import TUNING
from triage.smt import constructors, intervals
from triage.smt.concrete import signed
from triage.smt.conditions import within
from triage.smt.linear import combine
from triage.smt.solver import Solver
from triage.smt.terms import Term, Value
from triage.work import prices

WIDTH = 64
"""In which they are computed, so that those between narrower locations do not wrap around."""

_Row = tuple[int, ...]
"""A weight for each location, and a constant: the sum is 0."""


def widened(location: Term, width: int, is_signed: bool) -> Value:
    return constructors.extend("sext" if is_signed else "zext", width, location, location.width)


class AffineEqualities:
    def __init__(self, is_signed: Mapping[Term, bool], state: RegionState) -> None:
        """They start as the one example of `state`, which they have yet to `admit`."""
        self._is_signed = {location: sign for location, sign in is_signed.items() if location.width <= WIDTH}
        self._terms = [widened(each, WIDTH, sign) for each, sign in self._is_signed.items()]
        example = self._point([state.path.example(state.read(location)) for location in self._is_signed])
        count = len(example) - 1
        self._rows = [(*(int(i == j) for j in range(count)), -example[i]) for i in range(count)]
        self.facts = [self._fact(row) for row in self._rows]

    def _point(self, values: list[int]) -> _Row:
        pairs = zip(self._is_signed.items(), values, strict=True)
        return (*(signed(value, location.width) if sign else value for (location, sign), value in pairs), 1)

    def _fact(self, row: _Row) -> Value:
        return within(combine(WIDTH, zip(row, self._terms, strict=False), row[-1]), intervals.ZERO)

    def admit(self, solver: Solver, state: RegionState) -> None:
        """Weakens them until `state` meets them."""
        values = [state.read(location) for location in self._is_signed]
        path = example = state.path
        while self._rows:
            self._pass_through(self._point([example.example(value) for value in values]))
            claims = [claim for fact in self.facts if (claim := state.evaluate(fact)) != 1]
            claims = [each for each in claims if isinstance(each, int) or not path.decide_quickly(each)]
            solver.meter.charge(prices.EQUALITIES, len(self._rows))
            refuting = counterexample(solver, path, claims, TUNING.invariants.equalities_effort)
            if refuting is None:
                return
            example = refuting
            if not any(self._residues(self._point([example.example(value) for value in values]))):
                # The solver gave no counterexample, so keep only what it can show.
                self._keep([row for row in self._rows if solver.implies(path, state.evaluate(self._fact(row)))])
                return

    def _residues(self, point: _Row) -> list[int]:
        return [sum(weight * value for weight, value in zip(row, point, strict=True)) for row in self._rows]

    def _pass_through(self, point: _Row) -> None:
        pairs = list(zip(self._rows, self._residues(point), strict=True))
        if not any(residue for _, residue in pairs):
            return
        pivot, its_residue = next(pair for pair in reversed(pairs) if pair[1])
        rows = []
        for row, residue in pairs:
            if row is not pivot:
                combined = [its_residue * own - residue * other for own, other in zip(row, pivot, strict=True)]
                divisor = gcd(*combined)
                rows.append(tuple(weight // divisor for weight in combined) if residue else row)
        self._keep(rows)

    def _keep(self, rows: list[_Row]) -> None:
        self._rows, self.facts = rows, [self._fact(row) for row in rows]
