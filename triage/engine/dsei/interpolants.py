"""An interpolant is a condition on a state under which no open target fails from there on.

It is a conjunction, kept as term -> the set that its value lies in, so that atoms on one term merge. Terms are over
locations, universal symbols, and inputs. An input is only a name for some value: any choice for it is valid.
"""

from collections.abc import Iterable

from triage.engine.tuning import TUNING
from triage.machine.names import ANY, FRESH, Name, name_of, renamed
from triage.smt import intervals
from triage.smt.conditions import Atom, conjuncts, either, within
from triage.smt.intervals import ONE, Intervals
from triage.smt.linear import combine
from triage.smt.operator_ranges import weighted_sum
from triage.smt.substitution import replace, substitute
from triage.smt.terms import Term, Value

Interpolant = dict[Term, Intervals]

_UNIVERSAL = ANY | FRESH
_KNOBS = TUNING.dsei


class NoInterpolant(Exception):
    """The interpolant would hold of no state, or cost more than it could save."""


def restrict(interpolant: Interpolant, term: Term, values: Intervals) -> None:
    before = interpolant.get(term)
    if before is not None and before != values:
        values = intervals.intersection(before, values)
        if not values:
            raise NoInterpolant
    interpolant[term] = values


def restrict_all(interpolant: Interpolant, atoms: Iterable[Atom]) -> None:
    for term, values in atoms:
        restrict(interpolant, term, values)


def conjoin(interpolant: Interpolant, condition: Value) -> None:
    """Fresh symbols in `condition` become universal."""
    if isinstance(condition, int):
        if not condition:
            raise NoInterpolant
        return
    for term, values in conjuncts(condition):
        if not term.marks & _UNIVERSAL:
            restrict(interpolant, term, values)
        elif (simpler := _without_universals(term, values)) is not None:
            conjoin(interpolant, simpler)
        else:
            restrict(interpolant, _canonical(term), values)


def simplified(interpolant: Interpolant) -> Interpolant:
    """Puts the values that it fixes into its other atoms, most of which then vanish."""
    compound = [term for term in interpolant if term.args and term.size <= _KNOBS.largest_simplified]
    if compound:
        fixed = {term: v[0][0] for term, v in interpolant.items() if v[0][0] == v[-1][1] and not term.args}
        for term in compound if fixed else ():
            if not fixed.keys().isdisjoint(term.leaves):
                conjoin(interpolant, within(replace(term, fixed), interpolant.pop(term)))
    return interpolant


def _is_universal(term: Term) -> bool:
    return not term.marks & ~_UNIVERSAL


def _without_universals(term: Term, values: Intervals) -> Value | None:
    """A condition without universal symbols that implies the atom for all their values."""
    if not term.args:
        return 0
    if term.op == "or" and values == ONE:
        return _disjunction_without_universals(term)
    if term.op != "sum":
        return None
    parts = list(zip(term.data[0], term.args, strict=True))
    free = [(weight, arg) for weight, arg in parts if _is_universal(arg)]
    rest = combine(term.width, [(weight, arg) for weight, arg in parts if not _is_universal(arg)], term.data[1])
    if not free or isinstance(rest, int) or rest.marks & _UNIVERSAL:
        return None
    low, high = weighted_sum([weight for weight, _ in free], 0, [arg.bounds for _, arg in free])
    excluded = [(least - high, most - low) for least, most in intervals.complement(values, term.width)]
    return within(rest, intervals.complement(intervals.from_ranges(excluded, term.width), term.width))


def _disjunction_without_universals(term: Term) -> Value | None:
    rest: Value = 0
    pending = [term]
    while pending:
        part = pending.pop()
        if part.op == "or":
            pending += part.args
        elif not part.marks & _UNIVERSAL:
            rest = either(rest, part)
        elif not _is_universal(part):
            return None
    return rest or None


def _canonical(term: Term) -> Term:
    """Each atom has its own universals, numbered in order, so that equal claims become equal terms."""
    names: dict[Name, Name] = {}

    def rename(leaf: Term) -> Value:
        name = name_of(leaf)
        if name is None or not name.mark & _UNIVERSAL:
            return leaf
        return renamed(leaf, names.setdefault(name, Name(ANY, len(names))))

    result = substitute(term, rename, {})
    if isinstance(result, int):
        raise NoInterpolant
    return result
