"""The path condition: what a run has learnt about its inputs, and one choice of inputs that satisfies it."""

from __future__ import annotations

from collections.abc import Iterable, MutableMapping

from triage.smt import intervals
from triage.smt.conditions import Atom, atom_of, conjuncts
from triage.smt.intervals import Intervals, Range
from triage.smt.layered_map import copied
from triage.smt.operator_ranges import result_range
from triage.smt.substitution import substitute
from triage.smt.terms import Term, Value, in_order, subterms

Model = dict[Term, int]


class Path:
    """Immutable once shared. A leaf that no compound term mentions needs no solver and no entry in `model`."""

    __slots__ = ("_bounds", "domains", "fixed", "known", "links", "model", "tangled")

    def __init__(self) -> None:
        self.domains: MutableMapping[Term, Intervals] = {}
        """The constraints: each term lies in its set."""
        self.links: MutableMapping[Term, tuple[Term, ...]] = {}
        """Leaf -> the constrained compound terms that mention it."""
        self.model: MutableMapping[Term, int] = {}
        self.fixed: MutableMapping[Term, int] = {}
        """Leaves with only one value left."""
        self.tangled: frozenset[object] = frozenset()
        """Arrays read at a symbolic index, whose elements therefore all depend on each other."""
        self.known: dict[Term, bool] = {}
        """Conditions already decided here."""
        self._bounds: dict[Term, Range] = {}

    def assuming(self, condition: Term, model: Model) -> Path:
        """`model` holds the changes to this path's inputs that make `condition` true."""
        path = Path.__new__(Path)
        path.domains, path.links, path.fixed = copied(self.domains), self.links, self.fixed
        path.model, path.tangled = self.model, self.tangled
        if model:
            path.model = copied(self.model)
            path.model.update(model)
        path.known, path._bounds = {condition: True}, {}
        for term, values in conjuncts(condition):
            path._constrain(term, values)
        return path

    def _constrain(self, term: Term, values: Intervals) -> None:
        before = self.domains.get(term)
        if before is not None:
            values = intervals.intersection(before, values)
        self.domains[term] = values
        if not term.args:
            value = intervals.only_value(values)
            if value is not None:
                self.fixed = copied(self.fixed)
                self.fixed[term] = value
        elif before is None:
            self.links = links = copied(self.links)
            for leaf in term.leaves:
                links[leaf] = (*links.get(leaf, ()), term)
                if leaf.op == "select":
                    self.tangled |= {leaf.data}

    def is_free(self, leaf: Term) -> bool:
        """Whether its domain alone says which values it can take."""
        return not leaf.args and leaf not in self.links and not (leaf.op == "element" and leaf.data[0] in self.tangled)

    def value_of(self, leaf: Term) -> int:
        value = self.model.get(leaf)
        values = self.domains.get(leaf)
        if values is None:
            return value or 0
        return (
            value if value is not None and intervals.contains(values, value) else intervals.simplest(values, leaf.width)
        )

    def example(self, value: Value) -> int:
        """Its value for this path's chosen inputs."""
        result = value if isinstance(value, int) else substitute(value, self.value_of, {})
        assert isinstance(result, int)
        return result

    def bounds(self, value: Value) -> Range:
        if isinstance(value, int):
            return value, value
        memo = self._bounds
        if value not in memo:
            for term in subterms((value,), memo) if value.args else (value,):
                bounds = term.bounds
                if term.args:
                    operands = [(arg, arg) if isinstance(arg, int) else memo[arg] for arg in term.args]
                    bounds = result_range(term.op, term.width, term.data, operands)
                values = self.domains.get(term)
                if values is not None:
                    common = intervals.intersection(values, intervals.wrapped(*bounds, term.width))
                    bounds = intervals.hull(common or values, term.width)
                memo[term] = bounds
        return memo[value]

    def possible_values(self, term: Term) -> Intervals:
        """A superset."""
        values = self.domains.get(term)
        if not term.args:
            return values or intervals.everything(term.width)
        covered = intervals.wrapped(*self.bounds(term), term.width)
        return covered if values is None else intervals.intersection(values, covered)

    def decide_quickly(self, condition: Value) -> bool | None:
        """By intervals alone."""
        if isinstance(condition, int):
            return bool(condition)
        known = self.known.get(condition)
        if known is None:
            term, values = atom_of(condition)
            possible = self.possible_values(term)
            common = intervals.intersection(possible, values)
            if common and common != possible:
                return None
            known = self.known[condition] = bool(common)
        return known

    def related(self, leaves: Iterable[Term]) -> tuple[list[Atom], set[Term]]:
        """Constraint independence: those that share inputs with `leaves`, directly or not, and all their leaves."""
        seen = set(leaves)
        pending = list(seen)
        terms: set[Term] = set()
        arrays: set[object] = set()
        while pending:
            leaf = pending.pop()
            if leaf in self.domains:
                terms.add(leaf)
            neighbours = set(leaf.leaves)
            for term in self.links.get(leaf, ()):
                if term not in terms:
                    terms.add(term)
                    neighbours |= term.leaves
            array = _array_of(leaf)
            if array is not None and array not in arrays and (leaf.args or array in self.tangled):
                arrays.add(array)
                neighbours.update(other for other in (*self.domains, *self.links) if _array_of(other) == array)
            pending.extend(neighbours - seen)
            seen |= neighbours
        return [(term, self.domains[term]) for term in in_order(terms)], seen


def _array_of(leaf: Term) -> object:
    return leaf.data[0] if leaf.op == "element" else leaf.data if leaf.op == "select" else None
