"""Cheap answers to which values a term can take on a path."""

from collections.abc import Iterator

from frontends.integers import type_range
from triage.engine.tuning import TUNING
from triage.smt import intervals
from triage.smt.conditions import atom_of, conjuncts, within
from triage.smt.intervals import ONE, Intervals
from triage.smt.linear import combine, split_constant
from triage.smt.operator_ranges import as_signed, as_unsigned
from triage.smt.path_condition import Path
from triage.smt.terms import Term, Value

_KNOBS = TUNING.invariants


def values_of(path: Path, value: Value, depth: int = 0) -> Intervals:
    """A superset, which keeps the gaps between a choice's alternatives."""
    if isinstance(value, int):
        return ((value, value),)
    values = path.possible_values(value)
    if not value.args or depth > _KNOBS.deepest_choice or value.size > _KNOBS.largest_choice:
        return values
    rest, constant = split_constant(value)
    if constant:
        inner = intervals.shifted(values_of(path, rest, depth + 1), constant, value.width)
    elif value.op == "ite" and (is_true := path.decide_quickly(value.args[0])) is not None:
        inner = values_of(path, value.args[1 if is_true else 2], depth + 1)
    elif value.op == "ite":
        inner = intervals.union(*(_arm_values(path, value, is_then, depth) for is_then in (True, False)))
    elif value.op == "case":
        arms = dict.fromkeys(value.args[1:])
        inner = intervals.merged(piece for arm in arms for piece in values_of(path, arm, depth + 1))
    elif value.op == "zext":
        inner = values_of(path, value.args[0], depth + 1)
    elif value.op == "sext":
        pieces = intervals.signed_pieces(values_of(path, value.args[0], depth + 1), value.data)
        inner = intervals.from_ranges(pieces, value.width)
    else:
        return values
    return intervals.intersection(values, inner) or values


def resolved(path: Path, value: Value) -> Value:
    """Without the choices that the path has since made."""
    while isinstance(value, Term) and value.op == "ite" and (is_true := path.decide_quickly(value.args[0])) is not None:
        value = value.args[1 if is_true else 2]
    return value


def _arm_values(path: Path, choice: Term, is_then: bool, depth: int) -> Intervals:
    """A clamp tests the very value that it passes on."""
    arm = choice.args[1 if is_then else 2]
    values = values_of(path, arm, depth + 1)
    subject, passing = atom_of(choice.args[0])
    rest, constant = split_constant(arm)
    if subject is not rest:
        return values
    passing = passing if is_then else intervals.complement(passing, subject.width)
    return intervals.intersection(values, intervals.shifted(passing, constant, subject.width))


def consequences(path: Path, condition: Term) -> Iterator[Value]:
    """The bounds that a relation between values puts on each of them."""
    for term, values in conjuncts(condition):
        if term.op in ("slt", "ult"):
            yield from _ordered(path, term, values == ONE)
        elif term.op == "sum" and 1 < len(term.args) <= _KNOBS.most_addends:
            for weight, arg in zip(term.data[0], term.args, strict=True):
                if weight in (1, -1):
                    yield _addend(path, term, values, weight, arg)


def _ordered(path: Path, test: Term, is_less: bool) -> Iterator[Value]:
    width = test.data
    view = as_signed if test.op == "slt" else as_unsigned
    least, most = type_range(width, test.op == "slt")
    smaller, larger = test.args if is_less else test.args[::-1]
    yield within(smaller, intervals.wrapped(least, view(path.bounds(larger), width)[1] - is_less, width))
    low = view(path.bounds(smaller), width)[0] + is_less
    yield within(larger, intervals.wrapped(low, most, width))


def _addend(path: Path, total: Term, values: Intervals, weight: int, addend: Term) -> Value:
    low, high = path.bounds(combine(total.width, ((1, total), (-weight, addend))))
    possible = intervals.intersection(values, path.possible_values(total)) or values
    allowed = intervals.from_ranges([(least - high, most - low) for least, most in possible], total.width)
    return within(addend, allowed if weight == 1 else intervals.negated(allowed, total.width))
