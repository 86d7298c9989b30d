"""The solver chain: intervals, a lone input's domain, the last model, independence, a cache, trial, and z3 last.

Independence and caching are as in KLEE (Cadar, Dunbar and Engler, 2008). An effort is in z3's resource units.
"""

import math
from collections.abc import Sequence

from triage.smt import intervals
from triage.smt.batch import first_satisfying
from triage.smt.concrete import BINARY, FLOAT_OPERATORS
from triage.smt.conditions import Atom, atom_of, negate
from triage.smt.path_condition import Model, Path
from triage.smt.substitution import substitute
from triage.smt.terms import Term, Value, in_order, subterms
from triage.smt.trial_values import every_choice, nearby_choices
from triage.smt.z3_backend import Z3, TooHard
from triage.work import prices
from triage.work.meter import Meter

__all__ = ["Solver", "TooHard"]

_LARGE_QUERY = 2000
"""Terms, or values of a model, beyond which they are shared with earlier queries more than they are walked."""
_CHOICES_PER_SETUP = 40
"""Preparing a term for a batch of choices takes as long as trying that many."""
DEFAULT_EFFORT = 400_000
"""One hard query must not hold up the rest; the search asks again with more."""
_SIDE_EFFORT = 100_000
"""For a question whose answer only saves work."""
_LARGEST_CACHE = 50_000
"""Its keys keep terms alive."""
_EFFORT_PER_TERM = 4
"""Just to read a query takes that much."""
_ENUMERATION, _ENUMERATION_GROWTH = 20_000, 4
"""Evaluations that are spent to spare z3 a query: a base, and a factor on its squared size and on its effort."""
_MOST_SAMPLES = 96
"""Choices in one batch. Samples can find a model, but never show that there is none."""
_SMALLEST_SAMPLED = 40
"""Smaller queries without floats go straight to z3."""


class Solver:
    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self._z3 = Z3(meter)
        self._models: dict[tuple[Atom, ...], Model | None] = {}
        self._cores: dict[tuple[Value, tuple[Atom, ...]], list[Atom] | None] = {}
        self._too_hard: dict[tuple[Atom, ...], int] = {}

    def forget(self) -> None:
        self._models.clear()
        self._cores.clear()

    def satisfy(self, path: Path, condition: Term, effort: int = DEFAULT_EFFORT) -> Model | None:
        """Changes to the path's inputs that make `condition` true, or None if none do. May raise `TooHard`."""
        if path.decide_quickly(condition) is False:
            return None
        atom = atom_of(condition)
        if path.is_free(atom[0]):
            return {}
        self.meter.charge(prices.QUERY_TERMS, min(condition.size, _LARGE_QUERY))
        values: dict[Term, Value] = {}
        if not any(leaf.op == "load" for leaf in condition.leaves) and substitute(condition, path.value_of, values):
            return {leaf: path.value_of(leaf) for leaf in values if not leaf.args}
        self.meter.charge(prices.LONG_MODEL_VALUES, max(len(values) - _LARGE_QUERY, 0))
        constraints, leaves = path.related(condition.leaves)
        key = (*constraints, atom)
        if key not in self._models:
            if len(self._models) > _LARGEST_CACHE:
                self.forget()
            self._models[key] = self._solve(key, path, leaves, effort)
        return self._models[key]

    def implies(self, path: Path, condition: Value) -> bool:
        """False when in doubt. For questions whose answer only saves work."""
        opposite = negate(condition)
        if isinstance(opposite, int):
            return not opposite
        try:
            return self.satisfy(path, opposite, _SIDE_EFFORT) is None
        except TooHard:
            return False

    def core(self, premises: Sequence[Atom], conclusion: Term) -> list[Atom] | None:
        """Those of `premises` that are needed to imply `conclusion`; None if they are not seen to imply it."""
        key = (conclusion, tuple(premises))
        if key not in self._cores:
            term, values = atom_of(conclusion)
            self._cores[key] = self._z3.core([(term, intervals.complement(values, term.width))], premises)
        return self._cores[key]

    def _solve(self, atoms: tuple[Atom, ...], path: Path, leaves: set[Term], effort: int) -> Model | None:
        if not any(leaf.args for leaf in leaves):
            ordered = in_order(leaves)
            parts = list(subterms(term for term, _ in atoms))
            size = len(parts)
            self.meter.charge(prices.EVALUATED_TERMS, size)
            if size * _EFFORT_PER_TERM > effort:
                raise TooHard
            count = math.prod(intervals.count(path.possible_values(leaf)) for leaf in ordered)
            affordable = min(_ENUMERATION + _ENUMERATION_GROWTH * size * size, _ENUMERATION_GROWTH * effort)
            is_complete = count <= _MOST_SAMPLES or count * size <= affordable
            if is_complete or any(_is_dear(part, size) for part in parts):
                columns = every_choice(path, ordered) if is_complete else nearby_choices(path, ordered, _MOST_SAMPLES)
                self.meter.charge(prices.TRIED_TERMS, size * (_CHOICES_PER_SETUP + len(columns[ordered[0]])))
                model = first_satisfying(atoms[::-1], columns)
                if model is not None or is_complete:
                    return {leaf: int(value) for leaf, value in model.items()} if model else None
        if self._too_hard.get(atoms, 0) >= effort:
            raise TooHard
        try:
            return self._z3.model(atoms, effort)
        except TooHard:
            self._too_hard[atoms] = effort
            raise


def _is_dear(term: Term, size: int) -> bool:
    """For z3, in a query of that size."""
    is_linear = term.op not in BINARY or term.width == 1 or (term.op == "and" and isinstance(term.args[1], int))
    return term.op in FLOAT_OPERATORS or (size > _SMALLEST_SAMPLED and (term.op == "case" or not is_linear))
