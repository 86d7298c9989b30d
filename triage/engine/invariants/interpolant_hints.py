"""Carries the exact search's interpolants over to another slice, as candidates for invariants."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from frontends.program import Allocate, Variable
from triage.engine.invariants.hints import Hints
from triage.machine.code import Code
from triage.machine.state import Context
from triage.smt.conditions import within
from triage.smt.intervals import Intervals
from triage.smt.substitution import replace
from triage.smt.terms import Term, Value

_MOST_PER_POINT = 6

Samples = Callable[[int], Iterable[tuple[Context, Mapping[Term, Intervals]]]]
"""Gives up to that many of the interpolants found so far at each point, each with its call stack."""


def borrow(samples: Samples, code: Code, hints: Hints) -> None:
    for context, interpolant in samples(_MOST_PER_POINT):
        theirs, name = context.routine, context.routine.function.name
        relations = [(term, values) for term, values in interpolant.items() if 1 < len(term.leaves) <= 4]
        if relations:
            ours = code.routine(name)
            renaming = _renaming(theirs.locations, ours.locations) | _renaming(theirs.code.globals, code.globals)
            for term, values in relations:
                if renaming.keys() >= term.leaves:
                    hints.add_for_function(name, within(replace(term, renaming), values))


def _renaming(
    theirs: Mapping[Variable, Term] | Mapping[Variable | Allocate, Term],
    ours: Mapping[Variable, Term] | Mapping[Variable | Allocate, Term],
) -> dict[Term, Value]:
    return {location: ours[key] for key, location in theirs.items() if isinstance(key, Variable) and key in ours}
